"""Whether a user's program's outputs still follow its model block. See docs/editing.md.

The model block says how the density of everything changes when one response moves.
A true log p(y[i] | the others) changes by the same amount, on average over the posterior.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import softmax

from arealstan.engines import rates
from arealstan.engines.interface import Draws
from arealstan.engines.probe import Move, Probe
from arealstan.engines.twin import score_is_left_behind
from arealstan.errors import ArealstanError
from arealstan.models.problem import Problem
from arealstan.programs.program import Program

PILOT = (150, 160)
"""Warm-up and draws, for a check made before the real run."""
_MOST_POINTS = 1500
_MOST_OUTPUT_POINTS = 160
_MOST_CELLS = 1_000_000
_ORIGIN_POINTS, _ORIGIN_TOLERANCE = 30, 0.05
_SENSITIVE_AREAS = 4
_STANDARD_ERRORS = 6
_TOLERANCE = 0.02
_WINDOWED_TOLERANCE = 0.5
"""A windowed program's density and outputs are two different approximations."""
_SUMMARY_OF_RESPONSE = re.compile(
    r"\b(mean|sd|variance|min|max|sum)\s*\(\s*(\w+\s*\(\s*)?(y|count)\b"
)


class Uncheckable(ArealstanError):
    pass


@dataclass
class Findings:
    stale_score: bool = False
    stale_estimates: bool = False
    reading: rates.Reading | None = None
    """What a count program's mu is, if not the log rate or log odds."""
    notes: list[str] = field(default_factory=list)


def audit(
    problem: Problem,
    program: Program,
    data: Mapping[str, Any],
    seed: int,
    draws: Mapping[str, np.ndarray] | None,
) -> Findings:
    """`draws` are shaped (chain, draw, ...). Without them, a short chain is run."""
    probe = Probe(problem, program, data, seed)
    if not probe.movable:
        raise Uncheckable("it does not take the response as y or count")
    if _SUMMARY_OF_RESPONSE.search(program.blocks.get("transformed data", "")):
        raise Uncheckable("its transformed data depend on all the responses at once")
    most = min(_MOST_POINTS, max(PILOT[1], _MOST_CELLS // len(problem.model.layout.ids)))
    some = _thinned(draws, most) if draws else {}
    if not some or len(points := probe.points(some)[0]) < PILOT[1]:
        some = probe.pilot(*PILOT)
        points = probe.points(some)[0]
    return _Audit(probe, points).findings(program.is_plain and score_is_left_behind(probe, some))


def came_from(
    problem: Problem, program: Program, data: Mapping[str, Any], seed: int, draws: Draws
) -> bool:
    """Whether this program and these data give the log densities that the sampler recorded."""
    probe = Probe(problem, program, data, seed)
    some = _thinned({**draws.variables, "lp__": draws.sample_stats["lp"]}, _ORIGIN_POINTS)
    points, which = probe.points(some)
    if not which:
        raise Uncheckable("their values do not fit its parameters")
    # The draws may have been rounded, and the sampler drops constants.
    return bool(np.ptp(probe.densities(points) - some["lp__"][which]) < _ORIGIN_TOLERANCE)


def _thinned(draws: Mapping[str, np.ndarray], most: int) -> dict[str, np.ndarray]:
    """The chains end to end, evenly cut to at most this many draws."""
    chains, length = next(iter(draws.values())).shape[:2]
    kept = np.linspace(0, chains * length - 1, min(most, chains * length)).astype(int)
    return {name: x[np.divmod(kept, length)] for name, x in draws.items() if name != "p"}


class _Audit:
    def __init__(self, probe: Probe, points: np.ndarray) -> None:
        self.probe, self.design = probe, probe.problem.model.design
        self.points = points
        # Outputs cost far more than the density, and vary far less.
        self.few = slice(None, None, -(-len(points) // _MOST_OUTPUT_POINTS))
        self.density = probe.densities(points)
        self.before, self.again = (probe.outputs(points[self.few], stream=x) for x in (0, 1))

    def _is_random(self, name: str) -> bool:
        return not np.array_equal(self.before[name], self.again[name], equal_nan=True)

    @cached_property
    def moves(self) -> list[Move]:
        """Where a wrong score stands out from the noise, then the worst fit and a typical one."""
        design, areas = self.design, np.flatnonzero(self.design.observed)
        residuals = np.abs(design.least_squares_residuals[areas])
        se = np.nan_to_num(design.direct[1][areas], nan=design.scale)
        variance = se**2 + np.mean(residuals**2)
        sensitive = np.argsort(-residuals * se / variance)[:_SENSITIVE_AREAS]
        by_fit = np.argsort(residuals**2 / variance)
        chosen = areas[list(dict.fromkeys([*sensitive, by_fit[-1], by_fit[len(areas) // 2]]))]
        if design.at_risk is None:
            return [Move(area, 1e-5 * design.scale) for area in chosen]
        full = (design.raw == design.at_risk) & (design.family == "binomial")
        return [Move(area, -1 if full[area] else 1) for area in chosen]

    def findings(self, known_stale: bool) -> Findings:
        if "mu" not in self.before or not np.isfinite(self.before["mu"]).all():
            raise Uncheckable("its generated quantities fail at some draws")
        changes, after = {}, {}
        for move in self.moves:
            changes[move] = self.probe.densities(self.points, move) - self.density
            after[move] = self.probe.outputs(self.points[self.few], move)
        # Such a mu is worked out again from the likelihood, rather than being what it is of.
        restored = any(not np.array_equal(x["mu"], self.before["mu"]) for x in after.values())
        scored = "log_lik" in self.before and np.isfinite(self.before["log_lik"]).all()
        tolerance = _WINDOWED_TOLERANCE if "window" in self.probe.program.data else _TOLERANCE
        typical = float(np.median([_size(x) for x in changes.values()]))

        def fails(test: Any, *more: Any) -> bool:
            gaps = [test(move.area, changes[move], after[move], *more) for move in self.moves]
            return any(
                abs(gap) > _STANDARD_ERRORS * error + tolerance * max(_size(change), typical)
                for (gap, error), change in zip(gaps, changes.values(), strict=True)
            )

        found = Findings(bool(scored) and (known_stale or fails(self._score_gap, restored)))
        found.stale_estimates = restored and found.stale_score
        if self.design.at_risk is not None:
            self._read_rates(found, changes)
        elif restored and self._is_random("mu") and not found.stale_score and fails(self._mu_gap):
            found.stale_estimates = not scored
            found.notes.append(
                "Its mu is not what a normal likelihood centred on mu would give. Unless the "
                "likelihood has a bias or a link, check how the generated quantities draw mu."
            )
        return found

    def _score_gap(
        self, area: int, change: np.ndarray, after: Mapping[str, np.ndarray], restored: bool
    ) -> tuple[float, float]:
        """The density's mean relative change less the score's, and its standard error."""
        score = self.before["log_lik"][:, area]
        claimed = after["log_lik"][:, area] - score
        gaps = change[self.few] - claimed
        if np.ptp(gaps) <= 1e-6 * np.abs(gaps).max() < np.ptp(claimed):
            return 0.0, 0.0  # a term in the data alone, which a model block may drop
        if restored or self._is_random("log_lik"):
            # What the score is given then moves too, so the two agree only with the area left out.
            weights, ratios = softmax(-score), np.expm1(gaps)
            return weights @ ratios, _error(ratios) * np.sqrt(len(weights) * weights @ weights)
        paired = np.expm1(change[self.few]) - np.expm1(claimed)
        apart = np.hypot(_error(np.expm1(change)), _error(np.expm1(claimed)))
        if _error(paired) < apart:
            return paired.mean(), _error(paired)
        return np.expm1(change).mean() - np.expm1(claimed).mean(), apart

    def _mu_gap(
        self, area: int, change: np.ndarray, after: Mapping[str, np.ndarray]
    ) -> tuple[float, float]:
        """Under a normal likelihood, (mean - y) times the mean's change is variance x `change`."""
        first, second = self.before["mu"][:, area], self.again["mu"][:, area]
        variances, mean = (first - second) ** 2 / 2, (first + second) / 2
        if variances.mean() < (1e-6 * self.design.scale) ** 2:
            return 0.0, 0.0
        implied = (mean - self.design.y[area]) * (after["mu"][:, area] - first)
        gaps = (implied - variances * change[self.few]) / variances.mean()
        return gaps.mean(), _error(gaps)

    def _read_rates(self, found: Findings, changes: Mapping[Move, np.ndarray]) -> None:
        """Estimates in original units are right only if they are the likelihood's own rates."""
        points, density = self.points[self.few], self.density[self.few]
        rising = [move for move in self.moves if rates.has_room(self.design, move.area)][:2]
        steps = {
            move.area: (
                changes[move][self.few],
                self.probe.densities(points, Move(move.area, 2)) - density,
            )
            for move in rising
        }
        found.reading, follows = rates.reading(self.design, self.before, steps)
        if not follows:
            found.stale_estimates |= found.stale_score
            found.notes.append(
                "The rates in its likelihood are not the ones that it returns, which the estimates "
                "use. If you changed the link, return each area's rate as mu_original."
            )


def _size(change: np.ndarray) -> float:
    """Of a change in log density, as a relative change."""
    return float(min(np.sqrt(np.mean(np.expm1(change) ** 2)), np.mean(np.exp(change))))


def _error(values: np.ndarray) -> float:
    """Of the mean of a chain."""
    if np.ptp(values) == 0:
        return 0.0
    effective = array_stats.ess(values[None] / np.abs(values).max(), method="mean")
    return float(values.std() / np.sqrt(np.clip(np.nan_to_num(effective), 1, len(values))))
