"""Each row's likelihood as a normal curve, its site: exactly, or by expectation propagation.

A site is settled when it gives mu the same mean and variance as the true likelihood does, both
taken with the cavity: what the other rows say of mu.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from arealstan.design.design import Design
from arealstan.design.guesses import Guesses
from arealstan.engines.quadrature import tails
from arealstan.engines.quadrature.linear import Linear, Normal
from arealstan.families.base.family import ROWS_AT_ONCE
from arealstan.hyperparameters import Values

Solve = Callable[[Normal], Linear]
_MOST_SWEEPS = 60
_TOLERANCE = {False: 2e-3, True: 2e-2}
"""On the sum of squared gaps in means and sds, in sds, by whether only the log evidence is wanted.
That errs by about as much at worst."""
_LEAST_PRECISION = 1e-7
"""Of a site, over its cavity's."""
_STEP = 0.55
NODES = _STEP * np.arange(-14, 15)
_NARROW = 0.3
"""An sd of mu, over which a likelihood with a log or logit link is all but a normal curve."""
_VALUES_AT_ONCE = 120_000
_MOST_RECENTRINGS = 30


class _Rule(NamedTuple):
    """For integrals over the whole line."""

    nodes: np.ndarray
    weights: np.ndarray
    slack: float
    """How far the integrand's log sd may be from 0. Its mean may be five times as far."""

    @property
    def powers(self) -> np.ndarray:
        return self.weights * self.nodes ** np.arange(4)[:, None]


def _hermite(count: int) -> _Rule:
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return _Rule(nodes, weights * np.exp(nodes**2 / 2), 0.1)


_FEW, _MANY = _hermite(7), _Rule(NODES, np.full(len(NODES), _STEP), 0.3)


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
    """The log probability of the row's response, given the others'."""
    mean: np.ndarray
    variance: np.ndarray
    skewness: np.ndarray


class NormalSites:
    def __init__(self, design: Design, rough: Guesses) -> None:
        known = np.nan_to_num(design.direct[1]) ** 2
        self.start = Normal(rough.guess, np.where(design.observed, known, np.inf))

    def settle(self, solve: Solve, values: Values, start: Normal, for_evidence: bool) -> Settled:
        linear = solve(Normal(start.mean, self.start.variance + values.get("sigma_y", 0) ** 2))
        return Settled(linear, linear.log_evidence)


class PropagatedSites:
    def __init__(self, design: Design, rough: Guesses) -> None:
        self._design, self._informed = design, design.informed
        self._rows, family = np.flatnonzero(self._informed), design.family
        self._is_gentle = family.is_log_concave and not design.own_likelihood
        variance = rough.guess_se**2 + design.noise_unknown * (design.scale / 2) ** 2
        self.start = Normal(rough.guess, np.where(self._informed, variance, np.inf))

    def settle(self, solve: Solve, values: Values, start: Normal, for_evidence: bool) -> Settled:
        sites, informed, tolerance = start, self._informed, _TOLERANCE[for_evidence]
        share, last_gap = 1.0, np.inf
        for _ in range(_MOST_SWEEPS):
            linear = solve(sites)
            cavity, now = linear.cavity, linear.mu
            tilted = self._tilt(cavity, now, values)
            # No site can widen its cavity, so one that should matches the mean alone.
            reachable = np.minimum(tilted.variance, cavity.variance)
            gaps = (tilted.mean - now.mean) ** 2 / now.variance
            gap = (gaps + np.log(reachable / now.variance) ** 2 / 4).sum()
            if not gap > tolerance:
                break
            # All sites move at once, so neighbours can overshoot together.
            share, last_gap = (max(share * 0.6, 0.1) if gap > 0.8 * last_gap else share), gap
            sites = _moved(sites, cavity, tilted, share, informed)
        sites = linear.sites
        curve = Normal(cavity.mean[informed], (cavity.variance + sites.variance)[informed])
        correction = tilted.log_total.sum() - curve.log_density(sites.mean[informed]).sum()
        return Settled(linear, linear.log_evidence + correction, gap <= tolerance, tilted)

    def _tilt(self, cavity: Normal, near: Normal, values: Values) -> Tilted:
        """On nodes around `near`, moved wherever that turns out to be far off."""
        design, rows = self._design, self._rows
        mean, sd = near.mean.copy(), np.sqrt(near.variance)
        log_total, skewness = np.zeros((2, len(mean)))
        if mixture := design.scale_mixture(rows, values):
            own = Normal(cavity.mean[rows, None], cavity.variance[rows, None])
            found = _tilted_mixture(design.outcome[rows, None], own, *mixture)
            log_total[rows], mean[rows], sd[rows], skewness[rows] = found
            return Tilted(log_total, mean, sd**2, skewness)
        if design.family.has_heavy_tails:
            own_logs = partial(design.log_likelihood, values=values)
            found = tuple(tails.tilted(own_logs, rows, cavity, near, self.start))
            log_total[rows], mean[rows], sd[rows], skewness[rows] = found
            return Tilted(log_total, mean, sd**2, skewness)

        def integrate(rows: np.ndarray, rule: _Rule) -> np.ndarray:
            """It gives back the rows that are to be done again."""
            # Stored by columns, along which NumPy's loops are long.
            mu = (mean[rows] + sd[rows] * rule.nodes[:, None]).T
            logs = design.log_likelihood(rows, mu, values)
            logs += Normal(cavity.mean[rows, None], cavity.variance[rows, None]).log_density(mu)
            top = logs.max(axis=1)
            total, first, second, third = rule.powers @ np.exp(logs - top[:, None]).T
            shift = first / total
            ratio = np.sqrt(np.maximum(second / total - shift**2, 0.04))
            log_total[rows] = top + np.log(total * sd[rows])
            skewness[rows] = (third / total - shift * (shift**2 + 3 * ratio**2)) / ratio**3
            mean[rows] += shift * sd[rows]
            # At the edge of the nodes, the spread that they show is not the true one.
            sd[rows] *= np.where(np.abs(shift) > 0.65 * rule.nodes[-1], 2, ratio)
            return rows[(np.abs(shift) > 5 * rule.slack) | (np.abs(np.log(ratio)) > rule.slack)]

        is_narrow = self._is_gentle & (sd[rows] < _NARROW)
        left = [integrate(some, _FEW) for some in _runs(rows[is_narrow], _FEW)]
        rows = np.sort(np.concatenate([rows[~is_narrow], *left]))
        for _ in range(_MOST_RECENTRINGS):
            if not len(rows):
                break
            rows = np.concatenate([integrate(some, _MANY) for some in _runs(rows, _MANY)])
        return Tilted(log_total, mean, sd**2, skewness)

    def log_scores(self, settled: Settled, values: Values) -> float:
        """The rows' log probabilities at other hyperparameters, their cavities being held still."""
        return self._tilt(settled.linear.cavity, settled.linear.mu, values).log_total.sum()


def _runs(rows: np.ndarray, rule: _Rule) -> list[np.ndarray]:
    """Short enough for the processor's cache, and whole numbers of a user's likelihood's runs."""
    length = _VALUES_AT_ONCE // len(rule.nodes) // ROWS_AT_ONCE * ROWS_AT_ONCE
    return [rows[start : start + length] for start in range(0, len(rows), length)]


def mixture_parts(
    y: np.ndarray, cavity: Normal, noises: np.ndarray, log_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """The cavity times a mixture of normal curves: its log total, and each part's chance, mean
    and variance."""
    logs = log_weights + Normal(cavity.mean, cavity.variance + noises).log_density(y)
    log_total, gain = logsumexp(logs, axis=1), cavity.variance / (cavity.variance + noises)
    moments = cavity.mean + gain * (y - cavity.mean), gain * noises
    return log_total, np.exp(logs - log_total[:, None]), moments


def _tilted_mixture(
    y: np.ndarray, cavity: Normal, noises: np.ndarray, log_weights: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Exactly, if the likelihood is a mixture of normal curves: log total, mean, sd, skewness."""
    log_total, chances, (means, variances) = mixture_parts(y, cavity, noises, log_weights)
    mean = (chances * means).sum(axis=1)
    gaps = means - mean[:, None]
    sd = np.sqrt((chances * (variances + gaps**2)).sum(axis=1))
    return log_total, mean, sd, (chances * gaps * (3 * variances + gaps**2)).sum(axis=1) / sd**3


def _moved(
    sites: Normal, cavity: Normal, tilted: Tilted, share: float, informed: np.ndarray
) -> Normal:
    precision = 1 / tilted.variance - 1 / cavity.variance
    precision = np.maximum(precision, _LEAST_PRECISION / cavity.variance)
    pull = precision * tilted.mean + (tilted.mean - cavity.mean) / cavity.variance
    precision = share * precision + (1 - share) / sites.variance
    pull = share * pull + (1 - share) * sites.mean / sites.variance
    mean = np.where(informed, pull / precision, sites.mean)
    return Normal(mean, np.where(informed, 1 / precision, np.inf))
