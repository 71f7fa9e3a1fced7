"""The density of the records, with their allocations to components summed out."""

import math

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.boundaries.sampler.state import Data

_SERIES = tuple(1 / math.factorial(k) for k in range(11, -1, -1))


@compiled
def decay(x: float) -> float:
    """exp(x) for x <= 0, in a form that vectorises, as numba's own does not.

    It is right to 12 digits down to -80. A floor at -200 keeps a far outlier's density positive.
    """
    small, power = (-200.0 if x < -200.0 else x) / 256, 0.0
    for coefficient in _SERIES:
        power = power * small + coefficient
    for _ in range(8):
        power *= power
    return power


@compiled
def atom_densities(data: Data, means: np.ndarray, variances: np.ndarray, size: int) -> np.ndarray:
    """(component, value)."""
    values, densities = data.values, np.empty((size, len(data.values)))
    for h in range(size):
        mean, rate, height = means[h], -0.5 / variances[h], (2 * math.pi * variances[h]) ** -0.5
        for at in range(len(values)):
            densities[h, at] = height * decay(rate * (values[at] - mean) ** 2)
    return densities


@compiled
def weights_of(u: np.ndarray, size: int, areas: int) -> np.ndarray:
    """(component, area)."""
    top, total, weights = np.full(areas, -np.inf), np.zeros(areas), np.zeros((size, areas))
    for h in range(size):
        for area in range(areas):
            top[area] = u[h, area] if u[h, area] > top[area] else top[area]
    for h in range(size):
        for area in range(areas):
            weights[h, area] = decay(u[h, area] - top[area])
            total[area] += weights[h, area]
    for h in range(size):
        for area in range(areas):
            weights[h, area] /= total[area]
    return weights


@compiled
def log_divisor(u: np.ndarray, size: int, area: int, without: int) -> float:
    """Of an area's weights, if component `without` is left out."""
    top, total = -np.inf, 0.0
    for h in range(size):
        if h != without:
            top = max(top, u[h, area])
    for h in range(size):
        if h != without:
            total += math.exp(u[h, area] - top)
    return top + math.log(total)


@compiled
def log_likelihood(data: Data, mixed: np.ndarray) -> float:
    """`mixed` is each area's density at each value."""
    total, densities, counts = 0.0, mixed.ravel(), data.counts.ravel()
    for cell in data.occupied:
        total += counts[cell] * np.log(densities[cell])
    return total
