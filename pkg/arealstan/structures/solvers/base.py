"""What the quadrature engine needs of a solver.

A solver takes the sum of some blocks, called eps, and sees the data only as eps plus independent
normal noise.
"""

from collections.abc import Callable
from enum import Enum
from typing import Any

import numpy as np

from arealstan.hyperparameters import Values
from arealstan.structures.base import View

Moments = tuple[np.ndarray, np.ndarray]
"""Means, for each column of data; and variances."""
Tangent = Callable[[Values], float]
"""A cheap function that has the same gradient as a dear one, at the hyperparameters in hand."""


class Detail(Enum):
    """How much a solver that approximates should spend."""

    SEARCH = "the search for the mode"
    HYPERPARAMETERS = "the posterior of the hyperparameters"
    AREAS = "the estimates of the areas"


class Conditioned:
    """eps, at given hyperparameters, seen through noise of precisions W. Its covariance is C."""

    def whiten(self, columns: np.ndarray) -> tuple[np.ndarray, float]:
        """columns' (C + W^-1)^-1 columns, and log det(I + W C)."""
        raise NotImplementedError

    def left_out(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's eps given the other rows: its mean for each column of data; its variance."""
        raise NotImplementedError

    def surprises(self, columns: np.ndarray) -> Moments:
        """As `left_out`, but with each mean taken from its data."""
        means, variances = self.left_out(columns)
        return columns - means, variances

    def tangent(self, columns: np.ndarray, turn: np.ndarray) -> Tangent:
        """To -(trace + log determinant) / 2 of `whiten(columns @ turn)`, with W held still."""
        raise NotImplementedError

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """(area, draw): draws of eps given all the data, less its mean."""
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, count: int, rows: slice) -> tuple[np.ndarray, Values]:
        """These rows' `deviations`, and with them those of each block that is kept."""
        return self.deviations(rng, count)[rows], {}

    def block_means(self, columns: np.ndarray) -> Values:
        """(effect, column), for each block that is kept."""
        return {}

    def view(self, view: View, columns: np.ndarray) -> Moments | None:
        """Its share of a view, given all the data; None if it has none."""
        return None


class ByPrecision(Conditioned):
    """For a solver that works out eps given all the data. Each row is then taken out again."""

    _precisions: np.ndarray
    log_determinant: float
    variances: Any
    _unexplained: tuple[np.ndarray, np.ndarray] | None = None

    def means(self, columns: np.ndarray) -> np.ndarray:
        """Of eps given all the data, for each column of data."""
        raise NotImplementedError

    def whiten(self, columns: np.ndarray) -> tuple[np.ndarray, float]:
        gram = columns.T @ (self._precisions[:, None] * self._residuals(columns))
        return gram, self.log_determinant

    def _residuals(self, columns: np.ndarray) -> np.ndarray:
        if self._unexplained is None or self._unexplained[0] is not columns:
            self._unexplained = columns, columns - self.means(columns)
        return self._unexplained[1]

    def surprises(self, columns: np.ndarray) -> Moments:
        others_share = 1 - self._precisions * self.variances
        return self._residuals(columns) / others_share[:, None], self.variances / others_share

    def left_out(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        surprises, variances = self.surprises(columns)
        return columns - surprises, variances


class Solver:
    is_exact = True
    has_tangent = True

    def given(self, values: Values, precisions: np.ndarray, detail: Detail) -> Conditioned:
        return _Nothing(precisions)

    def focus(self, values: Values, precisions: np.ndarray) -> None:
        """Make any approximation best near these hyperparameters."""

    def sharpen(self, typical: Callable[[], Conditioned]) -> None:
        """Measure the estimates' error in one typical case, and take it off in all others."""


class _Nothing(ByPrecision):
    def __init__(self, precisions: np.ndarray) -> None:
        self._precisions, self.log_determinant = precisions, 0.0
        self.variances = np.zeros(len(precisions))

    def means(self, columns: np.ndarray) -> np.ndarray:
        return np.zeros(columns.shape)

    def tangent(self, columns: np.ndarray, turn: np.ndarray) -> Tangent:
        return lambda values: 0.0

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return np.broadcast_to(0.0, (len(self._precisions), count))
