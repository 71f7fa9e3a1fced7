"""Births and deaths of components, with the allocations summed out.

The extra component is x = (its log ratios, its mean, its log variance). Its proposal is a
Laplace approximation given the other components (Norets 2021), sought from a random
start; its level comes from the prior. A death builds the same proposal without the
component, and weighs the component itself under it.
"""

import math

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.boundaries.sampler import cholesky, graph
from arealstan.boundaries.sampler.likelihood import (
    atom_densities,
    decay,
    log_divisor,
    log_likelihood,
)
from arealstan.boundaries.sampler.state import (
    RHO,
    SIGMA2,
    Data,
    Priors,
    State,
)

_NEWTON_STEPS = 10
_LONGEST_STEP = 1.5
_START_LOG_ODDS = -3.0


@compiled
def _others(data: Data, state: State, without: int) -> tuple[np.ndarray, np.ndarray]:
    """Without one component: each area's density at each value, and each area's log divisor."""
    size = state.size[0]
    densities = atom_densities(data, state.means, state.variances, size)
    weights, divisors = np.zeros((len(data.area_count), size)), np.empty(len(data.area_count))
    for area in range(len(divisors)):
        divisors[area] = log_divisor(state.u, size, area, without)
        for h in range(size):
            if h != without:
                weights[area, h] = decay(state.u[h, area] - divisors[area])
    return weights @ densities, divisors


@compiled
def _log_gain(
    data: Data,
    priors: Priors,
    state: State,
    base: np.ndarray,
    divisors: np.ndarray,
    level: float,
    x: np.ndarray,
) -> float:
    """The log joint density with x over that without, times (2 pi)^(len(x) / 2)."""
    mean, variance = x[-2], np.exp(x[-1])
    if not variance >= priors.least_variance:
        return -np.inf
    sigma2, rho = state.scalars[SIGMA2], state.scalars[RHO]
    root = graph.precision_root(data, state.linked, rho, sigma2)
    gain = cholesky.half_log_det(data.pattern, root)
    gain -= graph.roughness(data, state.linked, rho, x, level) / (2 * sigma2)
    shape, scale = priors.variance_shape, priors.variance_scale
    gain += shape * math.log(scale) - math.lgamma(shape) - priors.log_mass_kept
    gain += math.log(2 * math.pi * priors.mean_weight) / 2 - (shape + 0.5) * x[-1]
    gain -= (scale + priors.mean_weight * (mean - priors.mean) ** 2 / 2) / variance
    densities = atom_densities(data, x[-2:], np.exp(x[-1:]), 1)
    ratios = np.empty(base.shape)
    for area in range(len(divisors)):
        odds = np.exp(x[area] - divisors[area])
        gain -= data.area_count[area] * np.log1p(odds)
        for at in range(len(data.values)):
            ratios[area, at] = 1 + odds * densities[0, at] / base[area, at]
    return gain + log_likelihood(data, ratios)


@compiled
def _expand(
    data: Data,
    priors: Priors,
    state: State,
    base: np.ndarray,
    divisors: np.ndarray,
    level: float,
    x: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The gradient at x, and a Cholesky factor of the curvature: a sparse part, and two last rows.

    The likelihood's curvature is the sum of its scores' squares, which is never negative.
    """
    areas, mean, variance = len(divisors), x[-2], np.exp(x[-1])
    root = graph.precision(data, state.linked, state.scalars[RHO], state.scalars[SIGMA2])
    gradient, rows = np.zeros(areas + 2), np.zeros((2, areas + 2))
    graph.add_pull(data, state, x, level, gradient)
    pull = (priors.variance_scale + priors.mean_weight * (mean - priors.mean) ** 2 / 2) / variance
    by_mean = priors.mean_weight * (priors.mean - mean) / variance
    by_spread = pull - priors.variance_shape - 0.5
    means, both, spreads = (
        priors.mean_weight / variance,
        0.0,
        max(pull, priors.variance_shape + 0.5),
    )

    densities = atom_densities(data, x[-2:], np.exp(x[-1:]), 1)[0]
    values, counts, tightness = data.values, data.counts, 1 / variance
    for area in range(areas):
        odds = np.exp(x[area] - divisors[area])
        weight = odds / (1 + odds)
        slope = curvature = with_mean = with_spread = 0.0
        for at in range(len(values)):
            count, gap = counts[area, at], values[at] - mean
            share = odds * densities[at] / (odds * densities[at] + base[area, at])
            own, first = share - weight, share * gap * tightness
            second = (first * gap - share) / 2
            slope += count * own
            by_mean += count * first
            by_spread += count * second
            curvature += count * own * own
            with_mean += count * own * first
            with_spread += count * own * second
            means += count * first * first
            both += count * first * second
            spreads += count * second * second
        gradient[area] += slope
        root[data.pattern.starts[area]] += curvature + max(0.0, (2 * weight - 1) * slope)
        rows[0, area], rows[1, area] = with_mean, with_spread
    gradient[-2], gradient[-1] = by_mean, by_spread

    cholesky.factorise(data.pattern, root)
    cholesky.solve_lower(data.pattern, root, rows[0])
    cholesky.solve_lower(data.pattern, root, rows[1])
    for area in range(areas):
        means -= rows[0, area] ** 2
        both -= rows[0, area] * rows[1, area]
        spreads -= rows[1, area] ** 2
    rows[0, -2], rows[1, -2] = np.sqrt(means), both / np.sqrt(means)
    rows[1, -1] = np.sqrt(spreads - both * both / means)
    return gradient, root, rows


@compiled
def _colour(data: Data, root: np.ndarray, rows: np.ndarray, z: np.ndarray) -> None:
    """z becomes L'^-1 z, for the whole factor."""
    z[-1] /= rows[1, -1]
    z[-2] = (z[-2] - rows[1, -2] * z[-1]) / rows[0, -2]
    for area in range(len(data.area_count)):
        z[area] -= rows[0, area] * z[-2] + rows[1, area] * z[-1]
    cholesky.solve_upper(data.pattern, root, z)


@compiled
def _proposal(
    rng: np.random.Generator,
    data: Data,
    priors: Priors,
    state: State,
    base: np.ndarray,
    divisors: np.ndarray,
    level: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Its centre, and the Cholesky factor of its precision."""
    areas = len(divisors)
    x = np.empty(areas + 2)
    for area in range(areas):
        x[area] = min(level, divisors[area] + _START_LOG_ODDS)
    x[-2] = data.values[int(rng.random() * len(data.values))]
    x[-1] = 2 * math.log(data.spread) - 3 * rng.random()
    for _ in range(_NEWTON_STEPS):
        step, root, rows = _expand(data, priors, state, base, divisors, level, x)
        cholesky.solve_lower(data.pattern, root, step)
        for row in range(2):
            for column in range(areas + row):
                step[areas + row] -= rows[row, column] * step[column]
            step[areas + row] /= rows[row, areas + row]
        remaining, longest = 0.0, _LONGEST_STEP
        for value in step:
            remaining += value * value
        _colour(data, root, rows, step)
        for k in range(areas + 2):
            longest = max(longest, abs(step[k]) * (np.exp(-x[-1] / 2) if k == areas else 1.0))
        for k in range(areas + 2):
            x[k] += step[k] * _LONGEST_STEP / longest
        x[-1] = max(x[-1], np.log(priors.least_variance))
        if not remaining > 0.3:
            break
    return x, root, rows


@compiled
def _exchange(state: State, first: int, second: int) -> None:
    for values in (state.means, state.variances, state.levels):
        values[first], values[second] = values[second], values[first]
    for area in range(state.u.shape[1]):
        state.u[first, area], state.u[second, area] = state.u[second, area], state.u[first, area]


@compiled
def jump(rng: np.random.Generator, data: Data, priors: Priors, state: State) -> None:
    size, areas, birth = state.size[0], len(data.area_count), rng.random() < 0.5
    smaller = size if birth else size - 1
    if not 2 <= smaller < len(state.means):
        return
    place = priors.first + int(rng.random() * (smaller + 1 - priors.first))
    base, divisors = _others(data, state, -1 if birth else place)
    level = (
        (1 - priors.first) * priors.level_sd * rng.standard_normal()
        if birth
        else state.levels[place]
    )
    centre, root, rows = _proposal(rng, data, priors, state, base, divisors, level)

    x, z = np.empty(areas + 2), np.zeros(areas + 2)
    if birth:
        for k in range(areas + 2):
            x[k] = z[k] = rng.standard_normal()
        _colour(data, root, rows, x)
        for k in range(areas + 2):
            x[k] += centre[k]
    else:
        for area in range(areas):
            x[area] = state.u[place, area]
        x[-2], x[-1] = state.means[place], math.log(state.variances[place])
        for area in range(areas):
            z[area] = x[area] - centre[area]
        cholesky.times_upper(data.pattern, root, z)
        for k in range(areas + 2):
            z[k] += rows[0, k] * (x[-2] - centre[-2]) + rows[1, k] * (x[-1] - centre[-1])
    log_proposal = cholesky.half_log_det(data.pattern, root) + np.log(rows[0, -2] * rows[1, -1])
    for value in z:
        log_proposal -= value * value / 2

    log_ratio = _log_gain(data, priors, state, base, divisors, level, x) - log_proposal
    log_ratio += math.log(priors.rate / (smaller - 1))
    if not -rng.standard_exponential() < (log_ratio if birth else -log_ratio):
        return
    if birth:
        for area in range(areas):
            state.u[smaller, area] = x[area]
        state.means[smaller], state.variances[smaller] = x[-2], math.exp(x[-1])
        state.levels[smaller] = level
    _exchange(state, place, smaller)
    state.size[0] = smaller + birth
