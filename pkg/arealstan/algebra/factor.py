"""LDL factors of a sparse positive definite matrix whose values change."""

from dataclasses import dataclass

import numpy as np
import qdldl
from scipy import sparse

from arealstan.algebra import supernodes
from arealstan.algebra.compiling import compiled
from arealstan.algebra.supernodes import Pattern


@dataclass(frozen=True, eq=False)
class Factor:
    """A[order][:, order] = (I + L) diag(pivots) (I + L)'."""

    pattern: Pattern
    values: np.ndarray
    pivots: np.ndarray
    order: np.ndarray

    @property
    def log_determinant(self) -> float:
        return float(np.log(self.pivots).sum())

    def solve(self, columns: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Each row is first multiplied by its weight."""
        weights = np.ones(len(columns)) if weights is None else weights
        work = _gathered(np.ascontiguousarray(columns, dtype=float), weights, self.order)
        _forward(self.pattern, self.values, self.pivots, work)
        return _backward(self.pattern, self.values, self.order, work)

    def colour(self, white: np.ndarray) -> np.ndarray:
        """Columns of standard normals, turned into draws whose precision is A."""
        work = np.ascontiguousarray(white / np.sqrt(self.pivots)[:, None])
        return _backward(self.pattern, self.values, self.order, work)

    def inverse_diagonal(self) -> np.ndarray:
        return self.unordered(self.selected_inverse()[: len(self.pivots)])

    def selected_inverse(self) -> np.ndarray:
        """The inverse wherever the factor has an entry. `Factoriser.places` says which is which."""
        return supernodes.selected_inverse(self.pattern, self.values, self.pivots)

    def unordered(self, values: np.ndarray) -> np.ndarray:
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored


class Factoriser:
    """Orders a matrix once, to factor it with other values."""

    def __init__(self, matrix: sparse.sparray) -> None:
        size = matrix.shape[0]
        upper = sparse.csc_matrix(sparse.triu(abs(matrix) + sparse.eye_array(size)))
        upper.sort_indices()
        self.entries = rows, columns = (
            upper.indices,
            np.repeat(np.arange(size), np.diff(upper.indptr)),
        )
        """The rows and columns of its upper triangle."""
        self._own, self._diagonal = (
            np.asarray(sparse.csr_array(matrix)[rows, columns], float),
            upper.indptr[1:] - 1,
        )
        # QDLDL gives the order and the pattern, from values that it cannot fail on.
        upper.data = 1.0 * (rows == columns)
        lower, _, self._order = qdldl.Solver(upper, upper=True).factors()
        self._pattern = Pattern.of(lower.indptr, lower.indices)
        first, second = np.sort(np.argsort(self._order)[np.array(self.entries)], axis=0)
        keys = np.repeat(np.arange(size) * size, np.diff(lower.indptr)) + lower.indices
        self.places = np.where(
            first == second, first, size + np.searchsorted(keys, first * size + second)
        )
        """Of `entries`, in a factor's `selected_inverse`."""

    def plus(self, diagonal: np.ndarray | float = 0.0) -> Factor:
        values = self._own.copy()
        values[self._diagonal] += diagonal
        return self.of(values)

    def of(self, values: np.ndarray) -> Factor:
        """With these values at `entries`."""
        whole = np.zeros(len(self._order) + len(self._pattern.rows))
        whole[self.places] = values
        pivots, lower = whole[: len(self._order)], whole[len(self._order) :]
        supernodes.factor(self._pattern, lower, pivots)
        if not (pivots > 0).all():
            raise np.linalg.LinAlgError("The matrix is not positive definite.")
        return Factor(self._pattern, lower, pivots, self._order)


@compiled
def _gathered(columns: np.ndarray, weights: np.ndarray, order: np.ndarray) -> np.ndarray:
    found = np.empty_like(columns)
    for at, row in enumerate(order):
        for k in range(columns.shape[1]):
            found[at, k] = weights[row] * columns[row, k]
    return found


@compiled
def _forward(pattern: Pattern, values: np.ndarray, pivots: np.ndarray, work: np.ndarray) -> None:
    for column in range(len(work)):
        known = work[column]
        for entry in range(pattern.starts[column], pattern.starts[column + 1]):
            later, value = work[pattern.rows[entry]], values[entry]
            for k in range(len(known)):
                later[k] -= value * known[k]
        for k in range(len(known)):
            known[k] /= pivots[column]


@compiled
def _backward(
    pattern: Pattern, values: np.ndarray, order: np.ndarray, work: np.ndarray
) -> np.ndarray:
    found = np.empty_like(work)
    for column in range(len(work) - 1, -1, -1):
        sought = work[column]
        for entry in range(pattern.starts[column], pattern.starts[column + 1]):
            later, value = work[pattern.rows[entry]], values[entry]
            for k in range(len(sought)):
                sought[k] -= value * later[k]
        for k in range(len(sought)):
            found[order[column], k] = sought[k]
    return found
