"""The positions' prior: Normal(S delta, sigma_z^2 I), cut off at the unit disk.

The sampler holds `even`, a point of the disk that is leant towards S delta to give z. Whatever
delta is, `even` is spread almost evenly, so that delta can move far while it stays. Points are
complex numbers.
"""

import math

import numpy as np
from scipy.special import erf

from arealstan.algebra.compiling import compiled


def mass_nodes(sigma_z: float) -> np.ndarray:
    """Chords across the disk (row 0), and the normal mass along each (row 1)."""
    count = math.ceil(40 / min(sigma_z, 1))
    angle = (np.arange(count) + 0.5) * np.pi / count
    return np.array([np.cos(angle), np.sin(angle) * erf(np.sin(angle) / (2**0.5 * sigma_z))])


@compiled
def _square(point: complex) -> float:
    return point.real**2 + point.imag**2


@compiled
def position(even: complex, mean: complex, sigma_z: float) -> tuple[complex, float]:
    """z; and the log density of `even`, but for `log_mass`."""
    pull = mean / sigma_z**2
    lean = pull / (1.5 + math.sqrt(2.25 + _square(pull)))
    flat, tilt = math.sqrt(1 - _square(lean)), 1 + (even * lean.conjugate()).real
    z = (flat * even + (flat + tilt) / (1 + flat) * lean) / tilt
    return z, 3 * math.log(flat / tilt) - _square(z - mean) / (2 * sigma_z**2)


@compiled
def log_mass(mean: complex, sigma_z: float, nodes: np.ndarray) -> float:
    """Of the normal inside the disk, up to a constant."""
    length, total = abs(mean), 0.0
    outside = max(length - 1, 0.0) ** 2
    for node in range(nodes.shape[1]):
        gap = (length - nodes[0, node]) ** 2
        total += nodes[1, node] * math.exp((outside - gap) / (2 * sigma_z**2))
    return math.log(total) - outside / (2 * sigma_z**2)


@compiled
def redrawn(rng: np.random.Generator, even: complex, mean: complex, sigma_z: float) -> complex:
    """Metropolis steps under the prior alone: enough for `even` to be nearly a fresh draw."""
    density = position(even, mean, sigma_z)[1]
    for _ in range(math.ceil(2 / min(sigma_z, 1) ** 2)):
        other = complex(1, 1)
        while _square(other) >= 1:
            other = complex(2 * rng.random() - 1, 2 * rng.random() - 1)
        proposed = position(other, mean, sigma_z)[1]
        if proposed - density > -rng.standard_exponential():
            even, density = other, proposed
    return even
