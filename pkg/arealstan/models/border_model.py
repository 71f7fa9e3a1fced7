"""What ICAR and BYM2 share: a field on the map's borders, in the form that suits the data."""

from collections.abc import Collection, Mapping
from typing import Any, ClassVar

import numpy as np

from arealstan.areas.layout import Layout
from arealstan.errors import InputError
from arealstan.models.base import Model
from arealstan.models.design import Design
from arealstan.models.field import Field
from arealstan.models.pilot import Pilot
from arealstan.models.priors import Prior
from arealstan.models.spectral import area_draws, guessed_response

MOST_AREAS_DENSE = 250
MOST_AREAS_SPECTRAL = 10_000
MOST_MISSING_SPECTRAL = 500


def require_borders(layout: Layout, model: str) -> None:
    if not len(layout.graph.edges):
        raise InputError(
            f"No two areas are neighbours, so the {model} model has nothing to smooth "
            "over; close gaps with --snap, give --edges, or use --model iid."
        )


class BorderModel(Model):
    scaled: ClassVar[bool]

    def __init__(self, layout: Layout, design: Design) -> None:
        super().__init__(layout, design)
        require_borders(layout, self.name)
        self.field = Field(layout.graph, self.scaled)

    @property
    def _is_spectral(self) -> bool:
        return self.design.noise_unknown and (~self.design.observed).sum() <= MOST_MISSING_SPECTRAL

    @property
    def _tuned_name(self) -> str:
        if self.design.family != "gaussian":
            return self.plain_name + "_suppressed" * bool(self.design.suppressed.any())
        if self.layout.graph.size <= MOST_AREAS_DENSE:
            return self.name
        if self._is_spectral and self.layout.graph.size <= MOST_AREAS_SPECTRAL:
            return f"{self.name}_spectral"
        return f"{self.name}_sparse"

    def stan_data(self, priors: Mapping[str, Prior], declared: Collection[str]) -> dict[str, Any]:
        data = super().stan_data(priors, declared) | self.field.sparse_data()
        if "pilot" in declared:
            data |= Pilot(self.design, self.field, data["y"], data["v"]).stan_data()
        if "member" in declared:
            data["member"] = np.eye(data["G"])[self.layout.graph.component]
        if "field_sd" in declared:
            data["field_sd"] = self.field.typical_sd
        if "field_covariance" in declared:
            data["field_covariance"] = self.field.covariance()
        if "field_root" in declared:
            data["field_root"] = self.field.root
        if "y_rotated" in declared:
            if not self.design.noise_unknown:
                raise InputError("A spectral program estimates the noise; leave out --se or --moe.")
            vectors = self.field.eigen[1]
            data |= {
                "y_rotated": vectors.T @ guessed_response(self.design),
                "X_rotated": vectors.T @ data["X"],
                "missing_rotated": vectors[~self.design.observed].T,
            }
        if "spectrum" in declared:
            data["spectrum"] = self.field.spectrum
        return data

    @property
    def can_derive_mu(self) -> bool:
        return self.design.noise_unknown

    def derive(
        self, draws: Mapping[str, np.ndarray], seed: int, shift: np.ndarray | float = 0.0
    ) -> dict[str, np.ndarray]:
        needed = {"beta", "sigma_eps", "sigma_mu", "sigma_y"}
        if "mu" in draws or not (self.can_derive_mu and needed <= set(draws)):
            return {}
        return area_draws(draws, self.design, self.field, np.random.default_rng(seed), shift)
