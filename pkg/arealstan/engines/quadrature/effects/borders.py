"""ICAR and BYM2: a field whose precision is the Laplacian of the borders."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy.special import expit, log_expit, logit

from arealstan.algebra.threads import once
from arealstan.engines.quadrature.effects.base import Conditioned, Detail, Effect, Scales
from arealstan.engines.quadrature.effects.one_field import FieldGivenData, SparseField
from arealstan.engines.quadrature.effects.several_fields import FieldsGivenData, SeveralFields
from arealstan.models.border_model import BorderModel
from arealstan.models.bym2 import PHI_MAX
from arealstan.models.priors import Prior

_TABLE_STEP = 1.5
_CUT_WIDTH = 0.25
"""In log odds. The cut at PHI_MAX is rounded off, so that the mode can be sought across it."""


class Borders(Effect):
    def __init__(self, model: BorderModel, priors: Mapping[str, Prior]) -> None:
        self._priors, self._field = priors, SparseField(model.field)
        self._covariates = np.vstack(
            [np.ones(model.layout.graph.size), model.design.varying_covariates]
        )
        self._fields = model.design.varying and SeveralFields(self._field, len(self._covariates))
        half = model.design.scale / 2
        self.starts = [np.log([half if model.scaled else half / model.field.typical_sd, half])]

    def given(self, scales: Scales, precisions: np.ndarray, detail: Detail) -> Conditioned:
        if self._fields:
            sds = np.append(scales["sigma_eps"], scales["sigma_slope"])
            return FieldsGivenData(self._fields, sds, self._covariates, precisions)
        return FieldGivenData(self._field, float(scales["sigma_eps"]), precisions)


class Icar(Borders):
    def scales(self, own: np.ndarray, sigma_mu: np.ndarray) -> Scales:
        return {"sigma_eps": np.exp(own[..., 0]), "sigma_mu": sigma_mu}

    def log_prior(self, scales: Scales) -> float:
        names = ("sigma_eps", "sigma_mu")
        return sum(self._priors[x].log_density_of_log(float(scales[x])) for x in names)


class Bym2(Borders):
    def scales(self, own: np.ndarray, sigma_mu: np.ndarray) -> Scales:
        sigma_eps = np.exp(own[..., 0])
        sigma = np.hypot(sigma_eps, sigma_mu)
        parts = {"sigma_eps": sigma_eps, "sigma_mu": sigma_mu}
        return {"sigma": sigma, "phi": (sigma_eps / sigma) ** 2, **parts}

    def log_prior(self, scales: Scales) -> float:
        # From the two log scales to log sigma and logit phi, the Jacobian is a constant.
        log_odds = 2 * math.log(scales["sigma_eps"] / scales["sigma_mu"])
        total = self._priors["sigma"].log_density_of_log(float(scales["sigma"]))
        return total + self._mixing_prior(log_odds)

    @once
    def _mixing_prior(self) -> Callable[[float], float]:
        prior = self._priors["phi"]
        if prior.family != "pc":
            return prior.log_density_of_logit
        return _penalised_mixing(self._field, *prior.arguments)


def _penalised_mixing(
    field: SparseField, limit: float, probability: float
) -> Callable[[float], float]:
    """The log density of logit phi. Its sums over eigenvalues are a determinant and a trace."""
    size, top = len(field.scale), float(logit(PHI_MAX))

    def distance(phi: float) -> tuple[float, float]:
        """From no spatial effect; and its slope in logit phi."""
        given = FieldGivenData(field, math.sqrt(phi), np.full(size, 1 / (1 - phi)))
        log_determinant = given.log_determinant + size * math.log1p(-phi)
        found = math.sqrt(phi * field.excess_variance - log_determinant)
        explained = given.variances.sum() / (1 - phi)
        return found, (phi * (1 - phi) * field.excess_variance - explained + phi * size) / 2 / found

    decay = -math.log1p(-probability) / distance(limit)[0]
    # Below this the density is proportional to phi, and rounding would swamp the distance.
    lowest = -math.log(size) - 3
    table: dict[int, float] = {}

    def entry(place: int) -> float:
        if place not in table:
            found, slope = distance(float(expit(place * _TABLE_STEP)))
            table[place] = math.log(slope) - decay * found
        return table[place]

    def log_density(log_odds: float) -> float:
        inside = min(max(log_odds, lowest), top)
        place, part = divmod(inside / _TABLE_STEP, 1)
        a, b, c, d = (entry(int(place) + step) for step in (-1, 0, 1, 2))
        # The cubic through four entries.
        bend = part * (part - 1) / 6 * ((2 - part) * (a - 2 * b + c) + (1 + part) * (b - 2 * c + d))
        beyond = min(log_odds - lowest, 0) + float(log_expit((top - log_odds) / _CUT_WIDTH))
        return b + part * (c - b) + bend + beyond

    return log_density
