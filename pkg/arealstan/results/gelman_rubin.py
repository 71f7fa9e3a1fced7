"""The stable multivariate Gelman-Rubin statistic (Vats and Knudson 2021)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, gammaln


@dataclass(frozen=True)
class StableGelmanRubin:
    statistic: float
    threshold: float
    """Below this, the chains are long enough for 5% relative precision at 95% confidence."""
    ess: float


def minimum_ess(parameters: int, alpha: float = 0.05, precision: float = 0.05) -> int:
    half = parameters / 2
    log_volume = (math.log(2 / parameters) - gammaln(half)) / half + math.log(math.pi)
    return round(math.exp(log_volume) * chdtri(parameters, alpha) / precision**2)


def stable_gelman_rubin(draws: np.ndarray) -> StableGelmanRubin:
    """From (chain, draw, parameter) draws, with batches of the square root of their length."""
    chains, length, parameters = draws.shape
    threshold = math.sqrt(1 + chains / minimum_ess(parameters))
    batch = math.isqrt(length)
    kept = length // batch * batch
    if chains * (kept // batch) <= parameters:
        return StableGelmanRubin(math.nan, threshold, math.nan)
    pooled = draws[:, length - kept :].reshape(-1, parameters)
    pooled = (pooled - pooled.mean(axis=0)) / pooled.std(axis=0)

    long_run = _batch_covariance(pooled, batch)
    if batch >= 6:
        lugsail = 2 * long_run - _batch_covariance(pooled, batch // 3)
        if np.linalg.eigvalsh(lugsail).min() > 0:
            long_run = lugsail
    covariance = np.atleast_2d(np.cov(pooled, rowvar=False))
    log_ratio = np.linalg.slogdet(long_run)[1] - np.linalg.slogdet(covariance)[1]
    inflation = float(np.exp(log_ratio / parameters))
    return StableGelmanRubin(
        math.sqrt((kept - 1 + inflation) / kept), threshold, chains * kept / inflation
    )


def _batch_covariance(centred: np.ndarray, batch: int) -> np.ndarray:
    count = len(centred) // batch
    means = centred[: count * batch].reshape(count, batch, -1).mean(axis=1)
    return batch / (count - 1) * means.T @ means
