"""Leroux and SAR. The coordinates are log sigma, and the log odds of rho within its range."""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit, logit

from arealstan.algebra.factor import Factor, Factoriser
from arealstan.algebra.threads import once
from arealstan.engines.quadrature.effects.base import (
    ByPrecision,
    Conditioned,
    Detail,
    Effect,
    Scales,
)
from arealstan.models.autoregression import Autoregression
from arealstan.models.priors import Prior


class Autoregressive(Effect):
    has_own_part = False

    def __init__(self, model: Autoregression, priors: Mapping[str, Prior]) -> None:
        self._priors, self._least, terms = priors, model.least_rho, model.precision_terms()
        self._factoriser = Factoriser(sum(abs(term) for term in terms))
        rows, columns = self._factoriser.entries
        self._terms = np.array([term.tocsr()[rows, columns] for term in terms])
        self._diagonal = rows == columns
        self.starts = [np.array([math.log(0.7 * model.design.scale), 1.0])]

    def scales(self, own: np.ndarray, sigma_mu: np.ndarray) -> Scales:
        rho = self._least + (1 - self._least) * expit(own[..., 1])
        return {"sigma": np.exp(own[..., 0]), "rho": rho}

    def log_prior(self, scales: Scales) -> float:
        rho, prior = float(scales["rho"]), self._priors["rho"]
        log_odds = float(logit((rho - self._least) / (1 - self._least)))
        total = self._priors["sigma"].log_density_of_log(float(scales["sigma"]))
        if prior.family == "normal":
            total, prior = total + prior.log_density(rho), Prior("uniform")
        return total + prior.log_density_of_logit(log_odds)

    def given(self, scales: Scales, precisions: np.ndarray, detail: Detail) -> Conditioned:
        entries = scales["rho"] ** np.arange(len(self._terms)) @ self._terms
        before, sigma = self._factoriser.of(entries).log_determinant, float(scales["sigma"])
        entries[self._diagonal] += sigma**2 * precisions
        return _GivenData(self._factoriser.of(entries), before, sigma, precisions)


class _GivenData(ByPrecision):
    def __init__(self, factor: Factor, before: float, sigma: float, precisions: np.ndarray) -> None:
        self._factor, self._sigma, self._precisions = factor, sigma, precisions
        self.log_determinant = factor.log_determinant - before

    @once
    def variances(self) -> np.ndarray:
        return self._sigma**2 * self._factor.inverse_diagonal()

    def _means(self, columns: np.ndarray) -> np.ndarray:
        return self._sigma**2 * self._factor.solve(self._precisions[:, None] * columns)

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self._sigma * self._factor.colour(
            rng.standard_normal((len(self._precisions), count))
        )
