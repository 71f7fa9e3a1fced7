"""The density of the responses given the graph, with beta, eps and mu integrated out.

Areas are eliminated one at a time, fewest neighbours first, from the Laplacian L and from
A = L + diag(w) together. Both are kept as weights between areas, so no pivot is a difference. An
area with no neighbour left is the last of its component, which is where eps is made to sum to 0.
So a graph that has just split or joined needs no special case, and a sparse one costs little.
"""

import math
from typing import NamedTuple

import numpy as np

from arealstan.algebra.compiling import compiled


class Scratch(NamedTuple):
    prior: np.ndarray
    """The weights of L, above the diagonal. It is all 0 between calls, as is the next."""
    posterior: np.ndarray
    right: np.ndarray
    """A row an area: w times the columns; 1; and w, which is A's weight to no area."""
    sums: np.ndarray
    """Over a component so far: 1' A^-1 of each of those but the last; and its size."""
    gram: np.ndarray
    place: np.ndarray
    listed: np.ndarray

    @classmethod
    def of(cls, areas: int, columns: int) -> "Scratch":
        shapes = [(areas, areas)] * 2 + [(areas, columns + 2)] * 2 + [(columns, columns)]
        counts = [np.zeros(areas, np.int64), np.zeros(areas + 1, np.int64)]
        return cls._make([*map(np.zeros, shapes), *counts])


@compiled
def _take_turns(edges: np.ndarray, degree: np.ndarray, first: np.ndarray) -> None:
    """A counting sort, after which `degree` holds each area's turn."""
    areas = len(degree)
    degree[:] = first[:] = 0
    for edge in range(len(edges)):
        degree[edges[edge, 0]] += 1
        degree[edges[edge, 1]] += 1
    for area in range(areas):
        first[degree[area] + 1] += 1
    for count in range(areas):
        first[count + 1] += first[count]
    for area in range(areas):
        count = degree[area]
        degree[area] = first[count]
        first[count] += 1


@compiled
def _add_square(gram: np.ndarray, row: np.ndarray, weight: float) -> None:
    for a in range(len(gram)):
        for b in range(a + 1):
            gram[a, b] += weight * row[a] * row[b]


@compiled
def _over_coefficients(gram: np.ndarray) -> float:
    """The log of the integral over beta, where the last column is the response."""
    total, last = 0.0, len(gram) - 1
    for k in range(last):
        total += math.log(gram[k, k])
        for a in range(k + 1, last + 1):
            for b in range(k + 1, a + 1):
                gram[a, b] -= gram[a, k] * gram[b, k] / gram[k, k]
    return -0.5 * (total + gram[last, last])


@compiled
def log_marginal(
    edges: np.ndarray,
    sigma_eps: float,
    w: np.ndarray,
    columns: np.ndarray,
    prior_gram: np.ndarray,
    scratch: Scratch,
) -> float:
    """Up to a constant.

    Args:
        edges: The pairs that are neighbours, one a row.
        w: The precision of each response around X beta + eps; 0 if it is missing.
        columns: X, then the response.
        prior_gram: beta's prior is exp(-t' prior_gram t / 2), where t is (-beta, 1).
    """
    prior, posterior, right, sums, gram, place, listed = scratch
    areas, ones = columns.shape
    ground = size = ones + 1
    _take_turns(edges, place, listed)
    for edge in range(len(edges)):
        i, j = place[edges[edge, 0]], place[edges[edge, 1]]
        prior[min(i, j), max(i, j)] = posterior[min(i, j), max(i, j)] = 1 / sigma_eps**2
    for a in range(ones):
        for b in range(ones):
            gram[a, b] = prior_gram[a, b]
    for area in range(areas):
        k = place[area]
        _add_square(gram, columns[area], w[area])
        for a in range(ones):
            right[k, a], sums[k, a] = w[area] * columns[area, a], 0.0
        right[k, ones], right[k, ground], sums[k, ones], sums[k, size] = 1.0, w[area], 0.0, 1.0

    log_determinant, product = 0.0, 1.0
    for k in range(areas):
        count, prior_pivot, pivot = 0, 0.0, right[k, ground]
        for j in range(np.uint64(k + 1), np.uint64(areas)):
            if prior[k, j]:
                listed[count] = j
                count += 1
        for j in listed[:count]:
            prior_pivot += prior[k, j]
            pivot += posterior[k, j]
        if w[k] > 0:
            product *= w[k]
        if pivot == 0:  # a component with no response says nothing
            continue
        _add_square(gram, right[k], -1 / pivot)
        for a in range(ones + 1):
            sums[k, a] += right[k, ones] * right[k, a] / pivot
        if count:
            product *= prior_pivot / pivot
            for a in range(size + 1):
                sums[listed[0], a] += sums[k, a]
            _pass_on(scratch, k, listed[:count], prior_pivot, pivot)
        else:
            product *= sums[k, size] ** 2 / (pivot * sums[k, ones])
            _add_square(gram, sums[k], 1 / sums[k, ones])
        if not 1e-100 < product < 1e100:
            log_determinant, product = log_determinant + math.log(product), 1.0
    return 0.5 * (log_determinant + math.log(product)) + _over_coefficients(gram)


@compiled
def _pass_on(
    scratch: Scratch, k: int, neighbours: np.ndarray, prior_pivot: float, pivot: float
) -> None:
    """Area k goes, and its neighbours become each other's."""
    prior, posterior, right = scratch.prior, scratch.posterior, scratch.right
    end = neighbours[-1] + 1
    crowded = 4 * len(neighbours) > end - k
    for turn, j in enumerate(neighbours):
        prior_share, share = prior[k, j] / prior_pivot, posterior[k, j] / pivot
        prior[k, j] = posterior[k, j] = 0.0
        for a in range(right.shape[1]):
            right[j, a] += share * right[k, a]
        if crowded:  # unsigned indices let the loop be vectorised
            for m in range(np.uint64(j + 1), np.uint64(end)):
                prior[j, m] += prior_share * prior[k, m]
                posterior[j, m] += share * posterior[k, m]
        else:
            for m in neighbours[turn + 1 :]:
                prior[j, m] += prior_share * prior[k, m]
                posterior[j, m] += share * posterior[k, m]
