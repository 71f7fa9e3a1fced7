"""NNSD, NN and SD as their paper states them."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.special import expit

from arealstan.areas.geometry import on_unit_disk
from arealstan.models.nnsd import Nnsd
from arealstan.models.priors import PAPER_VARIANCE, Prior


class PaperNnsd(Nnsd):
    families = ("gaussian",)
    most_areas = 500
    beyond_limit = "leave out --preset paper"
    plain_preset = "paper"

    @cached_property
    def locations(self) -> np.ndarray:
        return np.clip(on_unit_disk(self.layout.plane.centroids), -1, 1)

    @cached_property
    def distances(self) -> np.ndarray:
        if self.fixed_gamma == 0:
            return np.zeros((self.layout.graph.size,) * 2)
        return squareform(pdist(self.locations))

    @staticmethod
    def latent_distance(euclidean: np.ndarray) -> np.ndarray:
        return euclidean

    @staticmethod
    def probability(draw: Mapping[str, float], distance: np.ndarray) -> np.ndarray:
        """Equation 3.1."""
        return expit(draw["alpha"] - distance)

    @property
    def _plain_stem(self) -> str:
        return f"{self.name}_paper"

    @property
    def _tuned_name(self) -> str:
        return self._plain_stem

    def preset_priors(self, preset: str) -> dict[str, str]:
        priors = {"alpha": f"normal(0, {math.sqrt(3)})"}
        if self.fixed_gamma is None:
            priors["gamma"] = "uniform"
        if self.has_latent_space:
            priors["sigma_z"] = "fixed(1)"
        if self.design.S.shape[1]:
            priors["delta"] = "normal(0, 10)"
        return priors | {"sigma_mu": PAPER_VARIANCE, "sigma_eps": PAPER_VARIANCE}

    def stan_data(self, priors: Mapping[str, Prior], declared: Collection[str]) -> dict[str, Any]:
        data = {"prior_delta": [0.0, 1.0]} | super().stan_data(priors, declared)
        if "location" in declared:
            data["location"] = self.locations
        return data


class PaperNn(PaperNnsd):
    name = "nn"
    has_latent_space = False
    fixed_gamma = 1.0


class PaperSd(PaperNnsd):
    name = "sd"
    fixed_gamma = 0.0
