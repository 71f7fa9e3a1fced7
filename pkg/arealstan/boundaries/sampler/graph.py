"""The Leroux field on the random graph: its precision, the edges, and their parameters."""

import math

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.boundaries.sampler import banded
from arealstan.boundaries.sampler.state import RHO, SIGMA2, Data, P, Priors, State


@compiled
def precision(data: Data, linked: np.ndarray, rho: float, variance: float) -> np.ndarray:
    """The band of (rho (D - G) + (1 - rho) I) / variance."""
    band = np.zeros((len(data.area_count), data.bandwidth + 1))
    for area in range(len(band)):
        band[area, 0] = (1 - rho) / variance
    for edge in range(len(linked)):
        if linked[edge]:
            i, k = data.edges[edge, 0], data.edges[edge, 1]
            band[i, 0] += rho / variance
            band[k, 0] += rho / variance
            band[i, k - i] = -rho / variance
    return band


@compiled
def roughness(data: Data, linked: np.ndarray, rho: float, field: np.ndarray, level: float) -> float:
    """(field - level)' Q (field - level)."""
    total = 0.0
    for value in field:
        total += (1 - rho) * (value - level) ** 2
    for edge in range(len(linked)):
        if linked[edge]:
            total += rho * (field[data.edges[edge, 0]] - field[data.edges[edge, 1]]) ** 2
    return total


@compiled
def update_edges(rng: np.random.Generator, data: Data, priors: Priors, state: State) -> None:
    """Each edge from its full conditional, or else by the published rule."""
    sigma2, p, rho = state.scalars[SIGMA2], state.scalars[P], state.scalars[RHO]
    u, size, exact = state.u, state.size[0], priors.exact_edges
    root = precision(data, state.linked, rho, 1.0)
    banded.factorise(root)
    work = np.zeros(len(root))
    for edge in range(len(state.linked)):
        i, k = data.edges[edge, 0], data.edges[edge, 1]
        log_odds = np.log(p / (1 - p))
        if exact:
            work[i:] = 0.0
            work[i], work[k] = 1.0, -1.0
            banded.solve_lower(root, work, i)
            resistance = 0.0
            for area in range(i, len(work)):
                resistance += rho * work[area] ** 2
            # The log of the determinant of Q with this edge over that without it.
            gain = -math.log1p(-resistance) if state.linked[edge] else math.log1p(resistance)
            for h in range(priors.first, size):
                log_odds += gain / 2 - rho / (2 * sigma2) * (u[h, i] - u[h, k]) ** 2
        else:
            for h in range(priors.first, size):
                log_odds += rho / (2 * sigma2) * u[h, i] * u[h, k]
        state.link_probability[edge] = 1 / (1 + np.exp(-log_odds))
        linked = rng.random() < state.link_probability[edge]
        if exact and linked != state.linked[edge]:
            work[i:] = 0.0
            work[i], work[k] = math.sqrt(rho), -math.sqrt(rho)
            banded.add_outer(root, work, i, 1.0 if linked else -1.0)
        state.linked[edge] = linked


@compiled
def update_p(rng: np.random.Generator, priors: Priors, state: State) -> None:
    if priors.p_b > 0:
        links = state.linked.sum()
        on = rng.standard_gamma(priors.p_a + links)
        state.scalars[P] = on / (on + rng.standard_gamma(priors.p_b + len(state.linked) - links))


@compiled
def sigma_conditional(
    data: Data, priors: Priors, state: State, u: np.ndarray, rho: float
) -> tuple[float, float]:
    """The shape and scale of the inverse gamma of sigma^2."""
    shape, scale = priors.sigma_shape, priors.sigma_scale
    for h in range(priors.first, state.size[0]):
        shape += u.shape[1] / 2
        scale += roughness(data, state.linked, rho, u[h], state.levels[h]) / 2
    return shape, scale


@compiled
def swap_reference(rng: np.random.Generator, data: Data, priors: Priors, state: State) -> None:
    """With sigma^2 integrated out. This prior is not symmetric, so a swap can be refused."""
    u, size, rho = state.u, state.size[0], state.scalars[RHO]
    other, swapped = 1 + int(rng.random() * (size - 1)), np.zeros((size, u.shape[1]))
    for h in range(1, size):
        for area in range(u.shape[1]):
            swapped[h, area] = (0.0 if h == other else u[h, area]) - u[other, area]
    shape, scale = sigma_conditional(data, priors, state, u, rho)
    proposed = sigma_conditional(data, priors, state, swapped, rho)[1]
    if -rng.standard_exponential() < shape * math.log(scale / proposed):
        for h in range(1, size):
            for area in range(u.shape[1]):
                u[h, area] = swapped[h, area]
        for atoms in (state.means, state.variances):
            atoms[0], atoms[other] = atoms[other], atoms[0]


@compiled
def update_levels(rng: np.random.Generator, data: Data, priors: Priors, state: State) -> None:
    """With no reference: what all rows of u share, which the data cannot see, then each level."""
    u, levels, size = state.u, state.levels, state.size[0]
    sigma2, rho, areas = state.scalars[SIGMA2], state.scalars[RHO], u.shape[1]
    root, shared = precision(data, state.linked, rho, sigma2 / size), np.empty(areas)
    banded.factorise(root)
    for area in range(areas):
        shared[area] = rng.standard_normal()
    banded.solve_upper(root, shared)
    middle = priors.level_sd * rng.standard_normal() / math.sqrt(size)
    for area in range(areas):
        shift = shared[area] + middle
        for h in range(size):
            shift -= u[h, area] / size
        for h in range(size):
            u[h, area] += shift
    tie = (1 - rho) / sigma2
    variance = 1 / (areas * tie + priors.level_sd**-2)
    for h in range(size):
        levels[h] = variance * tie * u[h].sum() + math.sqrt(variance) * rng.standard_normal()


@compiled
def update_scales(rng: np.random.Generator, data: Data, priors: Priors, state: State) -> None:
    """rho with sigma^2 integrated out, then sigma^2."""
    rho = state.scalars[RHO]
    shape, scale = sigma_conditional(data, priors, state, state.u, rho)
    if priors.rho_b > 0:
        moved = 1 / (1 + (1 / rho - 1) * math.exp(rng.standard_normal()))
        proposed = sigma_conditional(data, priors, state, state.u, moved)[1]
        gain = shape * math.log(scale / proposed)
        for value, sign in ((moved, 1.0), (rho, -1.0)):
            root = precision(data, state.linked, value, 1.0)
            banded.factorise(root)
            gain += sign * (state.size[0] - priors.first) * banded.half_log_det(root)
            gain += sign * (priors.rho_a * np.log(value) + priors.rho_b * np.log1p(-value))
        if -rng.standard_exponential() < gain:
            state.scalars[RHO], scale = moved, proposed
    state.scalars[SIGMA2] = scale / rng.standard_gamma(shape)
