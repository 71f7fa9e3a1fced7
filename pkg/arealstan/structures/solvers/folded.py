"""A solver over the areas, for rows of which an area may have any number."""

import numpy as np
from scipy import sparse

from arealstan.algebra.threads import once
from arealstan.hyperparameters import Values
from arealstan.structures.base import Block, View
from arealstan.structures.solvers.base import ByPrecision, Detail, Moments, Solver


class Folded(Solver):
    """An area's rows say of its effect only what their weighted mean does."""

    has_tangent = False

    def __init__(self, inner: Solver, field: Block, own: Block | None) -> None:
        """`inner` solves for `field` with one row an area. `own` is independent over the areas."""
        self.inner, self.field, self._own, self.is_exact = inner, field, own, inner.is_exact
        self.totals = sparse.csr_array(field.design.T)

    def own_variance(self, values: Values) -> float:
        return 0.0 if self._own is None else float(self._own.sd(values)) ** 2

    def focus(self, values: Values, precisions: np.ndarray) -> None:
        total = self.totals @ precisions
        self.inner.focus(values, total / (1 + self.own_variance(values) * total))

    def given(self, values: Values, precisions: np.ndarray, detail: Detail) -> "_GivenData":
        return _GivenData(self, values, precisions, detail)


class _GivenData(ByPrecision):
    def __init__(
        self, folded: Folded, values: Values, precisions: np.ndarray, detail: Detail
    ) -> None:
        self._folded, self._design, self._precisions = folded, folded.field.design, precisions
        self._own, self._total = folded.own_variance(values), folded.totals @ precisions
        self._kept = 1 / (1 + self._own * self._total)
        self._inner = folded.inner.given(values, self._total * self._kept, detail)

    def _averages(self, columns: np.ndarray) -> np.ndarray:
        sums = self._folded.totals @ (self._precisions[:, None] * columns)
        return sums / np.where(self._total > 0, self._total, 1)[:, None]

    def whiten(self, columns: np.ndarray) -> tuple[np.ndarray, float]:
        averages = self._averages(columns)
        within, (gram, log_determinant) = (
            columns - self._design @ averages,
            self._inner.whiten(averages),
        )
        gram = gram + within.T @ (self._precisions[:, None] * within)
        return gram, log_determinant - float(np.log(self._kept).sum())

    def _moments(self, columns: np.ndarray, own: float) -> Moments:
        """Of the field plus an independent part of this variance: all of the area's, or none."""
        averages = self._averages(columns)
        means, variances = self._inner.left_out(averages)
        surprise = self._total / (1 + (variances + self._own) * self._total)
        gain = (variances + own) * surprise
        found = means + gain[:, None] * (averages - means), (variances + own) * (1 - gain)
        return self._design @ found[0], self._design @ found[1]

    def means(self, columns: np.ndarray) -> np.ndarray:
        return self._moments(columns, self._own)[0]

    @once
    def variances(self) -> np.ndarray:
        return self._moments(np.zeros((len(self._precisions), 1)), self._own)[1]

    def view(self, view: View, columns: np.ndarray) -> Moments | None:
        """The one view that it knows is the field's, over the rows."""
        return self._moments(columns, 0) if self._folded.field.name in view.blocks else None

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.draw(rng, count, slice(None))[0]

    def draw(self, rng: np.random.Generator, count: int, rows: slice) -> tuple[np.ndarray, Values]:
        field, kept = self._inner.deviations(rng, count), self._kept[:, None]
        own = np.sqrt(self._own * kept) * rng.standard_normal(field.shape)
        return self._design[rows] @ (kept * field + own), {}
