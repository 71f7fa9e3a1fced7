"""NNSD, NN and SD with every area at S delta, and one learned scale for each latent covariate.

Only a few scales are then unknown, so quadrature can fit them. Counts always take this form.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from arealstan.areas.layout import Layout
from arealstan.errors import InputError
from arealstan.models.design import Design
from arealstan.models.distance import Geography
from arealstan.models.nnsd import Nnsd


class FixedNnsd(Nnsd):
    fixes_positions = True

    def __init__(self, layout: Layout, design: Design) -> None:
        super().__init__(layout, design)
        if self.fixed_gamma == 0 and not design.S.shape[1]:
            raise InputError(
                "With fixed positions, as for counts and under quadrature, the sd model needs a "
                "latent covariate to place the areas; give one with --latent."
            )

    @property
    def _plain_stem(self) -> str:
        if self.has_latent_space and (self.design.family == "gaussian" or self.design.layers):
            return f"{self.name}_fixed"
        return self.name

    @property
    def _tuned_name(self) -> str | None:
        if self.design.family == "gaussian" and not self.has_latent_space:
            return super()._tuned_name
        return None

    def preset_priors(self, preset: str) -> dict[str, str]:
        return {name: x for name, x in super().preset_priors(preset).items() if name != "sigma_z"}

    def notes(self, preset: str) -> list[str]:
        notes = super().notes(preset)
        if self.has_latent_space and not self.design.S.shape[1]:
            notes.append(
                "With no latent covariate and fixed positions, every area lies at one point: "
                "geography alone decides who is a neighbour, and gamma means nothing."
            )
        return notes

    @cached_property
    def _geography(self) -> Geography:
        return Geography(self.layout)

    def geographic_distance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """d1, for these pairs of areas alone."""
        return np.zeros(len(first)) if self.fixed_gamma == 0 else self._geography(first, second)

    def blended_distance(
        self, draw: Mapping[str, np.ndarray], first: np.ndarray, second: np.ndarray
    ) -> np.ndarray:
        """kappa (gamma d1 + (1 - gamma) d2), for these pairs."""
        geographic, latent = self.decays(draw)
        squared = np.zeros(len(first))
        for axis in self.positions(draw).T:
            squared += np.square(axis.take(first) - axis.take(second))
        d2 = self.latent_distance(np.sqrt(squared))
        return geographic * self.geographic_distance(first, second) + latent * d2

    def decays(self, draw: Mapping[str, np.ndarray]) -> tuple[float, float]:
        """How fast log p falls with d1, and with d2."""
        gamma = draw["gamma"] if self.fixed_gamma is None else self.fixed_gamma
        return float(draw["kappa"] * gamma), float(draw["kappa"] * (1 - gamma))

    def positions(self, draw: Mapping[str, np.ndarray]) -> np.ndarray:
        """z, with one axis a latent covariate. A single covariate needs no scale."""
        return self._covariates * draw.get("delta_length", 1.0)

    @cached_property
    def _covariates(self) -> np.ndarray:
        return np.asfortranarray(self.design.S.to_numpy(dtype=float))


class FixedNn(FixedNnsd):
    name = "nn"
    has_latent_space = False
    fixed_gamma = 1.0


class FixedSd(FixedNnsd):
    name = "sd"
    fixed_gamma = 0.0
