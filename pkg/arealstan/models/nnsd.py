"""NNSD with a learned decay, and its special cases NN (gamma = 1) and SD (gamma = 0)."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from arealstan.errors import InputError
from arealstan.models.base import Model
from arealstan.models.distance import geographic_distances
from arealstan.models.priors import Prior
from arealstan.models.windows import window_data

MOST_AREAS_DENSE = 100
# A middling model, which only decides which areas share a window.
_TYPICAL_GAMMA, _TYPICAL_KAPPA = 0.3, 0.5
_NOISE_RANGE = (0.16, 3.0)


class Nnsd(Model):
    name = "nnsd"
    description = (
        "area effects that are shared between areas close on the map and in a latent "
        "socio-demographic space (NNSD; Nandy, Holan and Schweinberger)"
    )
    most_areas_sampled = 10_000
    has_latent_space = True
    learns_neighbours = True
    fixed_gamma: ClassVar[float | None] = None

    @cached_property
    def distances(self) -> np.ndarray:
        """d1, for every pair of areas."""
        graph = self.layout.graph
        if self.fixed_gamma == 0 and self.layout.shapes is None and not len(graph.edges):
            return np.zeros((graph.size,) * 2)  # SD needs no geography
        return geographic_distances(self.layout)

    @staticmethod
    def latent_distance(euclidean: np.ndarray) -> np.ndarray:
        return np.sqrt(1 + euclidean**2) - 1

    @staticmethod
    def probability(draw: Mapping[str, float], distance: np.ndarray) -> np.ndarray:
        """p, at the distance gamma d1 + (1 - gamma) d2."""
        return expit(draw["alpha"]) * np.exp(-draw["kappa"] * distance)

    @property
    def _tuned_name(self) -> str | None:
        return self.name if self.layout.graph.size <= MOST_AREAS_DENSE else f"{self.name}_sparse"

    def preset_priors(self, preset: str) -> dict[str, str]:
        priors = {
            "sigma": f"half_normal({2 * self.design.scale})",
            "alpha": "normal(1, 2)",
            "kappa": "lognormal(-0.7, 1)",
        }
        if self.fixed_gamma is None:
            priors["gamma"] = "uniform"
        if self.has_latent_space:
            # One response an area could not move it from its covariates' place; a series can.
            held = self.design.S.shape[1] and not self.design.periods
            priors["sigma_z"] = "fixed(0.125)" if held else "fixed(1)"
        return priors

    def stan_data(self, priors: Mapping[str, Prior], declared: Collection[str]) -> dict[str, Any]:
        data = super().stan_data(priors, declared)
        data |= {"K": self.design.S.shape[1], "S": self.design.S.to_numpy()}
        for name in priors.keys() & {"alpha", "gamma", "delta"}:
            data[f"prior_{name}"] = list(priors[name].pair)
        if "sigma_z" in priors:
            (data["sigma_z"],) = priors["sigma_z"].arguments
            if data["sigma_z"] == 0 and not (data["K"] and self.plain_preset == "default"):
                raise InputError("sigma_z can be 0 only with --latent, under the default preset.")
        if "nearest" in declared:
            data["nearest"] = self.nearest + 1
            data["nearest_distance"] = self.distances[tuple(self.nearest)]
        if "distance" in declared:
            data["distance"] = self.distances
        if "window" in declared:
            data |= window_data(self._typical_covariance(), self.distances)
        return data

    @cached_property
    def nearest(self) -> np.ndarray:
        """Each area (row 0), and the one nearest to it (row 1)."""
        others = []
        for area, distances in enumerate(self.distances):
            other = int(np.delete(distances, area).argmin())
            others.append(other + (other >= area))
        return np.array([np.arange(len(others)), others])

    def _typical_covariance(self) -> np.ndarray:
        gamma = _TYPICAL_GAMMA if self.fixed_gamma is None else self.fixed_gamma
        S = self.design.S.to_numpy() / np.sqrt(max(self.design.S.shape[1], 1))
        covariance = np.empty_like(self.distances)
        for area, d1 in enumerate(self.distances):
            d2 = self.latent_distance(cdist(S[[area]], S)[0])
            # The cap keeps the far side of the world from underflowing to 0.
            covariance[area] = np.exp(
                -np.minimum(_TYPICAL_KAPPA * (gamma * d1 + (1 - gamma) * d2), 300)
            )
        noise = np.nan_to_num(self.design.direct[1] / self.design.scale) ** 2 + _NOISE_RANGE[0]
        noise[~self.design.observed] = np.inf
        covariance[np.diag_indices_from(covariance)] += np.minimum(noise, _NOISE_RANGE[1])
        return covariance


class Nn(Nnsd):
    name = "nn"
    description = "area effects that are shared between areas close on the map (NN)"
    has_latent_space = False
    fixed_gamma = 1.0


class Sd(Nnsd):
    name = "sd"
    description = "area effects that are shared between areas close in a latent space (SD)"
    fixed_gamma = 0.0
