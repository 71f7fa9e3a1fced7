"""The loops of a sparse LDL factor and of its selected inverse, a block of columns at a time.

A supernode is a run of columns that have the same rows below them. Its work is on dense arrays.
"""

from typing import NamedTuple

import numpy as np

from arealstan.algebra.compiling import compiled

_WIDEST = 64
_LEAST_FOR_BLAS = 4


class Pattern(NamedTuple):
    """Of L, without its diagonal of ones, in compressed columns."""

    starts: np.ndarray
    rows: np.ndarray
    firsts: np.ndarray
    """The first column of each column's supernode."""
    bounds: np.ndarray
    """Of the supernodes, with wide ones cut up."""

    @classmethod
    def of(cls, starts: np.ndarray, rows: np.ndarray) -> "Pattern":
        counts, own = np.diff(starts), np.arange(len(starts) - 1)
        parents = np.append(rows, -1)[starts[:-1]]
        follows = np.append(False, (parents[:-1] == own[1:]) & (counts[:-1] == counts[1:] + 1))
        firsts = np.maximum.accumulate(np.where(follows, 0, own))
        bounds = np.append(own[(own - firsts) % _WIDEST == 0], len(own))
        return cls(starts.astype(np.int64), rows.astype(np.int32), firsts, bounds)


@compiled
def _locate(pattern: Pattern, below: np.ndarray, at: int, offsets: np.ndarray) -> int:
    """Column below[at] has row below[k] at the result plus offsets[k]. Call it for each in turn."""
    column = below[at]
    first = pattern.firsts[column]
    if at == 0 or pattern.firsts[below[at - 1]] != first:
        start, low, end = pattern.starts[first], pattern.starts[first], pattern.starts[first + 1]
        for k in range(at + 1, len(below)):
            high = end - 1
            while pattern.rows[low] < below[k]:
                middle = (low + high) // 2
                if pattern.rows[middle] < below[k]:
                    low = middle + 1
                else:
                    high = middle
            offsets[k] = low - start
            low += 1
    return pattern.starts[column] - (column - first)


@compiled
def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    if min(left.shape[0], left.shape[1]) >= _LEAST_FOR_BLAS and right.shape[1] >= _LEAST_FOR_BLAS:
        return np.dot(left, right)
    found = np.zeros((left.shape[0], right.shape[1]))
    for i in range(left.shape[0]):
        for k in range(left.shape[1]):
            for j in range(right.shape[1]):
                found[i, j] += left[i, k] * right[k, j]
    return found


@compiled
def factor(pattern: Pattern, values: np.ndarray, pivots: np.ndarray) -> None:
    """In place, from the matrix's entries below the diagonal and on it."""
    starts, offsets = pattern.starts, np.empty(len(pivots), np.int64)
    for node in range(len(pattern.bounds) - 1):
        first, end = pattern.bounds[node], pattern.bounds[node + 1]
        below = pattern.rows[starts[end - 1] : starts[end]]
        panel, scaled = np.empty((end - first, len(below))), np.empty((len(below), end - first))
        for column in range(first, end):
            own, pivot = values[starts[column] : starts[column + 1]], pivots[column]
            inside = end - column - 1
            for k in range(inside):
                later, rest = values[starts[column + k + 1] :], own[k + 1 :]
                share = own[k] / pivot
                pivots[column + k + 1] -= share * own[k]
                for i in range(len(rest)):
                    later[i] -= share * rest[i]
            for i in range(len(below)):
                panel[column - first, i] = own[inside + i]
                scaled[i, column - first] = own[inside + i] / pivot
            for i in range(len(own)):
                own[i] /= pivot
        update = _product(scaled, panel)
        for at in range(len(below)):
            base = _locate(pattern, below, at, offsets)
            pivots[below[at]] -= update[at, at]
            for k in range(at + 1, len(below)):
                values[base + offsets[k]] -= update[at, k]


@compiled
def selected_inverse(pattern: Pattern, values: np.ndarray, pivots: np.ndarray) -> np.ndarray:
    """The inverse's diagonal, and then its entries where L has them (Takahashi et al. 1973)."""
    size, starts = len(pivots), pattern.starts
    found, offsets = np.empty(size + len(values)), np.empty(size, np.int64)
    for node in range(len(pattern.bounds) - 2, -1, -1):
        first, end = pattern.bounds[node], pattern.bounds[node + 1]
        below, width = pattern.rows[starts[end - 1] : starts[end]], end - first
        known, panel = np.empty((len(below), len(below))), np.empty((width, len(below)))
        for at in range(len(below)):
            base = size + _locate(pattern, below, at, offsets)
            known[at, at] = found[below[at]]
            for k in range(at + 1, len(below)):
                known[at, k] = known[k, at] = found[base + offsets[k]]
        for j in range(width):
            for i in range(len(below)):
                panel[j, i] = values[starts[first + j + 1] - len(below) + i]
        # Rows of the inverse: across the rows below, and within the supernode.
        across, within = _product(panel, known), np.empty((width, width))
        for j in range(width - 1, -1, -1):
            own, row, total = values[starts[first + j] :], across[j], 1 / pivots[first + j]
            for i in range(len(below)):
                row[i] = -row[i]
            for k in range(j + 1, width):
                inner = 0.0
                for i in range(len(below)):
                    row[i] -= own[k - j - 1] * across[k, i]
                    inner += panel[j, i] * across[k, i]
                for i in range(j + 1, width):
                    inner += own[i - j - 1] * within[k, i]
                within[j, k] = within[k, j] = found[size + starts[first + j] + k - j - 1] = -inner
                total += own[k - j - 1] * inner
            for i in range(len(below)):
                found[size + starts[first + j + 1] - len(below) + i] = row[i]
                total -= panel[j, i] * row[i]
            within[j, j] = found[first + j] = total
    return found
