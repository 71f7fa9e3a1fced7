"""Counts whose variance is their mean."""

import numpy as np
from scipy.special import gammaincc, gammaln

from arealstan.families.base import Counted
from arealstan.families.base.family import Stream, Thinned
from arealstan.hyperparameters import Values
from arealstan.responses.observations import Observations

LARGEST_MEAN = 1e18  # NumPy's limit


class Poisson(Counted):
    name, title = "poisson", "Poisson"
    wider, adds_up = "negative_binomial", True

    def log_density(
        self, y: np.ndarray, mu: np.ndarray, known: np.ndarray, values: Values
    ) -> np.ndarray:
        log_mean = np.minimum(mu + np.log(known), 300)
        return y * log_mean - np.exp(log_mean) - gammaln(y + 1)

    def cdf(self, y: np.ndarray, mu: np.ndarray, known: np.ndarray, values: Values) -> np.ndarray:
        return np.where(y > -1, gammaincc(y + 1, known * np.exp(np.minimum(mu, 300))), 0)

    def simulate(
        self, rng: np.random.Generator, mu: np.ndarray, known: np.ndarray, values: Values
    ) -> np.ndarray:
        return rng.poisson(np.minimum(known * np.exp(mu), LARGEST_MEAN))

    def thin(self, data: Observations, share: float, stream: Stream) -> Thinned:
        count, exposure = data.raw[data.observed], self.known(data)[data.observed]
        kept, rest = stream.generator().binomial(count.astype(int), share), (1 - share) * exposure
        return Thinned(kept, share * exposure, (count - kept) / rest, (count - kept) / rest**2)


FAMILY = Poisson()
