"""The posterior of the hyperparameters, with everything else integrated out."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TypeVar

import numpy as np

from arealstan.algebra.threads import in_threads
from arealstan.engines.problem import Problem
from arealstan.engines.quadrature.drift import Drift
from arealstan.engines.quadrature.linear import Linear, Normal, SeriesLinear
from arealstan.engines.quadrature.mode import Mode
from arealstan.engines.quadrature.plan import Plan
from arealstan.engines.quadrature.regression import Regression
from arealstan.engines.quadrature.sites import NormalSites, PropagatedSites, Settled
from arealstan.engines.space import Space
from arealstan.hyperparameters import Values
from arealstan.progress import Advance
from arealstan.structures.solvers.base import Detail, Solver
from arealstan.structures.solvers.kronecker import Kronecker

T = TypeVar("T")
_LEAST_ROWS_FOR_THREADS = 300
"""Below this the work is mostly Python's, and threads would only queue."""
SEARCH_COST = 0.2
"""Of an evaluation in small windows, over one at full detail."""
_NUDGE = 1e-4
_LEAST_ROWS_FOR_DRIFT = 600
"""With fewer the posterior is wide, and sites do not move in straight lines across it."""


class Target(Space):
    def __init__(self, problem: Problem) -> None:
        super().__init__(model := problem.model, problem.priors)
        self.design = design = model.design
        self.rows, family, priors = len(design.raw), model.family, problem.priors
        self.term_views = model.views(lambda own: [x.view for x in own.displays])
        self.slope_views = model.views(lambda own: own.varying.views if own.varying else [])
        self.plan = plan = Plan(model, self.term_views + self.slope_views)
        self.regression = Regression(design, priors)

        kind = NormalSites if design.is_normal else PropagatedSites
        self._sites: NormalSites | PropagatedSites = kind(design, self.regression.rough)
        self._warm: Callable[[np.ndarray], Normal]
        self.cool()
        # A site that matches only its mean is at no stationary point, so it cannot be held still.
        is_stationary = family.is_log_concave and not design.own_likelihood
        is_correlated = design.has_overlap and design.noise_unknown
        self.has_slopes = plan.solver.has_tangent and is_stationary and not is_correlated
        self._of_family = [x.name for x in model.family_hyperparameters() if not design.is_normal]
        self._evidences: dict[tuple[Detail, bytes], tuple[float, bool]] = {}
        self._begun: set[Detail] = set()
        self.evaluations, self._work = 0, 0.0
        self._advance: Advance = lambda done: None

    @contextmanager
    def counted(self, advance: Advance) -> Iterator[None]:
        """`advance` is told the work done since, in evaluations at full detail."""
        before = self._work
        self._advance = lambda done: advance(done - before)
        yield
        self._advance = lambda done: None

    def focus(self, point: np.ndarray) -> None:
        """Make the solver's approximation best near this point."""
        values, solver = self.values(point), self.plan.solver
        own = self.plan.own_variance(values) + values.get("sigma_y", 0) ** 2
        if isinstance(solver, Kronecker):
            own = own + solver.variances(values)[1]
        solver.focus(values, 1 / (self._sites.start.variance + own))
        self._evidences.clear()
        self._begun.clear()

    def ready(self, focus: np.ndarray, centre: np.ndarray | None) -> None:
        """For the nodes. It forgets the search, so that a saved fit gives the same draws again."""
        self.cool()
        self.warm(focus, Detail.AREAS)
        # With other families the sites differ from node to node, and the windows err far less.
        solver = self.plan.solver
        if centre is not None and self.design.is_normal and isinstance(solver, Solver):
            solver.sharpen(lambda: self.settle(centre, Detail.AREAS).linear.field)

    def warm(self, point: np.ndarray, detail: Detail) -> None:
        """Start later sites from those of this point."""
        if not self.design.is_normal:
            known = self._latest.get(self._key(point, detail))
            self._warm = partial(_same, known or self.settle(point, detail).linear.sites)

    def warm_around(self, mode: Mode) -> None:
        """As `warm`, for points all over the posterior."""
        self.warm(mode.point, detail := Detail.HYPERPARAMETERS)
        is_swept = not self.design.is_normal
        if is_swept and len(mode.point) > 1 and self.rows >= _LEAST_ROWS_FOR_DRIFT:
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                self._warm = Drift(mode, lambda point: self.settle(point, detail).linear)

    def cool(self) -> None:
        self._warm = partial(_same, self._sites.start)
        self._latest: dict[tuple[Detail, bytes], Normal] = {}

    def _regression_at(self, values: Values, moves: Sequence[np.ndarray] = ()) -> Regression:
        offset = sum(term.offset(values) for term in self.model.others)
        return self.regression.holding(self.held(values)).adding(offset, moves)

    def settle(self, point: np.ndarray, detail: Detail, for_evidence: bool = False) -> Settled:
        values, plan = self.values(point), self.plan
        kind = SeriesLinear if isinstance(plan.solver, Kronecker) else Linear
        solve = partial(
            kind, self._regression_at(values, plan.moves(values)), plan, values, detail=detail
        )
        return self._sites.settle(solve, values, self._warm(point), for_evidence)

    def missed_variances(
        self, point: np.ndarray, sums: np.ndarray | None = None
    ) -> np.ndarray | float:
        """What the areas' variances lack near this point. Only one solver approximates them."""
        if not isinstance(solver := self.plan.solver, Kronecker) or not solver.separable.space:
            return 0.0
        linear = self.settle(point, Detail.AREAS).linear
        assert isinstance(linear, SeriesLinear)
        return linear.field.missed_variances(sums)

    def log_densities(self, points: np.ndarray, detail: Detail) -> np.ndarray:
        """Minus infinity where the hyperparameters are too extreme to compute with."""
        keys = [self._key(point, detail) for point in points]
        new = {key: x for key, x in zip(keys, points, strict=True) if key not in self._evidences}
        found = self._each(partial(self._evidence, detail=detail), list(new.values()), detail)
        self._evidences.update(zip(new, found, strict=True))
        priors = np.array([self.log_prior(point) for point in points])
        return priors + [self._evidences[key][0] for key in keys]

    def with_slopes(self, points: np.ndarray, detail: Detail) -> np.ndarray:
        """(point, 1 + coordinate): each log density, and then its gradient."""
        return np.array(self._each(partial(self._with_slope, detail=detail), list(points), detail))

    def _each(
        self, work: Callable[[np.ndarray], T], points: list[np.ndarray], detail: Detail
    ) -> list[T]:
        if self.rows < _LEAST_ROWS_FOR_THREADS:
            return list(map(work, points))
        # The very first goes alone, so that it can use every core for what the others will share.
        alone = int(detail not in self._begun and bool(points))
        self._begun.update([detail] * alone)
        return [*map(work, points[:alone]), *in_threads(work, points[alone:])]

    def _with_slope(self, point: np.ndarray, detail: Detail) -> np.ndarray:
        self._count(detail)
        nowhere, nudges = np.full(1 + len(point), -math.inf), _NUDGE * np.eye(len(point))
        try:
            with np.errstate(all="ignore"):
                settled = self.settle(point, detail)
                tangent = settled.linear.tangent()
                around = np.vstack([point + nudges, point - nudges])
                ends = np.array([self._nudged(settled, tangent, x) for x in around])
        except np.linalg.LinAlgError:
            return nowhere
        self._latest = {self._key(point, detail): settled.linear.sites}
        height = settled.log_evidence + self.log_prior(point)
        if not np.isfinite([height, *ends]).all():
            return nowhere
        return np.append(height, np.subtract(*np.split(ends, 2)) / (2 * _NUDGE))

    def _nudged(
        self, settled: Settled, tangent: Callable[[Regression, Values], float], point: np.ndarray
    ) -> float:
        values, here = self.values(point), settled.linear.values
        total = tangent(self._regression_at(values), values) + self.log_prior_of(values)
        if any(values[name] != here[name] for name in self._of_family):
            assert isinstance(self._sites, PropagatedSites)
            total += self._sites.log_scores(settled, values)
        return total

    def _count(self, detail: Detail) -> None:
        self.evaluations += 1
        self._work += SEARCH_COST if detail is Detail.SEARCH else 1
        self._advance(self._work)

    def were_settled(self, points: np.ndarray, detail: Detail) -> np.ndarray:
        return np.array([self._evidences[self._key(point, detail)][1] for point in points])

    def _key(self, point: np.ndarray, detail: Detail) -> tuple[Detail, bytes]:
        return detail, (point[:-1] if self.is_split else point).round(10).tobytes()

    def _evidence(self, point: np.ndarray, detail: Detail) -> tuple[float, bool]:
        self._count(detail)
        try:
            with np.errstate(all="ignore"):
                found = self.settle(point, detail, for_evidence=detail is not Detail.AREAS)
        except np.linalg.LinAlgError:
            return -math.inf, False
        return -math.inf if math.isnan(found.log_evidence) else found.log_evidence, found.is_settled


def _same(sites: Normal, point: np.ndarray) -> Normal:
    return sites
