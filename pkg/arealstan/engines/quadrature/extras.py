"""The coordinates that options add to a point, whatever the effect.

A noisy covariate's slope sets each area's variance, so it cannot be integrated out with the other
coefficients. It is a coordinate instead, and so is log sigma_x. Each varying slope adds the log of
its sd.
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
        self.start = np.concatenate(parts)

    def scales(self, own: np.ndarray) -> Scales:
        varying, slopes, sds = np.split(own, self._varying + np.array([0, len(self._unit)]), -1)
        found = {"sigma_slope": np.exp(varying)} if self._varying else {}
        if self._noisy is not None:
            found |= {HELD_SLOPES: slopes * self._unit, "sigma_x": np.exp(sds)}
        return found

    def log_prior(self, scales: Scales) -> float:
        sds = scales.get("sigma_slope", ())
        total = sum(self._priors["sigma_slope"].log_density_of_log(float(sd)) for sd in sds)
        if self._noisy is not None:
            total += self._noisy.true_values(scales["sigma_x"]).log_density
            total += np.log(scales["sigma_x"]).sum()
        return total

    def regression(self, scales: Scales) -> Regression:
        if self._noisy is None:
            return self._regression
        slopes, true = scales[HELD_SLOPES], self._noisy.true_values(scales["sigma_x"])
        moves = (true.moves * slopes[:, None]).reshape(len(true.means), -1)
        added = (true.means - self._guesses) @ slopes, true.variances @ slopes**2, moves
        return self._regression.holding(self.columns, slopes).adding(*added)
