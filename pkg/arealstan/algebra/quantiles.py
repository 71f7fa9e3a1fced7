"""One distribution an area, held as a short table of its quantiles."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, softmax

SCORES = np.linspace(-5, 5, 41)
"""The table's probabilities, as standard normal scores. In these, a normal's table is a line."""
_STEP = SCORES[1] - SCORES[0]
# For expectations. They reach past the table, because exp of a wide mu needs its far tail.
_NODES = np.linspace(-9, 9, 73)
_WEIGHTS = softmax(-(_NODES**2) / 2)
_AREAS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False)
class Quantiles:
    mean: np.ndarray
    sd: np.ndarray
    table: np.ndarray
    """(area, score), in sds from the mean."""

    @classmethod
    def shaped(cls, mean: np.ndarray, sd: np.ndarray, table: np.ndarray) -> "Quantiles":
        """An area with no spread has no shape, and is given a normal's."""
        return cls(mean, sd, np.where(np.ptp(table, axis=1, keepdims=True) > 0, table, SCORES))

    def of(self, areas: np.ndarray) -> "Quantiles":
        return Quantiles(self.mean[areas], self.sd[areas], self.table[areas])

    def at(self, scores: np.ndarray) -> np.ndarray:
        """The quantiles for a row of normal scores an area."""
        place = (scores - SCORES[0]) / _STEP
        left = np.floor(place).clip(0, len(SCORES) - 2).astype(int)
        low, high = (np.take_along_axis(self.table, left + x, axis=1) for x in (0, 1))
        return self.mean[:, None] + self.sd[:, None] * (low + (place - left) * (high - low))

    def quantile(self, probability: float) -> np.ndarray:
        return self.at(np.full((len(self.mean), 1), ndtri(probability)))[:, 0]

    def moments(self, function: Callable[[np.ndarray], np.ndarray] = np.asarray) -> np.ndarray:
        """The mean (row 0) and standard deviation (row 1) of a function of each area's value."""
        found, spreading = np.empty((2, len(self.mean))), _interpolation(_NODES)
        for start in range(0, len(self.mean), _AREAS_AT_ONCE):
            some = slice(start, start + _AREAS_AT_ONCE)
            centre, sd = self.mean[some, None], self.sd[some, None]
            # A long tail runs past the table, so the values are stretched to the true sd.
            values = self.table[some] @ spreading
            values -= (values @ _WEIGHTS)[:, None]
            values /= np.sqrt(values**2 @ _WEIGHTS)[:, None]
            gaps = function(centre + sd * values) - function(centre)
            shift = gaps @ _WEIGHTS
            found[0, some] = function(centre)[:, 0] + shift
            found[1, some] = np.sqrt((gaps - shift[:, None]) ** 2 @ _WEIGHTS)
        return found

    def mapped(self, function: Callable[[np.ndarray], np.ndarray]) -> "Quantiles":
        """Of a function of each value, which only rises or only falls."""
        mean, sd = self.moments(function)
        table = np.sort(function(self.mean[:, None] + self.sd[:, None] * self.table), axis=1)
        return Quantiles.shaped(mean, sd, (table - mean[:, None]) / sd.clip(1e-300)[:, None])

    def probability_above(self, threshold: np.ndarray | float) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            level = ((threshold - self.mean) / self.sd)[:, None]
            left = ((self.table < level).sum(axis=1, keepdims=True) - 1).clip(0, len(SCORES) - 2)
            low, high = (np.take_along_axis(self.table, left + x, axis=1) for x in (0, 1))
            return np.nan_to_num(ndtr(-SCORES[left] - _STEP * (level - low) / (high - low)))[:, 0]


def _interpolation(scores: np.ndarray) -> np.ndarray:
    """The matrix that takes a row of the table to these scores, in straight lines."""
    count = len(SCORES)
    rows = Quantiles(np.zeros(count), np.ones(count), np.eye(count))
    return rows.at(np.tile(scores, (count, 1)))
