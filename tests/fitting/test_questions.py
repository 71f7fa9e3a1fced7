"""What a fit answers: predictions, exceedance, ranks, aggregates and comparisons."""

import warnings

import numpy as np
import pandas as pd
import pytest

import arealstan
from arealstan import InputError
from tests.maps import FORMULA, archipelago, grid, quiet_fit


@pytest.mark.parametrize("model", ["nnsd", "nn", "sd", "icar", "bym2", "iid"])
@pytest.mark.parametrize("se", ["se", None], ids=["known variances", "unknown noise"])
def test_every_model_predicts_missing_areas_on_a_map_with_islands(model, se):
    areas = archipelago()
    areas.loc[[0, 3], "y"] = np.nan
    fit = quiet_fit("y ~ x", areas, se=se, model=model, latent="s")
    table = fit.estimates
    assert list(table["id"]) == list(areas["id"])
    assert (table["lower"] < table["mean"]).all() and (table["mean"] < table["upper"]).all()
    assert table["sd"][[0, 3]].min() > table["sd"].drop([0, 3]).median()
    assert ("sigma_y" in fit.summary().index) == (se is None)
    assert len(fit.loo()) == 11
    assert (fit.diagnostics["areas_predicted"], fit.diagnostics["islands"]) == (2, ["001", "010"])


def test_conditional_summaries_agree_with_the_joint_draws(bym2_fit):
    table, draws = bym2_fit.estimates, bym2_fit.area_draws()
    assert np.abs((draws.mean(axis=0) - table["mean"]) / table["sd"]).max() < 0.1
    np.testing.assert_allclose(draws.std(axis=0), table["sd"], rtol=0.07)
    above = (bym2_fit.area_draws(original=True) > 50_000).mean(axis=0)
    np.testing.assert_allclose(bym2_fit.exceedance(50_000)["probability"], above, atol=0.04)


def test_ranks(bym2_fit):
    ranks = bym2_fit.ranks().set_index("GEOID")
    assert ranks["rank_mean"].sum() == pytest.approx(67 * 68 / 2)
    assert ranks.loc["12109", ["rank_lower", "rank_upper"]].tolist() == [1, 1]  # St. Johns
    assert (ranks["rank_upper"] - ranks["rank_lower"]).max() > 10


def test_aggregates_keep_the_correlation_between_areas(florida, bym2_fit):
    regions = florida.assign(region=np.where(florida.bounds["miny"] > 29, "01", "02"))
    shuffled = regions.sample(frac=1, random_state=1)
    means = bym2_fit.aggregate(shuffled, "region", "households").set_index("region")
    totals = bym2_fit.aggregate(shuffled, "region", "households", total=True).set_index("region")
    north = (regions["region"] == "01").to_numpy()
    households = florida["households"][north]
    draws = np.exp(bym2_fit.posterior["mu"].values[..., north]) @ households.to_numpy()
    assert totals.loc["01", ["mean", "sd"]].tolist() == pytest.approx([draws.mean(), draws.std()])
    assert means.loc["01", "mean"] == pytest.approx(draws.mean() / households.sum())
    with pytest.raises(InputError, match=r"'region' is missing for 1 area \(12001\)"):
        bym2_fit.aggregate(regions[1:], "region")


def test_leave_one_out_agrees_with_refitting():
    areas = grid(4, 4)
    options = {"se": "se", "model": "bym2", "draws": 1000}
    scores = quiet_fit("y ~ x", areas, **options).loo()["elpd"]
    for row in (0, 6):
        without = quiet_fit("y ~ x", areas.assign(y=areas["y"].drop(row)), **options).posterior
        variance = without["mu_sd"][..., row] ** 2 + areas["se"][row] ** 2
        gap = areas["y"][row] - without["mu_mean"][..., row]
        density = np.exp(-(gap**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
        assert scores.iloc[row] == pytest.approx(np.log(density.values.mean()), abs=0.06)


def test_compare_pairs_the_areas(paper_fit, bym2_fit):
    table = arealstan.compare([paper_fit, bym2_fit])
    gaps = paper_fit.loo()["elpd"] - bym2_fit.loo()["elpd"]
    assert list(table.index) == ["bym2", "nnsd"]
    assert table["elpd_diff"].tolist() == pytest.approx([0, gaps.sum()])
    assert table["elpd_diff_se"].tolist() == pytest.approx([0, gaps.std() * np.sqrt(67)])


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("income ~ 1", lambda a: a, "responses differ in 67 areas"),
        (FORMULA, lambda a: a[1:], r"only one of them has a response for 1 area \(12001\)"),
        (FORMULA, lambda a: a.assign(income_moe=2 * a["income_moe"]), "standard errors differ"),
    ],
)
def test_compare_refuses_other_data(florida, bym2_fit, formula, change, message):
    other = quiet_fit(formula, change(florida), moe="income_moe", model="iid")
    with pytest.raises(InputError, match=message):
        arealstan.compare([bym2_fit, other])


def test_a_seed_repeats_a_fit_whatever_the_cores():
    first = quiet_fit("y ~ x", grid(3, 3), se="se", model="icar", cores=1)
    second = quiet_fit("y ~ x", grid(3, 3), se="se", model="icar", cores=2)
    pd.testing.assert_frame_equal(first.estimates, second.estimates)


def test_an_unconverged_fit_says_so_everywhere(tmp_path):
    with pytest.warns(arealstan.ConvergenceWarning, match="NOT CONVERGED"):
        fit = arealstan.fit("y ~ x", grid(3, 3), se="se", model="iid", draws=25, progress=False)
    assert not fit.converged
    assert "NOT CONVERGED" in repr(fit)
    assert "NOT CONVERGED" in fit.plot().get_suptitle()
    assert "NOT CONVERGED" in (fit.save(tmp_path / "fit") / "report.html").read_text()


def test_a_prior_that_is_set_is_used():
    priors = {"sigma_mu": "lognormal(1, 0.001)", "beta[x]": "normal(7, 0.001)"}
    summary = quiet_fit("y ~ x", grid(3, 3), se="se", model="iid", priors=priors).summary()
    assert summary.loc[["sigma_mu", "beta[x]"], "mean"].tolist() == pytest.approx([np.e, 7], 0.01)


@pytest.mark.parametrize(
    ("formula", "latent", "said"),
    [
        ("y ~ x", "log(people)", "bym2 did not see people"),
        ("y ~ s(x) + (1 | kind)", "x", "bym2 did not see kind"),
        ("y ~ 1", ["C(kind)", "the size"], "bym2 did not see kind, the size; nnsd did not see x"),
        ("y ~ I(x**2)", "bs(x, df=3)", None),
    ],
)
def test_compare_says_when_fits_saw_different_covariates(formula, latent, said):
    areas = grid(4, 4).assign(kind=list("ab") * 8, **{"the size": np.arange(16) % 5})
    shared = {"se": "se", "warmup": 10, "draws": 25, "max_depth": 3}
    fits = [
        quiet_fit("y ~ x", areas, model="bym2", **shared),
        quiet_fit(formula, areas, model="nnsd", latent=latent, **shared),
    ]
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        arealstan.compare(fits)
    notes = [str(x.message) for x in heard if "different covariates" in str(x.message)]
    assert [note.split(": ")[1].split(". ")[0] for note in notes] == [said] * bool(said)


def test_a_warning_points_at_the_user_s_own_line():
    with pytest.warns(UserWarning) as heard:
        arealstan.fit("y ~ x", grid(3, 3), model="iid", warmup=20, draws=25, progress=False)
    ours = {arealstan.DataWarning, arealstan.ConvergenceWarning}
    assert {(x.category, x.filename) for x in heard} == {(x, __file__) for x in ours}
