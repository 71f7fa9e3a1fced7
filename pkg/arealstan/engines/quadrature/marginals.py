"""Each area's posterior over all the nodes: its quantiles, its effects and its score."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from arealstan.algebra.compiling import compiled
from arealstan.algebra.threads import in_threads
from arealstan.engines.quadrature.linear import Normal
from arealstan.engines.quadrature.sites import Settled
from arealstan.models.design import Design
from arealstan.models.families import log_likelihood
from arealstan.models.quantiles import SCORES, Quantiles

_CELLS_AT_ONCE = 500_000
# Where distributions are tabulated, in sds. A density needs more places than a normal's integral.
_FOR_INTEGRALS = 0.7 * np.sinh(np.linspace(-3.4, 3.4, 33))
_FOR_DENSITIES = np.sinh(np.linspace(-3.3, 3.3, 101))
_MOST_INFLUENCE = 30
"""The mean square of an area's leave-one-out weights. This much moves the scales by 1.8 sds."""


@dataclass(frozen=True, eq=False)
class AtNode:
    """The little that is kept of one node."""

    mu: Normal
    cavity: Normal
    effect: Normal
    eps: Normal
    log_score: np.ndarray
    """Of each area's response, given the others; 0 with no response."""
    b: np.ndarray
    b_root: np.ndarray
    skewness: float
    """The greatest that the normal curve of a coefficient leaves out."""
    is_settled: bool
    slopes: Normal | None

    @classmethod
    def of(cls, settled: Settled, design: Design | None = None) -> "AtNode":
        """With `design`, its varying slopes too."""
        linear, tilted = settled.linear, settled.tilted
        mu, cavity, effect, eps = (linear.marginals[x] for x in ("mu", "cavity", "effect", "eps"))
        if tilted is None:
            response = Normal(cavity.mean, cavity.variance + linear.sites.variance)
            scores = np.where(linear.precisions > 0, response.log_density(linear.sites.mean), 0)
            skewness = 0.0
        else:
            scores, mu = tilted.log_total, Normal(tilted.mean, tilted.variance)
            # To first order, each area adds its own skewness times its correlation cubed.
            axes = linear.regression.root @ linear.b_root
            axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)
            correlations = linear.slopes["mu"] @ axes.T / np.sqrt(mu.variance)[:, None]
            skewness = float(np.abs(tilted.skewness @ correlations**3).max())
        return cls(
            mu,
            cavity,
            effect,
            eps,
            scores,
            linear.b,
            linear.b_root,
            skewness,
            settled.is_settled,
            linear.varying_slopes(design) if design and design.varying else None,
        )


def mixed(curves: Sequence[Normal], weights: np.ndarray) -> Normal:
    mean = np.sum([weight * x.mean for weight, x in zip(weights, curves, strict=True)], axis=0)
    spreads = (x.variance + (x.mean - mean) ** 2 for x in curves)
    return Normal(mean, np.sum([w * x for w, x in zip(weights, spreads, strict=True)], axis=0))


def leave_one_out(nodes: Sequence[AtNode], weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each area's score, and whether leaving it out moves the scales to where nodes are few."""
    logs, weights = -np.array([node.log_score for node in nodes]), weights[:, None]
    score = -logsumexp(logs, b=weights, axis=0)
    return score, logsumexp(2 * (logs + score), b=weights, axis=0) > np.log(_MOST_INFLUENCE)


def quantiles(design: Design, nodes: Sequence[AtNode], weights: np.ndarray) -> Quantiles:
    whole = mixed([node.mu for node in nodes], weights)
    sd = np.sqrt(whole.variance)
    places = _FOR_INTEGRALS if design.family == "gaussian" else _FOR_DENSITIES
    curves = [x.mu if design.family == "gaussian" else x.cavity for x in nodes]
    means, variances = np.array([x.mean for x in curves]), np.array([x.variance for x in curves])
    scores = np.array([node.log_score for node in nodes])

    def standard_quantiles(areas: np.ndarray) -> np.ndarray:
        mu = whole.mean[areas, None] + sd[areas, None] * places
        curve = Normal(means[:, areas, None], variances[:, areas, None])
        with np.errstate(divide="ignore", invalid="ignore"):  # an exact response has no spread
            if design.family == "gaussian":
                below = np.tensordot(weights, ndtr((mu - curve.mean) / np.sqrt(curve.variance)), 1)
            else:
                logs = curve.log_density(mu) + log_likelihood(design, areas, mu)
                below = _integrals(np.tensordot(weights, np.exp(logs - scores[:, areas, None]), 1))
        return _invert(ndtri(np.nan_to_num(below).clip(1e-14, 1 - 1e-14)), places, SCORES)

    blocks = list(_blocks(len(sd), _CELLS_AT_ONCE // (len(nodes) * len(places))))
    return Quantiles.shaped(whole.mean, sd, np.concatenate(in_threads(standard_quantiles, blocks)))


def _blocks(count: int, length: int) -> Iterator[np.ndarray]:
    for start in range(0, count, max(length, 1)):
        yield np.arange(start, min(start + max(length, 1), count))


def _integrals(densities: np.ndarray) -> np.ndarray:
    """Up to each place, taking the density between two places as an exponential."""
    heights = np.maximum(densities * np.hypot(1, _FOR_DENSITIES), 1e-300)
    rises = np.diff(np.log(heights), axis=1)
    gentle = np.abs(rises) < 1e-6
    pieces = np.where(gentle, heights[:, 1:], np.diff(heights, axis=1) / np.where(gentle, 1, rises))
    below = np.cumsum(np.pad(pieces, ((0, 0), (1, 0))), axis=1)
    return below / below[:, -1:]


@compiled
def _invert(scores: np.ndarray, places: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Where each row of rising scores passes each wanted one."""
    found = np.empty((len(scores), len(wanted)))
    for area in range(len(scores)):
        row, k = scores[area], 0
        for j in range(len(wanted)):
            while k < len(row) - 2 and row[k + 1] < wanted[j]:
                k += 1
            share = (wanted[j] - row[k]) / max(row[k + 1] - row[k], 1e-12)
            found[area, j] = places[k] + min(max(share, 0.0), 1.0) * (places[k + 1] - places[k])
    return found
