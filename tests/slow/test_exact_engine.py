"""The exact engine at its default settings, on dense graphs and on sparse ones."""

import numpy as np
import pytest

import arealstan
from tests.maps import FORMULA

pytestmark = pytest.mark.slow
PAPER = {"preset": "paper", "seed": 1, "progress": False}


def test_it_agrees_with_stan_on_florida_where_the_weights_are_sound(florida):
    options = PAPER | {"moe": "income_moe", "latent": "poverty_pct"}
    exact, stan = (arealstan.fit(FORMULA, florida, engine=x, **options) for x in ("exact", "nuts"))
    assert exact.converged and stan.converged and stan.diagnostics["importance_trusted"]
    ours, theirs = exact.summary().drop("links"), stan.summary()
    error = np.hypot(*(x["sd"] / np.sqrt(x["ess_bulk"]) for x in (ours, theirs)))
    assert ((ours["mean"] - theirs["mean"]).abs() < 4 * error).all()
    gaps = (exact.estimates[["mean", "sd"]] - stan.estimates[["mean", "sd"]]).abs().max(axis=1)
    print((gaps / stan.estimates["sd"]).max(), (ours["mean"] - theirs["mean"]) / theirs["sd"])
    assert (gaps < 0.01 * stan.estimates["sd"]).all()
    assert exact.diagnostics["elpd_loo"] == pytest.approx(stan.diagnostics["elpd_loo"], abs=0.5)


@pytest.mark.parametrize("model", ["nnsd", "nn", "sd"])
def test_it_converges_on_a_graph_as_sparse_as_the_papers_second_table(florida, model):
    network = arealstan.simulate_network(florida, alpha=-2.5, gamma=0.5, seed=1)
    drawn = network.simulate(0, sigma_eps=1, sigma_mu=0.12**0.5, se=0.12**0.5, seed=1)
    fit = arealstan.fit("y ~ 1", florida.join(drawn), se="se", model=model, engine="exact", **PAPER)
    assert fit.diagnostics["problems"] == []
