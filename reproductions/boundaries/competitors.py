"""The three methods of the paper's section A.4, which see only five quantiles of each area."""

import warnings

import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
from scipy import special
from spopt.region import Skater

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def leroux(size: int, edges: np.ndarray, rho: float) -> np.ndarray:
    adjacency = np.zeros((size, size))
    adjacency[tuple(edges.T)] = adjacency[tuple(edges.T[::-1])] = 1
    return rho * (np.diag(adjacency.sum(axis=1)) - adjacency) + (1 - rho) * np.eye(size)


def quantile_mcar(
    q: np.ndarray, edges: np.ndarray, sweeps: int, rng: np.random.Generator
) -> np.ndarray:
    """Each quantile is its mean, a Leroux field on one random graph, and noise; by Gibbs."""
    size, rho, centred = len(q), 0.95, q - q.mean(axis=0)
    linked, tightness, exactness = np.ones(len(edges), dtype=bool), 1.0, 1.0
    absent = np.zeros(len(edges))
    for sweep in range(sweeps):
        structure = leroux(size, edges[linked], rho)
        root = np.linalg.cholesky(tightness * structure + exactness * np.eye(size))
        white = np.linalg.solve(root, exactness * centred) + rng.normal(size=q.shape)
        field = np.linalg.solve(root.T, white)
        squares = (np.sum(field * (structure @ field)), np.sum((centred - field) ** 2))
        tightness, exactness = (rng.gamma(2 + q.size / 2) / (2 + x / 2) for x in squares)
        p, inverse = rng.beta(2 + linked.sum(), size + (~linked).sum()), np.linalg.inv(structure)
        for edge, (i, k) in enumerate(edges):
            column, flip = inverse[i] - inverse[k], -1 if linked[edge] else 1
            change = 1 + flip * rho * (column[i] - column[k])
            log_odds = special.logit(p) + flip * q.shape[1] / 2 * np.log(change)
            log_odds -= rho * tightness / 2 * np.sum((field[i] - field[k]) ** 2)
            if (rng.logistic() < log_odds) != linked[edge]:
                linked[edge] ^= True
                inverse -= flip * rho / change * np.outer(column, column)
        absent += ~linked * (sweep >= sweeps // 2)
    return absent / (sweeps - sweeps // 2)


def skater(q: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Ten cuts of the spanning tree, with at least two areas in a region."""
    frame = gpd.GeoDataFrame(pd.DataFrame(q).add_prefix("q"))
    links = {i: np.flatnonzero(row < 0).tolist() for i, row in enumerate(leroux(len(q), edges, 1))}
    regions = Skater(frame, libpysal.weights.W(links), list(frame), n_clusters=11, floor=2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        regions.solve()
    return np.not_equal(*np.array(regions.labels_)[edges.T]).astype(float)


def dissimilarity_car(
    q: np.ndarray, edges: np.ndarray, steps: int, rng: np.random.Generator
) -> np.ndarray:
    """Lee and Mitchell (2012) on the medians, with the field integrated out; by Metropolis.

    A border is cut where exp(-alpha' z) < 1/2, for z the gaps in the other four quantiles.
    """
    y, others = q[:, 2] - q[:, 2].mean(), np.delete(q, 2, axis=1)
    gaps = np.abs(others[edges[:, 0]] - others[edges[:, 1]])
    # Each alpha is uniform, up to the value at which it alone would cut half of the borders.
    gaps /= np.maximum(np.median(gaps, axis=0), 1e-12)

    def cut(theta: np.ndarray) -> np.ndarray:
        return gaps @ special.expit(theta[2:]) > 1

    def log_posterior(theta: np.ndarray) -> float:
        field = np.linalg.inv(leroux(len(y), edges[~cut(theta)], 0.99))
        root = np.linalg.cholesky(
            np.exp(theta[0]) * field + np.exp(theta[1]) * np.eye(len(y)) + 1e5
        )
        prior = -np.sum(theta[:2] + 0.01 * np.exp(-theta[:2]))
        prior += np.sum(special.log_expit(theta[2:]) + special.log_expit(-theta[2:]))
        return prior - np.log(np.diag(root)).sum() - np.sum(np.linalg.solve(root, y) ** 2) / 2

    theta = np.array([-2.0] * 6)
    current, absent = log_posterior(theta), np.zeros(len(edges))
    for step in range(steps):
        proposed = theta + 0.8 * rng.normal() * (np.arange(6) == step % 6)
        if (value := log_posterior(proposed)) - current > -rng.exponential():
            theta, current = proposed, value
        absent += cut(theta) * (step >= steps // 2)
    return absent / (steps - steps // 2)


def probabilities(
    values: pd.Series, area: pd.Series, borders: pd.DataFrame, effort: float, seed: int
) -> dict[str, np.ndarray]:
    """Each method's probability that each border is a boundary."""
    table = values.groupby(area.astype(str)).quantile(QUANTILES).unstack()
    edges = np.column_stack([table.index.get_indexer(borders[end]) for end in ("id_a", "id_b")])
    q, rng = table.to_numpy(), np.random.default_rng(seed)
    return {
        "quantile MCAR": quantile_mcar(q, edges, int(1000 * effort), rng),
        "SKATER": skater(q, edges),
        "dissimilarity CAR": dissimilarity_car(q, edges, int(10_000 * effort), rng),
    }
