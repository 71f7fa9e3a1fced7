"""Any entry of a sparse matrix's inverse, exactly, without holding the inverse.

Column i of the inverse of the Cholesky factor is zero except on the path from i to the root of
the elimination tree. Entry (i, j) is the product of two such columns where their paths are one.
On a map the paths are a few times the square root of the number of areas long.
"""

import numpy as np

from arealstan.algebra.compiling import compiled
from arealstan.algebra.factor import Factor


class Inverse:
    def __init__(self, factor: Factor, most_bytes: float = np.inf) -> None:
        self._place = factor.unordered(np.arange(len(factor.order)))
        self._parent, self._depth, self._top = _tree(factor.pattern.starts, factor.pattern.rows)
        self._begin = np.append(0, np.cumsum(self._depth + 1))
        if 4 * self._begin[-1] > most_bytes:
            raise MemoryError
        self._paths = np.empty(self._begin[-1], dtype=np.float32)
        _fill(
            factor.pattern.starts,
            factor.pattern.rows,
            factor.values,
            factor.pivots,
            self._begin,
            self._paths,
        )

    def entries(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """For each pair of positions, to single precision."""
        tree = self._place, self._parent, self._depth, self._top
        return _entries(first, second, *tree, self._begin, self._paths)


@compiled
def _tree(starts: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each node's parent and depth, and the top of the unbranched run that it belongs to."""
    size = len(starts) - 1
    parent, depth, top = np.full(size, -1), np.zeros(size, dtype=np.int64), np.arange(size)
    continued = np.zeros(size, dtype=np.bool_)
    for node in range(size - 1, -1, -1):
        if starts[node] < starts[node + 1]:
            above = parent[node] = rows[starts[node]]
            depth[node] = depth[above] + 1
            if not continued[above]:
                top[node], continued[above] = top[above], True
    return parent, depth, top


@compiled
def _fill(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    pivots: np.ndarray,
    begin: np.ndarray,
    paths: np.ndarray,
) -> None:
    """Each path is stored from the root down."""
    for node in range(len(pivots) - 1, -1, -1):
        path = np.zeros(begin[node + 1] - begin[node])
        path[-1] = pivots[node] ** -0.5
        for entry in range(starts[node], starts[node + 1]):
            above, value = paths[begin[rows[entry]] : begin[rows[entry] + 1]], values[entry]
            for k in range(len(above)):
                path[k] -= value * above[k]
        stored = paths[begin[node] : begin[node + 1]]
        for k in range(len(path)):
            stored[k] = path[k]


@compiled
def _entries(
    first: np.ndarray,
    second: np.ndarray,
    place: np.ndarray,
    parent: np.ndarray,
    depth: np.ndarray,
    top: np.ndarray,
    begin: np.ndarray,
    paths: np.ndarray,
) -> np.ndarray:
    found = np.zeros(len(first))
    for pair in range(len(first)):
        i, j = place[first[pair]], place[second[pair]]
        one, other = begin[i], begin[j]
        while i >= 0 and j >= 0 and top[i] != top[j]:
            if top[i] < top[j]:
                i = parent[top[i]]
            else:
                j = parent[top[j]]
        if i >= 0 and j >= 0:
            shared = depth[max(i, j)] + 1
            a, b, total = paths[one : one + shared], paths[other : other + shared], np.float32(0)
            for k in range(len(a)):
                total += a[k] * b[k]
            found[pair] = total
    return found
