"""BYM2, with the penalised-complexity priors of Riebler et al. (2016)."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy.special import expit

from arealstan.models.border_model import BorderModel
from arealstan.models.priors import Prior

PHI_MAX = float(expit(12))
"""Where INLA's table of the PC prior ends. Beyond it the tail is too heavy for NUTS."""


def mixing_rate(spectrum: np.ndarray, limit: float, probability: float) -> float:
    """The PC prior's rate such that P(phi < limit) = probability, before the cut at PHI_MAX."""
    excess = limit * (spectrum - 1)
    return -math.log1p(-probability) / math.sqrt(np.sum(excess - np.log1p(excess)))


class Bym2(BorderModel):
    name = "bym2"
    description = "BYM2 area effects, which mix an independent part with one shared across borders"
    presets = ("default", "paper", "inla")
    scaled = True

    def preset_priors(self, preset: str) -> dict[str, str]:
        limit = 3 * self.design.scale if preset == "default" else 1
        return {"sigma": f"pc({limit}, 0.01)", "phi": "pc(0.5, 0.5)"}

    def notes(self, preset: str) -> list[str]:
        notes = super().notes(preset)
        if preset == "paper":
            notes.append("The NNSD paper has no BYM2: beta has its prior, sigma and phi INLA's.")
        return notes

    def stan_data(self, priors: Mapping[str, Prior], declared: Collection[str]) -> dict[str, Any]:
        data = super().stan_data(priors, declared)
        if not {"prior_phi", "phi_max", "N_spectrum", "prior_spectrum"} & set(declared):
            return data
        if priors["phi"].family == "pc":
            spectrum, phi_max = self.field.spectrum, PHI_MAX
            prior = [1.0, mixing_rate(spectrum, *priors["phi"].arguments), 0.0]
        else:
            spectrum, phi_max, prior = np.empty(0), 1.0, [2.0, *priors["phi"].pair]
        return data | {
            "prior_phi": prior,
            "phi_max": phi_max,
            "N_spectrum": len(spectrum),
            "prior_spectrum": spectrum,
        }
