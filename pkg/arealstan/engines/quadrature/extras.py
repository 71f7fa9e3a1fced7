"""The coordinates that options add to a point, whatever the effect.

A noisy covariate's slope sets each area's variance, so it cannot be integrated out with the other
coefficients. It is a coordinate instead, and so is log sigma_x. Each varying slope adds the log of
its sd, and so does a common trend.
"""

import numpy as np

from arealstan.engines.quadrature.effects.base import Scales
from arealstan.engines.quadrature.linear import Regression
from arealstan.models.problem import Problem

HELD_SLOPES = "held_slopes"


class Extras:
    def __init__(self, problem: Problem, regression: Regression) -> None:
        self._design = design = problem.model.design
        self._priors, self._regression, self._noisy = problem.priors, regression, design.noisy
        self.columns = design.X.columns.get_indexer(design.noisy_names)
        self._guesses = design.X.to_numpy()[:, self.columns]
        self._unit = design.scale / self._guesses.std(axis=0)
        self._varying = len(design.varying)
        parts = [np.full(self._varying, np.log(0.3 * design.scale))]
        if self._noisy is not None:
            parts += [regression.centre[self.columns] / self._unit, np.log(0.7 * self._noisy.scale)]
        self._walk = None
        if design.layers and design.layers.has_trend:
            root = design.layers.trend_root(design.informed)
            self._walk = np.repeat(root[:, np.abs(root).max(axis=0) > 1e-6], len(design.S), axis=0)
            parts.append(np.log([0.2 * design.scale]))
        self.start = np.concatenate(parts)

    def scales(self, own: np.ndarray) -> Scales:
        if self._walk is not None:  # which no other option goes with
            return {"sigma_trend": np.exp(own[..., 0])}
        varying, slopes, sds = np.split(own, self._varying + np.array([0, len(self._unit)]), -1)
        found = {"sigma_slope": np.exp(varying)} if self._varying else {}
        if self._noisy is not None:
            found |= {HELD_SLOPES: slopes * self._unit, "sigma_x": np.exp(sds)}
        return found

    def log_prior(self, scales: Scales) -> float:
        if self._walk is not None:
            return self._priors["sigma_trend"].log_density_of_log(float(scales["sigma_trend"]))
        sds = scales.get("sigma_slope", ())
        total = sum(self._priors["sigma_slope"].log_density_of_log(float(sd)) for sd in sds)
        if self._noisy is not None:
            total += self._noisy.true_values(scales["sigma_x"]).log_density
            total += np.log(scales["sigma_x"]).sum()
        return total

    def regression(self, scales: Scales) -> Regression:
        if self._walk is not None:
            return self._regression.adding(0.0, 0.0, scales["sigma_trend"] * self._walk)
        if self._noisy is None:
            return self._regression
        slopes, true = scales[HELD_SLOPES], self._noisy.true_values(scales["sigma_x"])
        moves = (true.moves * slopes[:, None]).reshape(len(true.means), -1)
        added = (true.means - self._guesses) @ slopes, true.variances @ slopes**2, moves
        return self._regression.holding(self.columns, slopes).adding(*added)
