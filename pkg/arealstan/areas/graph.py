"""Which areas are neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from arealstan.errors import counted, listing


@dataclass(frozen=True, eq=False)
class Graph:
    size: int
    edges: np.ndarray
    """Each pair once, as positions, lower first, sorted."""
    origin: str = ""
    """Where a given graph came from, and how it was read."""

    @classmethod
    def from_pairs(cls, size: int, pairs: np.ndarray | Sequence[tuple[int, int]]) -> "Graph":
        ordered = np.sort(np.asarray(pairs, dtype=np.int64).reshape(-1, 2), axis=1)
        lower, higher = ordered[ordered[:, 0] != ordered[:, 1]].T
        keys = np.sort(lower * size + higher)  # many times quicker than unique rows
        keys = keys[np.diff(keys, prepend=-1) > 0]
        return cls(size, np.column_stack(np.divmod(keys, size)))

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        ends = np.concatenate([self.edges, self.edges[:, ::-1]]).T.astype(np.int32)
        return sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(self.size, self.size))

    @cached_property
    def degree(self) -> np.ndarray:
        return np.bincount(self.edges.ravel(), minlength=self.size)

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        return sparse.csr_array(sparse.diags_array(self.degree.astype(float)) - self.adjacency)

    @cached_property
    def component(self) -> np.ndarray:
        """Each area's connected component, numbered from 0."""
        return csgraph.connected_components(self.adjacency, directed=False)[1]

    @cached_property
    def component_sizes(self) -> np.ndarray:
        return np.bincount(self.component)

    @property
    def is_island(self) -> np.ndarray:
        return self.degree == 0

    def subset(self, keep: np.ndarray) -> "Graph":
        position = np.cumsum(keep) - 1
        edges = position[self.edges[keep[self.edges].all(axis=1)]]
        return Graph(int(keep.sum()), edges, self.origin)

    def repeated(self, times: int) -> "Graph":
        """That many copies, with no link between them."""
        edges = self.edges + self.size * np.arange(times)[:, None, None]
        return Graph(times * self.size, edges.reshape(-1, 2))

    def facts(self, ids: Sequence[str]) -> dict[str, object]:
        """For diagnostics.json."""
        return {
            "areas": self.size,
            "neighbour_pairs": len(self.edges),
            "component_sizes": sorted(self.component_sizes.tolist(), reverse=True),
            "islands": np.array(ids)[self.is_island].tolist(),
        } | ({"neighbours_read": self.origin} if self.origin else {})

    def describe(self, ids: Sequence[str]) -> str:
        islands = [area for area, alone in zip(ids, self.is_island, strict=True) if alone]
        sizes = sorted(self.component_sizes, reverse=True)
        components = counted(len(sizes), "component")
        if len(sizes) > 1:
            components += f" (sizes {listing(sizes)})"
        return (
            f"{counted(self.size, 'area')}, {counted(len(self.edges), 'neighbour pair')}, "
            f"{components}, {counted(len(islands), 'island')}"
            + (f" ({listing(islands)})" if islands else "")
            + (f". {self.origin}." if self.origin else "")
        )
