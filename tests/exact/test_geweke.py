"""Geweke's (2004) test: moving the state, then drawing new data given it, must keep the prior."""

import numpy as np
import pytest
from scipy import special

import arealstan
from arealstan.engines.exact.graph import Room, linked_pairs
from arealstan.engines.exact.moves import advance
from arealstan.engines.exact.state import given_by, starting_state
from arealstan.results.convergence import chain_statistics
from tests import dense
from tests.maps import squares

pytestmark = pytest.mark.slow
AREAS = squares([(0, 0), (1, 0), (1, 1), (4, 0), (2, 1), (3, 1), (0, 1)])
STEPS = 15_000
PRIORS = {
    "alpha": "normal(0, 1.5)",
    "gamma": "beta(2, 3)",
    "delta": "normal(0.2, 0.4)",
    "sigma_z": "fixed(0.6)",
    "beta": "normal(1, 0.5)",
    "sigma_eps": "lognormal(0.3, 0.4)",
    "sigma_mu": "half_normal(0.3)",
    "sigma_y": "inv_gamma_variance(4, 0.3)",
}


def from_the_prior(rng, given):
    scalars = [rng.normal(0, 1.5), rng.beta(2, 3), rng.lognormal(0.3, 0.4)]
    scalars += [abs(rng.normal(0, 0.3)), np.sqrt(0.3 / rng.gamma(4))]
    delta = rng.normal(0.2, 0.4, (1, 2))
    z = dense.disk_normal_draws(rng, given.S @ delta, 0.6)
    distance = scalars[1] * given.d1 + (1 - scalars[1]) * dense.distances(z)
    upper = np.triu(rng.random(distance.shape) < special.expit(scalars[0] - distance), 1)
    return scalars, delta, z, 1.0 * (upper | upper.T)


def responses(rng, scalars, graph):
    X = np.column_stack([np.ones(len(AREAS)), AREAS["x"]])
    covariance = scalars[2] ** 2 * dense.laplacian_pinv(graph) + 0.25 * X @ X.T
    covariance += (scalars[3] ** 2 + scalars[4] ** 2) * np.eye(len(X))
    return X.sum(axis=1) + np.linalg.cholesky(covariance) @ rng.normal(size=len(X))


def statistics(scalars, delta, z, graph, y):
    """The last two tie the graph to the data that came before it."""
    d2, gaps = dense.distances(z), np.abs(y - AREAS["x"].to_numpy() - 1)
    islands = graph.sum(axis=1) == 0
    first = [*scalars, *delta[0], *z[0], graph.sum(), islands.sum(), graph[0, 3]]
    return [*first, *np.square(first[:9]), (graph * d2).sum(), gaps @ islands, gaps @ graph @ gaps]


@pytest.fixture(scope="module")
def both():
    options = {"preset": "paper", "family": "gaussian", "latent": "s", "priors": PRIORS}
    problem = arealstan.prepare("y ~ x", AREAS, **options)._problem
    rng, given = np.random.default_rng(0), given_by(problem)
    offset = AREAS["y"].to_numpy() - given.columns[:, -1]
    state = starting_state(rng, given, problem.model.area)
    room, y = Room.beside(state, given), AREAS["y"].to_numpy()
    direct, chained = [], []
    for _ in range(STEPS):
        draw = from_the_prior(rng, given)
        direct.append(statistics(*draw, responses(rng, draw[0], draw[3])))

        given.columns[:, -1] = y - offset
        advance(rng, given, state, room, 60, np.zeros_like(given.d1))
        graph = np.zeros_like(given.d1)
        graph[tuple(linked_pairs(given, state, room).T)] = 1
        delta, z = (x.view(float).reshape(-1, 2) for x in (state.delta, state.z))
        chained.append(statistics(state.scalars, delta, z, graph + graph.T, y))
        y = responses(rng, state.scalars, graph + graph.T)
    return np.array(direct), np.array(chained)[100:]


def test_the_joint_distribution_is_kept(both):
    direct, chained = both
    ess = chain_statistics((str(k), x[None]) for k, x in enumerate(chained.T))["ess_bulk"]
    assert ess.min() > 1000
    error = np.sqrt(direct.var(axis=0) / len(direct) + chained.var(axis=0) / ess.to_numpy())
    assert np.abs((direct.mean(axis=0) - chained.mean(axis=0)) / error).max() < 3.7
