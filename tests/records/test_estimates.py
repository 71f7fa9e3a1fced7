"""What a fit of records estimates, against dense algebra and against other routes to it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from arealstan.api import records as reading
from arealstan.estimands.indicators import Indicator, direct_estimates
from arealstan.results import indicators
from tests.records.people import AREAS, fit_of, population, sample
from tests.tiers import quick_only, slow

UNITS = population()
RECORDS = sample(UNITS)


def assert_alike(ours, theirs, mean=0.1, sd=0.07):
    gaps = (ours["mean"].to_numpy() - np.asarray(theirs["mean"])) / np.asarray(theirs["sd"])
    assert np.abs(gaps).max() < mean
    assert ours["sd"].to_numpy() == pytest.approx(np.asarray(theirs["sd"]), rel=sd)


def dense(seen, weights):
    """Over a grid of the two sds: each one's weight, and the unsampled units' responses."""
    X, area = np.column_stack([np.ones(len(UNITS)), UNITS["age"]]), pd.factorize(UNITS["id"])[0]
    y, same = UNITS["score"].to_numpy(), np.equal.outer(area, area)
    for between in np.linspace(0.02, 1.6, 40):
        for within in np.linspace(0.35, 0.75, 17):
            prior = 4 * X @ X.T + between**2 * same
            whole = prior[np.ix_(seen, seen)] + np.diag(within**2 / weights)
            log = stats.multivariate_normal(cov=whole).logpdf(y[seen])
            # A normal density to a power is a normal density, times this.
            log += (1 - weights).sum() * np.log(within) - (between**2 + within**2) / 2
            gain = np.linalg.solve(whole, prior[np.ix_(seen, ~seen)]).T
            left = prior[np.ix_(~seen, ~seen)] - gain @ prior[np.ix_(seen, ~seen)]
            yield log, gain @ y[seen], left + within**2 * np.eye(len(left))


@pytest.mark.parametrize("weight", [slow(None), "weight"])
def test_the_mean_and_the_head_count_are_the_finite_population_s(weight):
    seen = UNITS["score"].isin(RECORDS["score"]).to_numpy()
    raw = RECORDS["weight"] if weight else pd.Series(1.0, RECORDS.index)
    by_area = raw.groupby(RECORDS["id"])
    scaled = raw * by_area.transform("sum") / by_area.transform(lambda x: (x**2).sum())
    logs, means, covariances = map(np.array, zip(*dense(seen, scaled.to_numpy()), strict=True))
    chances = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    shares = pd.get_dummies(UNITS["id"]).to_numpy().T / 40
    y, rest = UNITS["score"].to_numpy(), shares[:, ~seen]
    centres = means @ rest.T + shares[:, seen] @ y[seen]
    squares = np.einsum("gan,an->ga", rest @ covariances, rest) + centres**2
    sds = np.sqrt(np.einsum("gnn->gn", covariances))
    below = chances @ stats.norm(means, sds).cdf(0.8) @ rest.T + shares[:, seen] @ (y[seen] < 0.8)

    priors = {"beta": "normal(0, 2)", "sigma_mu": "half_normal(1)", "sigma_y": "half_normal(1)"}
    options = {"poststratify": UNITS, "indicator": ["mean", "below=0.8", "total"]}
    fit = fit_of("score ~ age", RECORDS, priors=priors, weights=weight, **options)
    table, mean = fit.indicators().set_index("indicator"), chances @ centres
    assert_alike(table.loc["mean"], {"mean": mean, "sd": np.sqrt(chances @ squares - mean**2)})
    assert table.loc["below=0.8", "mean"].to_numpy() == pytest.approx(below, abs=0.012)
    assert table.loc["total", "mean"].to_numpy() == pytest.approx(40 * fit.estimates["mean"], 1e-5)
    direct = (raw * RECORDS["score"]).groupby(RECORDS["id"]).sum() / by_area.sum()
    assert fit.estimates["direct"].to_numpy()[:10] == pytest.approx(direct.to_numpy())


@pytest.mark.parametrize(
    ("left", "family", "line"),
    [
        ("log(income)", "gaussian", 2),
        pytest.param("score", "student_t", 0.8, marks=pytest.mark.slow),
        slow("income", "gamma", 2),
        slow("visits", "zero_inflated_poisson", 2),
        ("voted", "binomial", 1),
    ],
)
def test_a_table_of_the_family_gives_what_simulating_each_unit_does(
    left, family, line, monkeypatch
):
    units, wanted = population(300), ["mean", f"below={line}", f"gap={line}"]
    wanted += ["quantile=0.3", "gini"] * ("income" in left)
    options = {"family": family, "poststratify": units, "indicator": wanted}
    simulated = fit_of(f"{left} ~ age", sample(units, 100), **options).indicators()
    monkeypatch.setattr(indicators, "_MOST_UNITS_SIMULATED", 0)
    tabulated = fit_of(f"{left} ~ age", sample(units, 100), **options).indicators()
    is_smooth = ~simulated["indicator"].isin(["quantile=0.3", "gini"])
    assert_alike(tabulated[is_smooth], simulated[is_smooth], sd=0.1)
    assert_alike(tabulated, simulated, mean=0.35, sd=0.25)


def test_units_cells_and_means_are_one_population():
    units = fit_of("score ~ age + x", RECORDS, poststratify=UNITS).estimates
    cells = UNITS.groupby(["id", "age"]).size().rename("n").reset_index()
    means = UNITS.groupby("id")["age"].agg(age="mean", n="size").reset_index()
    for table in (cells, means):
        assert_alike(
            fit_of("score ~ age + x", RECORDS, poststratify=table, count="n").estimates, units
        )
    endless = fit_of("score ~ age + x", RECORDS, poststratify=means).estimates
    assert (endless["sd"][:10] > units["sd"][:10]).all() and "population" not in endless


def test_an_area_that_is_all_sampled_is_known():
    records = pd.concat([UNITS[:40], RECORDS[12:]])
    wanted = ["mean", "gini", "quantile=0.5", "gap=2"]
    fit = fit_of("log(income) ~ age", records, poststratify=UNITS, indicator=wanted)
    own, y = fit.indicators().query("id == '001'"), UNITS["income"][:40].to_numpy()
    gini = np.abs(np.subtract.outer(y, y)).mean() / (2 * y.mean())
    truth = [y.mean(), gini, np.median(y), np.maximum(1 - y / 2, 0).mean()]
    assert own["mean"].tolist() == pytest.approx(truth, rel=1e-5)
    assert own["direct"].tolist() == pytest.approx(truth) and own["sd"].max() < 1e-6


def test_a_level_that_no_record_has_is_one_draw_for_the_whole_map():
    units = UNITS.assign(kind=UNITS["kind"].mask(UNITS["id"] > "010", "d"))
    for right in ("(1 | kind)", "kind"):
        fit = fit_of(f"score ~ age + {right}", RECORDS, poststratify=units, model="none")
        assert fit.run.formula == "score ~ age + (1 | kind)"
        together = np.corrcoef(fit.area_draws()[:, -3:].T)
        assert together[1, 2] > 0.8 and abs(together[0, 1]) < 0.3


def test_with_no_population_every_area_has_the_mix_of_all_the_records():
    fit = fit_of("score ~ age", RECORDS)
    at_mean = fit.predict(AREAS.assign(age=RECORDS["age"].mean()))
    assert_alike(fit.estimates, at_mean, 0.05, 0.03)
    assert any("adjusted" in note for note in fit.run.notes)


@pytest.mark.parametrize("weight", [None, "weight"])
def test_adding_up_records_that_are_alike_changes_no_estimate(weight, monkeypatch):
    options = {"family": "binomial", "poststratify": UNITS, "weights": weight}
    apart = fit_of("voted ~ kind + scale(x)", sample(UNITS, 30), **options)
    monkeypatch.setattr(reading, "_MOST_APART", 10)
    added = fit_of("voted ~ kind + scale(x)", sample(UNITS, 30), **options)
    assert len(added.loo()) == 30 and len(apart.loo()) == 300
    assert_alike(added.estimates, apart.estimates)


@pytest.mark.parametrize(("left", "truth"), [("boxcox(y)", 0.5), ("log(y + shift)", 3.0)])
def test_a_power_or_a_shift_is_learned(left, truth):
    units = population(400)
    y = (2.5 + units["score"]) ** 2 if "boxcox" in left else units["income"] - 3
    fit = fit_of(f"{left} ~ age + kind", units.assign(y=y), draws=25)
    learned = float(fit.run.formula.partition(")")[0].split()[-1])
    assert learned == pytest.approx(truth, abs=0.08)


def test_a_sample_that_leans_by_design_raises_no_alarm():
    units, rng = population(600), np.random.default_rng(1)
    noise = rng.standard_normal(len(units))
    units = units.assign(y=noise, weight=np.exp(-0.6 * noise))
    records = units[rng.random(len(units)) < 0.1 / units["weight"]]
    found = fit_of("y ~ 1", records, weights="weight", model="iid", draws=100).diagnostics
    assert found["dispersion"] == pytest.approx(1, abs=0.1) and not found["outliers"]


def test_direct_errors_match_the_spread_over_samples():
    rng, cell = np.random.default_rng(1), np.repeat(np.arange(300), 80)
    values, weights = rng.lognormal(0, 0.5, len(cell)), rng.uniform(1, 4, len(cell))
    for text in ("mean", "below=1", "quantile=0.25", "gini"):
        estimates, errors = direct_estimates(
            Indicator.parse(text), values, weights, cell, 300, False
        )
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(estimates.std(), rel=0.15)


MIXES = {
    "bym2": ("voted ~ age + (1 | kind)", {"family": "binomial", "weights": "weight"}),
    "nnsd": ("boxcox(income) ~ s(age) + x", {"positions": "fixed", "indicator": "below=2"}),
    "leroux": ("visits ~ age + kind", {"family": "negative_binomial", "varying": "age"}),
    "icar": ("score ~ age + (1 | region)", {"family": "student_t", "weights": "weight"}),
}


@pytest.mark.parametrize("model", quick_only(MIXES, "bym2"))
def test_nuts_agrees(model):
    formula, options = MIXES[model]
    options = {"model": model, "poststratify": UNITS, **options}
    sampled = fit_of(formula, RECORDS, **options, engine="stanli", warmup=300, draws=400)
    tables = [x.estimates for x in (fit_of(formula, RECORDS, **options), sampled)]
    if model == "leroux":  # under a log link, a few draws decide an unsampled area's sd
        tables = [x.assign(sd=(x["upper"] - x["lower"]) / 3.92) for x in tables]
    assert_alike(*tables, 0.25, 0.2)
    assert not any("failure" in note for note in sampled.diagnostics["notes"])


def test_each_period_has_its_own_records_and_a_forecast_has_the_population():
    records = pd.concat([sample(population(seed=x)).assign(year=2010 + x) for x in range(3)])
    records["score"] += records["year"] - 2010
    fit = fit_of("score ~ age", records, poststratify=UNITS, time="year", forecast=1, draws=100)
    table = fit.estimates
    direct = records.groupby(["year", "id"])["score"].mean()
    assert table["direct"].dropna().to_numpy() == pytest.approx(direct.to_numpy())
    assert np.diff(table.groupby("year")["mean"].mean()) == pytest.approx(1, abs=0.3)
    assert (fit.change(2010, 2012)["probability"] > 0.95).all()
