"""The search and the grids, on densities whose answers are known."""

import numpy as np
import pytest
from scipy import stats

from arealstan.engines.quadrature import adaptive, emulator
from arealstan.engines.quadrature.mode import ascend, climb
from arealstan.engines.quadrature.scores import Scores


class Skewed:
    """Logs of gamma variables, mixed by a matrix."""

    def __init__(self, size, shape):
        self.law, self.calls = stats.loggamma(shape), 0
        self.mixing = np.eye(size) + np.random.default_rng(size).normal(0, 0.2, (size, size))

    def __call__(self, points):
        self.calls += len(points)
        return self.law.logpdf(points @ self.mixing).sum(axis=1)

    def with_slopes(self, points):
        slopes = (self.law.args[0] - np.exp(points @ self.mixing)) @ self.mixing.T
        return np.column_stack([self(points), slopes])

    def back(self, values):
        return values @ np.linalg.inv(self.mixing)


def moments(grid):
    mean = grid.weights @ grid.points
    return mean, np.sqrt(grid.weights @ (grid.points - mean) ** 2)


@pytest.mark.parametrize("size", [4, 12, 24])
def test_with_gradients_the_search_grows_only_as_the_hyperparameters_do(size):
    density = Skewed(size, 30)
    mode = ascend(density.with_slopes, density.back(np.full(size, 2.0)))
    assert mode.found
    assert mode.sds_from(density.back(np.full(size, np.log(30)))) < 0.5
    assert density.calls < 4 * size + 25


def test_a_dear_density_is_learned_from_a_few_dozen_values():
    density = Skewed(5, 60)
    mode = climb(density, density.back(np.full(5, 4.0)))
    density.calls = 0
    scores = Scores(density, mode)
    mean, sd = moments(scores.undo(emulator.integrate(scores)))
    true_sd = density.law.std() * np.linalg.norm(density.back(np.eye(5)), axis=0)
    assert np.abs((mean - density.back(np.full(5, density.law.mean()))) / true_sd).max() < 0.05
    np.testing.assert_allclose(sd, true_sd, rtol=0.04)
    assert density.calls < 80


def test_a_density_that_cannot_be_learned_is_given_up():
    def rough(points):
        return -(points**2).sum(axis=1) / 0.02 + 2 * np.sin(300 * points.prod(axis=1) ** 2 * 1e5)

    assert emulator.integrate(Scores(rough, climb(rough, np.zeros(3)))) is None


def test_a_shelf_far_from_the_mode_is_found():
    """As that of the log of an sd that may be 0. The curvature at the mode knows nothing of it."""

    def log_density(points):
        first = points[:, 0]
        shelf = 0.85 * stats.norm.pdf(first, 0, 0.3) + 0.15 * stats.norm.pdf(first, -3, 1.5)
        return np.log(shelf) - (points[:, 1:] ** 2).sum(axis=1) / 2

    scores = Scores(log_density, climb(log_density, np.full(4, 0.1)))
    assert scores.has_shelf
    mean, sd = moments(scores.undo(adaptive.integrate(scores.log_density, [scores.mode], 128)))
    true_sd = np.sqrt(0.85 * 0.3**2 + 0.15 * (9 + 1.5**2) - 0.45**2)
    assert mean[0] == pytest.approx(-0.45, abs=0.07 * true_sd)
    assert sd[0] == pytest.approx(true_sd, rel=0.1)
