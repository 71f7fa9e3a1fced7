"""NNSD, NN and SD with fixed positions: a Gaussian process on the blended distance.

The coordinates are log sigma_eps, then half the log of each part of kappa: geography's part,
kappa gamma, and each latent covariate's, kappa (1 - gamma) delta^2. The data fix the parts
almost separately.
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from arealstan.engines.quadrature.effects.base import Conditioned, Detail, Effect, Scales
from arealstan.engines.quadrature.effects.windows import (
    MOST_AREAS_WHOLE,
    Kernel,
    ProcessGivenData,
    Windowing,
)
from arealstan.models.nnsd_fixed import FixedNnsd
from arealstan.models.priors import Prior

# sigma_eps in units of the design's scale, then the parts of kappa: geographic and latent.
_STARTS = ((0.8, 0.15, 0.5), (2.0, 0.01, 0.05), (0.6, 0.5, 0.02))
_AREAS_FOR_SEARCH = 10_000


class Network(Effect):
    def __init__(self, model: FixedNnsd, priors: Mapping[str, Prior]) -> None:
        self._model, self._priors = model, priors
        self._geographic = int(model.fixed_gamma != 0)
        # With no covariate, kappa (1 - gamma) is still a parameter, which keeps its prior.
        self._latent = max(model.design.S.shape[1], 1) if model.has_latent_space else 0
        scale = model.design.scale
        self.starts = [
            np.log(
                [sd * scale]
                + [math.sqrt(geographic)] * self._geographic
                + [math.sqrt(latent / max(self._latent, 1))] * self._latent
                + [0.3 * scale]
            )
            for sd, geographic, latent in _STARTS
        ]

    @property
    def is_exact(self) -> bool:
        return self._model.layout.graph.size <= MOST_AREAS_WHOLE

    def scales(self, own: np.ndarray, sigma_mu: np.ndarray) -> Scales:
        sigma_eps, parts = np.exp(own[..., 0]), np.exp(2 * own[..., 1:])
        latent = parts[..., self._geographic :]
        found = {"sigma": np.hypot(sigma_eps, sigma_mu), "alpha": 2 * np.log(sigma_eps / sigma_mu)}
        if self._geographic and self._latent:
            found["gamma"] = parts[..., 0] / parts.sum(axis=-1)
        found |= {"kappa": parts.sum(axis=-1), "sigma_eps": sigma_eps, "sigma_mu": sigma_mu}
        if self._latent > 1:
            found["delta_length"] = np.sqrt(latent / latent.sum(axis=-1, keepdims=True))
        return found

    def log_prior(self, scales: Scales) -> float:
        priors = self._priors
        total = priors["alpha"].log_density(float(scales["alpha"]))
        total += sum(priors[x].log_density_of_log(float(scales[x])) for x in ("sigma", "kappa"))
        if "gamma" in scales:
            log_odds = np.log(scales["gamma"]) - np.log1p(-scales["gamma"])
            total += priors["gamma"].log_density_of_logit(float(log_odds))
        # Every direction of delta is equally likely.
        return total + float(np.log(scales.get("delta_length", 1.0)).sum())

    def focus(self, scales: Scales, precisions: np.ndarray) -> None:
        model = self._model
        distance = partial(model.blended_distance, scales)
        self._windowing = Windowing(
            model.layout.ids,
            distance,
            model.geographic_distance,
            precisions * scales["sigma_eps"] ** 2,
        )

    def given(self, scales: Scales, precisions: np.ndarray, detail: Detail) -> Conditioned:
        model = self._model
        kernel = Kernel(
            np.append(scales["sigma_eps"], scales.get("sigma_slope", [])),
            model.design.varying_covariates,
            *model.decays(scales),
            model.positions(scales),
        )
        # Sites come with a correction for every area, so their density must have every area too.
        sampled = detail is Detail.SEARCH and model.design.family == "gaussian"
        stride = max(1, int(np.count_nonzero(precisions)) // _AREAS_FOR_SEARCH) if sampled else 1
        return ProcessGivenData(self._windowing, kernel, precisions, detail, stride)
