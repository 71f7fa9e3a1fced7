"""Moran's I, against the textbook and against esda."""

import esda
import numpy as np
import pytest
from libpysal.weights import WSP

from arealstan.areas.graph import Graph
from arealstan.results.moran import morans_i
from tests import dense


@pytest.fixture(scope="module")
def adjacency(florida):
    return dense.queen_matrix(florida)


@pytest.fixture(scope="module")
def graph(adjacency):
    return Graph.from_pairs(67, np.argwhere(adjacency))


def test_it_is_the_textbook_ratio(adjacency, graph):
    values = np.random.default_rng(1).normal(size=67)
    centred = values - values.mean()
    expected = centred @ (adjacency @ centred / adjacency.sum(axis=1)) / (centred @ centred)
    assert morans_i(values, graph)[0] == pytest.approx(expected)


@pytest.mark.parametrize("column", ["income", "income_moe", "poverty_pct"])
def test_it_agrees_with_esda(florida, graph, column):
    values = florida[column].to_numpy(dtype=float)
    theirs = esda.Moran(values, WSP(graph.adjacency).to_W(), transformation="r", permutations=0)
    assert morans_i(values, graph) == pytest.approx((theirs.I, theirs.p_rand), rel=1e-8, abs=0)


def test_areas_without_a_residual_or_a_neighbour_are_left_out():
    chain = Graph.from_pairs(7, [(area, area + 1) for area in range(6)])
    values = np.array([1, 3, 2, 7, 4, np.nan, 100])
    assert morans_i(values, chain) == morans_i(values[:5], chain.subset(np.arange(7) < 5))


def test_there_is_no_p_value_if_all_areas_are_neighbours():
    statistic, p = morans_i(
        np.array([1.0, 3, 2, 7]), Graph.from_pairs(4, np.argwhere(np.ones((4, 4))))
    )
    assert statistic == pytest.approx(-1 / 3) and np.isnan(p)
