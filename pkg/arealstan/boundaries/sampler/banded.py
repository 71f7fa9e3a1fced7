"""Cholesky algebra on banded matrices, where band[j, k] is the entry at row j + k, column j.

numba cannot call LAPACK's banded routines, and LAPACK has no rank-one update.
"""

import math

import numpy as np

from arealstan.algebra.compiling import compiled


@compiled
def factorise(band: np.ndarray) -> None:
    """In place."""
    size, width = band.shape
    for j in range(size):
        reach = min(width, size - j)
        pivot = math.sqrt(band[j, 0])
        for k in range(reach):
            band[j, k] /= pivot
        for k in range(1, reach):
            for m in range(reach - k):
                band[j + k, m] -= band[j, k] * band[j, k + m]


@compiled
def solve_lower(root: np.ndarray, x: np.ndarray, first: int) -> None:
    """x becomes L^-1 x. Its entries before `first` are zero."""
    size, width = root.shape
    for j in range(first, size):
        x[j] /= root[j, 0]
        for k in range(1, min(width, size - j)):
            x[j + k] -= root[j, k] * x[j]


@compiled
def solve_upper(root: np.ndarray, x: np.ndarray) -> None:
    """x becomes L'^-1 x."""
    size, width = root.shape
    for j in range(size - 1, -1, -1):
        for k in range(1, min(width, size - j)):
            x[j] -= root[j, k] * x[j + k]
        x[j] /= root[j, 0]


@compiled
def half_log_det(root: np.ndarray) -> float:
    total = 0.0
    for j in range(len(root)):
        total += math.log(root[j, 0])
    return total


@compiled
def add_outer(root: np.ndarray, x: np.ndarray, first: int, sign: float) -> None:
    """The factor of L L' + sign x x', for an x that keeps the band. x is used up."""
    size, width = root.shape
    for j in range(first, size):
        pivot = math.sqrt(root[j, 0] ** 2 + sign * x[j] ** 2)
        cosine, sine = pivot / root[j, 0], x[j] / root[j, 0]
        root[j, 0] = pivot
        for k in range(1, min(width, size - j)):
            root[j, k] = (root[j, k] + sign * sine * x[j + k]) / cosine
            x[j + k] = cosine * x[j + k] - sine * root[j, k]
