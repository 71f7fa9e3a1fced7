"""A Hamiltonian move of all atoms and weights, with the allocations summed out.

Overlapping components can trade weight for shape along ridges that Gibbs steps only
creep along. x has one row a component: its log ratios, its mean, its log variance.
"""

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.boundaries.sampler import cholesky, graph
from arealstan.boundaries.sampler.likelihood import atom_densities, log_likelihood, weights_of
from arealstan.boundaries.sampler.state import RHO, SIGMA2, STEP, Data, Priors, State

_SIZE_BLUR = 0.9


@compiled
def _log_density(
    data: Data, priors: Priors, state: State, x: np.ndarray, slope: np.ndarray, exact: bool
) -> float:
    """Fills `slope` with the gradient. The value itself costs more, and needs `exact`."""
    size, areas, values, counts = len(x), len(data.area_count), data.values, data.counts
    means, variances = x[:, -2].copy(), np.exp(x[:, -1].copy())
    densities, weights = atom_densities(data, means, variances, size), weights_of(x, size, areas)
    mixed = weights.T @ densities
    total = log_likelihood(data, mixed) if exact else 0.0
    for area in range(areas):
        for at in range(len(values)):
            mixed[area, at] = counts[area, at] / mixed[area, at]
    by_area, by_value = densities @ mixed.T, weights @ mixed
    for h in range(size):
        for area in range(areas):
            slope[h, area] = (
                (h >= priors.first) * weights[h, area] * (by_area[h, area] - data.area_count[area])
            )
        if h >= priors.first:
            graph.add_pull(data, state, x[h], state.levels[h], slope[h])
        if h >= priors.first and exact:
            rough = graph.roughness(data, state.linked, state.scalars[RHO], x[h], state.levels[h])
            total -= rough / (2 * state.scalars[SIGMA2])
        gap = means[h] - priors.mean
        pull = (priors.variance_scale + priors.mean_weight * gap * gap / 2) / variances[h]
        total -= pull + (priors.variance_shape + 0.5) * x[h, -1]
        count = first = second = 0.0
        for at in range(len(values)):
            taken = by_value[h, at] * densities[h, at]
            count += taken
            first += taken * (values[at] - means[h])
            second += taken * (values[at] - means[h]) ** 2
        slope[h, -2] = (first - priors.mean_weight * gap) / variances[h]
        slope[h, -1] = (second / variances[h] - count) / 2 + pull - priors.variance_shape - 0.5
    return total


@compiled
def _sizes(data: Data, x: np.ndarray) -> np.ndarray:
    """For each component, the logs of about how many records it has, and of its variance."""
    sizes, counts = np.empty((len(x), 2)), weights_of(x, len(x), x.shape[1] - 2) @ data.area_count
    for h in range(len(x)):
        sizes[h, 0], sizes[h, 1] = np.log(30 + counts[h]), x[h, -1]
    return sizes


@compiled
def glide(rng: np.random.Generator, data: Data, priors: Priors, state: State, length: int) -> float:
    """Takes about `length` steps, and returns the acceptance probability."""
    size, areas = state.size[0], len(data.area_count)
    x = np.empty((size, areas + 2))
    for h in range(size):
        for area in range(areas):
            x[h, area] = state.u[h, area]
        x[h, -2], x[h, -1] = state.means[h], np.log(state.variances[h])
    field = graph.precision(data, state.linked, state.scalars[RHO], state.scalars[SIGMA2])

    # The mass matrix should follow the components' sizes, which the move itself changes.
    # So it follows a blurred copy of them, whose density enters the acceptance ratio.
    blurred, momentum = _sizes(data, x), np.zeros(x.shape)
    roots, atom_roots = np.empty((size, len(field))), np.empty((size, 2))
    log_ratio, records = 0.0, data.area_count.sum() + 30.0
    for h in range(size):
        for k in range(2):
            blur = rng.standard_normal()
            blurred[h, k] += _SIZE_BLUR * blur
            log_ratio += blur * blur / 2
        count = np.exp(blurred[h, 0])
        atom_roots[h, 0] = np.sqrt(count / np.exp(blurred[h, 1]))
        atom_roots[h, 1] = np.sqrt(count / 2)
        for entry in range(len(field)):
            roots[h, entry] = field[entry]
        for area in range(areas):
            roots[h, data.pattern.starts[area]] += 0.3 * data.area_count[area] * count / records
        cholesky.factorise(data.pattern, roots[h])
        for k in range(0 if h >= priors.first else areas, areas + 2):
            momentum[h, k] = rng.standard_normal()
            log_ratio += momentum[h, k] ** 2 / 2

    slope, work = np.empty(x.shape), np.empty(areas)
    log_ratio -= _log_density(data, priors, state, x, slope, True)
    step, steps = state.scalars[STEP] * (0.3 + rng.random()), 1 + int(2 * length * rng.random())
    for leap in range(steps + 1):
        kick = step / 2 if leap in (0, steps) else step
        for h in range(size):
            cholesky.solve_lower(data.pattern, roots[h], slope[h])
            for area in range(areas):
                momentum[h, area] += kick * slope[h, area]
                work[area] = momentum[h, area]
            for k in range(2):
                momentum[h, areas + k] += kick * slope[h, areas + k] / atom_roots[h, k]
            if leap < steps:
                cholesky.solve_upper(data.pattern, roots[h], work)
                for area in range(areas):
                    x[h, area] += step * work[area]
                for k in range(2):
                    x[h, areas + k] += step * momentum[h, areas + k] / atom_roots[h, k]
        if leap < steps:
            log_ratio += _log_density(data, priors, state, x, slope, leap == steps - 1) * (
                leap == steps - 1
            )

    sizes = _sizes(data, x)
    for h in range(size):
        for k in range(areas + 2):
            log_ratio -= momentum[h, k] ** 2 / 2
        for k in range(2):
            log_ratio -= ((blurred[h, k] - sizes[h, k]) / _SIZE_BLUR) ** 2 / 2
        if not np.exp(x[h, -1]) >= priors.least_variance:
            return 0.0
    if -rng.standard_exponential() < log_ratio:
        for h in range(size):
            for area in range(areas):
                state.u[h, area] = x[h, area]
            state.means[h], state.variances[h] = x[h, -2], np.exp(x[h, -1])
    return np.exp(min(log_ratio, 0.0)) if np.isfinite(log_ratio) else 0.0
