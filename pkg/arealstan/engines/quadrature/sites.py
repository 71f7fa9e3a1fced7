"""Each area's likelihood as a normal curve, its site: exactly, or by expectation propagation.

A site is settled when it gives mu the same mean and variance as the true likelihood does, both
taken with the cavity: what the other areas say of mu.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from arealstan.engines.quadrature.effects.base import Scales
from arealstan.engines.quadrature.linear import Linear, Normal, Regression
from arealstan.models.design import Design
from arealstan.models.families import log_likelihood

_MOST_SWEEPS = 60
_TOLERANCE = 2e-3
"""On the sum of squared gaps in means and sds, in sds. The log evidence errs by about as much."""
_LEAST_PRECISION = 1e-7
"""Of a site, over its cavity's."""
_STEP = 0.55
_NODES = _STEP * np.arange(-14, 15)
_POWERS = _NODES[:, None] ** np.arange(4)
_MOST_RECENTRINGS = 30


@dataclass(frozen=True, eq=False)
class Settled:
    linear: Linear
    log_evidence: float
    is_settled: bool = True
    tilted: "Tilted | None" = None


@dataclass(frozen=True, eq=False)
class Tilted:
    """The cavity times the true likelihood."""

    log_total: np.ndarray
    """The log probability of the area's response, given the others'."""
    mean: np.ndarray
    variance: np.ndarray
    skewness: np.ndarray


class NormalSites:
    def __init__(self, design: Design, regression: Regression) -> None:
        known = np.nan_to_num(design.direct[1]) ** 2
        self.start = Normal(regression.rough.mean, np.where(design.observed, known, np.inf))

    def settle(self, solve: Callable[[Normal], Linear], scales: Scales, start: Normal) -> Settled:
        linear = solve(Normal(start.mean, self.start.variance + scales.get("sigma_y", 0) ** 2))
        return Settled(linear, linear.log_evidence)


class CountSites:
    def __init__(self, design: Design, regression: Regression) -> None:
        self._design, self._areas = design, np.flatnonzero(design.informed)
        rough = regression.rough
        self.start = Normal(rough.mean, np.where(design.informed, rough.variance, np.inf))

    def settle(self, solve: Callable[[Normal], Linear], scales: Scales, start: Normal) -> Settled:
        sites, informed = start, self._design.informed
        share, last_gap = 1.0, np.inf
        for _ in range(_MOST_SWEEPS):
            linear = solve(sites)
            cavity, now = linear.marginals["cavity"], linear.marginals["mu"]
            tilted = self._tilt(cavity, now)
            gaps = (tilted.mean - now.mean) ** 2 / now.variance
            gap = (gaps + np.log(tilted.variance / now.variance) ** 2 / 4).sum()
            if not gap > _TOLERANCE:
                break
            # All sites move at once, so neighbours can overshoot together.
            share, last_gap = (max(share * 0.6, 0.1) if gap > 0.8 * last_gap else share), gap
            sites = _moved(sites, cavity, tilted, share, informed)
        sites = linear.sites
        curve = Normal(cavity.mean[informed], (cavity.variance + sites.variance)[informed])
        correction = tilted.log_total.sum() - curve.log_density(sites.mean[informed]).sum()
        return Settled(linear, linear.log_evidence + correction, gap <= _TOLERANCE, tilted)

    def _tilt(self, cavity: Normal, near: Normal) -> Tilted:
        """By the trapezium rule around `near`, moved wherever that turns out to be far off."""
        mean, sd = near.mean.copy(), np.sqrt(near.variance)
        log_total, skewness = np.zeros((2, len(mean)))
        areas = self._areas
        for _ in range(_MOST_RECENTRINGS):
            mu = mean[areas, None] + sd[areas, None] * _NODES
            logs = log_likelihood(self._design, areas, mu)
            logs += Normal(cavity.mean[areas, None], cavity.variance[areas, None]).log_density(mu)
            top = logs.max(axis=1)
            total, first, second, third = (np.exp(logs - top[:, None]) @ _POWERS).T
            shift = first / total
            ratio = np.sqrt(np.maximum(second / total - shift**2, 0.04))
            log_total[areas] = top + np.log(total * _STEP * sd[areas])
            skewness[areas] = (third / total - shift**3 - 3 * shift * ratio**2) / ratio**3
            mean[areas] += shift * sd[areas]
            # At the edge of the nodes, the spread that they show is not the true one.
            sd[areas] *= np.where(np.abs(shift) > 5, 2, ratio)
            if not len(areas := areas[(np.abs(shift) > 1.5) | (np.abs(np.log(ratio)) > 0.3)]):
                break
        return Tilted(log_total, mean, sd**2, skewness)


def _moved(
    sites: Normal, cavity: Normal, tilted: Tilted, share: float, informed: np.ndarray
) -> Normal:
    # Every family here is log-concave, so a precision below 0 is only rounding.
    precision = 1 / tilted.variance - 1 / cavity.variance
    precision = np.maximum(precision, _LEAST_PRECISION / cavity.variance)
    pull = precision * tilted.mean + (tilted.mean - cavity.mean) / cavity.variance
    precision = share * precision + (1 - share) / sites.variance
    pull = share * pull + (1 - share) * sites.mean / sites.variance
    mean = np.where(informed, pull / precision, sites.mean)
    return Normal(mean, np.where(informed, 1 / precision, np.inf))
