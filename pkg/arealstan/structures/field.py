"""The algebra of an ICAR field that sums to zero in each connected component."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from arealstan import algebra
from arealstan.areas.graph import Graph

if TYPE_CHECKING:
    from arealstan.algebra.factor import Factoriser

_SOLVES_AT_ONCE = 256
_MOST_AREAS_BY_SOLVES = 500
"""Up to here, one solve an area is quicker than importing numba."""


def _pinned_inverse(laplacian: sparse.csr_array) -> Iterator[tuple[int, np.ndarray]]:
    """Blocks of columns of the ICAR covariance when the last area is pinned at zero."""
    free = laplacian.shape[0] - 1
    pinned = splu(sparse.csc_array(laplacian[:-1, :-1]), permc_spec="MMD_AT_PLUS_A")
    for start in range(0, free, _SOLVES_AT_ONCE):
        yield start, pinned.solve(np.eye(free, min(_SOLVES_AT_ONCE, free - start), k=-start))


def icar_variances(laplacian: sparse.csr_array) -> np.ndarray:
    """The diagonal of a connected graph's Laplacian pseudo-inverse, without forming it."""
    size = laplacian.shape[0]
    diagonal, means = np.zeros((2, size))
    for start, solved in _pinned_inverse(laplacian):
        columns = slice(start, start + solved.shape[1])
        diagonal[columns] = np.diagonal(solved, offset=-start)
        means[columns] = solved.sum(axis=0) / size
    return diagonal - 2 * means + means.mean()


def icar_covariance(laplacian: sparse.csr_array) -> np.ndarray:
    """The whole pseudo-inverse."""
    covariance = np.zeros(laplacian.shape)
    for start, solved in _pinned_inverse(laplacian):
        covariance[start : start + solved.shape[1], :-1] = solved.T
    covariance -= covariance.mean(axis=0)
    covariance -= covariance.mean(axis=1, keepdims=True)
    return covariance


@dataclass(frozen=True, eq=False)
class Field:
    graph: Graph
    scaled: bool
    """BYM2's field has unit typical variance, islands included. The plain one is 0 on islands."""

    @cached_property
    def _components(self) -> list[tuple[np.ndarray, sparse.csr_array]]:
        """The members and Laplacian of each component that is not an island."""
        order = np.argsort(self.graph.component, kind="stable")
        laplacian, ends = self.graph.laplacian[order][:, order], self.graph.component_sizes.cumsum()
        spans = map(slice, np.append(0, ends), ends)
        return [(order[x], laplacian[x, x]) for x in spans if x.stop - x.start > 1]

    @cached_property
    def factoriser(self) -> "Factoriser":
        """Of the Laplacian."""
        from arealstan.algebra.factor import Factoriser  # needs numba

        return Factoriser(self.graph.laplacian)

    @cached_property
    def unscaled_variances(self) -> np.ndarray:
        """With 1 for an island."""
        graph, variances = self.graph, np.ones(self.graph.size)
        if graph.size > _MOST_AREAS_BY_SOLVES and algebra.is_installed():
            factor, sizes = self.factoriser.plus(self.pins), graph.component_sizes[graph.component]
            means = factor.solve(np.ones((graph.size, 1)))[:, 0] / sizes
            centring = np.bincount(graph.component, means / sizes)[graph.component] - 2 * means
            return np.where(graph.is_island, 1, factor.inverse_diagonal() + centring)
        for members, laplacian in self._components:
            variances[members] = icar_variances(laplacian)
        return variances

    @cached_property
    def scaling_factors(self) -> np.ndarray:
        """For each area, the geometric mean of the unscaled variances in its component."""
        factors = np.ones(self.graph.size)
        for members, _ in self._components:
            factors[members] = np.exp(np.log(self.unscaled_variances[members]).mean())
        return factors

    @cached_property
    def pins(self) -> np.ndarray:
        """1 at one area of each component. The Laplacian plus this diagonal has an inverse."""
        pins = np.zeros(self.graph.size)
        pins[np.unique(self.graph.component, return_index=True)[1]] = 1
        return pins

    @property
    def typical_sd(self) -> float:
        """Of the unscaled field."""
        return float(np.exp(np.log(self.scaling_factors[~self.graph.is_island]).mean() / 2))

    @cached_property
    def area_scale(self) -> np.ndarray:
        return self.scaling_factors**-0.5 if self.scaled else 1.0 - self.graph.is_island

    def _variances_along(self, members: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
        return np.append(0.0, self.area_scale[members[0]] ** 2 / eigenvalues[1:])

    @cached_property
    def eigen(self) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues and eigenvectors of the field's covariance."""
        values, vectors = self.area_scale**2, np.eye(self.graph.size)
        for members, laplacian in self._components:
            eigenvalues, block = linalg.eigh(laplacian.toarray(), overwrite_a=True, driver="evd")
            values[members] = self._variances_along(members, eigenvalues)
            vectors[np.ix_(members, members)] = block
        return values, vectors

    @cached_property
    def spectrum(self) -> np.ndarray:
        """The eigenvalues alone, which cost much less."""
        if "eigen" in self.__dict__:
            return self.eigen[0]
        values = self.area_scale**2
        for members, laplacian in self._components:
            eigenvalues = linalg.eigvalsh(laplacian.toarray(), overwrite_a=True)
            values[members] = self._variances_along(members, eigenvalues)
        return values

    def covariance(self) -> np.ndarray:
        covariance = np.diag(self.area_scale**2)
        for members, laplacian in self._components:
            block = icar_covariance(laplacian)
            block *= self.area_scale[members[0]] ** 2
            covariance[np.ix_(members, members)] = block
        return covariance

    @property
    def root(self) -> np.ndarray:
        """The symmetric square root of the covariance."""
        values, vectors = self.eigen
        return (vectors * np.sqrt(values)) @ vectors.T

    def sparse_data(self) -> dict[str, Any]:
        """What stan/tuned/blocks/field_data.stan declares."""
        graph, sizes = self.graph, self.graph.component_sizes
        return {
            "E": len(graph.edges),
            "edge": graph.edges.T + 1,
            "neighbours": graph.adjacency.indices + 1,
            "neighbour_start": graph.adjacency.indptr + 1,
            "G": len(sizes),
            "component": graph.component + 1,
            "members": np.argsort(graph.component, kind="stable") + 1,
            "member_start": np.append(0, np.cumsum(sizes)) + 1,
            "component_size": sizes.astype(float),
            "mean_share": ~graph.is_island / sizes[graph.component],
            "field_scale": self.area_scale,
            "stiffness": np.maximum(graph.degree, 1.0),
        }
