"""Moving sigma together with the fields' scatter, with the allocations summed out.

Given the fields, sigma is known to a few percent, so Gibbs steps alone move it slowly.
The data fix each linked region's mean but say little about the scatter within it.
"""

import math

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.boundaries.sampler import graph
from arealstan.boundaries.sampler.likelihood import atom_densities, log_likelihood, weights_of
from arealstan.boundaries.sampler.state import RHO, SIGMA2, Data, Priors, State

_TRIES = 3
_LOG_STEP = 0.25


@compiled
def _regions(data: Data, linked: np.ndarray) -> np.ndarray:
    """For each area, the first area that it is connected to."""
    region = np.arange(len(data.area_count))
    for edge in range(len(linked)):
        if linked[edge]:
            i, k = data.edges[edge, 0], data.edges[edge, 1]
            while region[i] != i:
                i = region[i]
            while region[k] != k:
                k = region[k]
            region[max(i, k)] = min(i, k)
    for area in range(len(region)):
        region[area] = region[region[area]]
    return region


@compiled
def _log_density(
    data: Data, priors: Priors, state: State, densities: np.ndarray, u: np.ndarray, sigma2: float
) -> float:
    """Of the fields and log sigma^2."""
    shape, scale = graph.sigma_conditional(data, priors, state, u, state.scalars[RHO])
    mixed = weights_of(u, state.size[0], u.shape[1]).T @ densities
    return log_likelihood(data, mixed) - shape * math.log(sigma2) - scale / sigma2


@compiled
def stretch(rng: np.random.Generator, data: Data, priors: Priors, state: State) -> None:
    size, areas, region = state.size[0], len(data.area_count), _regions(data, state.linked)
    members, totals = np.zeros(areas), np.zeros((size, areas))
    for area in range(areas):
        members[region[area]] += 1
        for h in range(size):
            totals[h, region[area]] += state.u[h, area]
    stretched = (size - priors.first) * (areas - np.count_nonzero(members))

    densities = atom_densities(data, state.means, state.variances, size)
    current = _log_density(data, priors, state, densities, state.u, state.scalars[SIGMA2])
    moved = np.empty((size, areas))
    for _ in range(_TRIES):
        factor = math.exp(_LOG_STEP * rng.standard_normal())
        for h in range(size):
            for area in range(areas):
                mean = totals[h, region[area]] / members[region[area]]
                moved[h, area] = mean + factor * (state.u[h, area] - mean)
        sigma2 = factor * factor * state.scalars[SIGMA2]
        proposed = _log_density(data, priors, state, densities, moved, sigma2)
        if -rng.standard_exponential() < proposed - current + stretched * math.log(factor):
            current, state.scalars[SIGMA2] = proposed, sigma2
            for h in range(size):
                for area in range(areas):
                    state.u[h, area] = moved[h, area]
