"""Gibbs updates of the mixtures: allocations, atoms and weights."""

import math

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.boundaries.sampler import banded
from arealstan.boundaries.sampler.graph import precision
from arealstan.boundaries.sampler.polya_gamma import polya_gamma
from arealstan.boundaries.sampler.state import RHO, SIGMA2, Data, Priors, State

_ONE_BY_ONE = 12
"""Up to this count, a cell's records are quicker to allocate singly than by binomials."""


@compiled
def atom_densities(data: Data, means: np.ndarray, variances: np.ndarray, size: int) -> np.ndarray:
    """(component, value)."""
    densities = np.empty((size, len(data.values)))
    for h in range(size):
        decay, height = -0.5 / variances[h], 1 / np.sqrt(2 * math.pi * variances[h])
        for at in range(len(data.values)):
            # The floor keeps a far outlier's likelihood positive.
            densities[h, at] = height * np.exp(
                max(decay * (data.values[at] - means[h]) ** 2, -200.0)
            )
    return densities


@compiled
def mix(weights: np.ndarray, densities: np.ndarray, mixed: np.ndarray) -> None:
    for at in range(len(mixed)):
        mixed[at] = 0.0
    for h in range(len(weights)):
        weight = weights[h]
        for at in range(len(mixed)):
            mixed[at] += weight * densities[h, at]


@compiled
def area_weights(u: np.ndarray, area: int, without: int, weights: np.ndarray) -> float:
    """Fills `weights`, with component `without` left out; returns the log of their divisor."""
    top, total = -np.inf, 0.0
    for h in range(len(weights)):
        if h != without:
            top = max(top, u[h, area])
    for h in range(len(weights)):
        weights[h] = 0.0 if h == without else math.exp(u[h, area] - top)
        total += weights[h]
    for h in range(len(weights)):
        weights[h] /= total
    return top + math.log(total)


@compiled
def allocate(rng: np.random.Generator, data: Data, state: State) -> tuple[np.ndarray, np.ndarray]:
    """How many records each component takes: (area, component), and (value, component)."""
    size = state.size[0]
    densities = atom_densities(data, state.means, state.variances, size)
    by_area, by_value = np.zeros((len(data.area_count), size)), np.zeros((len(data.values), size))
    weights, running = np.empty(size), np.empty(size)
    for area in range(len(data.area_count)):
        area_weights(state.u, area, -1, weights)
        for at in range(len(data.values)):
            left, total = int(data.counts[area, at]), 0.0
            if left == 0:
                continue
            for h in range(size):
                total += weights[h] * densities[h, at]
                running[h] = total
            last = size - 1
            while left > _ONE_BY_ONE and last > 0:
                taken = rng.binomial(left, 1 - running[last - 1] / running[last])
                by_area[area, last] += taken
                by_value[at, last] += taken
                left, last = left - taken, last - 1
            if last == 0:
                by_area[area, 0] += left
                by_value[at, 0] += left
                continue
            for _ in range(left):
                point, h = rng.random() * running[last], 0
                for below in range(last):
                    h += running[below] < point
                by_area[area, h] += 1
                by_value[at, h] += 1
    return by_area, by_value


@compiled
def update_atoms(
    rng: np.random.Generator, data: Data, priors: Priors, state: State, by_value: np.ndarray
) -> None:
    for h in range(state.size[0]):
        count = total = squares = 0.0
        for at in range(len(data.values)):
            gap = data.values[at] - priors.mean
            count += by_value[at, h]
            total += by_value[at, h] * gap
            squares += by_value[at, h] * gap * gap
        weight = priors.mean_weight + count
        shape = priors.variance_shape + count / 2
        scale = priors.variance_scale + (squares - total * total / weight) / 2
        variance = scale / rng.standard_gamma(shape)
        if variance < priors.least_variance:
            # A slice step on the precision, which mixes well against the limit.
            most = 1 / state.variances[h] + rng.standard_exponential() / scale
            variance = max(1 / most, priors.least_variance) / rng.random() ** (1 / shape)
        state.variances[h] = variance
        state.means[h] = (
            priors.mean + total / weight + math.sqrt(variance / weight) * rng.standard_normal()
        )


@compiled
def update_weights(
    rng: np.random.Generator, data: Data, priors: Priors, state: State, by_area: np.ndarray
) -> None:
    """Each component's whole field at once, given its Polya-Gamma variables."""
    u, areas = state.u, len(data.area_count)
    prior = precision(data, state.linked, state.scalars[RHO], state.scalars[SIGMA2])
    weights, tie = np.empty(state.size[0]), (1 - state.scalars[RHO]) / state.scalars[SIGMA2]
    for h in range(priors.first, state.size[0]):
        root = prior.copy()
        for area in range(areas):
            others, count = area_weights(u, area, h, weights), float(data.area_count[area])
            omega = polya_gamma(rng, count, u[h, area] - others)
            root[area, 0] += omega
            u[h, area] = by_area[area, h] - count / 2 + omega * others + tie * state.levels[h]
        banded.factorise(root)
        banded.solve_lower(root, u[h], 0)
        for area in range(areas):
            u[h, area] += rng.standard_normal()
        banded.solve_upper(root, u[h])
