"""The sum-to-zero ICAR, with an independent layer as in the NNSD paper's data model."""

from collections.abc import Collection, Mapping
from typing import Any

from arealstan.models.border_model import BorderModel
from arealstan.models.priors import PAPER_VARIANCE, Prior


class Icar(BorderModel):
    name = "icar"
    description = "independent area effects and an intrinsic conditional autoregression (ICAR)"
    scaled = False

    def preset_priors(self, preset: str) -> dict[str, str]:
        if preset == "paper":
            return {"sigma_mu": PAPER_VARIANCE, "sigma_eps": PAPER_VARIANCE}
        scale = self.design.scale
        return {
            "sigma_mu": f"half_normal({scale})",
            "sigma_eps": f"half_normal({scale / self.field.typical_sd})",
        }

    def stan_data(self, priors: Mapping[str, Prior], declared: Collection[str]) -> dict[str, Any]:
        return super().stan_data(priors, declared) | {"unit_raw": 1 / self.field.typical_sd}

    def notes(self, preset: str) -> list[str]:
        notes = super().notes(preset)
        if self.layout.graph.is_island.any():
            notes.append("Under ICAR an island has no spatial effect; BYM2 gives it its own.")
        return notes
