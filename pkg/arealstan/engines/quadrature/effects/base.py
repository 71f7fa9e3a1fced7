"""What the engine needs of an effect.

Every model is mu = X beta + eps + sigma_mu e. An effect says what eps is, and gives the priors
of its scales and of sigma_mu. It sees the data only as eps plus independent normal noise.
"""

from enum import Enum
from typing import Any

import numpy as np

Scales = dict[str, np.ndarray]
"""Parameters by name: of one point, or with a first axis for many."""


class Detail(Enum):
    """How much an effect that approximates should spend."""

    SEARCH = "the search for the mode"
    SCALES = "the posterior of the scales"
    AREAS = "the estimates of the areas"


class Conditioned:
    """eps, at given scales, seen through noise of given precisions W. Its covariance is C."""

    def whiten(self, columns: np.ndarray) -> tuple[np.ndarray, float]:
        """columns' (C + W^-1)^-1 columns, and log det(I + W C)."""
        raise NotImplementedError

    def left_out(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each area's eps given the other areas: its mean for each column of data; its variance."""
        raise NotImplementedError

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """(area, draw): draws of eps given all the data, less its mean."""
        raise NotImplementedError

    def slopes(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each varying slope's field given all the data: (slope, area, column) means; variances."""
        raise NotImplementedError


class ByPrecision(Conditioned):
    """For an effect that works out eps given all the data. Each area is then taken out again."""

    _precisions: np.ndarray
    log_determinant: float
    variances: Any

    def _means(self, columns: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def whiten(self, columns: np.ndarray) -> tuple[np.ndarray, float]:
        residuals = columns - self._means(columns)
        return columns.T @ (self._precisions[:, None] * residuals), self.log_determinant

    def left_out(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        others_share = 1 - self._precisions * self.variances
        residuals = (columns - self._means(columns)) / others_share[:, None]
        return columns - residuals, self.variances / others_share


class Effect:
    starts: list[np.ndarray]
    """Where to seek the mode from: the effect's own coordinates, then any log sigma_mu."""
    has_own_part = True
    """Whether there is a sigma_mu."""

    def scales(self, own: np.ndarray, sigma_mu: np.ndarray) -> Scales:
        """The parameters to report, from the effect's own coordinates along the last axis."""
        raise NotImplementedError

    def log_prior(self, scales: Scales) -> float:
        """As a density of those coordinates and log sigma_mu, up to a constant."""
        raise NotImplementedError

    def given(self, scales: Scales, precisions: np.ndarray, detail: Detail) -> Conditioned:
        raise NotImplementedError

    @property
    def is_exact(self) -> bool:
        return True

    def focus(self, scales: Scales, precisions: np.ndarray) -> None:
        """Make any approximation best near these scales."""
