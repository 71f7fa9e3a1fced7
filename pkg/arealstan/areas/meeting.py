"""Which shapes touch, or nearly do, with as few exact tests as possible."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy import sparse

from arealstan.areas.graph import Graph


def touching_pairs(shapes: np.ndarray) -> np.ndarray:
    """The pairs that intersect, as a graph's edges."""
    sure = _sharing_a_vertex(shapes)
    others = _without(shapely.STRtree(shapes).query(shapes).T, sure, len(shapes))
    found = _passing(shapely.intersects, shapes, others)
    return Graph.from_pairs(len(shapes), np.concatenate([sure, found])).edges


def near_pairs(shapes: np.ndarray, reach: float, touching: np.ndarray) -> np.ndarray:
    """The pairs within `reach` of each other, other than those `touching`."""
    bounds = shapely.bounds(shapes) + reach * np.array([-1, -1, 1, 1])
    candidates = shapely.STRtree(shapes).query(shapely.box(*bounds.T)).T
    others = _without(candidates, touching, len(shapes))
    return _passing(lambda first, second: shapely.dwithin(first, second, reach), shapes, others)


def _sharing_a_vertex(shapes: np.ndarray) -> np.ndarray:
    """On a clean map these are all the pairs that touch."""
    points, owners = shapely.get_coordinates(shapes, return_index=True)
    distinct, vertices = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    has = sparse.csr_array(
        (np.ones(len(owners), dtype=bool), (owners, vertices)), shape=(len(shapes), len(distinct))
    )
    return Graph.from_pairs(len(shapes), np.column_stack((has @ has.T).nonzero())).edges


def _without(pairs: np.ndarray, known: np.ndarray, size: int) -> np.ndarray:
    edges = Graph.from_pairs(size, pairs).edges
    return edges[~np.isin(edges @ [size, 1], known @ [size, 1], assume_unique=True)]


def _passing(
    test: Callable[[np.ndarray, np.ndarray], np.ndarray], shapes: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    first, second = shapes[pairs.T]
    shapely.prepare(first)  # or two long coasts would be compared point by point
    try:
        return pairs[test(first, second)]
    finally:
        shapely.destroy_prepared(first)
