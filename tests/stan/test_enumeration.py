"""The published NNSD's posterior, by weights and by the exact engine, against all 1,024 graphs."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from scipy.spatial.distance import squareform

from arealstan.results.posterior import stacked
from tests import dense
from tests.maps import quiet_fit, squares
from tests.tiers import slow

Y = np.array([0.1, 0.4, -1.6, 1.9, 0.2])
SE = np.array([0.5, 0.4, 0.6, 0.5, 0.7])
CELLS = [(0, 0), (1, 0), (1, 1), (4, 0), (2, 1)]
PRIORS = {
    "alpha": "normal(0, 1)",
    "beta": "normal(0, 2)",
    "sigma_mu": "lognormal(-0.7, 0.3)",
    "sigma_eps": "lognormal(0, 0.3)",
}


@pytest.fixture(scope="module")
def exact():
    graphs = np.array(list(itertools.product([0.0, 1.0], repeat=10)))

    # The prior of each graph, and of alpha and gamma with it, by simulating the positions.
    rng = np.random.default_rng(0)
    count = 60_000
    alpha, gamma = rng.normal(size=(count, 1)), rng.random((count, 1))
    pairs = np.triu_indices(5, 1)
    d1 = dense.distances(np.array(CELLS) / 2)[pairs]  # the enclosing circle has radius 2
    d2 = dense.distances(dense.disk_normal_draws(rng, np.zeros((count, 5, 2))))[:, *pairs]
    logit = alpha - gamma * d1 - (1 - gamma) * d2
    moments = sum(
        np.exp(graphs @ logit[part].T - np.logaddexp(0, logit[part]).sum(axis=1))
        @ np.hstack([alpha[part] ** 0, alpha[part], gamma[part]])
        for part in np.split(np.arange(count), 20)
    )

    # The two scales by quadrature.
    nodes, weights = special.roots_hermitenorm(12)
    sigma_mu, sigma_eps = (
        x.ravel() for x in np.meshgrid(np.exp(0.3 * nodes - 0.7), np.exp(0.3 * nodes))
    )
    fields = np.array([dense.laplacian_pinv(squareform(graph)) for graph in graphs])
    prior = (
        4
        + sigma_eps[:, None, None] ** 2 * fields[:, None]
        + sigma_mu[:, None, None] ** 2 * np.eye(5)
    )
    precision = np.linalg.inv(prior + np.diag(SE**2))
    likelihood = np.exp((np.linalg.slogdet(precision)[1] - precision @ Y @ Y) / 2)
    mass = moments[:, :1] * np.outer(weights, weights).ravel() * likelihood
    mass /= mass.sum()

    pull, diagonal = precision @ Y, np.diagonal(precision, axis1=2, axis2=3)
    means, variances = Y - SE**2 * pull, SE**2 - SE**4 * diagonal
    mean = np.tensordot(mass, means, 2)
    left_out = stats.norm.pdf(pull / diagonal, scale=diagonal**-0.5)
    return {
        "mean": mean,
        "sd": np.sqrt(np.tensordot(mass, variances + (means - mean) ** 2, 2)),
        "elpd": -np.log(np.tensordot(mass, 1 / left_out, 2)),
        "alpha": mass.sum(axis=1) @ (moments[:, 1] / moments[:, 0]),
        "gamma": mass.sum(axis=1) @ (moments[:, 2] / moments[:, 0]),
        "linked": mass.sum(axis=1) @ graphs,
        "disconnected": mass.sum(axis=1) @ (np.linalg.matrix_rank(fields, tol=1e-8) < 4),
        "sigma_mu": mass.sum(axis=0) @ sigma_mu,
        "sigma_eps": mass.sum(axis=0) @ sigma_eps,
    }


def fitted(**options):
    areas = squares(CELLS).assign(y=Y, se=SE)
    settings = {"preset": "paper", "chains": 4, "draws": 10_000} | options
    return quiet_fit("y ~ 1", areas, se="se", priors=PRIORS, **settings)


@pytest.fixture(scope="module")
def weighted():
    fit = fitted()
    assert fit.diagnostics["importance_trusted"]
    return fit


@pytest.fixture(scope="module")
def sampled():
    return fitted(engine="exact")


@pytest.fixture(params=["weighted", slow("sampled")])
def fit(request):
    return request.getfixturevalue(request.param)


def test_area_means_and_scores(fit, exact):
    assert_allclose(fit.estimates["mean"], exact["mean"], atol=0.005)
    assert_allclose(fit.estimates["sd"], exact["sd"], atol=0.003)
    assert_allclose(fit.loo()["elpd"], exact["elpd"], atol=0.06)


def test_parameters(fit, exact):
    summary = fit.summary()
    for name in ("alpha", "gamma", "sigma_mu", "sigma_eps"):
        assert abs(summary["mean"][name] - exact[name]) < 0.03 * summary["sd"][name], name


def test_each_pairs_probability_where_most_graphs_are_disconnected(exact):
    sampled = fitted(engine="exact", draws=1000)
    assert exact["disconnected"] > 0.5
    pairs = sampled.neighbours(4).query("id < neighbour").sort_values(["id", "neighbour"])
    assert_allclose(pairs["probability"], exact["linked"], atol=0.02)


def test_the_weights_are_what_closes_the_gap(weighted, exact):
    unweighted = stacked(weighted.posterior["mu_mean"]).mean(axis=0)
    assert np.abs(unweighted - exact["mean"]).max() > 0.03
