"""The posterior of the scales, with everything else integrated out.

A point holds any options' coordinates, the effect's own, and then the log sd of all that is
independent from area to area. If that is both sigma_mu and unknown noise, the data fix only the
total, and a last coordinate splits it: the log of sigma_mu over sigma_y.
"""

import math
from functools import partial

import numpy as np
from scipy.special import expit

from arealstan.algebra.threads import in_threads
from arealstan.engines.quadrature.effects import EFFECTS
from arealstan.engines.quadrature.effects.base import Detail, Scales
from arealstan.engines.quadrature.effects.layered import Layered
from arealstan.engines.quadrature.extras import Extras
from arealstan.engines.quadrature.linear import Linear, Regression, SeriesLinear
from arealstan.engines.quadrature.sites import CountSites, NormalSites, Settled
from arealstan.models.problem import Problem
from arealstan.progress import Advance

_SPLITS = (0.0, 2.5, -2.5)
_FARTHEST = 80
"""Coordinates are logarithms, and beyond this their squares would overflow."""
_LEAST_AREAS_FOR_THREADS = 300
"""Below this the work is mostly Python's, and threads would only queue."""


class Target:
    def __init__(self, problem: Problem) -> None:
        self.design = design = problem.model.design
        self.areas, self._priors = len(design.raw), problem.priors
        self.effect = EFFECTS[problem.model.name](problem.model, problem.priors)
        self._linear = Linear
        if design.layers:
            self.effect, self._linear = Layered(self.effect, design, problem.priors), SeriesLinear
        self.regression = Regression(design, problem.priors)
        self.extras = Extras(problem, self.regression)
        self._is_split = design.noise_unknown and self.effect.has_own_part
        kind = NormalSites if design.family == "gaussian" else CountSites
        self._sites = kind(design, self.regression)
        self._warm = self._sites.start
        self._evidences: dict[tuple[Detail, bytes], tuple[float, bool]] = {}
        self.evaluations = 0
        self.advance: Advance = lambda done: None
        """Is told the number of evaluations so far."""

    @property
    def starts(self) -> list[np.ndarray]:
        starts = [np.append(self.extras.start, x) for x in self.effect.starts]
        if self._is_split:
            first, *others = starts
            return [np.append(first, x) for x in _SPLITS] + [np.append(x, 0) for x in others]
        noise = [np.log(self.design.scale / 2)] * self.design.noise_unknown
        return [np.append(x, noise) for x in starts]

    def scales(self, points: np.ndarray) -> Scales:
        extra, rest = np.split(points, [len(self.extras.start)], axis=-1)
        return self._effect_scales(rest) | self.extras.scales(extra)

    def _effect_scales(self, points: np.ndarray) -> Scales:
        if not self.effect.has_own_part:
            noise = {"sigma_y": np.exp(points[..., -1])} if self.design.noise_unknown else {}
            return self.effect.scales(points, np.zeros(points.shape[:-1])) | noise
        if not self._is_split:
            return self.effect.scales(points[..., :-1], np.exp(points[..., -1]))
        total, split = np.exp(points[..., -2]), 2 * points[..., -1]
        found = self.effect.scales(points[..., :-2], total * np.sqrt(expit(split)))
        return found | {"sigma_y": total * np.sqrt(expit(-split))}

    def focus(self, point: np.ndarray) -> None:
        """Make the effect's approximation best near this point."""
        scales = self.scales(point)
        own = scales.get("sigma_mu", 0) ** 2 + scales.get("sigma_y", 0) ** 2
        self.effect.focus(scales, 1 / (self._sites.start.variance + own))
        self._evidences.clear()

    def warm(self, point: np.ndarray, detail: Detail) -> None:
        """Start later sites from those of this point."""
        if self.design.family != "gaussian":
            self._warm = self.settle(point, detail).linear.sites

    def cool(self) -> None:
        self._warm = self._sites.start

    def settle(self, point: np.ndarray, detail: Detail) -> Settled:
        scales = self.scales(point)
        solve = partial(
            self._linear, self.extras.regression(scales), self.effect, scales, detail=detail
        )
        return self._sites.settle(solve, scales, self._warm)

    def missed_variances(self, point: np.ndarray) -> np.ndarray | float:
        """What the areas' variances lack near this point. Only layers approximate them."""
        if not self.design.layers:
            return 0.0
        linear = self.settle(point, Detail.AREAS).linear
        assert isinstance(linear, SeriesLinear)
        return linear.field.missed_variances()

    def log_densities(self, points: np.ndarray, detail: Detail) -> np.ndarray:
        """Minus infinity where the scales are too extreme to compute with."""
        keys = [self._key(point, detail) for point in points]
        new = {key: x for key, x in zip(keys, points, strict=True) if key not in self._evidences}
        work, waiting = partial(self._evidence, detail=detail), list(new.values())
        # The first goes alone, so that it can use every core for what the others will share.
        found = [work(point) for point in waiting[:1]]
        if self.areas < _LEAST_AREAS_FOR_THREADS:
            found += map(work, waiting[1:])
        else:
            found += in_threads(work, waiting[1:])
        self._evidences.update(zip(new, found, strict=True))
        priors = [self._log_prior(point) for point in points]
        return np.array(priors) + [self._evidences[key][0] for key in keys]

    def were_settled(self, points: np.ndarray, detail: Detail) -> np.ndarray:
        return np.array([self._evidences[self._key(point, detail)][1] for point in points])

    def _key(self, point: np.ndarray, detail: Detail) -> tuple[Detail, bytes]:
        return detail, (point[:-1] if self._is_split else point).round(10).tobytes()

    def _evidence(self, point: np.ndarray, detail: Detail) -> tuple[float, bool]:
        self.evaluations += 1
        self.advance(self.evaluations)
        try:
            with np.errstate(all="ignore"):
                found = self.settle(point, detail)
        except np.linalg.LinAlgError:
            return -math.inf, False
        return np.nan_to_num(found.log_evidence, nan=-np.inf), found.is_settled

    def _log_prior(self, point: np.ndarray) -> float:
        if np.abs(point).max() > _FARTHEST:
            return -math.inf
        with np.errstate(all="ignore"):
            scales = self.scales(point)
            total = self.effect.log_prior(scales) + self.extras.log_prior(scales)
        if "sigma_y" in scales:
            total += self._priors["sigma_y"].log_density_of_log(float(scales["sigma_y"]))
        return total
