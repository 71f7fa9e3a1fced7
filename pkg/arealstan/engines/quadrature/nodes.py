"""The few points of a grid at which every area is worked out."""

from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import linear_sum_assignment, nnls
from scipy.spatial.distance import cdist

from arealstan.engines.quadrature.grid import Grid

_MOST_CELLS = 60_000
"""Points times areas. Up to here every point that matters is a node."""
_SMALL_MAP, _SMALL_MAP_CELLS = 150, 400_000
_NEGLIGIBLE = 1e-9
_MOST_NODES, _MOST_ROWS_FOR_TAILS = 120, 20_000
_MATCHED_AT_ONCE = 100


def choose(grid: Grid, areas: int, has_terms: bool) -> tuple[np.ndarray, np.ndarray]:
    """Points, and weights that give the grid's own moments up to some degree."""
    kept = grid.weights > _NEGLIGIBLE
    points, weights = grid.points[kept], grid.weights[kept] / grid.weights[kept].sum()
    if len(points) == 1 or len(points) * areas <= (
        _SMALL_MAP_CELLS if areas <= _SMALL_MAP else _MOST_CELLS
    ):
        return points, weights
    size = points.shape[1]
    degree = {1: 8, 2: 5 if areas < 2000 else 4, 3: 5}.get(size, 3 if areas < 1000 else 2)
    values = _whitened(points, weights)
    powers = [x for n in range(degree + 1) for x in combinations_with_replacement(range(size), n)]
    # If there are too many, the mixed terms of the top degree go first.
    powers.sort(key=lambda axes: (len(axes), len(set(axes))))
    most = 1 + 2 * size if degree == 2 else _MOST_NODES
    powers = powers[:most]
    if degree == 2 and has_terms and areas <= _MOST_ROWS_FOR_TAILS:
        # A curve follows its own sd, whose tail a mean and a variance do not describe.
        powers += [(axis,) * n for n in (3, 4, 5) for axis in range(size)]
    terms = np.array([values[:, list(x)].prod(axis=1) for x in powers])
    # Scaled so that the heavier points are picked first. No more are picked than there are terms.
    shares = nnls(terms * np.sqrt(weights), terms @ weights, maxiter=50 * len(terms))[0]
    chosen = (shares * np.sqrt(weights))[shares > 0]
    return points[shares > 0], chosen / chosen.sum()


def _whitened(points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """With long tails drawn in: there an sd is near 0, and no longer changes anything."""
    root = np.linalg.cholesky(np.atleast_2d(np.cov(points.T, aweights=weights, ddof=0)))
    return 2 * np.tanh(np.linalg.solve(root, (points - weights @ points).T).T / 3)


def for_draws(
    points: np.ndarray, weights: np.ndarray, draws: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A node for each draw of the hyperparameters: as near to it as the nodes' weights allow."""
    nodes, spread = rng.choice(len(points), len(draws), p=weights), draws.std(axis=0)
    for start in range(0, len(draws) if len(points) > 1 else 0, _MATCHED_AT_ONCE):
        some = slice(start, start + _MATCHED_AT_ONCE)
        gaps = cdist(draws[some] / spread, points[nodes[some]] / spread, "sqeuclidean")
        nodes[some] = nodes[some][linear_sum_assignment(gaps)[1]]
    return nodes
