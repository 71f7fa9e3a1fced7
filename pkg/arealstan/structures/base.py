"""A block of Gaussian effects, and what every structure of one provides."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

import numpy as np
from scipy import linalg, sparse

from arealstan.hyperparameters import Values

Entries = tuple[np.ndarray, np.ndarray]
"""Rows and columns, in both triangles."""


class Structure:
    """The prior of `size` effects u, up to a scale: u = basis x, where x has a sparse precision.

    That precision may be singular. Each column of `sums` is then a combination of x that is 0,
    and the precision is definite once 1 is added to its diagonal at `pins`.
    """

    size: int
    is_fixed = True
    """Whether it has no hyperparameter."""

    @cached_property
    def basis(self) -> sparse.csr_array:
        return sparse.eye_array(self.size, format="csr")

    @cached_property
    def entries(self) -> Entries:
        raise NotImplementedError

    def precision(self, values: Values) -> tuple[np.ndarray, float]:
        """Its values at `entries`; and its log determinant, up to a constant."""
        raise NotImplementedError

    @cached_property
    def sums(self) -> sparse.csc_array:
        return sparse.csc_array((self.basis.shape[1], 0))

    @cached_property
    def pins(self) -> np.ndarray:
        return np.empty(0, dtype=int)

    @property
    def rank(self) -> int:
        return self.basis.shape[1] - len(self.pins)

    def matrix(self, values: Values) -> sparse.csr_array:
        return sparse.csr_array((self.precision(values)[0], self.entries), self.basis.shape[1:] * 2)

    def root(self, values: Values) -> np.ndarray:
        """Dense, (size, rank): u is this times standard normals."""
        precision, basis = self.matrix(values).toarray(), self.basis.toarray()
        if len(self.pins):
            free = linalg.null_space(self.sums.toarray().T)
            precision, basis = free.T @ precision @ free, basis @ free
        return linalg.solve_triangular(np.linalg.cholesky(precision), basis.T, lower=True).T

    def draw(self, values: Values, white: Callable[[int], np.ndarray]) -> np.ndarray:
        """From the prior. `white` gives that many standard normals, with a column a draw."""
        root = self._fixed_root if self.is_fixed else self.root(values)
        return root @ white(root.shape[1])

    @cached_property
    def _fixed_root(self) -> np.ndarray:
        return self.root({})

    def reading(self, translate: Callable[[Values], Values]) -> "Structure":
        """The same, where its hyperparameters have other names."""
        return self if self.is_fixed else _Translated(self, translate)


class _Translated(Structure):
    is_fixed = False

    def __init__(self, inner: Structure, translate: Callable[[Values], Values]) -> None:
        self._inner, self._translate, self.size = inner, translate, inner.size
        vars(self).update({x: getattr(inner, x) for x in ("basis", "entries", "sums", "pins")})

    def precision(self, values: Values) -> tuple[np.ndarray, float]:
        return self._inner.precision(self._translate(values))

    def root(self, values: Values) -> np.ndarray:
        return self._inner.root(self._translate(values))


def _unit(values: Values) -> float:
    return 1.0


@dataclass(frozen=True, eq=False)
class Block:
    """Effects u = sd times a draw of the structure. They add `design @ u` to the rows' mu."""

    name: str
    design: sparse.csr_array
    structure: Structure
    sd: Callable[[Values], np.ndarray | float] = _unit
    role: str = "area"
    """area, for what a fit's `effects` take in; or regression, for what they are measured from."""
    is_kept: bool = False
    """Whether u itself is wanted, and not only what it adds to mu."""
    is_spatial: bool = False
    """Whether it is the part of the areas' effects that neighbours share."""

    @cached_property
    def is_row_wise(self) -> bool:
        """Whether it only gives rows independent effects of their own."""
        counts = np.diff(self.design.indptr), np.bincount(self.design.indices)
        return isinstance(self.structure, Independent) and max(int(x.max()) for x in counts) == 1


@dataclass(frozen=True, eq=False)
class View:
    """Some linear functions of the effects and the coefficients, such as a curve on a grid."""

    blocks: dict[str, sparse.csr_array]
    """(point, effect), by the block's name."""
    beta: np.ndarray | None = None
    """(point, coefficient)."""

    @property
    def points(self) -> int:
        return next(iter(self.blocks.values())).shape[0]


def incidence(
    levels: np.ndarray, count: int, weights: np.ndarray | float = 1.0
) -> sparse.csr_array:
    """The design in which each row takes one level's effect, times its weight."""
    values = np.array(np.broadcast_to(weights, len(levels)), float)
    return sparse.csr_array((values, levels, np.arange(len(levels) + 1)), (len(levels), count))


def named(name: str) -> Callable[[Values], np.ndarray]:
    """A block's sd, where that is a hyperparameter."""
    return itemgetter(name)


class Independent(Structure):
    def __init__(self, size: int, variances: Callable[[Values], np.ndarray] | None = None) -> None:
        self.size, self._variances, self.is_fixed = size, variances, variances is None

    def draw(self, values: Values, white: Callable[[int], np.ndarray]) -> np.ndarray:
        return np.sqrt(self.variances(values))[:, None] * white(self.size)

    def reading(self, translate: Callable[[Values], Values]) -> Structure:
        if self.is_fixed:
            return self
        return Independent(self.size, lambda values: self.variances(translate(values)))

    def variances(self, values: Values) -> np.ndarray:
        return np.ones(self.size) if self._variances is None else self._variances(values)

    @cached_property
    def entries(self) -> Entries:
        return np.arange(self.size), np.arange(self.size)

    def precision(self, values: Values) -> tuple[np.ndarray, float]:
        precisions = 1 / np.maximum(self.variances(values), 1e-100)
        return precisions, float(np.log(precisions).sum())


class LowRank(Structure):
    """A few dense columns, which may depend on the hyperparameters."""

    def __init__(
        self, root: np.ndarray | Callable[[Values], np.ndarray], shape: tuple[int, ...] = ()
    ) -> None:
        """A function needs its `shape`."""
        self._root, self.is_fixed = root, not callable(root)
        self._rank: int
        self.size, self._rank = shape if callable(root) else root.shape

    @property
    def rank(self) -> int:
        return self._rank

    def reading(self, translate: Callable[[Values], Values]) -> Structure:
        if self.is_fixed:
            return self
        return LowRank(lambda values: self.root(translate(values)), (self.size, self.rank))

    def root(self, values: Values) -> np.ndarray:
        return self._root(values) if callable(self._root) else self._root

    @cached_property
    def basis(self) -> sparse.csr_array:
        return sparse.csr_array(self.root({}))

    @cached_property
    def entries(self) -> Entries:
        return np.arange(self.rank), np.arange(self.rank)

    def precision(self, values: Values) -> tuple[np.ndarray, float]:
        return np.ones(self.rank), 0.0


class Dense(Structure):
    """Any covariance, for a few hundred effects at most."""

    is_fixed = False

    def __init__(self, size: int, covariance: Callable[[Values], np.ndarray]) -> None:
        self.size, self.covariance = size, covariance

    @cached_property
    def entries(self) -> Entries:
        rows, columns = np.divmod(np.arange(self.size**2), self.size)
        return rows, columns

    def root(self, values: Values) -> np.ndarray:
        return np.linalg.cholesky(self.covariance(values))

    def precision(self, values: Values) -> tuple[np.ndarray, float]:
        inverse = linalg.lapack.dtrtri(self.root(values), lower=1)[0]
        return (inverse.T @ inverse).ravel(), 2 * float(np.log(inverse.diagonal()).sum())
