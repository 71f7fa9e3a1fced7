"""An ICAR field, and what data say of it, by sparse factors."""

import numpy as np
from scipy import sparse

from arealstan.algebra.compiling import compiled
from arealstan.algebra.threads import once
from arealstan.hyperparameters import Values
from arealstan.structures.base import Block
from arealstan.structures.field import Field
from arealstan.structures.solvers.base import ByPrecision, Detail, Moments, Solver, Tangent


class SparseField:
    """eps = sigma_eps scale u, where u is an ICAR field with unit precision."""

    def __init__(self, field: Field) -> None:
        graph = field.graph
        self.field, self.scale, self.component = field, field.area_scale, graph.component
        self.linked = 1.0 - graph.is_island
        # An island's pin is its prior. The others only keep the matrix well conditioned.
        self.anchors = np.column_stack([self.linked, field.pins * self.linked])
        self.totals = sparse.csr_array((self.linked, (graph.component, np.arange(graph.size))))
        self.factoriser = field.factoriser

    @once
    def excess_variance(self) -> float:
        return float((self.field.unscaled_variances * self.scale**2 - 1).sum())

    @once
    def prior_log_determinant(self) -> float:
        return FieldGivenData(self, 0.0, np.zeros(len(self.scale))).whole_log_determinant


class FieldGivenData(ByPrecision):
    """Two corrections of rank one in each component: one centres u, and one frees its pin."""

    def __init__(self, field: SparseField, sigma_eps: float, precisions: np.ndarray) -> None:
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
    def log_determinant(self) -> float:  # type: ignore[override]
        return self.whole_log_determinant - self._field.prior_log_determinant

    @once
    def variances(self) -> np.ndarray:
        return self._sd**2 * (
            self._factor.inverse_diagonal() - self._centring**2 + self._freeing**2
        )

    def _centred(self, u: np.ndarray) -> np.ndarray:
        return u - self._centring_share[:, None] * (self._field.totals @ u)[self._field.component]

    def _blend(self, columns: np.ndarray, of_means: np.ndarray, of_data: np.ndarray) -> np.ndarray:
        """The means of u and the data, each times a factor for its row, in one pass."""
        pull, columns = self._sd * self._precisions, np.ascontiguousarray(columns, dtype=float)
        u, field = self._factor.solve(columns, pull), self._field
        parts = self._centring, self._freeing, field.component, field.totals.shape[0]
        _correct(u, columns, pull, of_means, of_data, *parts)
        return u

    def means(self, columns: np.ndarray) -> np.ndarray:
        return self._blend(columns, self._sd, np.zeros(len(columns)))

    def left_out(self, columns: np.ndarray) -> Moments:
        growth = 1 / (1 - self._precisions * self.variances)
        return self._blend(columns, self._sd * growth, 1 - growth), self.variances * growth

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        field = self._field
        u = self._centred(self._factor.colour(rng.standard_normal((len(self._sd), count))))
        freed = rng.standard_normal((field.totals.shape[0], count))[field.component]
        return self._sd[:, None] * (u + self._freeing[:, None] * freed)


class _BlockGivenData(FieldGivenData):
    def __init__(
        self, block: Block, field: SparseField, values: Values, precisions: np.ndarray
    ) -> None:
        super().__init__(field, float(block.sd(values)), precisions)
        self._block = block

    def tangent(self, columns: np.ndarray, turn: np.ndarray) -> Tangent:
        residuals = self._residuals(columns) @ turn
        products = np.einsum("ac,ac->a", residuals, columns @ turn - residuals)
        pull = self._precisions @ (products - self.variances)
        return lambda values: pull * np.log(self._block.sd(values))


class OneField(Solver):
    """For an ICAR block alone, with one row an area. It is quick with any number of components."""

    def __init__(self, block: Block, field: Field) -> None:
        self._block, self._field = block, SparseField(field)

    def given(self, values: Values, precisions: np.ndarray, detail: Detail) -> FieldGivenData:
        return _BlockGivenData(self._block, self._field, values, precisions)


@compiled
def _correct(
    u: np.ndarray,
    data: np.ndarray,
    pull: np.ndarray,
    of_means: np.ndarray,
    of_data: np.ndarray,
    centring: np.ndarray,
    freeing: np.ndarray,
    component: np.ndarray,
    count: int,
) -> None:
    """In place, from the pinned field's means."""
    centred, freed = np.zeros((count, u.shape[1])), np.zeros((count, u.shape[1]))
    for area, part in enumerate(component):
        for k in range(u.shape[1]):
            centred[part, k] += centring[area] * pull[area] * data[area, k]
            freed[part, k] += freeing[area] * pull[area] * data[area, k]
    for area, part in enumerate(component):
        for k in range(u.shape[1]):
            change = freeing[area] * freed[part, k] - centring[area] * centred[part, k]
            u[area, k] = of_means[area] * (u[area, k] + change) + of_data[area] * data[area, k]
