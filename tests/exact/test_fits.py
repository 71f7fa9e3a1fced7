"""The exact engine as a user meets it. tests/stan/test_enumeration.py checks its posterior."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import arealstan
from arealstan.results.posterior import stacked
from tests import dense
from tests.maps import QUICK, archipelago, grid, quiet_fit

EXACT = {"se": "se", "preset": "paper", "engine": "exact"}


@pytest.fixture(scope="module")
def fit():
    areas = archipelago().assign(y=lambda a: a["y"].drop(3))
    return quiet_fit("y ~ x", areas, latent="s", **EXACT | {"draws": 500})


def test_it_is_a_normal_fit(fit, tmp_path):
    folder = fit.save(tmp_path / "fit")
    assert {"report.html", "neighbours.csv", "latent_space.png"} <= {
        x.name for x in folder.iterdir()
    }
    assert "no weights are needed" in str(fit)
    assert (fit.run.engine, fit.run.discrete, fit.run.program_name) == ("exact", True, "nnsd_paper")
    assert len(fit.loo()) == 12 and len(fit.borders()) == 21 and np.ptp(fit.weights) == 0
    again = arealstan.load(folder)
    pd.testing.assert_frame_equal(again.neighbours(12), fit.neighbours(12))
    pd.testing.assert_frame_equal(again.estimates, fit.estimates)


def test_the_pairs_probabilities_add_up_to_the_links(fit):
    links = fit.summary().loc["links"]
    assert abs(fit.neighbours(12)["probability"].sum() / 2 - links["mean"]) < 0.15 * links["sd"]


@pytest.mark.filterwarnings("ignore::arealstan.ConvergenceWarning")
def test_a_refit_repeats_it_on_any_number_of_cores_and_can_go_to_nuts(fit, monkeypatch):
    monkeypatch.delenv("AREALSTAN_ENGINE")
    again = arealstan.refit(fit, cores=1, progress=False)
    assert again.run.engine == "exact" and again.posterior.equals(fit.posterior)
    nuts = arealstan.refit(fit, engine="stanli", draws=50, progress=False)
    assert nuts.diagnostics["importance_applied"]
    assert arealstan.refit(nuts, engine="exact", progress=False).run.engine == "exact"


@pytest.mark.slow
def test_the_areas_given_a_known_graph_match_dense_algebra():
    areas = grid(3, 3).assign(y=lambda a: a["y"].drop(4))
    priors = {"alpha": "normal(40, 0.1)", "beta": "normal(1, 2)"}
    fit = quiet_fit("y ~ x", areas, model="nn", priors=priors, **EXACT | {"draws": 3000})
    draws = {name: stacked(x) for name, x in fit.posterior.items()}
    X, y = np.column_stack([np.ones(9), areas["x"]]), areas["y"].to_numpy()
    prior = 4 * X @ X.T + draws["sigma_mu"][0] ** 2 * np.eye(9)
    prior += draws["sigma_eps"][0] ** 2 * dense.laplacian_pinv(1 - np.eye(9))
    given = y, X.sum(axis=1), prior, areas["se"].to_numpy() ** 2
    mean, covariance = dense.condition(*given)
    assert_allclose(draws["mu_mean"][0], mean)
    assert_allclose(draws["mu_sd"][0] ** 2, np.diag(covariance))
    assert_allclose(draws["log_lik"][0], dense.left_out(*given), atol=1e-10)
    z = (draws["mu"] - draws["mu_mean"]) / draws["mu_sd"]
    assert_allclose([z.mean(axis=0), z.std(axis=0) - 1], 0, atol=0.06)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"preset": "default"}, "under --preset paper"),
        ({"model": "icar"}, "for nnsd, nn and sd"),
        ({"discrete": False}, "--relaxed"),
    ],
)
def test_what_it_cannot_fit_is_refused(options, cause):
    with pytest.raises(arealstan.InputError, match=cause):
        quiet_fit("y ~ x", grid(3, 3), **EXACT | options)


def test_an_edited_program_is_refused(tmp_path):
    (tmp_path / "mine.stan").write_text(arealstan.stan_code("nnsd_paper"))
    with pytest.raises(arealstan.InputError, match="would ignore yours"):
        quiet_fit("y ~ x", grid(3, 3), stan_file=tmp_path / "mine.stan", **EXACT)


@pytest.mark.filterwarnings("ignore::arealstan.ConvergenceWarning")
def test_settings_of_nuts_are_reported():
    with pytest.warns(arealstan.DataWarning, match="ignores target_accept"):
        arealstan.fit("y ~ x", grid(3, 3), model="sd", target_accept=0.9, **EXACT | QUICK)
