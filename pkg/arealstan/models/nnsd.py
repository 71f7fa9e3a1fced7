"""NNSD, and its two special cases NN (gamma = 1) and SD (gamma = 0)."""

import math
from collections.abc import Collection, Mapping
from typing import Any, ClassVar

import numpy as np
from scipy.spatial.distance import pdist
from scipy.special import expit

from arealstan.areas.geometry import on_unit_disk
from arealstan.models.base import Model
from arealstan.models.priors import PAPER_VARIANCE, Prior

# At alpha = 0, for the mean distance between two points of the unit disk.
_TYPICAL_PROBABILITY = float(expit(-128 / (45 * math.pi)))


def neighbour_probabilities(
    alpha: float, gamma: float, geographic: np.ndarray | float, z: np.ndarray | None
) -> np.ndarray:
    """The paper's equation 3.1, for each pair in the order of scipy's `pdist`."""
    latent = 0.0 if z is None else pdist(z)
    return expit(alpha - gamma * geographic - (1 - gamma) * latent)


class Nnsd(Model):
    name = "nnsd"
    most_areas = 500
    beyond_limit = "use --model bym2, or fit it region by region"
    has_latent_space = True
    learns_neighbours = True
    fixed_gamma: ClassVar[float | None] = None

    def preset_priors(self, preset: str) -> dict[str, str]:
        priors = {"alpha": f"normal(0, {math.sqrt(3)})"}
        if self.fixed_gamma is None:
            priors["gamma"] = "uniform"
        if self.has_latent_space:
            priors["sigma_z"] = "fixed(1)"
        if self.design.S.shape[1]:
            priors["delta"] = "normal(0, 10)" if preset == "paper" else "normal(0, 2.5)"
        if preset == "paper":
            return priors | {"sigma_mu": PAPER_VARIANCE, "sigma_eps": PAPER_VARIANCE}
        # An effect's variance is about sigma_eps^2 over its number of neighbours.
        neighbours = _TYPICAL_PROBABILITY * len(self.layout.ids)
        return priors | {
            "sigma_mu": f"half_normal({self.design.scale})",
            "sigma_eps": f"half_normal({self.design.scale * math.sqrt(neighbours)})",
        }

    def stan_data(self, priors: Mapping[str, Prior], declared: Collection[str]) -> dict[str, Any]:
        data = super().stan_data(priors, declared)
        data |= {
            "K": self.design.S.shape[1],
            "S": self.design.S.to_numpy(),
            "prior_delta": [0.0, 1.0],
        }
        for name in priors.keys() & {"alpha", "gamma", "delta"}:
            data[f"prior_{name}"] = list(priors[name].pair)
        if "sigma_z" in priors:
            (data["sigma_z"],) = priors["sigma_z"].arguments
        if "location" in declared:
            data["location"] = np.clip(on_unit_disk(self.layout.plane.centroids), -1, 1)
        return data


class Nn(Nnsd):
    name = "nn"
    has_latent_space = False
    fixed_gamma = 1.0


class Sd(Nnsd):
    name = "sd"
    fixed_gamma = 0.0
