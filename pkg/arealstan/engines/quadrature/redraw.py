"""Joint draws of the areas, made again whenever they are needed from what a fit keeps."""

from collections.abc import Collection, Iterator
from functools import cache, partial

import numpy as np
import xarray as xr

from arealstan.algebra.threads import in_threads, threads
from arealstan.engines.following import followed
from arealstan.engines.problem import Problem
from arealstan.engines.quadrature import marginals
from arealstan.engines.quadrature.linear import Linear, Normal, SeriesLinear
from arealstan.engines.quadrature.marginals import OfRows
from arealstan.engines.quadrature.target import Target
from arealstan.structures.solvers.base import Detail
from arealstan.structures.solvers.kronecker import Kronecker

_CELLS_AT_ONCE = 4_000_000


def redraw(
    problem: Problem,
    integral: xr.Dataset,
    beta: np.ndarray,
    seed: int,
    names: Collection[str],
    wanted: np.ndarray,
) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
    """Blocks of draws that take in the `wanted` ones: their numbers, and (draw, ...) arrays."""
    target = Target(followed(problem))
    node_of_draw, points = integral["node_of_draw"].values.ravel(), integral["point"].values
    cells = target.design.cell_count
    length = max(1, _CELLS_AT_ONCE // cells)
    with threads(None):
        _as_fitted(target, integral)
        for node in np.unique(node_of_draw[wanted]):
            settled = target.settle(points[node], Detail.AREAS)
            draws, skewed = np.flatnonzero(node_of_draw == node), None
            summary = cache(partial(OfRows.of, settled))
            if settled.tilted is not None and cells == target.rows:
                skewed = marginals.quantiles(target.design, [summary()], np.ones(1))
            for some in np.split(draws, np.arange(length, len(draws), length)):
                if not np.isin(some, wanted).any():
                    continue
                rng = np.random.default_rng([seed, some[0]])
                b = settled.linear.b_given(beta[some], rng)
                found = settled.linear.draw(b, rng, slice(cells))
                if skewed is not None:
                    # The normal draw keeps its rank, and takes the true shape.
                    normal = settled.linear.mu
                    gaps = found["mu"] - normal.mean[:, None]
                    found["mu"] = skewed.at(gaps / np.sqrt(normal.variance)[:, None])
                if set(names) - {*found, "mu_program"}:
                    found |= _conditionals(settled.linear, summary(), b, found["mu"])
                if usual := target.design.usual_mu:
                    found["mu_program"], found["mu"] = found["mu"], usual(found["mu"])
                yield some, {name: found[name].T for name in names}


def _as_fitted(target: Target, integral: xr.Dataset) -> None:
    """Before format 6 no centre was kept, and no estimate was sharpened."""
    target.focus(focus := integral["focus"].values)
    target.ready(focus, integral["centre"].values if "centre" in integral else None)


def redraw_pairs(
    problem: Problem, integral: xr.Dataset, seed: int, layers: list[int]
) -> Iterator[tuple[np.ndarray, np.ndarray]] | None:
    """Blocks of (draw, 2, area): mu in two layers, drawn for each area on its own. That is far
    quicker than drawing the map. None if the solver does not know how an area's cells covary."""
    target = Target(followed(problem))
    solver = target.plan.solver
    if not isinstance(solver, Kronecker) or target.design.usual_mu:
        return None
    ends = np.eye(solver.separable.count)[layers]
    return _pairs(target, integral, seed, layers, np.vstack([ends, ends[1] - ends[0]]))


def _pairs(
    target: Target, integral: xr.Dataset, seed: int, layers: list[int], sums: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    node_of_draw, points = integral["node_of_draw"].values.ravel(), integral["point"].values
    cells = np.arange(target.rows).reshape(sums.shape[1], -1)[layers]

    def at_node(node: int) -> tuple[np.ndarray, np.ndarray]:
        settled = target.settle(points[node], Detail.AREAS)
        draws = np.flatnonzero(node_of_draw == node)
        assert isinstance(settled.linear, SeriesLinear)
        normal = settled.linear.sums(sums)
        first, second, gap = (normal.variance + missed).reshape(3, -1).clip(1e-300)
        correlation = ((first + second - gap) / (2 * np.sqrt(first) * np.sqrt(second))).clip(-1, 1)
        scores = np.random.default_rng([seed, node]).standard_normal((len(draws), *cells.shape))
        scores[:, 1] = correlation * scores[:, 0] + np.sqrt(1 - correlation**2) * scores[:, 1]
        scores *= np.sqrt([first, second])
        if settled.tilted is None:
            return draws, scores + normal.mean[: cells.size].reshape(cells.shape)
        skewed = marginals.quantiles(target.design, [OfRows.of(settled)], np.ones(1))
        scores = scores.reshape(len(draws), -1) / np.sqrt(normal.variance[: cells.size])
        return draws, skewed.of(cells.ravel()).at(scores.T).T.reshape(-1, *cells.shape)

    with threads(None):
        _as_fitted(target, integral)
        missed = target.missed_variances(integral["focus"].values, sums)
        yield from in_threads(at_node, np.unique(node_of_draw).tolist())


def _conditionals(
    linear: Linear, summary: OfRows, b: np.ndarray, mu: np.ndarray
) -> dict[str, np.ndarray]:
    """Given each draw's hyperparameters and beta, as the Stan programs return them."""
    given, sites = linear.given_b(b), linear.sites
    cavity, informed = given["cavity"], linear.precisions[:, None] > 0
    noise = np.where(informed, sites.variance[:, None], 1)
    whole = Normal(summary.cavity.mean[:, None], summary.cavity.variance[:, None] + noise)
    by_beta = Normal(cavity.mean, cavity.variance + noise).log_density(sites.mean[:, None])
    by_beta -= whole.log_density(sites.mean[:, None])
    return {
        "mu_mean": given["mu"].mean,
        "mu_sd": np.broadcast_to(np.sqrt(given["mu"].variance), mu.shape),
        "log_lik": np.where(informed, summary.log_score[:, None] + by_beta, 0),
        "gap": mu - cavity.mean,
        "spread": np.broadcast_to(np.sqrt(cavity.variance.clip(0)), mu.shape),
    }
