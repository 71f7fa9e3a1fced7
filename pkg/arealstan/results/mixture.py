"""Area posteriors as weighted mixtures of each draw's Gaussian conditional.

Averaging conditionals leaves far less Monte Carlo noise than averaging draws.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import elementwise
from scipy.special import ndtr

from arealstan.algebra.hermite import normal_quadrature

_AREAS_AT_ONCE = 200
_NODES = 11


def weighted_quantile(draws: np.ndarray, weights: np.ndarray, probability: float) -> np.ndarray:
    """Along the first axis."""
    uneven = weights if np.ptp(weights) else None  # without weights there is no need to sort
    return np.quantile(draws, probability, axis=0, weights=uneven, method="inverted_cdf")


def weighted_moments(draws: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean and standard deviation along the first axis."""
    mean = weights @ draws
    return mean, np.sqrt(weights @ (draws - mean) ** 2)


def describe(draws: np.ndarray, weights: np.ndarray, level: float) -> dict[str, np.ndarray]:
    mean, sd = weighted_moments(draws, weights)
    lower, upper = (weighted_quantile(draws, weights, (1 + side * level) / 2) for side in (-1, 1))
    return {"mean": mean, "sd": sd, "lower": lower, "upper": upper}


@dataclass(frozen=True)
class Mixture:
    means: np.ndarray
    """(draw, area)."""
    sds: np.ndarray | None
    """None if `means` are plain draws."""
    weights: np.ndarray

    def _blocks(self) -> Iterator["Mixture"]:
        for start in range(0, self.means.shape[1], _AREAS_AT_ONCE):
            areas = np.s_[:, start : start + _AREAS_AT_ONCE]
            yield Mixture(
                self.means[areas], None if self.sds is None else self.sds[areas], self.weights
            )

    def moments(self, function: Callable[[np.ndarray], np.ndarray] = np.asarray) -> np.ndarray:
        """The mean (row 0) and standard deviation (row 1) of a function of each area's value."""
        return np.concatenate([block.block_moments(function) for block in self._blocks()], axis=1)

    def block_moments(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        if self.sds is None:
            return np.array(weighted_moments(function(self.means), self.weights))
        centre = function(self.weights @ self.means)
        first, second = np.zeros((2, len(centre)))
        for node, weight in zip(*normal_quadrature(_NODES), strict=True):
            deviation = function(self.means + node * self.sds) - centre
            first += weight * (self.weights @ deviation)
            second += weight * (self.weights @ deviation**2)
        return np.array([centre + first, np.sqrt(np.maximum(second - first**2, 0))])

    def probability_above(self, threshold: np.ndarray | float) -> np.ndarray:
        if self.sds is None:
            return self.weights @ (self.means > threshold)
        with np.errstate(divide="ignore", invalid="ignore"):
            above = ndtr((self.means - threshold) / self.sds)
        return np.clip(self.weights @ np.nan_to_num(above), 0, 1)

    def quantile(self, probability: float) -> np.ndarray:
        return np.concatenate([block.block_quantile(probability) for block in self._blocks()])

    def block_quantile(self, probability: float) -> np.ndarray:
        if self.sds is None:
            return weighted_quantile(self.means, self.weights, probability)
        sds = self.sds
        mean, spread = weighted_moments(self.means, self.weights)
        sd = np.sqrt(spread**2 + self.weights @ sds**2)

        def excess(score: np.ndarray, areas: np.ndarray) -> np.ndarray:
            chosen = Mixture(self.means[:, areas], sds[:, areas], self.weights)
            return 1 - chosen.probability_above(mean[areas] + score * sd[areas]) - probability

        # Cantelli's inequality brackets any quantile, in standard deviations from the mean.
        odds = np.sqrt(probability / (1 - probability))
        root = elementwise.find_root(
            excess, (-1 / odds, odds), args=(np.arange(len(mean)),), tolerances={"xatol": 1e-5}
        )
        # An area measured without error has no spread, and no root.
        return mean + sd * np.nan_to_num(root.x)
