"""Gibbs updates of the mixtures: allocations, atoms and weights."""

import math

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.boundaries.sampler import cholesky
from arealstan.boundaries.sampler.graph import precision
from arealstan.boundaries.sampler.likelihood import atom_densities, log_divisor, weights_of
from arealstan.boundaries.sampler.polya_gamma import polya_gamma
from arealstan.boundaries.sampler.state import RHO, SIGMA2, Data, Priors, State

_ONE_BY_ONE = 12
"""Up to this count, a cell's records are quicker to allocate singly than by binomials."""


@compiled
def allocate(rng: np.random.Generator, data: Data, state: State) -> tuple[np.ndarray, np.ndarray]:
    """How many records each component takes: (area, component), and (value, component)."""
    size = state.size[0]
    densities = atom_densities(data, state.means, state.variances, size)
    by_area, by_value = np.zeros((len(data.area_count), size)), np.zeros((len(data.values), size))
    weights, running = weights_of(state.u, size, len(data.area_count)), np.empty(size)
    for area in range(len(data.area_count)):
        for at in range(len(data.values)):
            left, total = int(data.counts[area, at]), 0.0
            if left == 0:
                continue
            for h in range(size):
                total += weights[h, area] * densities[h, at]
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
    pattern, tie = data.pattern, (1 - state.scalars[RHO]) / state.scalars[SIGMA2]
    for h in range(priors.first, state.size[0]):
        root = prior.copy()
        for area in range(areas):
            others, count = log_divisor(u, state.size[0], area, h), float(data.area_count[area])
            omega = polya_gamma(rng, count, u[h, area] - others)
            root[pattern.starts[area]] += omega
            u[h, area] = by_area[area, h] - count / 2 + omega * others + tie * state.levels[h]
        cholesky.factorise(pattern, root)
        cholesky.solve_lower(pattern, root, u[h])
        for area in range(areas):
            u[h, area] += rng.standard_normal()
        cholesky.solve_upper(pattern, root, u[h])
