"""ICAR and BYM2: a field whose precision is the Laplacian of the borders."""

import math
import threading
from collections.abc import Callable, Mapping

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit, logit

from arealstan.algebra.factor import Factoriser
from arealstan.algebra.threads import once
from arealstan.engines.quadrature.effects.base import Conditioned, Detail, Effect, Scales
from arealstan.models.border_model import BorderModel
from arealstan.models.bym2 import PHI_MAX
from arealstan.models.field import Field
from arealstan.models.priors import Prior

_TABLE_STEP = 1.5
_CUT_WIDTH = 0.25
"""In log odds. The cut at PHI_MAX is rounded off, so that the mode can be sought across it."""


class Borders(Effect):
    def __init__(self, model: BorderModel, priors: Mapping[str, Prior]) -> None:
        self._priors, self._field = priors, _SparseField(model.field)
        half = model.design.scale / 2
        self.starts = [np.log([half if model.scaled else half / model.field.typical_sd, half])]

    def given(self, scales: Scales, precisions: np.ndarray, detail: Detail) -> Conditioned:
        return _FieldGivenData(self._field, float(scales["sigma_eps"]), precisions)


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
    field: "_SparseField", limit: float, probability: float
) -> Callable[[float], float]:
    """The log density of logit phi. Its sums over eigenvalues are a determinant and a trace."""
    size, top = len(field.scale), float(logit(PHI_MAX))

    def distance(phi: float) -> tuple[float, float]:
        """From no spatial effect; and its slope in logit phi."""
        given = _FieldGivenData(field, math.sqrt(phi), np.full(size, 1 / (1 - phi)))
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


class _SparseField:
    """eps = sigma_eps scale u, where u is an ICAR field with unit precision."""

    def __init__(self, field: Field) -> None:
        graph = field.graph
        self.field, self.scale, self.component = field, field.area_scale, graph.component
        self.linked = 1.0 - graph.is_island
        # An island's pin is its prior. The others only keep the matrix well conditioned.
        self.anchors = np.column_stack([self.linked, field.pins * self.linked])
        self.totals = sparse.csr_array((self.linked, (graph.component, np.arange(graph.size))))
        self._threads = threading.local()

    @property
    def factoriser(self) -> Factoriser:
        if not hasattr(self._threads, "factoriser"):
            self._threads.factoriser = Factoriser(self.field.graph.laplacian)
        return self._threads.factoriser

    @once
    def excess_variance(self) -> float:
        return float((self.field.unscaled_variances * self.scale**2 - 1).sum())

    @once
    def prior_log_determinant(self) -> float:
        return _FieldGivenData(self, 0.0, np.zeros(len(self.scale))).whole_log_determinant


class _FieldGivenData:
    """Two corrections of rank one in each component: one centres u, and one frees its pin."""

    def __init__(self, field: _SparseField, sigma_eps: float, precisions: np.ndarray) -> None:
        self._field, self._precisions, self._sd = field, precisions, sigma_eps * field.scale
        self._factor = field.factoriser.plus(self._sd**2 * precisions + field.field.pins)
        ones, pin = self._factor.solve(field.anchors).T
        totals = field.totals @ ones
        totals[totals == 0] = 1  # an island
        self._centring = ones / np.sqrt(totals)[field.component]
        pin = pin - ones * (field.totals @ pin / totals)[field.component]
        slack = 1 - field.totals @ (pin * field.anchors[:, 1])
        self._freeing = pin / np.sqrt(slack)[field.component]
        self._centring_share = ones / totals[field.component]
        self.whole_log_determinant = self._factor.log_determinant + np.log(totals * slack).sum()

    @property
    def log_determinant(self) -> float:
        return self.whole_log_determinant - self._field.prior_log_determinant

    @once
    def variances(self) -> np.ndarray:
        return self._sd**2 * (
            self._factor.inverse_diagonal() - self._centring**2 + self._freeing**2
        )

    def _centred(self, u: np.ndarray) -> np.ndarray:
        return u - self._centring_share[:, None] * (self._field.totals @ u)[self._field.component]

    def _means(self, columns: np.ndarray) -> np.ndarray:
        field, freeing = self._field, self._freeing[:, None]
        pull = (self._sd * self._precisions)[:, None] * columns
        u = self._centred(self._factor.solve(pull))
        return self._sd[:, None] * (
            u + freeing * (field.totals @ (freeing * pull))[field.component]
        )

    def whiten(self, columns: np.ndarray) -> tuple[np.ndarray, float]:
        residuals = columns - self._means(columns)
        return columns.T @ (self._precisions[:, None] * residuals), self.log_determinant

    def left_out(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        others_share = 1 - self._precisions * self.variances
        residuals = (columns - self._means(columns)) / others_share[:, None]
        return columns - residuals, self.variances / others_share

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        field = self._field
        u = self._centred(self._factor.colour(rng.standard_normal((len(self._sd), count))))
        freed = rng.standard_normal((field.totals.shape[0], count))[field.component]
        return self._sd[:, None] * (u + self._freeing[:, None] * freed)
