"""From a problem to its posterior: find the modes, lay the grid, and work out the areas."""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.special import logsumexp

from arealstan.algebra.factor import Factoriser
from arealstan.algebra.quantiles import SCORES
from arealstan.algebra.threads import in_threads
from arealstan.engines.problem import Problem
from arealstan.engines.quadrature import marginals, nodes
from arealstan.engines.quadrature.exploring import evaluations_expected, find_modes, lay_grid
from arealstan.engines.quadrature.grid import Grid
from arealstan.engines.quadrature.linear import Normal
from arealstan.engines.quadrature.marginals import AtNode
from arealstan.engines.quadrature.mode import Mode
from arealstan.engines.quadrature.target import Target
from arealstan.options import Sampling
from arealstan.progress import Stages
from arealstan.structures.solvers.base import Detail

_SEARCH, _GRID = "Finding the mode of the hyperparameters", "Integrating over the hyperparameters"
_AREAS = "Estimating the areas"
_NODE_COST = 4
"""In evaluations of the hyperparameters' density."""
_MOST_UNSETTLED_SHARE = 1e-3
_MOST_SKEWNESS = 0.35
"""This much moves the end of a 95% interval by a sixth of an sd."""


def load() -> None:
    """Start numba and xarray, so that a fit's time leaves them out as it does Stan's compiler."""
    factor = Factoriser(sparse.eye_array(2, format="csr")).plus()
    xr.Dataset({"loaded": ("area", factor.inverse_diagonal())}, {"score": SCORES})


def integrate(
    problem: Problem, sampling: Sampling, progress: bool
) -> tuple[dict[str, np.ndarray], xr.Dataset, list[str]]:
    """Draws of hyperparameters and coefficients; the areas' posteriors, with checks; and notes."""
    target = Target(problem)
    planned = (*evaluations_expected(target), _NODE_COST * (2 * len(target.starts[0]) + 2))
    stages = Stages(dict(zip((_SEARCH, _GRID, _AREAS), planned, strict=True)), progress)
    with stages.stage(_SEARCH) as advance, target.counted(advance):
        focus, modes = find_modes(target)
    with stages.stage(_GRID) as advance, target.counted(advance):
        grid = lay_grid(target, modes)

    points, weights = nodes.choose(grid, target.rows, bool(target.term_views))
    found: list[AtNode] = []
    with stages.stage(_AREAS, _NODE_COST * (len(points) + 1)) as advance:
        target.ready(focus, centre := weights @ points)
        for some in _in_batches(points, target.rows):
            found += in_threads(
                lambda x: AtNode.of(target.settle(x, Detail.AREAS), target), list(some)
            )
            advance(_NODE_COST * len(found))
        integral = _areas(target, found, weights, target.missed_variances(modes[0].point))

    rng, shape = np.random.default_rng(sampling.seed), (sampling.chains, sampling.draws)
    drawn = grid.draw(rng, sampling.chains * sampling.draws)
    node = nodes.for_draws(points, weights, drawn, rng)
    values = target.values(drawn)
    draws = {"beta": _coefficients(target, found, node, target.held(values), rng)} | values
    integral["point"], integral["weight"] = (("node", "coordinate"), points), ("node", weights)
    integral["focus"], integral["centre"] = ("coordinate", focus), ("coordinate", centre)
    integral["node_of_draw"] = (("chain", "draw"), node.reshape(shape))
    integral.attrs, notes = _checks(target, modes[0], grid, found, weights), []
    if problem.own_program:
        from arealstan.engines.quadrature.edited import review  # it needs stanli

        notes = review(target.model, found, weights, integral.attrs)
    return {name: x.reshape(*shape, *x.shape[1:]) for name, x in draws.items()}, integral, notes


def _coefficients(
    target: Target,
    found: list[AtNode],
    node: np.ndarray,
    held: dict[int, np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    means, roots = (np.array([getattr(x, name) for x in found])[node] for name in ("b", "b_root"))
    regression = target.regression
    b = means + np.einsum("dpq,dq->dp", roots, rng.standard_normal((len(node), roots.shape[2])))
    if held:  # from the node's values to the draw's own, taking the others along
        rows, centre = (x[list(held)] for x in (regression.root, regression.centre))
        with_held = roots @ (rows @ roots).mT
        gaps = np.column_stack(list(held.values())) - centre - b @ rows.T
        b += (with_held @ np.linalg.solve(rows @ with_held, gaps[..., None]))[..., 0]
    return regression.centre + b @ regression.root.T


def _in_batches(points: np.ndarray, areas: int) -> list[np.ndarray]:
    """The first goes alone, to build what all share. On a huge map two would fill the memory."""
    length = 1 if areas > 20_000 else 8 if areas > 300 else 1
    return np.split(points, np.arange(1, len(points), length))


def _areas(
    target: Target, found: list[AtNode], weights: np.ndarray, missed: np.ndarray | float
) -> xr.Dataset:
    cells = target.design.cell_count
    table = marginals.quantiles(target.design, [x.rows.first(cells) for x in found], weights)
    table = replace(table, sd=np.sqrt(table.sd**2 + missed))
    columns = marginals.leave_one_out([x.rows for x in found], weights)
    if usual := target.design.usual_mu:
        reach = np.sqrt(columns["left_out_variance"]) * np.array([[-1], [1]])
        table, ends = table.mapped(usual), usual(columns["left_out_mean"] + reach)
        columns |= {"left_out_mean": ends.mean(axis=0), "left_out_variance": ends.var(axis=0)}
    columns = {"mean": table.mean, "sd": table.sd} | columns
    for name, curves in (
        ("effect", [x.effect for x in found]),
        ("spatial", [x.eps for x in found]),
    ):
        whole = marginals.mixed(curves, weights)
        columns[name], columns[f"{name}_sd"] = whole.mean, np.sqrt(whole.variance + missed)
    means, variances, log_means = np.array([x.log_likelihood for x in found]).swapaxes(0, 1)
    logs = marginals.mixed(list(map(Normal, means, variances)), weights)
    columns["log_lik_mean"], columns["log_lik_variance"] = logs.mean, logs.variance
    columns["log_mean_lik"] = logsumexp(log_means, axis=0, b=weights[:, None])
    if cells < target.rows:
        whole = marginals.mixed([x.rows.mu for x in found], weights)
        columns["row_mean"], columns["row_sd"] = whole.mean, np.sqrt(whole.variance)
    variables = {name: ("area" if len(x) == cells else "row", x) for name, x in columns.items()}
    areas = xr.Dataset(
        variables | {"quantiles": (("area", "score"), table.table)}, {"score": SCORES}
    )
    if target.slope_views:
        dims = ("node", "varying", "place" if target.design.split else "area")
        areas["slope_mean"] = (dims, np.array([[x.mean for x in node.slopes] for node in found]))
        areas["slope_sd"] = (dims, np.sqrt([[x.variance for x in node.slopes] for node in found]))
    if target.term_views:
        points = [
            Normal(
                *(
                    np.concatenate([getattr(x, part) for x in node.terms])
                    for part in ("mean", "variance")
                )
            )
            for node in found
        ]
        table = marginals.normal_quantiles(points, weights)
        areas["term_mean"], areas["term_sd"] = ("term_point", table.mean), ("term_point", table.sd)
        areas["term_quantiles"] = (("term_point", "score"), table.table)
    return areas


def _checks(
    target: Target, mode: Mode, grid: Grid, found: list[AtNode], weights: np.ndarray
) -> dict[str, object]:
    problems = ["the mode of the hyperparameters was not found"] * (not mode.found) + grid.problems
    tried = grid.tried or grid
    unsettled = max(
        tried.weights @ ~target.were_settled(tried.points, Detail.HYPERPARAMETERS),
        weights @ [not node.is_settled for node in found],
    )
    if unsettled > _MOST_UNSETTLED_SHARE:
        problems.append(f"the sites did not settle for {unsettled:.1%} of the posterior")
    doubts = []
    if (skewness := weights @ [node.skewness for node in found]) > _MOST_SKEWNESS:
        few = "events" if target.design.at_risk is not None else "data"
        doubts.append(
            f"there are so few {few} that a coefficient's posterior is skewed (by about "
            f"{skewness:.1f}), and it is taken as normal"
        )
    return {
        "problems": "\n".join(problems),
        "doubts": "\n".join(doubts),
        "grid_points": len(tried.points),
        "windowed": int(not target.plan.is_exact),
    }
