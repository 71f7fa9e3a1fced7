"""The hyperparameters' posterior: which search finds its modes, and which grid is laid over it.

With a few hyperparameters the search is Newton's, on differences. With more it is BFGS, on exact
gradients, each of which costs about two evaluations. Windows keep differences, since a gradient
would need each one's whole inverse. So do likelihoods that are not log-concave, since a site that
matches only its mean cannot be held still.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from arealstan.engines.quadrature import adaptive, lattice
from arealstan.engines.quadrature.grid import Grid
from arealstan.engines.quadrature.mode import Mode, ascend, climb
from arealstan.engines.quadrature.target import SEARCH_COST, Target
from arealstan.errors import InputError
from arealstan.structures.solvers.base import Detail

_SMALL_MAP = 600
"""Up to here the hyperparameters move with one area, so their grid must reach further."""
_MANY_ROWS = 10_000
_FALL = {True: 12.0, False: 7.0}
_EFFECTIVE_POINTS = {True: 1000, False: 128}
_EFFECTIVE_POINTS_WITH_TERMS = 300
_LEAST_FOR_SLOPES = {True: 7, False: 3}
"""Hyperparameters, by whether rows are few. Below it, differences cost little beside the grid."""
_SAME_MODE_SDS, _RIVAL_LOG_MASS = 2.0, 8.0


class _Traits(NamedTuple):
    is_small: bool
    has_long_tails: bool
    suits_lattice: bool
    is_dear: bool
    by_slopes: bool


def _traits(target: Target) -> _Traits:
    size, design = len(target.starts[0]), target.design
    small = target.rows <= _SMALL_MAP and not design.panel
    # A term's sd or a family's shape is often barely bounded on one side, which swells a lattice.
    is_weak = not design.family.is_normal and (
        design.varying or target.model.family_hyperparameters()
    )
    has_long_tails = bool(target.term_views or is_weak)
    # A lattice needs more points, and over periods each costs many times more.
    suits_lattice = size <= (1 if design.panel else lattice.MOST_DIMENSIONS - has_long_tails)
    is_heavy = bool(target.model.over_layers) or not target.plan.is_exact
    is_dear = size > 1 and target.rows > (_SMALL_MAP if is_heavy else _MANY_ROWS)
    by_slopes = target.has_slopes and size >= _LEAST_FOR_SLOPES[target.rows <= _SMALL_MAP]
    return _Traits(small, has_long_tails, suits_lattice, is_dear, by_slopes)


def evaluations_expected(target: Target) -> tuple[float, float]:
    """In the search, and for the grid. They are what is usual, to show progress by."""
    size, traits = len(target.starts[0]), _traits(target)
    search = len(target.starts) * (4 * size + 8 if traits.by_slopes else 3 * size * (size + 3))
    if not target.plan.is_exact:
        return SEARCH_COST * search + 1.5 * size * (size + 3), 25 * size
    if traits.is_dear:
        return search, 6 * size + 4
    if traits.suits_lattice:
        return search, 1.5 * 7**size * (1 + traits.is_small)
    return search, 5 * size + 1.5 * _EFFECTIVE_POINTS[traits.is_small]


def find_modes(target: Target) -> tuple[np.ndarray, list[Mode]]:
    """The point that approximations are made for; and the modes that matter, best first."""
    exact = target.plan.is_exact
    target.focus(target.starts[0])
    modes = _climb_from(target, target.starts, Detail.HYPERPARAMETERS if exact else Detail.SEARCH)
    focus = modes[0].point
    if not exact:
        # Rounded, so that a change in the last digits of the data does not change the windows.
        focus = np.round(8 * focus) / 8
        target.focus(focus)
        modes = _climb_from(target, [mode.point for mode in modes], Detail.HYPERPARAMETERS)
    return focus, modes


def _climb_from(target: Target, starts: list[np.ndarray], detail: Detail) -> list[Mode]:
    modes: list[Mode] = []

    def is_known(point: np.ndarray) -> bool:
        return any(mode.found and mode.sds_from(point) < _SAME_MODE_SDS for mode in modes)

    for start in starts:
        target.cool()
        arrive, mode = partial(target.warm, detail=detail), None
        if _traits(target).by_slopes:
            mode = ascend(partial(target.with_slopes, detail=detail), start, arrive, is_known)
            start = mode.point
        if not (mode and mode.found):
            mode = climb(partial(target.log_densities, detail=detail), start, arrive, is_known)
        if np.isfinite(mode.height) and not is_known(mode.point):
            modes.append(mode)
    if not modes:
        raise InputError(
            "The quadrature engine cannot compute this posterior at any of its starting points. "
            "Check that the priors suit the data's scale, or use --engine nuts."
        )
    modes.sort(key=lambda mode: -mode.height)
    rivals = [x for x in modes[1:] if x.found and x.log_mass > modes[0].log_mass - _RIVAL_LOG_MASS]
    return [modes[0], *rivals]


def lay_grid(target: Target, modes: list[Mode]) -> Grid:
    log_density = partial(target.log_densities, detail=Detail.HYPERPARAMETERS)
    target.warm_around(modes[0])
    if not len(modes[0].point):
        return Grid.of_nothing(log_density)
    small, has_long_tails, suits_lattice, is_dear, _ = _traits(target)
    scores = None
    if len(modes) == 1 and modes[0].found and (is_dear or not suits_lattice):
        # These two are slow to import.
        from arealstan.engines.quadrature import emulator
        from arealstan.engines.quadrature.scores import Scores

        scores = Scores(log_density, modes[0])
        if is_dear and (grid := emulator.integrate(scores)):
            return scores.undo(grid)
    if suits_lattice:
        return lattice.integrate(log_density, modes, _FALL[small])
    with_terms = has_long_tails and target.rows <= _SMALL_MAP
    aim = _EFFECTIVE_POINTS_WITH_TERMS if with_terms else _EFFECTIVE_POINTS[small]
    if scores is None or not scores.has_shelf:
        return adaptive.integrate(log_density, modes, aim)
    return scores.undo(adaptive.integrate(scores.log_density, [scores.mode], aim))
