"""One area's links and weights at once.

Given its weights, an area that could belong on either side of a faint boundary stays where it is.
So its links are proposed afresh, and then its weights from their prior given those links.
"""

import math

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.boundaries.sampler import cholesky, graph
from arealstan.boundaries.sampler.likelihood import atom_densities, decay, log_divisor
from arealstan.boundaries.sampler.state import RHO, SIGMA2, Data, P, Priors, State


@compiled
def _borders(data: Data, area: int, found: np.ndarray) -> np.ndarray:
    count = 0
    for edge in range(len(data.edges)):
        if data.edges[edge, 0] == area or data.edges[edge, 1] == area:
            found[count] = edge
            count += 1
    return found[:count]


@compiled
def _conditional(
    data: Data, priors: Priors, state: State, area: int, borders: np.ndarray, mean: np.ndarray
) -> tuple[float, float]:
    """Fills in the prior mean of the area's u, given the other areas'.

    The results are its sd, and the log prior of the links and the other areas' u, but for the
    determinant of the precision.
    """
    sigma2, p, rho = state.scalars[SIGMA2], state.scalars[P], state.scalars[RHO]
    links, squares = 0, 0.0
    for h in range(state.size[0]):
        mean[h] = (1 - rho) * state.levels[h]
    for edge in borders:
        if state.linked[edge]:
            links, other = links + 1, data.edges[edge, 0] + data.edges[edge, 1] - area
            for h in range(priors.first, state.size[0]):
                mean[h] += rho * state.u[h, other]
                squares += rho * state.u[h, other] ** 2
    tie, total = rho * links + 1 - rho, links * np.log(p / (1 - p))
    for h in range(priors.first, state.size[0]):
        mean[h] /= tie
        squares -= tie * mean[h] ** 2
    total -= squares / (2 * sigma2) + (state.size[0] - priors.first) * math.log(tie) / 2
    return math.sqrt(sigma2 / tie), total


@compiled
def _area_log_likelihood(
    data: Data, u: np.ndarray, densities: np.ndarray, area: int, mixed: np.ndarray
) -> float:
    total, divisor = 0.0, log_divisor(u, len(densities), area, -1)
    mixed[:] = 0.0
    for h in range(len(densities)):
        weight = decay(u[h, area] - divisor)
        for at in range(len(mixed)):
            mixed[at] += weight * densities[h, at]
    for at in range(len(mixed)):
        if data.counts[area, at]:
            total += data.counts[area, at] * np.log(mixed[at])
    return total


@compiled
def _flip(data: Data, state: State, edges: np.ndarray, root: np.ndarray, work: np.ndarray) -> float:
    """The result is the change in half the log determinant of the precision."""
    change = 0.0
    for edge in edges:
        state.linked[edge] = not state.linked[edge]
        weight = state.scalars[RHO] if state.linked[edge] else -state.scalars[RHO]
        i, k = data.edges[edge, 0], data.edges[edge, 1]
        change += cholesky.add_edge(data.pattern, root, i, k, weight, work)
    return change


@compiled
def rewire(rng: np.random.Generator, data: Data, priors: Priors, state: State) -> None:
    u, size, areas = state.u, state.size[0], len(data.area_count)
    densities = atom_densities(data, state.means, state.variances, size)
    root, work = graph.precision_root(data, state.linked, state.scalars[RHO], 1.0), np.zeros(areas)
    found, chosen = np.empty(areas, np.int64), np.empty(areas, np.int64)
    mean, kept, mixed = np.empty(size), np.empty(size), np.empty(len(data.values))
    for area in range(areas):
        borders, count = _borders(data, area, found), 0
        for edge in borders:
            chosen[count] = edge
            count += rng.random() < 0.5
        log_ratio = -_conditional(data, priors, state, area, borders, mean)[1]
        log_ratio += (size - priors.first) * _flip(data, state, chosen[:count], root, work)
        sd, prior = _conditional(data, priors, state, area, borders, mean)
        log_ratio += prior - _area_log_likelihood(data, u, densities, area, mixed)
        for h in range(priors.first, size):
            kept[h], u[h, area] = u[h, area], mean[h] + sd * rng.standard_normal()
        log_ratio += _area_log_likelihood(data, u, densities, area, mixed)
        if not -rng.standard_exponential() < log_ratio:
            _flip(data, state, chosen[:count], root, work)
            for h in range(priors.first, size):
                u[h, area] = kept[h]
