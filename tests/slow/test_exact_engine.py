"""The exact engine at its default settings, on dense graphs and on sparse ones."""

import numpy as np
import pytest
import shapely
from scipy import special, stats

import arealstan
from arealstan.results.posterior import stacked
from tests import dense
from tests.maps import FORMULA

pytestmark = pytest.mark.slow
PAPER = {"preset": "paper", "seed": 1, "progress": False}
NEARLY_EMPTY = -3
"""Below this alpha lies a second mode, with only a few links, that the relaxed model lacks."""


@pytest.fixture(scope="module")
def exact(florida):
    return arealstan.fit(FORMULA, florida, moe="income_moe", engine="exact", **PAPER)


def test_it_agrees_with_stan_on_florida_where_the_weights_are_sound(florida, exact):
    stan = arealstan.fit(FORMULA, florida, moe="income_moe", engine="nuts", **PAPER)
    assert exact.converged and stan.converged and stan.diagnostics["importance_trusted"]
    gaps = (exact.estimates[["mean", "sd"]] - stan.estimates[["mean", "sd"]]).abs().max(axis=1)
    assert (gaps < 0.01 * stan.estimates["sd"]).all()
    assert exact.diagnostics["elpd_loo"] == pytest.approx(stan.diagnostics["elpd_loo"], abs=0.5)
    crowded = stacked(exact.posterior["alpha"]) > NEARLY_EMPTY
    for name in ("alpha", "gamma", "sigma_mu", "sigma_eps"):
        ours, theirs = exact.summary().loc[name], stan.summary().loc[name]
        error = theirs["sd"] * np.sqrt(1 / ours["ess_bulk"] + 1 / theirs["ess_bulk"])
        assert abs(stacked(exact.posterior[name])[crowded].mean() - theirs["mean"]) < 4 * error


def test_floridas_nearly_empty_graphs_have_the_weight_that_brute_force_gives(florida, exact):
    """Graphs come from the prior, and alpha and the two variances from wide guesses."""
    rng, count, y = np.random.default_rng(0), 30_000, np.log(florida["income"].to_numpy())
    noise = (florida["income_moe"] / 1.645 / florida["income"]).to_numpy() ** 2
    X = np.column_stack([np.ones(67), np.log(florida["housing_cost"])])
    centres = florida.to_crs(5070).centroid
    radius = shapely.minimum_bounding_radius(centres.union_all())
    d1 = dense.distances(centres.get_coordinates().to_numpy()) / radius
    guesses = stats.norm(-2, 4), stats.lognorm(0.25, scale=0.042), stats.lognorm(0.8, scale=0.35)
    priors = stats.norm(0, 3**0.5), stats.invgamma(2), stats.invgamma(2)
    drawn = [guess.rvs(count, random_state=rng) for guess in guesses]
    logs = sum(p.logpdf(x) - q.logpdf(x) for p, q, x in zip(priors, guesses, drawn, strict=True))
    for k, (alpha, own, spatial) in enumerate(zip(*drawn, strict=True)):
        gamma, d2 = rng.random(), dense.distances(dense.disk_normal_draws(rng, np.zeros((67, 2))))
        p = special.expit(alpha - gamma * d1 - (1 - gamma) * d2)
        upper = np.triu(rng.random(p.shape) < p, 1)
        covariance = 100 * X @ X.T + spatial * dense.laplacian_pinv(1.0 * (upper | upper.T))
        logs[k] += dense.log_marginal(y, 0 * y, covariance + own * np.eye(67), noise)
    expected = special.softmax(logs) @ (drawn[0] < NEARLY_EMPTY)
    assert expected > 0.02
    assert (exact.posterior["alpha"] < NEARLY_EMPTY).mean() == pytest.approx(expected, rel=0.35)


@pytest.mark.parametrize("model", ["nnsd", "nn", "sd"])
def test_it_converges_on_a_graph_as_sparse_as_the_papers_second_table(florida, model):
    network = arealstan.simulate_network(florida, alpha=-2.5, gamma=0.5, seed=1)
    drawn = network.simulate(0, sigma_eps=1, sigma_mu=0.12**0.5, se=0.12**0.5, seed=1)
    fit = arealstan.fit("y ~ 1", florida.join(drawn), se="se", model=model, engine="exact", **PAPER)
    assert fit.diagnostics["problems"] == []
