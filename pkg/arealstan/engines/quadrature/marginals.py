"""Each area's posterior over all the nodes: its quantiles, its effects and its score.

An area's score is the density of its response given the other areas, reweighted over the grid.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri, softmax

from arealstan.algebra.compiling import compiled
from arealstan.algebra.quantiles import SCORES, Quantiles
from arealstan.algebra.threads import in_threads
from arealstan.design.design import Design
from arealstan.engines.quadrature.linear import Normal
from arealstan.engines.quadrature.sites import NODES, Settled, mixture_parts
from arealstan.engines.quadrature.target import Target
from arealstan.families.base.family import ROWS_AT_ONCE
from arealstan.hyperparameters import Values

_CELLS_AT_ONCE = 500_000
# Where distributions are tabulated, in sds. A density needs more places than a normal's integral.
_FOR_INTEGRALS = 0.7 * np.sinh(np.linspace(-3.4, 3.4, 33))
_FOR_DENSITIES = np.sinh(np.linspace(-3.3, 3.3, 101))
_NODES_A_PART = 7
_MOST_INFLUENCE = 30
"""A mean square of leave-one-out weights, which moves the hyperparameters by 1.8 sds."""


@dataclass(frozen=True, eq=False)
class OfRows:
    """Each row's posterior at one node."""

    values: Values
    mu: Normal
    cavity: Normal
    log_score: np.ndarray
    """Of each row's response, given the others; 0 with no response."""

    @classmethod
    def of(cls, settled: Settled) -> "OfRows":
        linear, tilted, cavity = settled.linear, settled.tilted, settled.linear.cavity
        if tilted is not None:
            return cls(
                linear.values, Normal(tilted.mean, tilted.variance), cavity, tilted.log_total
            )
        response = Normal(cavity.mean, cavity.variance + linear.sites.variance)
        scores = np.where(linear.precisions > 0, response.log_density(linear.sites.mean), 0)
        return cls(linear.values, linear.mu, cavity, scores)

    def first(self, count: int) -> "OfRows":
        mu, cavity = (x.first(count) for x in (self.mu, self.cavity))
        return OfRows(self.values, mu, cavity, self.log_score[:count])

    def log_likelihood_moments(self, design: Design) -> np.ndarray:
        """Over each row's mu: the mean and variance of its log likelihood, and its log mean."""
        if design.is_normal:
            return self._normal_moments(design)
        rows = np.arange(len(self.mu.mean))
        cavity = Normal(self.cavity.mean[:, None], self.cavity.variance[:, None])
        if mixture := design.scale_mixture(rows, self.values):
            # A narrow peak with long tails needs nodes in each of its parts.
            _, shares, (means, variances) = mixture_parts(design.outcome[:, None], cavity, *mixture)
            places, weights = np.polynomial.hermite_e.hermegauss(_NODES_A_PART)
            mu = (means[..., None] + np.sqrt(variances)[..., None] * places).reshape(len(rows), -1)
            chances = np.nan_to_num(np.kron(shares, weights / weights.sum()), nan=1 / mu.shape[1])
            logs = design.log_likelihood(rows, np.nan_to_num(mu), self.values)
        else:
            mu = self.mu.mean[:, None] + np.sqrt(self.mu.variance)[:, None] * NODES[4:-4]
            logs = design.log_likelihood(rows, mu, self.values)
            chances = softmax(logs - (mu - cavity.mean) ** 2 / (2 * cavity.variance), axis=1)
        top = logs.max(axis=1)
        mean = np.einsum("rn,rn->r", chances, logs)
        variance = np.einsum("rn,rn->r", chances, (logs - mean[:, None]) ** 2)
        with np.errstate(divide="ignore"):
            log_mean = top + np.log(np.einsum("rn,rn->r", chances, np.exp(logs - top[:, None])))
        return np.array([mean, variance, log_mean])

    def _normal_moments(self, design: Design) -> np.ndarray:
        noise, spread = design.known**2 + self.values.get("sigma_y", 0) ** 2, self.mu.variance
        squares = (design.outcome - self.mu.mean) ** 2
        mean = Normal(self.mu.mean, noise).log_density(design.outcome) - spread / (2 * noise)
        log_mean = Normal(self.mu.mean, noise + spread).log_density(design.outcome)
        return np.nan_to_num([mean, spread * (spread / 2 + squares) / noise**2, log_mean])


@dataclass(frozen=True, eq=False)
class AtNode:
    """The little that is kept of one node."""

    rows: OfRows
    effect: Normal
    eps: Normal
    log_likelihood: np.ndarray
    b: np.ndarray
    b_root: np.ndarray
    """These two are beta's share."""
    skewness: float
    """The greatest that the normal curve of a coefficient leaves out."""
    is_settled: bool
    slopes: list[Normal]
    terms: list[Normal]

    @classmethod
    def of(cls, settled: Settled, target: Target) -> "AtNode":
        linear, rows, count = settled.linear, OfRows.of(settled), len(target.regression.centre)
        skewness, root = 0.0, linear.b_root[:count]
        if settled.tilted is not None:
            # To first order, each row adds its own skewness times its correlation cubed.
            correlations = linear.correlations() / np.sqrt(rows.mu.variance)[:, None]
            skewness = float(np.abs(settled.tilted.skewness @ correlations**3).max())
        (effect, eps), cells = linear.area_effects(), target.design.cell_count
        return cls(
            rows,
            effect.first(cells),
            eps.first(cells),
            rows.log_likelihood_moments(target.design),
            linear.b[:count],
            root if len(linear.b) == count else np.linalg.qr(root.T).R.T,
            skewness,
            settled.is_settled,
            list(map(linear.view, target.slope_views)),
            list(map(linear.view, target.term_views)),
        )


def mixed(curves: Sequence[Normal], weights: np.ndarray) -> Normal:
    mean = np.sum([weight * x.mean for weight, x in zip(weights, curves, strict=True)], axis=0)
    spreads = (x.variance + (x.mean - mean) ** 2 for x in curves)
    return Normal(mean, np.sum([w * x for w, x in zip(weights, spreads, strict=True)], axis=0))


def leave_one_out(nodes: Sequence[OfRows], weights: np.ndarray) -> dict[str, np.ndarray]:
    """Each row's score and mu without it. It is influential if few nodes then have any weight."""
    logs, weights = -np.array([node.log_score for node in nodes]), weights[:, None]
    score = -logsumexp(logs, b=weights, axis=0)
    ratios = np.exp(logs + score)
    mu = mixed([node.cavity for node in nodes], weights * ratios)
    return {
        "elpd": score,
        "influential": (weights * ratios**2).sum(axis=0) > _MOST_INFLUENCE,
        "left_out_mean": mu.mean,
        "left_out_variance": mu.variance,
    }


def normal_quantiles(curves: Sequence[Normal], weights: np.ndarray) -> Quantiles:
    means, variances = np.array([x.mean for x in curves]), np.array([x.variance for x in curves])

    def below(rows: np.ndarray, at: np.ndarray) -> np.ndarray:
        scores = (at - means[:, rows, None]) / np.sqrt(variances[:, rows, None])
        return np.tensordot(weights, ndtr(scores), 1)

    length = _CELLS_AT_ONCE // (len(curves) * len(_FOR_INTEGRALS))
    return _tabulated(mixed(curves, weights), _FOR_INTEGRALS, below, length)


def quantiles(design: Design, nodes: Sequence[OfRows], weights: np.ndarray) -> Quantiles:
    if design.is_normal:
        return normal_quantiles([node.mu for node in nodes], weights)
    means, variances, scores = (
        np.array(x)
        for x in zip(*((x.cavity.mean, x.cavity.variance, x.log_score) for x in nodes), strict=True)
    )
    own = design.hyperparameters()
    values = [node.values for node in (nodes if own else nodes[:1])]
    whole = mixed([x.mu for x in nodes], weights)

    def node_by_node(rows: np.ndarray, mu: np.ndarray) -> np.ndarray:
        total = np.zeros(mu.shape)
        for at, weight in enumerate(weights):
            if at < len(values):
                logs = design.log_likelihood(rows, mu, values[at])
            cavity = Normal(means[at, rows, None], variances[at, rows, None]).log_density(mu)
            total += weight * np.exp(cavity + logs - scores[at, rows, None])
        return _integrals(total)

    if design.own_likelihood:
        return _tabulated(whole, _FOR_DENSITIES, node_by_node, ROWS_AT_ONCE)

    def below(rows: np.ndarray, mu: np.ndarray) -> np.ndarray:
        logs = Normal(means[:, rows, None], variances[:, rows, None]).log_density(mu)
        logs += np.array([design.log_likelihood(rows, mu, x) for x in values])
        return _integrals(np.tensordot(weights, np.exp(logs - scores[:, rows, None]), 1))

    length = _CELLS_AT_ONCE // (len(nodes) * len(_FOR_DENSITIES))
    return _tabulated(whole, _FOR_DENSITIES, below, length)


def _tabulated(
    whole: Normal,
    places: np.ndarray,
    below: Callable[[np.ndarray, np.ndarray], np.ndarray],
    length: int,
) -> Quantiles:
    """`below` gives, for `length` rows, the probability up to each of some values."""
    sd = np.sqrt(whole.variance)

    def standard_quantiles(rows: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):  # an exact response has no spread
            found = below(rows, whole.mean[rows, None] + sd[rows, None] * places)
        return _invert(ndtri(np.nan_to_num(found).clip(1e-14, 1 - 1e-14)), places, SCORES)

    blocks = list(_blocks(len(sd), length))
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
