"""Florida's incomes: published and independently computed figures, and invariances."""

import numpy as np
import pytest
from scipy import stats

from tests import dense
from tests.maps import FORMULA, quiet_fit
from tests.tiers import slow


def test_the_paper_preset_agrees_with_an_independent_implementation(paper_fit):
    """The figures come from a separate program, with two short chains."""
    summary, estimates, checks = paper_fit.summary(), paper_fit.estimates, paper_fit.diagnostics
    assert summary.loc["gamma", ["mean", "sd"]].tolist() == pytest.approx([0.51, 0.29], abs=0.04)
    assert summary.loc["alpha", ["mean", "sd"]].tolist() == pytest.approx([2.2, 1.1], abs=0.2)
    assert summary.loc["beta[log(housing_cost)]", "mean"] == pytest.approx(0.54, abs=0.02)
    assert (paper_fit.posterior["sigma_mu"] ** 2).mean() == pytest.approx(0.042, abs=0.002)
    assert (paper_fit.posterior["sigma_eps"] ** 2).mean() == pytest.approx(0.25, abs=0.03)
    error = estimates["mean"] - estimates["direct"]
    assert (error**2).mean() == pytest.approx(6.1e-5, rel=0.05)
    assert error.abs().mean() == pytest.approx(2.5e-3, rel=0.05)
    assert checks["mean_se_reduction_pct"] == pytest.approx(1.4, abs=0.1)
    assert checks["max_se_reduction_pct"] == pytest.approx(10.6, abs=0.3)
    assert checks["elpd_loo"] == pytest.approx(31.8, abs=0.5)
    assert checks["importance_applied"] and checks["importance_trusted"]
    assert "gamma is as uncertain as its prior" in repr(paper_fit)


def test_icar_agrees_with_quadrature_over_its_two_variances(florida):
    fit = quiet_fit(FORMULA, florida, moe="income_moe", model="icar", preset="paper", draws=1000)
    y = np.log(florida["income"].to_numpy())
    noise = (florida["income_moe"] / 1.645 / florida["income"]).to_numpy() ** 2
    X = np.column_stack([np.ones(67), np.log(florida["housing_cost"])])
    field, zero = dense.laplacian_pinv(dense.queen_matrix(florida)), np.zeros(67)
    logs, means, squares = [], [], []
    for independent in np.geomspace(0.02, 0.2, 14):
        for spatial in np.geomspace(0.03, 0.6, 14):
            covariance = 100 * X @ X.T + spatial * field + independent * np.eye(67)
            variances = np.array([independent, spatial])
            prior = np.sum(stats.invgamma(2).logpdf(variances) + np.log(variances))
            logs.append(prior + dense.log_marginal(y, zero, covariance, noise))
            mean, spread = dense.condition(y, zero, covariance, noise)
            means.append(mean)
            squares.append(mean**2 + np.diag(spread))
    weights = np.exp(logs - np.max(logs))
    mean, square = (np.average(x, axis=0, weights=weights) for x in (means, squares))
    np.testing.assert_allclose(fit.estimates["mean"], mean, atol=5e-4)
    np.testing.assert_allclose(fit.estimates["sd"], np.sqrt(square - mean**2), rtol=3e-3)


@pytest.mark.slow
def test_shuffling_map_and_table_changes_nothing(florida, paper_fit, bym2_fit):
    shapes = florida[["GEOID", "geometry"]].sample(frac=1, random_state=1)
    table = florida.drop(columns="geometry").sample(frac=1, random_state=2)
    for fit, options in ((paper_fit, {"preset": "paper"}), (bym2_fit, {"model": "bym2"})):
        shuffled = quiet_fit(FORMULA, shapes, data=table, moe="income_moe", draws=400, **options)
        assert list(shuffled.estimates["GEOID"]) == list(shapes["GEOID"])
        ours = fit.estimates.set_index("GEOID")
        theirs = shuffled.estimates.set_index("GEOID").loc[ours.index]
        assert ((ours["mean"] - theirs["mean"]).abs() / ours["sd"]).max() < 0.06
        np.testing.assert_allclose(theirs["sd"], ours["sd"], rtol=0.02)


@pytest.mark.parametrize("model", [slow("nnsd"), slow("icar"), "bym2", "iid"])
def test_default_priors_give_the_same_answer_in_any_units(florida, model):
    north = florida.cx[:, 29.5:]
    rescaled = north.assign(
        income=north["income"] / 1000,
        income_moe=north["income_moe"] / 1000,
        housing_cost=north["housing_cost"] * 12 + 5000,
        poverty_pct=north["poverty_pct"] / 100,
    )
    options = {"moe": "income_moe", "model": model, "latent": "poverty_pct", "draws": 500}
    dollars, thousands = (
        quiet_fit("income ~ housing_cost", areas, **options).estimates
        for areas in (north, rescaled)
    )
    assert ((dollars["mean"] - 1000 * thousands["mean"]).abs() / dollars["sd"]).max() < 0.2
    np.testing.assert_allclose(1000 * thousands["sd"], dollars["sd"], rtol=0.1)


def test_the_delta_method_and_original_units(florida, bym2_fit):
    table = bym2_fit.estimates
    np.testing.assert_allclose(table["direct_se_original"], florida["income_moe"] / 1.645)
    np.testing.assert_allclose(table["direct_se"], table["direct_se_original"] / florida["income"])
    np.testing.assert_allclose(table["lower_original"], np.exp(table["lower"]))
    lognormal = stats.lognorm(table["sd"], scale=np.exp(table["mean"]))
    np.testing.assert_allclose(table["mean_original"], lognormal.mean(), rtol=1e-4)
    np.testing.assert_allclose(table["sd_original"], lognormal.std(), rtol=1e-2)
