"""NNSD with a learned decay, and its special cases NN (gamma = 1) and SD (gamma = 0).

The paper's ICAR covariance on a weighted graph expands as D^-1 + D^-1 p D^-1 + ...: an independent
part, and then a part in proportion to p, which is smaller by about the number of neighbours. This
model keeps those two, and learns their ratio.
"""

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from arealstan.errors import InputError
from arealstan.hyperparameters import Hyperparameter, Priors
from arealstan.priors import FIXED, NORMAL, SHARE
from arealstan.structures.kernel import latent_distance
from arealstan.terms.areas.base import OWN_SD, SHARED_SD, WHOLE_SD, AreaTerm
from arealstan.terms.areas.distance import geographic_distances
from arealstan.terms.areas.tuned.windows import window_data
from arealstan.terms.base.term import Fragment, StanData

MOST_AREAS_DENSE = 100
# A middling model, which only decides which areas share a window.
_TYPICAL_GAMMA, _TYPICAL_KAPPA = 0.3, 0.5
_NOISE_RANGE = (0.16, 3.0)
_SERIES_AXES = 5


class Nnsd(AreaTerm):
    name = file = "nnsd"
    description = (
        "area effects that are shared between areas close on the map and in a latent "
        "socio-demographic space (NNSD; Nandy, Holan and Schweinberger)"
    )
    most_areas_sampled = 10_000
    has_latent_space = True
    learns_neighbours = True
    slope_field = "kernel"
    fixed_gamma: ClassVar[float | None] = None
    stan_steps = (*AreaTerm.stan_steps, "z_mean")
    derived: ClassVar[Mapping[str, str]] = {
        "sigma_eps": SHARED_SD,
        "sigma_mu": OWN_SD,
        "p_nearest": "Mean chance that an area and its nearest are neighbours",
        "links": "How many pairs of areas are neighbours",
        "delta_length": "How strongly this covariate places the areas",
    }

    @classmethod
    def own_fragment(cls) -> Fragment:
        settings = {"geographic": cls.uses_geography, "latent": cls.has_latent_space}
        return Fragment(f"areas/{cls.file}", settings | {"fixed": cls.fixes_positions})

    @cached_property
    def distances(self) -> np.ndarray:
        """d1, for every pair of areas."""
        graph = self.layout.graph
        if self.fixed_gamma == 0 and self.layout.shapes is None and not len(graph.edges):
            return np.zeros((graph.size,) * 2)  # SD needs no geography
        return geographic_distances(self.layout)

    @staticmethod
    def latent_distance(euclidean: np.ndarray) -> np.ndarray:
        return latent_distance(euclidean)

    @staticmethod
    def probability(draw: Mapping[str, float], distance: np.ndarray) -> np.ndarray:
        """p, at the distance gamma d1 + (1 - gamma) d2."""
        return expit(draw["alpha"]) * np.exp(-draw["kappa"] * distance)

    @property
    def tuned_name(self) -> str | None:
        if not self.design.family.is_normal:
            return None
        return self.name if self.layout.graph.size <= MOST_AREAS_DENSE else f"{self.name}_sparse"

    @property
    def usual_scatter(self) -> float:
        """One response an area could not move it from its covariates' place; a series can."""
        return (
            0.125
            if self.design.S.shape[1] and not (self.design.periods or self.design.parts)
            else 1
        )

    def network_parameters(self, alpha: str, scatter: float) -> list[Hyperparameter]:
        """What every form of the model has."""
        meaning = "Log odds of being neighbours at distance 0"
        found = [Hyperparameter("alpha", alpha, meaning, NORMAL, lower=-math.inf)]
        if self.fixed_gamma is None:
            meaning = "Weight of geography: at 0, the latent space alone decides"
            found.append(Hyperparameter("gamma", "uniform", meaning, SHARE, 0.5, upper=1))
        if self.has_latent_space and not self.fixes_positions:
            meaning = "Sd of a position around its covariates' place"
            found.append(Hyperparameter("sigma_z", f"fixed({scatter})", meaning, FIXED))
        return found

    @cached_property
    def hyperparameters(self) -> list[Hyperparameter]:
        alpha, *others = self.network_parameters("normal(1, 2)", self.usual_scatter)
        decay = "How fast the chance of being neighbours falls with distance"
        return [
            Hyperparameter("sigma", f"half_normal({2 * self.design.scale})", WHOLE_SD),
            alpha,
            Hyperparameter("kappa", "lognormal(-0.7, 1)", decay),
            *others,
        ]

    def draw_positions(self, priors: Priors, rng: np.random.Generator) -> np.ndarray:
        """From their prior, as its fragment states it."""
        S, is_series = self.design.S.to_numpy(), bool(self.split)
        delta = rng.standard_normal((S.shape[1], _SERIES_AXES if is_series else 2))
        if S.shape[1] and not is_series:
            delta /= np.sqrt(np.sum((S @ delta) ** 2) / (len(S) - 1))
        return rng.normal(S @ delta, priors["sigma_z"].arguments[0])

    def stan_data(self, priors: Priors, declared: Collection[str], given: StanData) -> StanData:
        data = super().stan_data(priors, declared, given)
        data |= {"K": self.design.S.shape[1], "S": self.design.S.to_numpy()}
        for name in priors.keys() & {"alpha", "gamma", "delta"}:
            data[f"prior_{name}"] = list(priors[name].pair)
        if self.has_latent_space:  # a program that began with fixed positions may free them
            data["sigma_z"] = self.usual_scatter
        if "sigma_z" in priors:
            (data["sigma_z"],) = priors["sigma_z"].arguments
            if data["sigma_z"] == 0 and not (data["K"] and self.plain_preset == "default"):
                raise InputError("sigma_z can be 0 only with --latent, under the default preset.")
        if "nearest" in declared:
            data["nearest"] = self.nearest + 1
            data["nearest_distance"] = self.distances[tuple(self.nearest)]
        if "distance" in declared:
            data["distance"] = self.distances
        if "window_size" in declared:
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
    fixed_gamma, uses_geography = 0.0, False
