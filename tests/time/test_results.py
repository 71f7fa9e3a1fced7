"""What a fit over time answers, period by period."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import stanli
from matplotlib import pyplot as plt

import arealstan
from arealstan import InputError
from tests.maps import grid
from tests.time.panels import panel, panel_fit

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
AREAS = grid(4, 2).assign(side=np.repeat(["west", "east"], 4))
TABLE = panel(AREAS, [2010, 2011, 2012]).assign(homes=np.arange(1, 25))
TABLE = TABLE.assign(v=np.exp(TABLE["v"]), v_se=np.exp(TABLE["v"]) * TABLE["v_se"])


@pytest.fixture(scope="module")
def fit():
    return panel_fit(AREAS, TABLE, "log(v) ~ x", forecast=1, draws=500)


def by_period(fit):
    return fit.area_draws(original=True).reshape(-1, 4, 8)


def test_estimates_have_a_row_a_cell(fit):
    table = fit.estimates
    assert list(table.columns[:2]) == ["id", "year"] and table.geometry.notna().all()
    joined = table.merge(TABLE)
    assert len(joined) == 24 and joined["direct_original"].tolist() == joined["v"].tolist()
    assert table["forecast"].tolist() == (table["year"] == 2013).tolist()
    assert fit.diagnostics["areas_predicted"] == 0 and fit.loo().index.names == ["id", "year"]


def test_a_change_is_of_the_joint_draws(fit):
    change, gaps = fit.change("2010", 2012.0), by_period(fit)[:, 2] - by_period(fit)[:, 0]
    assert change["mean_original"].to_numpy() == pytest.approx(gaps.mean(axis=0))
    assert change["probability"].to_numpy() == pytest.approx((gaps > 0).mean(axis=0))
    assert fit.change(2012, 2010)["mean"].to_numpy() == pytest.approx(-change["mean"])
    with pytest.raises(InputError, match="no year 2020; the fit has 2010"):
        fit.change(2010, 2020)


def test_ranks_aggregates_and_steps_are_within_a_period(fit):
    assert fit.ranks().groupby("year")["rank_mean"].sum().tolist() == pytest.approx([36] * 4)
    found = fit.aggregate(TABLE.merge(AREAS[["id", "side"]]), "side", "homes")
    west = np.average(by_period(fit)[:, 1, :4], 1, [9, 10, 11, 12]).mean()
    assert found.set_index(["side", "year"])["mean"]["west", 2011] == pytest.approx(west)
    step = fit.steps(1).query("id_a == '001' and id_b == '002' and year == 2012")
    assert step["difference"].item() == pytest.approx(-np.diff(by_period(fit)[:, 2, :2]).mean())


def test_a_benchmark_is_for_a_period(fit, tmp_path):
    own = fit.aggregate(AREAS, "side", "people").set_index(["side", "year"])["mean"]
    targets = (1.02 * own[own.index.get_level_values(1) < 2012]).rename("target")
    for given in (targets.to_dict(), targets.reset_index()):
        moved = fit.benchmark(given, AREAS, "people", by="side")
        found = moved.aggregate(AREAS, "side", "people").set_index(["side", "year"])
        assert found["upper"][targets.index].to_numpy() == pytest.approx(targets)
    goal = by_period(fit)[:, 2].mean() * 0.98
    whole = arealstan.load(fit.benchmark({2012: goal}).save(tmp_path / "moved.nc"))
    assert by_period(whole)[:, 2].mean(axis=1) == pytest.approx(goal)
    with pytest.raises(InputError, match="which period"):
        fit.benchmark(goal)


def test_it_is_saved_whole_and_refitted(fit, tmp_path):
    folder = fit.save(tmp_path / "fit")
    assert (folder / "series.png").exists() and "Left out" not in (
        folder / "report.html"
    ).read_text()
    assert list(pd.read_csv(folder / "estimates.csv")["year"].unique()) == [2010, 2011, 2012, 2013]
    again = arealstan.load(folder)
    pd.testing.assert_frame_equal(again.estimates, fit.estimates)
    assert again.area_draws() == pytest.approx(fit.area_draws())
    assert arealstan.refit(again, engine="quadrature", progress=False).estimates[
        "mean"
    ].to_numpy() == pytest.approx(fit.estimates["mean"])
    rows = list(openpyxl.load_workbook(fit.export(tmp_path / "table.xlsx"))["Estimates"].values)
    assert rows[0][:2] == ("id", "year") and rows[-1][:2] == ("008", "2013")
    assert again.to_arviz()["posterior_predictive"]["y"].shape[2] == 24


def test_figures_show_the_periods_or_one(fit):
    assert [x.get_title() for x in fit.plot().axes][2:4] == ["2012", "2013, forecast"]
    assert fit.plot(period=2011).get_suptitle() == "2011"
    line = fit.plot("series", areas=[3]).axes[0].lines[0]
    assert line.get_ydata() == pytest.approx(fit.estimates.query("id == '003'")["mean_original"])
    plt.close("all")


def test_an_edited_program_is_fitted_and_checked(tmp_path):
    code, file = arealstan.stan_code("iid_time"), tmp_path / "mine.stan"
    file.write_text(code.replace("normal_lpdf(y | mu, se)", "student_t_lpdf(y | 4, mu, se)"))
    options = {"stan_file": file, "model": None, "engine": "nuts", "warmup": 150, "draws": 200}
    heavy = panel_fit(AREAS, TABLE, "log(v) ~ x", **options)
    assert np.isfinite(heavy.diagnostics["elpd_loo"]) and not heavy.run.notes
    file.write_text(code.replace("effect)')) ~ std_normal()", "effect)')) ~ normal(0, 4)"))
    assert "stale score" in panel_fit(AREAS, TABLE, "log(v) ~ x", **options).run.notes[0]


def test_an_edit_of_correlated_errors_loses_its_score_unless_the_score_follows(tmp_path):
    code, file = arealstan.stan_code("iid_time_overlap"), tmp_path / "mine.stan"
    options = {"stan_file": file, "model": None, "engine": "nuts", "warmup": 100, "draws": 100}
    for old, new, stale in (
        ("-0.5 * dot_product", "-0.4 * dot_product", True),
        ("sqrt(square(direct_se)", "sqrt(1.25 * square(direct_se)", False),
    ):
        file.write_text(code.replace(old, new))
        fit = panel_fit(AREAS, TABLE, "log(v) ~ x", period_length=3, **options)
        assert np.isnan(fit.diagnostics["elpd_loo"]) == stale == bool(fit.run.notes)


def test_draws_with_other_dimensions_are_refused():
    prepared = arealstan.prepare("log(v) ~ x", AREAS, data=TABLE, time="year", se="v_se")
    code = prepared.stan_code().replace("int D = 5", "int D = 2")
    model = stanli.Model(stan_code=code, data=prepared.stan_data())
    with pytest.raises(arealstan.InputError, match="not of nnsd_time"):
        prepared.result(model.sample(chains=1, warmup=20, samples=25, max_depth=3, seed=1))


def test_a_forecast_from_few_periods_is_usable_or_says_that_it_is_not(tmp_path):
    table = panel(AREAS, [2010, 2011]).assign(n=lambda x: x["n"] + 20)
    options = {"family": "poisson", "exposure": "size", "se": None, "model": "iid"}
    near = panel_fit(AREAS, table, "n ~ 1", forecast=1, **options)
    later = near.estimates.query("forecast")
    assert (later["mean_original"] / np.exp(later["mean"])).max() < 1.2
    assert not near.diagnostics["notes"]
    assert (
        pd.read_excel(near.export(tmp_path / "near.xlsx"))["Forecast"] == "yes"
    ).tolist() == near.estimates["forecast"].tolist()
    far = panel_fit(AREAS, table, "n ~ 1", forecast=4, **options)
    assert "2015 is so uncertain" in far.diagnostics["notes"][0]
