"""The correlations of a Gaussian process within one window."""

import math
from dataclasses import dataclass

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.algebra.dense import cholesky
from arealstan.algebra.threads import once
from arealstan.structures.kernel import Correlate
from arealstan.structures.solvers.windowing import Window


@dataclass(frozen=True, eq=False)
class Process:
    """eps is one field, plus a like one times each covariate whose slope varies."""

    sds: np.ndarray
    covariates: np.ndarray
    correlate: Correlate

    @once
    def _loadings(self) -> np.ndarray:
        return self.sds[:, None] * np.vstack([np.ones(self.covariates.shape[1]), self.covariates])

    @once
    def sd(self) -> np.ndarray:
        """Of each area's eps."""
        return np.linalg.norm(self._loadings, axis=0)

    @once
    def directions(self) -> np.ndarray:
        """(field, area): each field's correlation with eps."""
        return self._loadings / self.sd

    def _below(self, window: Window) -> np.ndarray:
        return self.correlate(window.areas, window.d1)

    def root(self, window: Window, noise: np.ndarray) -> np.ndarray:
        """The Cholesky factor of the correlations plus noise. Above its diagonal is rubbish."""
        below = self._below(window)
        if len(self.covariates):
            _align(below, np.ascontiguousarray(self.directions[:, window.areas]))
        return cholesky(_lower(below, 1 + noise[window.areas]))

    def own_rows(self, window: Window) -> np.ndarray:
        """One field's correlations, between the window's own areas and all of its areas."""
        size, own = len(window.areas), window.own
        rows = np.tril(_lower(self._below(window), np.ones(size))[-own:], size - own)
        rows[:, -own:] += np.tril(rows[:, -own:], -1).T
        return rows


def exponential(
    decays: tuple[float, float], positions: np.ndarray, areas: np.ndarray, d1: np.ndarray
) -> np.ndarray:
    logs = _log_correlations(d1, np.ascontiguousarray(positions[areas].T), *decays)
    # Single precision is several times quicker, and errs by less than the jitter.
    return np.exp(logs, out=logs)


@compiled
def _log_correlations(
    d1: np.ndarray, z: np.ndarray, geographic_decay: float, latent_decay: float
) -> np.ndarray:
    """Minus Kernel.distance, below the diagonal. `z` has a row for each axis."""
    logs, squares, start = np.empty_like(d1), np.empty(z.shape[1]), 0
    for i in range(z.shape[1]):
        squares[:i] = 1
        for axis in z:
            for j in range(i):
                squares[j] += (axis[i] - axis[j]) ** 2
        row, distances = logs[start : start + i], d1[start : start + i]
        for j in range(i):
            log = -geographic_decay * distances[j] - latent_decay * (math.sqrt(squares[j]) - 1)
            row[j] = max(log, -30.0)  # smaller numbers would underflow, which is slow
        start += i
    return logs


@compiled
def _align(below: np.ndarray, directions: np.ndarray) -> None:
    """Each correlation is multiplied by the inner product of its two areas' directions."""
    products, start = np.empty(directions.shape[1]), 0
    for i in range(directions.shape[1]):
        products[:i] = 0
        for field in directions:
            for j in range(i):
                products[j] += field[i] * field[j]
        row = below[start : start + i]
        for j in range(i):
            row[j] *= products[j]
        start += i


@compiled
def _lower(below: np.ndarray, diagonal: np.ndarray) -> np.ndarray:
    matrix, start = np.empty((len(diagonal), len(diagonal))), 0
    for i in range(len(diagonal)):
        row, values = matrix[i], below[start : start + i]
        for j in range(i):
            row[j] = values[j]
        row[i] = diagonal[i]
        start += i
    return matrix
