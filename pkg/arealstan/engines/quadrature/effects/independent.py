"""iid: there is no eps."""

from collections.abc import Mapping

import numpy as np

from arealstan.engines.quadrature.effects.base import Conditioned, Detail, Effect, Scales
from arealstan.models.base import Model
from arealstan.models.priors import Prior


class Independent(Effect):
    def __init__(self, model: Model, priors: Mapping[str, Prior]) -> None:
        self._prior = priors["sigma_mu"]
        self.starts = [np.log([model.design.scale / 2])]

    def scales(self, own: np.ndarray, sigma_mu: np.ndarray) -> Scales:
        return {"sigma_mu": sigma_mu}

    def log_prior(self, scales: Scales) -> float:
        return self._prior.log_density_of_log(float(scales["sigma_mu"]))

    def given(self, scales: Scales, precisions: np.ndarray, detail: Detail) -> Conditioned:
        return _Nothing(precisions)


class _Nothing(Conditioned):
    def __init__(self, precisions: np.ndarray) -> None:
        self._precisions = precisions

    def whiten(self, columns: np.ndarray) -> tuple[np.ndarray, float]:
        return columns.T @ (self._precisions[:, None] * columns), 0.0

    def left_out(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(columns.shape), np.zeros(len(columns))

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.zeros((len(self._precisions), count))
