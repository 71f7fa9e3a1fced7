"""BYM2 with varying slopes: several ICAR fields, which the data see only through one sum.

As for one field, a pin makes each component's matrix definite, and corrections then centre the
fields and free the pins. Here each correction has a small matrix for each component. Arrays of the
fields are shaped (field, area, column).
"""

import numpy as np
from scipy import sparse

from arealstan.algebra.factor import Factor, Factoriser
from arealstan.algebra.threads import once
from arealstan.engines.quadrature.effects.base import ByPrecision
from arealstan.engines.quadrature.effects.one_field import SparseField

_TRACE = 1e-100
"""Keeps an entry in the factor's pattern."""


class SeveralFields:
    def __init__(self, one: SparseField, count: int) -> None:
        self.one, self.count = one, count
        laplacian, identity = one.field.graph.laplacian, sparse.eye_array(len(one.scale))
        prior = sparse.block_diag([laplacian + sparse.diags_array(one.field.pins)] * count).tocsr()
        self._factoriser = Factoriser(abs(prior) + sparse.kron(np.ones((count, count)), identity))
        rows, columns = self._factoriser.entries
        self._prior = prior[rows, columns]
        (first, area), (second, other) = (np.divmod(x, len(one.scale)) for x in (rows, columns))
        self._alike = np.flatnonzero(area == other)
        self._ends = first[self._alike], second[self._alike], area[self._alike]

    def factor(self, loadings: np.ndarray, precisions: np.ndarray) -> Factor:
        entries, (first, second, area) = self._prior.copy(), self._ends
        entries[self._alike] += precisions[area] * loadings[first, area] * loadings[second, area]
        return self._factoriser.of(entries + _TRACE)

    def totals(self, by_area: np.ndarray) -> np.ndarray:
        """Over each component, along the first axis; 0 for an island."""
        return (self.one.totals @ by_area.reshape(len(by_area), -1)).reshape(-1, *by_area.shape[1:])


class FieldsGivenData(ByPrecision):
    def __init__(
        self, fields: SeveralFields, sds: np.ndarray, covariates: np.ndarray, precisions: np.ndarray
    ) -> None:
        """`covariates` is (field, area), with ones for the first field."""
        self._fields, self._precisions, one, count = fields, precisions, fields.one, fields.count
        self._sds = sds[:, None] * one.scale
        self._loadings = self._sds * covariates
        self._factor = fields.factor(self._loadings, precisions)
        anchors = np.eye(count)[:, None, :, None] * one.anchors[:, None, :]
        self._ones = self._solve(anchors[..., 0])
        totals = fields.totals(self._ones.swapaxes(0, 1))
        totals[~totals.any(axis=(1, 2))] = np.eye(count)  # an island
        self._centring = np.linalg.inv(totals)[one.component]
        self._pins = self._centred(self._solve(anchors[..., 1]))
        slack = np.eye(count) - fields.totals((self._pins * one.anchors[:, 1:]).swapaxes(0, 1))
        self._freeing = np.linalg.inv(slack)[one.component]
        whole = self._factor.log_determinant + np.linalg.slogdet(totals @ slack)[1].sum()
        self.log_determinant = whole - count * one.prior_log_determinant

    def _solve(self, pull: np.ndarray) -> np.ndarray:
        return self._factor.solve(pull.reshape(-1, pull.shape[2])).reshape(pull.shape)

    def _spread(
        self, directions: np.ndarray, matrices: np.ndarray, by_area: np.ndarray
    ) -> np.ndarray:
        amounts = matrices @ self._fields.totals(by_area)[self._fields.one.component]
        return (directions.swapaxes(0, 1) @ amounts).swapaxes(0, 1)

    def _centred(self, u: np.ndarray) -> np.ndarray:
        return u - self._spread(self._ones, self._centring, u.swapaxes(0, 1))

    def _field_means(self, columns: np.ndarray) -> np.ndarray:
        pull = (self._loadings * self._precisions)[..., None] * columns
        at_pins = self._pins.transpose(1, 2, 0) @ pull.swapaxes(0, 1)
        return self._centred(self._solve(pull)) + self._spread(self._pins, self._freeing, at_pins)

    def _means(self, columns: np.ndarray) -> np.ndarray:
        return np.einsum("fa,fac->ac", self._loadings, self._field_means(columns))

    @once
    def _covariances(self) -> np.ndarray:
        """(area, field, field)."""
        places = np.arange(self._loadings.size).reshape(self._loadings.shape).T
        found = self._factor.inverse_at(*np.broadcast_arrays(places[:, :, None], places[:, None]))
        ones, pins = self._ones.swapaxes(0, 1), self._pins.swapaxes(0, 1)
        return found - ones @ self._centring @ ones.mT + pins @ self._freeing @ pins.mT

    @once
    def variances(self) -> np.ndarray:
        return np.einsum("fa,afg,ga->a", self._loadings, self._covariances, self._loadings)

    def slopes(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        variances = self._sds**2 * np.einsum("aff->fa", self._covariances)
        return (self._sds[..., None] * self._field_means(columns))[1:], variances[1:]

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        one, shape = self._fields.one, (*self._loadings.shape, count)
        white = rng.standard_normal((self._loadings.size, count))
        u = self._centred(self._factor.colour(white).reshape(shape))
        freed = rng.standard_normal((one.totals.shape[0], shape[0], count))[one.component]
        u += (self._pins.swapaxes(0, 1) @ np.linalg.cholesky(self._freeing) @ freed).swapaxes(0, 1)
        return np.einsum("fa,fac->ac", self._loadings, u)
