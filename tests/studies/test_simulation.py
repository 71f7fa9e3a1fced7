"""The simulator draws from the paper's discrete model."""

import numpy as np
import pytest
from scipy import special

import arealstan
from tests import dense
from tests.maps import grid


def test_links_follow_equation_3_1():
    areas, rng = grid(3, 3), np.random.default_rng(1)
    z = dense.disk_normal_draws(rng, np.zeros((9, 2)))
    d1 = dense.distances(areas.centroid.get_coordinates().to_numpy()) / (1000 * np.sqrt(2))
    p = special.expit(0.5 - 0.3 * d1 - 0.7 * dense.distances(z)) * (1 - np.eye(9))
    networks = [
        arealstan.simulate_network(areas, alpha=0.5, gamma=0.3, positions=z, seed=rng)
        for _ in range(60)
    ]
    np.testing.assert_allclose(networks[0].probabilities, p, atol=1e-4)
    assert np.mean([network.neighbours for network in networks]) == pytest.approx(
        p.mean(), abs=0.03
    )


def test_a_disconnected_network_sums_to_zero_in_each_component():
    network = arealstan.simulate_network(grid(3, 3), alpha=-1, gamma=0.5, seed=2)
    sizes = np.bincount(network.component)
    assert sizes.min() == 1 and sizes.max() > 2
    rng = np.random.default_rng(1)
    draws = [network.simulate(3, sigma_eps=2, sigma_mu=0.5, se=1, seed=rng) for _ in range(1000)]
    field = 4 * dense.laplacian_pinv(network.neighbours.astype(float))
    np.testing.assert_allclose(np.bincount(network.component, draws[0]["eps"]), 0, atol=1e-9)
    expected = field + 1.25 * np.eye(9)
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    found = np.cov([draw["y"] for draw in draws], rowvar=False)
    assert np.abs((found - expected) / scale).max() < 0.15
