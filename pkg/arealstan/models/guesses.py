"""Rough answers that the plain programs start their sampler from. No result depends on them."""

from typing import Any

import numpy as np
from scipy.special import expit, gammaln, softmax

from arealstan.models.design import Design

NARROWEST_SE = 1e-3
"""In units of the design's scale. A likelihood needs some width, even for an exact value."""
_COUNT_EFFECT_VARIANCE = 0.5
_NEWTON_STEPS = 40


def standard_errors(design: Design) -> np.ndarray:
    """Of a Gaussian response: nearly 0 if unknown or exact, and vast where it is missing."""
    known = np.maximum(np.nan_to_num(design.direct[1]), NARROWEST_SE * design.scale)
    return np.where(design.observed, known, design.scale / NARROWEST_SE)


def guesses(design: Design, beta_mean: np.ndarray, beta_precision: np.ndarray) -> dict[str, Any]:
    """A normal curve like each area's likelihood of mu, and a weighted regression on those."""
    X = design.X.to_numpy()

    def regress(guess: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        precision = X.T @ (X / variance[:, None]) + beta_precision
        root = np.linalg.inv(np.linalg.cholesky(precision)).T
        return beta_mean + root @ root.T @ X.T @ ((guess - X @ beta_mean) / variance), root

    if design.family == "gaussian":
        guess = np.where(design.observed, design.y, design.least_squares_fit)
        se = standard_errors(design)
        beta, root = regress(guess, se**2 + design.scale**2)
    else:
        mu = np.nan_to_num(design.rough_y, nan=np.nanmean(design.rough_y))
        for _ in range(_NEWTON_STEPS):
            slope, curvature = _count_derivatives(design, mu)
            guess, se = mu + slope / curvature, curvature**-0.5
            beta, root = regress(guess, se**2 + _COUNT_EFFECT_VARIANCE)
            own_share = _COUNT_EFFECT_VARIANCE / (se**2 + _COUNT_EFFECT_VARIANCE)
            mu += np.clip(X @ beta + own_share * (guess - X @ beta) - mu, -1, 1)
    return {"guess": guess, "guess_se": se, "beta_guess": beta, "beta_guess_root": root}


def _count_derivatives(design: Design, mu: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope of each area's log likelihood in mu, and minus its second derivative."""
    assert design.at_risk is not None
    at_risk = np.where(design.informed, design.at_risk, 0)
    least, most = np.nan_to_num(design.count_range).T
    poisson = design.family == "poisson"
    mean = at_risk * (np.exp(mu) if poisson else expit(mu))
    variance = mean if poisson else mean * expit(-mu)

    # A suppressed count stands in by its mean and variance within its range.
    count, unknown, hidden = least.copy(), np.zeros(len(mu)), design.suppressed
    values = least[hidden, None] + np.arange((most - least).max() + 1)
    size, inside = at_risk[hidden, None], values <= most[hidden, None]
    by_size = values * np.log(size) if poisson else -gammaln(np.maximum(size - values, 0) + 1)
    logs = values * mu[hidden, None] - gammaln(values + 1) + by_size
    chances = softmax(np.where(inside, logs, -np.inf), axis=1)
    count[hidden] = (chances * values).sum(axis=1)
    unknown[hidden] = (chances * (values - count[hidden, None]) ** 2).sum(axis=1)
    return count - mean, np.maximum(variance - unknown, NARROWEST_SE**2)
