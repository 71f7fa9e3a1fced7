"""The density of the responses given a graph, against dense algebra."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import squareform

from arealstan.engines.exact.elimination import Scratch, log_marginal
from arealstan.engines.exact.outputs import field_root
from tests import dense


def gaps(graphs, missing, rng):
    """Ours less the dense answer, which is one constant if ours is right."""
    areas = len(graphs[0])
    X, y = np.column_stack([np.ones(areas), rng.normal(size=areas)]), rng.normal(size=areas)
    scratch, seen = Scratch.of(areas, 3), ~np.isin(np.arange(areas), missing)
    found = []
    for graph in graphs:
        sigma, noise = rng.lognormal(0, 2), rng.lognormal(-1, 1, areas)
        edges, columns = np.argwhere(np.triu(graph)).copy(), np.column_stack([X, y])
        ours = log_marginal(edges, sigma, seen / noise, columns, np.diag([0.25, 0.25, 0]), scratch)
        covariance = 4 * X @ X.T + sigma**2 * dense.laplacian_pinv(graph)
        found.append(ours - dense.log_marginal(np.where(seen, y, np.nan), 0 * y, covariance, noise))
    return np.array(found)


@pytest.mark.parametrize("missing", [[], [1, 4]])
def test_every_graph_on_five_areas(missing):
    graphs = [squareform(links) for links in itertools.product([0.0, 1.0], repeat=10)]
    found = gaps(graphs, missing, np.random.default_rng(0))
    assert_allclose(found, found[0], atol=1e-7)


def test_larger_graphs_from_empty_to_complete():
    rng = np.random.default_rng(1)
    graphs = [squareform(rng.random(150 * 149 // 2) < p) * 1.0 for p in np.geomspace(1e-4, 1, 15)]
    found = gaps(graphs, range(0, 150, 7), rng)
    assert_allclose(found, found[0], atol=1e-6)


@pytest.mark.parametrize("density", [0, 0.05, 0.5])
def test_the_root_of_the_pseudo_inverse(density):
    graph = squareform(np.random.default_rng(2).random(190) < density) * 1.0
    root = field_root(np.argwhere(np.triu(graph)), 20)
    assert_allclose(root @ root.T, dense.laplacian_pinv(graph), atol=1e-10)
