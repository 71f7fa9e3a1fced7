"""Any effect, through periods and strata.

Its coordinates are the effect's own, and then the log odds of each share. But for rho_time and
lasting they are those of two others: of the variance, the part that is new at each step; and of the
rest, the part that lasts. Data fix the first well, even where they cannot tell a lasting effect
from a slow one. The Jacobian of that change is 1.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit, logit

from arealstan.engines.quadrature.effects.base import Detail, Effect, Scales
from arealstan.engines.quadrature.effects.series import SeriesGivenData
from arealstan.models.design import Design
from arealstan.models.priors import Prior

_STARTS = {"rho_time": -1.5, "lasting": 0.0, "common": 1.0}


class Layered(Effect):
    has_own_part = False

    def __init__(self, space: Effect, design: Design, priors: Mapping[str, Prior]) -> None:
        assert design.layers is not None
        self._space, self._layers, self._priors = space, design.layers, priors
        self._scale, self._size = design.scale, len(space.starts[0])
        self.starts = [np.append(space.starts[0], [_STARTS[x] for x in self._layers.shares])]

    @property
    def is_exact(self) -> bool:
        return self._space.is_exact

    def scales(self, own: np.ndarray, sigma_mu: np.ndarray) -> Scales:
        space = own[..., : self._size]
        if self._space.has_own_part:
            space, sigma_mu = space[..., :-1], np.exp(space[..., -1])
        shares = {x: expit(own[..., self._size + at]) for at, x in enumerate(self._layers.shares)}
        if (new := shares.get("rho_time")) is not None:
            if "lasting" in shares:
                shares["lasting"] = (1 - new) * shares["lasting"]
            shares["rho_time"] = 1 - new / (1 - shares.get("lasting", 0))
        return self._space.scales(space, sigma_mu) | shares

    def log_prior(self, scales: Scales) -> float:
        total = self._space.log_prior(scales)
        for name in self._layers.shares:
            total += self._priors[name].log_density_of_logit(float(logit(scales[name])))
        return total if math.isfinite(total) else -math.inf

    def focus(self, scales: Scales, precisions: np.ndarray) -> None:
        self._space.focus(scales, precisions.reshape(self._layers.split.layers, -1).mean(axis=0))

    def given(self, scales: Scales, precisions: np.ndarray, detail: Detail) -> SeriesGivenData:
        return SeriesGivenData(self._space, self._layers, scales, precisions, detail, self._scale)
