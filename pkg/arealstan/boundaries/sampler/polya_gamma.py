"""Polya-Gamma draws in constant time, from inside compiled code."""

import math

import numpy as np

from arealstan.algebra.compiling import compiled


@compiled
def polya_gamma(rng: np.random.Generator, count: float, tilt: float) -> float:
    """PG(count, tilt) is an infinite sum of gammas with falling weights.

    The first terms are drawn, and one more gamma has the exact mean and variance of the
    rest. The third cumulant is then right to about one part in a thousand.
    """
    if count == 0:
        return 0.0
    z = abs(tilt)
    if z < 0.01:
        mean, variance = 1 / 4 - z * z / 48, 1 / 24 - z * z / 120
    else:
        slope = math.tanh(z / 2)
        mean, variance = slope / (2 * z), (2 * slope - z * (1 - slope * slope)) / (4 * z**3)
    total = 0.0
    for k in range(2 + int(min(z, 100.0) / 3)):
        weight = 2 / ((math.pi * (2 * k + 1)) ** 2 + z * z)
        total += weight * rng.standard_gamma(count)
        mean -= weight
        variance -= weight * weight
    return total + variance / mean * rng.standard_gamma(count * mean * mean / variance)
