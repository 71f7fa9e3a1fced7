"""Moran's I, the usual measure of spatial autocorrelation."""

import math

import numpy as np
from scipy import sparse

from arealstan.areas.graph import Graph


def morans_i(residuals: np.ndarray, graph: Graph) -> tuple[float, float]:
    """With row-standardised weights, and its two-sided p-value under randomisation.

    Areas with no residual, or with no neighbour that has one, are left out.
    """
    present = ~np.isnan(residuals)
    graph = graph.subset(present)
    values = residuals[present][~graph.is_island]
    if len(values) < 4 or np.ptp(values) == 0:
        return np.nan, np.nan
    graph = graph.subset(~graph.is_island)
    weights = sparse.diags_array(1 / graph.degree) @ graph.adjacency
    centred = values - values.mean()
    statistic = float(centred @ (weights @ centred) / (centred @ centred))
    expected = -1 / (len(values) - 1)
    variance = _mean_square_when_shuffled(centred, weights) - expected**2
    if variance < 1e-14:  # every arrangement is alike, as when all areas are neighbours
        return statistic, np.nan
    return statistic, math.erfc(abs(statistic - expected) / math.sqrt(2 * variance))


def _mean_square_when_shuffled(centred: np.ndarray, weights: sparse.csr_array) -> float:
    """Cliff and Ord's moment, in their symbols. Each row sums to 1, so their S0 is n."""
    n = float(len(centred))
    s1 = (weights + weights.T).power(2).sum() / 2
    s2 = ((1 + weights.sum(axis=0)) ** 2).sum()
    kurtosis = np.mean(centred**4) / np.mean(centred**2) ** 2
    plain = n * ((n**2 - 3 * n + 3) * s1 - n * s2 + 3 * n**2)
    for_tails = kurtosis * ((n**2 - n) * s1 - 2 * n * s2 + 6 * n**2)
    return float((plain - for_tails) / ((n - 1) * (n - 2) * (n - 3) * n**2))
