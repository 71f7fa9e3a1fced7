"""Any blocks with sparse precisions, in one sparse factor.

Where a precision is singular, pins make it definite. One dense correction then imposes the
constraints and frees the pins.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from arealstan.algebra.factor import Factor, Factoriser
from arealstan.algebra.threads import once
from arealstan.errors import InputError
from arealstan.hyperparameters import Values
from arealstan.structures.base import Block, View
from arealstan.structures.solvers.base import ByPrecision, Detail, Moments, Solver, Tangent

MOST_ENTRIES = 40_000_000


class Joint(Solver):
    def __init__(self, blocks: Sequence[Block], views: Sequence[View] = ()) -> None:
        """`views` are those that will be asked for, unless they only add up blocks over rows."""
        self.blocks, structures = blocks, [block.structure for block in blocks]
        self.sizes = np.array([x.basis.shape[1] for x in structures])
        self.starts, size = np.cumsum([0, *self.sizes]), int(self.sizes.sum())
        self.design = self._matrix(View({block.name: block.design for block in blocks}))
        self.transposed = self.design.T.tocsr()
        self.pins = np.concatenate(
            [x.pins + at for x, at in zip(structures, self.starts[:-1], strict=True)]
        )
        _require_room(np.sum(np.diff(self.design.indptr).astype(float) ** 2) / 2)
        _require_room(2 * size * len(self.pins) + sum(len(x.entries[0]) for x in structures) / 2)
        self.anchors = np.zeros((size, 2 * len(self.pins)))
        """The constraints, and then the pins."""
        self.anchors[:, : len(self.pins)] = sparse.block_diag(
            [x.sums for x in structures]
        ).toarray()
        self.anchors[self.pins, len(self.pins) + np.arange(len(self.pins))] = 1

        priors = [
            np.array(x.entries, np.int64) + at
            for x, at in zip(structures, self.starts[:-1], strict=True)
        ]
        ends = np.hstack(priors)
        pattern = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (size, size))
        for matrix in (self.design, *map(self._matrix, views)):
            ones = sparse.csr_array(
                (np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape
            )
            pattern = pattern + ones.T @ ones
        self._factoriser = Factoriser(pattern)
        self.entries = rows, columns = self._factoriser.entries
        self._keys = columns.astype(np.int64) * size + rows
        self._upper = [np.flatnonzero(x[0] <= x[1]) for x in priors]
        self._prior_places = [
            self._places(*x[:, at]) for x, at in zip(priors, self._upper, strict=True)
        ]
        self._pin_places = self._places(self.pins, self.pins)
        self.twice = np.where(rows == columns, 1.0, 2.0)
        self.pairs = self._pairs(self.design)
        self._by_entry = self.pairs.T.tocsr()
        self._views: dict[View, tuple[sparse.csr_array, sparse.csr_array]] = {}
        self._last_prior: tuple[Values, np.ndarray, np.ndarray, float] | None = None

    def _matrix(self, view: View) -> sparse.csr_array:
        parts = [
            view.blocks[block.name] @ block.structure.basis
            if block.name in view.blocks
            else sparse.csr_array((view.points, size))
            for block, size in zip(self.blocks, self.sizes, strict=True)
        ]
        matrix = sparse.csr_array(sparse.hstack(parts))
        matrix.sum_duplicates()
        return matrix

    def _places(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._keys, columns.astype(np.int64) * self.starts[-1] + rows)

    def _pairs(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """(row, entry): the product of the row's two values at each entry of the upper triangle."""
        counts = np.diff(matrix.indptr).astype(np.int64)
        later = np.repeat(matrix.indptr[1:], counts) - np.arange(matrix.nnz)
        first = np.repeat(np.arange(matrix.nnz), later)
        second = first + np.arange(len(first)) - np.repeat(np.cumsum(later) - later, later)
        places = self._places(matrix.indices[first], matrix.indices[second])
        starts = np.append(0, np.cumsum(counts * (counts + 1) // 2))
        values = matrix.data[first] * matrix.data[second]
        return sparse.csr_array((values, places, starts), (len(counts), len(self._keys)))

    def prepared(self, view: View) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The view's matrix, and its pairs."""
        if view not in self._views:
            matrix = self._matrix(view)
            self._views[view] = matrix, self._pairs(matrix)
        return self._views[view]

    def inverse(self, factor: Factor) -> np.ndarray:
        """At `entries`, each counted as often as a quadratic form has it."""
        return factor.selected_inverse()[self._factoriser.places] * self.twice

    def _prior(self, values: Values) -> tuple[np.ndarray, np.ndarray, float]:
        """The pinned precision at `entries`, each effect's sd, and the log determinant."""
        if (last := self._last_prior) is not None and last[0] is values:
            return last[1:]
        entries, sds, log_determinant = np.zeros(len(self._keys)), [], 0.0
        for block, upper, places in zip(self.blocks, self._upper, self._prior_places, strict=True):
            precision, own = block.structure.precision(values)
            sds.append(np.float64(block.sd(values)))
            entries[places] = precision[upper] / sds[-1] ** 2
            log_determinant += own
        each = np.repeat(sds, self.sizes)
        entries[self._pin_places] += each[self.pins] ** -2
        found = entries, each, log_determinant - 2 * float(self.sizes @ np.log(sds))
        self._last_prior = values, *found
        return found

    def expected_log_prior(self, moments: Callable[[np.ndarray], np.ndarray]) -> Tangent:
        """`moments` gives the effects' mean products at some of `entries`, as `inverse` does."""
        products = list(map(moments, self._prior_places))

        def of_structure(at: int, values: Values) -> tuple[float, float]:
            precision, log_determinant = self.blocks[at].structure.precision(values)
            return precision[self._upper[at]] @ products[at], log_determinant

        fixed = {
            at: of_structure(at, {}) for at, x in enumerate(self.blocks) if x.structure.is_fixed
        }

        def log_prior(values: Values) -> float:
            total = 0.0
            for at, block in enumerate(self.blocks):
                squares, log_determinant = fixed.get(at) or of_structure(at, values)
                sd = np.float64(block.sd(values))
                total += (log_determinant - squares / sd**2) / 2 - block.structure.rank * np.log(sd)
            return total

        return log_prior

    def given(self, values: Values, precisions: np.ndarray, detail: Detail) -> "JointGivenData":
        prior, sds, log_determinant = self._prior(values)
        factor = self._factoriser.of(prior + self._by_entry @ precisions)
        return JointGivenData(self, factor, precisions, sds, log_determinant)


def _require_room(entries: float) -> None:
    if entries > MOST_ENTRIES:
        raise InputError(
            f"These terms together make a system with {entries:,.0f} entries, and the quadrature "
            f"engine takes at most {MOST_ENTRIES:,}. Fit fewer periods or areas, or choose "
            "--interaction independent or none."
        )


class JointGivenData(ByPrecision):
    def __init__(
        self, joint: Joint, factor: Factor, precisions: np.ndarray, sds: np.ndarray, prior: float
    ) -> None:
        self._joint, self._factor, self._precisions = joint, factor, precisions
        self.log_determinant = factor.log_determinant - prior
        self._solved: tuple[np.ndarray, np.ndarray] | None = None
        self._count = count = len(joint.pins)
        if count:
            self._anchors = joint.anchors / sds[:, None]
            self._reach = factor.solve(self._anchors)
            self._core = self._anchors.T @ self._reach - np.diag(np.repeat([0, 1], count))
            self._core_inverse = np.linalg.inv(self._core)
            self.log_determinant += np.linalg.slogdet(self._core)[1]

    def _effects(self, columns: np.ndarray) -> np.ndarray:
        if self._solved is None or self._solved[0] is not columns:
            pulls = self._joint.transposed
            weighted = pulls.data * self._precisions[pulls.indices], pulls.indices, pulls.indptr
            x = self._factor.solve(sparse.csr_array(weighted, pulls.shape) @ columns)
            if self._count:
                x -= self._reach @ (self._core_inverse @ (self._anchors.T @ x))
            self._solved = columns, x
        return self._solved[1]

    def means(self, columns: np.ndarray) -> np.ndarray:
        return self._joint.design @ self._effects(columns)

    @once
    def _inverse(self) -> np.ndarray:
        return self._joint.inverse(self._factor)

    def _variances(self, matrix: sparse.csr_array, pairs: sparse.csr_array) -> np.ndarray:
        found = pairs @ self._inverse
        if self._count:
            reach = matrix @ self._reach
            found -= np.einsum("rk,rk->r", reach @ self._core_inverse, reach)
        return np.maximum(found, 0)

    @once
    def variances(self) -> np.ndarray:
        return self._variances(self._joint.design, self._joint.pairs)

    def tangent(self, columns: np.ndarray, turn: np.ndarray) -> Tangent:
        """By Fisher's identity, it is the log prior's mean over the effects' posterior."""
        left = right = self._effects(columns) @ turn
        if self._count:
            left = np.hstack([left, -self._reach @ self._core_inverse])
            right = np.hstack([right, self._reach])

        def moments(places: np.ndarray) -> np.ndarray:
            first, second = (x[places] for x in self._joint.entries)
            products = sum(x[first] * y[second] for x, y in zip(left.T, right.T, strict=True))
            return self._inverse[places] + self._joint.twice[places] * products

        return self._joint.expected_log_prior(moments)

    def view(self, view: View, columns: np.ndarray) -> Moments | None:
        if not any(block.name in view.blocks for block in self._joint.blocks):
            return None
        matrix, pairs = self._joint.prepared(view)
        return matrix @ self._effects(columns), self._variances(matrix, pairs)

    def _kept(self, x: np.ndarray) -> Values:
        parts = zip(self._joint.blocks, np.split(x, self._joint.starts[1:-1]), strict=True)
        return {block.name: block.structure.basis @ own for block, own in parts if block.is_kept}

    def block_means(self, columns: np.ndarray) -> Values:
        return self._kept(self._effects(columns))

    def draw(self, rng: np.random.Generator, count: int, rows: slice) -> tuple[np.ndarray, Values]:
        x = self._factor.colour(rng.standard_normal((self._joint.starts[-1], count)))
        if k := self._count:
            core, centring = self._core, np.linalg.solve(self._core[:k, :k], self._reach[:, :k].T).T
            x -= centring @ (self._anchors[:, :k].T @ x)
            slack = core[k:, :k] @ np.linalg.solve(core[:k, :k], core[:k, k:]) - core[k:, k:]
            freed = np.linalg.solve(np.linalg.cholesky(slack).T, rng.standard_normal((k, count)))
            x += (self._reach[:, k:] - centring @ core[:k, k:]) @ freed
        return self._joint.design[rows] @ x, self._kept(x)

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.draw(rng, count, slice(None))[0]
