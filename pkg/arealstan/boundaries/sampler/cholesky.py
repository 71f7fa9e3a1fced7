"""Sparse Cholesky algebra from inside compiled code, where no library's can be called.

A symmetric matrix, or its factor L, is a vector with one value for each entry of a `Pattern`.
"""

import math
from typing import NamedTuple

import numpy as np

from arealstan.algebra.compiling import compiled


class Pattern(NamedTuple):
    """Compressed columns, each beginning at the diagonal, with room for what factorising fills."""

    starts: np.ndarray
    rows: np.ndarray
    of_edge: np.ndarray
    """Each edge's entry."""

    @classmethod
    def of(cls, edges: np.ndarray, size: int) -> "Pattern":
        below: list[set[int]] = [set() for _ in range(size)]
        for first, second in edges.tolist():
            below[first].add(second)
        for column in filter(None, below):
            below[min(column)] |= column - {min(column)}
        columns = [[j, *sorted(column)] for j, column in enumerate(below)]
        starts = np.cumsum([0, *map(len, columns)])
        of_edge = [starts[first] + columns[first].index(second) for first, second in edges.tolist()]
        # Unsigned, so that compiled indexing need not allow for negatives.
        return cls(*(np.array(x, np.uint32) for x in (starts, np.concatenate(columns), of_edge)))


@compiled
def dense_pattern(size: int) -> Pattern:
    starts, rows = np.zeros(size + 1, np.uint32), np.zeros(size * (size + 1) // 2, np.uint32)
    for j in range(size):
        starts[j + 1] = starts[j] + size - j
        for row in range(j, size):
            rows[starts[j] + row - j] = row
    return Pattern(starts, rows, np.zeros(0, np.uint32))


@compiled
def factorise(pattern: Pattern, matrix: np.ndarray) -> None:
    """In place."""
    starts, rows, _ = pattern
    for j in range(len(starts) - 1):
        end, shrink = starts[j + 1], 1 / np.sqrt(matrix[starts[j]])
        for entry in range(starts[j], end):
            matrix[entry] *= shrink
        for entry in range(starts[j] + 1, end):
            if matrix[entry]:
                place = starts[rows[entry]] + 0
                for below in range(entry, end):
                    while rows[place] < rows[below]:
                        place += 1
                    matrix[place] -= matrix[entry] * matrix[below]


@compiled
def solve_lower(pattern: Pattern, root: np.ndarray, x: np.ndarray) -> None:
    """x becomes L^-1 x."""
    starts, rows, _ = pattern
    for j in range(len(starts) - 1):
        known = x[j] = x[j] / root[starts[j]]
        for entry in range(starts[j] + 1, starts[j + 1]):
            x[rows[entry]] -= root[entry] * known


@compiled
def solve_upper(pattern: Pattern, root: np.ndarray, x: np.ndarray) -> None:
    """x becomes L'^-1 x."""
    starts, rows, _ = pattern
    for j in range(len(starts) - 2, -1, -1):
        rest = x[j]
        for entry in range(starts[j] + 1, starts[j + 1]):
            rest -= root[entry] * x[rows[entry]]
        x[j] = rest / root[starts[j]]


@compiled
def times_upper(pattern: Pattern, root: np.ndarray, x: np.ndarray) -> None:
    """x becomes L' x."""
    starts, rows, _ = pattern
    for j in range(len(starts) - 1):
        x[j] *= root[starts[j]]
        for entry in range(starts[j] + 1, starts[j + 1]):
            x[j] += root[entry] * x[rows[entry]]


@compiled
def half_log_det(pattern: Pattern, root: np.ndarray) -> float:
    total = 0.0
    for entry in pattern.starts[:-1]:
        total += np.log(root[entry])
    return total


@compiled
def resistance(pattern: Pattern, root: np.ndarray, i: int, k: int, work: np.ndarray) -> float:
    """x' (L L')^-1 x, for x = e_i - e_k along an edge. `work` is all 0, before and after."""
    starts, rows, _ = pattern
    work[i], work[k], total, j = 1.0, -1.0, 0.0, i
    while True:
        known, work[j] = work[j] / root[starts[j]], 0.0
        total += known * known
        for entry in range(starts[j] + 1, starts[j + 1]):
            work[rows[entry]] -= root[entry] * known
        if starts[j] + 1 == starts[j + 1]:
            return total
        j = rows[starts[j] + 1]


@compiled
def add_edge(
    pattern: Pattern, root: np.ndarray, i: int, k: int, weight: float, work: np.ndarray
) -> float:
    """The factor of L L' + weight x x', for that x; and the change in `half_log_det`."""
    starts, rows, _ = pattern
    work[i], work[k], growth, j = 1.0, -1.0, 1.0, i
    while True:
        if work[j]:
            sine, work[j] = work[j] / root[starts[j]], 0.0
            cosine = np.sqrt(1 + weight * sine * sine)
            growth *= cosine
            root[starts[j]] *= cosine
            for entry in range(starts[j] + 1, starts[j + 1]):
                root[entry] = (root[entry] + weight * sine * work[rows[entry]]) / cosine
                work[rows[entry]] = cosine * work[rows[entry]] - sine * root[entry]
        if starts[j] + 1 == starts[j + 1]:
            return math.log(growth)
        j = rows[starts[j] + 1]
