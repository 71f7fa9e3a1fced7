"""Moving the joint draws until they meet targets. docs/publishing.md has the method.

For one target and a Gaussian posterior this is exact conditioning. With several, an area moves only
with its own region's. For a target from the same survey, the estimates and intervals come from
draws that all move by one step.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
import xarray as xr

from arealstan.errors import InputError, counted, listing
from arealstan.results.mixture import weighted_moments

FARTHEST, SURPRISING = 10, 3
"""How many standard deviations a target may be from the draws, and how many earn a remark."""
_CELLS_AT_ONCE = 2_000_000
_NEWTON_STEPS, _TOLERANCE = 60, 1e-12


@dataclass(frozen=True, eq=False)
class Benchmark:
    region: np.ndarray
    """For each area, the number of its target, or -1."""
    share: np.ndarray
    """What multiplies each area's value in its region's sum."""
    names: np.ndarray
    targets: np.ndarray
    errors: np.ndarray
    """The targets' standard errors; 0 for an exact one."""
    same_survey: bool
    description: str
    """Such as "mean, weighted by households,"."""

    def to_dataset(self) -> xr.Dataset:
        arrays = {name: ("area", getattr(self, name)) for name in ("region", "share")}
        arrays |= {name: ("target", getattr(self, name)) for name in ("names", "targets", "errors")}
        words = {"same_survey": int(self.same_survey), "description": self.description}
        return xr.Dataset(arrays, attrs=words)

    @classmethod
    def from_dataset(cls, saved: xr.Dataset) -> "Benchmark":
        arrays = {x.name: saved[x.name].values for x in fields(cls) if x.name in saved}
        return cls(
            **arrays,
            same_survey=bool(saved.attrs["same_survey"]),
            description=saved.attrs["description"],
        )


@dataclass(frozen=True, eq=False)
class Moved:
    benchmark: Benchmark
    joint: np.ndarray
    """(draw, area), on the model's scale."""
    marginal: np.ndarray
    """The draws that give each area's own estimate and interval."""
    before: np.ndarray
    """The model's own mean for each target."""
    gaps: np.ndarray
    """From there to the target, in standard deviations."""

    def statement(self) -> str:
        plan, worst = self.benchmark, int(np.argmax(np.abs(self.gaps)))
        several, exact = len(plan.targets) > 1, not plan.errors.any()
        goal = counted(len(plan.targets), "target") if several else f"{plan.targets[0]:,.7g}"
        how = f"meets {goal}" if exact or plan.same_survey else f"is drawn towards {goal}"
        source = (
            "As that comes from the same survey, no interval is narrowed."
            if plan.same_survey
            else "That is taken as new information, so intervals narrow."
        )
        gap = f"The farthest, {plan.names[worst]}, was" if several else "The target was"
        return (
            f"Benchmarked: the areas' {plan.description} {how}. {source} {gap} "
            f"{abs(self.gaps[worst]):.1f} standard deviations from the model's "
            f"{self.before[worst]:,.7g}."
        )


class _Region:
    """Its sum in each draw, as the areas move along their regression on that sum."""

    def __init__(
        self,
        draws: np.ndarray,
        weights: np.ndarray,
        share: np.ndarray,
        undo: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self._draws, self._weights, self._share, self._undo = draws, weights, share, undo
        self.slope = np.zeros(len(share))
        self.sums = self._sums(np.zeros(len(draws)))
        self.mean, self.sd = map(float, weighted_moments(self.sums, weights))
        self.is_fixed = not self.sd > _TOLERANCE * np.abs(self.sums).max()
        if not self.is_fixed:
            varies = np.ptp(draws, axis=0) > 0
            self.slope = varies * ((weights * (self.sums - self.mean)) @ draws) / self.sd**2

    def _sums(self, steps: np.ndarray) -> np.ndarray:
        parts = 1 + self._draws.size // _CELLS_AT_ONCE
        pieces = zip(np.array_split(self._draws, parts), np.array_split(steps, parts), strict=True)
        with np.errstate(over="ignore", invalid="ignore"):
            sums = [self._undo(x + np.outer(step, self.slope)) @ self._share for x, step in pieces]
        return np.concatenate(sums)

    def steps_to(self, goal: np.ndarray | float, on_average: bool = False) -> np.ndarray:
        """By Newton's method; NaN if there is no way there."""

        def excess(steps: np.ndarray) -> np.ndarray:
            found = self._sums(steps) - goal
            return np.full(len(steps), self._weights @ found) if on_average else found

        steps, nudge = np.zeros(len(self.sums)), 1e-4 * self.sd
        for _ in range(_NEWTON_STEPS):
            error = excess(steps)
            if np.abs(error).max() <= _TOLERANCE * np.abs(self.sums).max():
                return steps
            with np.errstate(divide="ignore", invalid="ignore"):
                step = error * nudge / (excess(steps + nudge) - error)
            steps = steps - step.clip(-3 * self.sd, 3 * self.sd)
        return steps * np.nan

    def conditioned(self, target: float, error: float, noise: np.ndarray) -> np.ndarray:
        """Each draw's sum, given a target with this standard error."""
        if not error:
            return np.full(len(self.sums), target)
        noise = noise - self._weights @ noise
        trust = self.sd**2 / (self.sd**2 + error**2)
        goal = self.sums + trust * (target + error * noise - self.sums)
        # Under a log or a logit, normal noise can ask for a sum that no areas could give.
        ends = np.sort(self._undo(np.array([-np.inf, np.inf]))) * self._share.sum()
        return goal.clip(
            *(ends + np.array([min(self.sums.min(), target), max(self.sums.max(), target)])) / 2
        )


def move(
    plan: Benchmark,
    draws: np.ndarray,
    weights: np.ndarray,
    undo: Callable[[np.ndarray], np.ndarray],
    seed: int,
    farthest: float = np.inf,
) -> Moved:
    """`draws` are on the model's scale, and become the result's."""
    rng, marginal = np.random.default_rng([seed, 2]), draws.copy() if plan.same_survey else draws
    before, gaps, refused = np.zeros(len(plan.targets)), np.zeros(len(plan.targets)), []
    for number, (target, error) in enumerate(zip(plan.targets, plan.errors, strict=True)):
        inside = plan.region == number
        areas = slice(None) if inside.all() else np.flatnonzero(inside)
        region = _Region(draws[:, areas], weights, plan.share[areas], undo)
        before[number] = region.mean
        if region.is_fixed and (error or np.isclose(target, region.mean, rtol=1e-9, atol=0)):
            continue
        gaps[number] = (target - region.mean) / max(np.hypot(region.sd, error), 1e-300)
        steps = shift = np.full(len(weights), np.nan)
        if abs(gaps[number]) < farthest and not region.is_fixed:
            if plan.same_survey:
                steps = shift = region.steps_to(target, on_average=True)
            if not (plan.same_survey and error):
                noise = rng.standard_normal(len(weights))
                steps = region.steps_to(region.conditioned(target, error, noise))
        if np.isnan(steps).any():
            refused.append(
                f"{target:,.7g} for {plan.names[number]}, where the model has "
                f"{region.mean:,.7g} with sd {region.sd:,.3g}"
            )
            continue
        if plan.same_survey:
            marginal[:, areas] += shift[0] * region.slope
        for draw, step in zip(draws, steps, strict=True):
            draw[areas] += step * region.slope
    if refused:
        raise InputError(
            f"No draw comes near the target of {listing(refused, 3)}. Check its units and year, "
            "and whether it is a mean or a total; if it is itself uncertain, give its --se."
        )
    return Moved(plan, draws, marginal, before, gaps)
