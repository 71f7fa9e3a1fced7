"""Benchmarked fits meet their targets, and their intervals change as they should."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import arealstan
from arealstan import DataWarning, InputError
from tests.commands.running import run
from tests.maps import grid, quiet_fit

AREAS = grid(4, 3).assign(side=["west"] * 6 + ["east"] * 6)
AREAS = AREAS.assign(income=np.exp(AREAS["y"]), share=AREAS["events"] / AREAS["people"])
SHARE = (AREAS["people"] / AREAS["people"].sum()).to_numpy()
KINDS = {
    "plain": ("y ~ x", {"se": "se"}),
    "log": ("log(income) ~ x", {"se": "se"}),
    "falling": ("log(100 - income) ~ x", {"se": "se"}),
    "binomial": ("events ~ x", {"family": "binomial", "trials": "people"}),
    "weighted draws": ("y ~ x", {"se": "se", "model": "nn", "preset": "paper", "engine": "nuts"}),
}


def fitted(kind="plain", areas=AREAS, **more):
    formula, options = KINDS[kind]
    return quiet_fit(formula, areas, **{"model": "bym2", "engine": "quadrature"} | options | more)


@pytest.fixture(scope="module")
def fit():
    return fitted(draws=10_000)


def sums(fit, share=SHARE):
    return fit.area_draws(original=True) @ share


def beyond(fit, sds, share=SHARE):
    return sums(fit, share).mean() + sds * sums(fit, share).std()


@pytest.mark.parametrize("kind", KINDS)
def test_every_draw_and_the_estimates_meet_the_target(kind):
    fit = fitted(kind)
    before, target = fit.estimates.copy(), beyond(fit, 2)
    new = fit.benchmark(target, AREAS, weights="people")
    np.testing.assert_allclose(sums(new), target, rtol=1e-10)
    assert new.estimates["mean_original"] @ SHARE == pytest.approx(target, rel=1e-10)
    pd.testing.assert_frame_equal(fit.estimates, before)
    assert abs(sums(fit) - target).min() > 0


@pytest.mark.parametrize("se", [0, 0.1])
def test_it_is_gaussian_conditioning_when_the_posterior_is_gaussian(se):
    priors = {"sigma_mu": "inv_gamma_variance(100000, 36000)", "beta": "normal(0, 10)"}
    fit = fitted(model="iid", priors=priors, draws=20_000)
    X, v = np.column_stack([np.ones(12), AREAS["x"]]), AREAS["se"].to_numpy() ** 2
    precision = np.linalg.inv(100 * X @ X.T + 0.36 * np.eye(12)) + np.diag(1 / v)
    target, noise = beyond(fit, 2), max(se, 1e-5) ** 2
    covariance = np.linalg.inv(precision + np.outer(SHARE, SHARE) / noise)
    mean = covariance @ (AREAS["y"] / v + SHARE * target / noise)
    table = fit.benchmark(target, AREAS, "people", se=se).estimates
    np.testing.assert_allclose(table["mean"], mean, atol=0.012)
    np.testing.assert_allclose(table["sd"], np.sqrt(np.diag(covariance)), rtol=0.015)


@pytest.mark.parametrize("se", [None, 0.1])
def test_a_target_made_of_the_same_estimates_narrows_nothing(fit, se):
    target = round(AREAS["y"] @ SHARE, 4)
    new = fit.benchmark(target, AREAS, "people", se=se)
    assert "same survey" in repr(new)
    assert new.estimates["mean"] @ SHARE == pytest.approx(target, rel=1e-10)
    np.testing.assert_allclose(new.estimates["sd"], fit.area_draws().std(axis=0))
    assert sums(new).std() == pytest.approx(sums(fit).std() if se else 0, abs=1e-9)
    told = fit.benchmark(target, AREAS, "people", se=se, same_survey=False)
    assert (told.estimates["sd"] < new.estimates["sd"]).all()


def test_totals_by_region_in_each_form(fit, tmp_path):
    before = fit.aggregate(AREAS, "side", "people", total=True).set_index("side")
    targets = before["mean"] + before["sd"] * [1, -2]
    table = targets.rename("target").reset_index()
    table.to_csv(tmp_path / "targets.csv", sep=";", decimal=",", index=False)
    for form in (targets, dict(targets), table, tmp_path / "targets.csv"):
        new = fit.benchmark(form, AREAS, "people", by="side", total=True)
        after = new.aggregate(AREAS, "side", "people", total=True)
        np.testing.assert_allclose(after[["lower", "upper"]].T, [targets] * 2, rtol=1e-10)
    with pytest.warns(DataWarning, match="areas of west are left as they were"):
        new = fit.benchmark(table[:1].assign(se=5.0), AREAS, "people", by="side", total=True)
    np.testing.assert_array_equal(new.area_draws()[:, :6], fit.area_draws()[:, :6])


@pytest.mark.slow
def test_a_noisy_target_keeps_proportions_inside_their_range():
    fit = fitted("binomial", AREAS.assign(events=[0] * 11 + [1]), draws=2000)
    draws = fit.benchmark(0.001, AREAS, "people", se=0.003).area_draws(original=True)
    assert 0 < draws.min() < draws.max() < 1


def test_an_exact_area_stays_and_the_rest_make_up_for_it():
    fit = fitted(areas=AREAS.assign(se=AREAS["se"].mask(AREAS.index == 0, 0)), zero_se="exact")
    new = fit.benchmark(beyond(fit, 2), AREAS, "people")
    assert new.estimates["mean"][0] == pytest.approx(AREAS["y"][0], abs=1e-6)


def test_draws_that_are_not_held_give_the_same_answer(monkeypatch):
    held = fitted("log")
    monkeypatch.setattr("arealstan.results.record.MOST_CELLS_HELD", 0)
    lazy, target = fitted("log"), beyond(held, 1)
    first, second = (x.benchmark(target, AREAS, "people") for x in (held, lazy))
    assert lazy._result.redrawn is not None
    pd.testing.assert_frame_equal(first.estimates, second.estimates)
    pd.testing.assert_frame_equal(first.ranks(), second.ranks())


@pytest.mark.filterwarnings("ignore::arealstan.ConvergenceWarning", "ignore:.*ignores warmup")
@pytest.mark.parametrize("kind", ["log", "weighted draws"])
def test_it_is_saved_and_refitted_with_the_fit(kind, tmp_path):
    fit = fitted(kind)
    target = beyond(fit, 1)
    new = fit.benchmark(target, AREAS, "people")
    loaded = arealstan.load(new.save(tmp_path / "fit.nc"))
    assert repr(loaded) == repr(new) and "benchmarked" in repr(new)
    xr.testing.assert_allclose(loaded.posterior["mu"], new.posterior["mu"])
    pd.testing.assert_frame_equal(loaded.effects(), fit.effects())
    np.testing.assert_array_equal(new.to_arviz()["posterior"]["mu"], new.posterior["mu"])
    again = arealstan.refit(
        loaded, seed=2, engine=KINDS[kind][1].get("engine", "quadrature"), progress=False
    )
    np.testing.assert_allclose(sums(again), target)
    with pytest.raises(InputError, match="already benchmarked"):
        loaded.benchmark(target)


def test_a_surprising_target_is_remarked_on(fit):
    with pytest.warns(DataWarning, match=r"5\.0 standard deviations from the model's"):
        fit.benchmark(beyond(fit, 5), AREAS, "people")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": 200}, "No draw comes near the target of 200 for all the areas"),
        ({"target": {"east": 2, "west": 90}, "by": "side"}, "target of 90 for west"),
        ({"target": np.nan}, "finite number"),
        ({"se": -1}, "se is missing or negative"),
        ({"by": "side"}, "a target for each of east, west"),
        ({"target": {"east": 2}}, "with `by`"),
        ({"target": {"north": 2}, "by": "side"}, "target for north, but no area has that side"),
        ({"target": {"east": "2"}, "by": "side"}, "must be a number"),
        ({"data": None}, "Give `data`"),
        ({"weights": "x"}, "'x' is missing or negative"),
        ({"data": AREAS[1:]}, "'people' is missing or negative for 1 area"),
    ],
)
def test_bad_input(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit.benchmark(**{"target": 2, "data": AREAS, "weights": "people"} | options)


def test_the_command(tmp_path):
    fit = fitted("log")
    fit.save(tmp_path / "fit.nc")
    pd.DataFrame(AREAS[["id", "people"]]).to_csv(tmp_path / "people.csv", index=False)
    words = f"benchmark fit.nc --target {beyond(fit, 1)} --data people.csv --weights people --out"
    done = run(f"{words} moved", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "moved/estimates.csv")
    assert table["mean_original"] @ SHARE == pytest.approx(beyond(fit, 1))
    assert "Benchmarked: " in (tmp_path / "moved/report.html").read_text()


def test_new_york_s_counties_meet_the_state(validation):
    def latest(name):
        table = pd.read_csv(
            validation / "acs_panels" / f"{name}_2010_2023.csv", dtype={"GEOID": str}
        )
        return table[(table["end_year"] == 2019) & table["GEOID"].str.startswith("36")]

    counties, state = latest("counties_5yr"), latest("new_york_state_5yr")["mean_income"].item()
    options = {"moe": "mean_income_moe", "model": "iid", "engine": "quadrature", "draws": 2000}
    fit = quiet_fit("log(mean_income) ~ pct_under_10k", counties, **options)
    new, share = fit.benchmark(state, counties, "households"), counties["households"].to_numpy()
    np.testing.assert_allclose(sums(new, share / share.sum()), state)
    assert "same survey" in new.diagnostics["benchmark"]
    np.testing.assert_allclose(new.estimates["sd"], fit.estimates["sd"], rtol=0.05)
