"""Counts by stratum: expected counts, and directly standardised rates."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import arealstan
from arealstan import InputError
from tests.maps import grid, quiet_fit
from tests.tiers import slow

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.DataWarning")
AREAS = grid(4, 2).drop(columns="people")
WEIGHTS = {"young": 5, "middle": 3, "old": 2}
OPTIONS = {"family": "poisson", "exposure": "people", "strata": "age", "model": "bym2"}


def counts(years=(2010,), seed=0):
    rng = np.random.default_rng(seed)
    keys = pd.MultiIndex.from_product([WEIGHTS, years, AREAS["id"]], names=["age", "year", "id"])
    table = keys.to_frame(index=False).assign(people=rng.integers(200, 2000, len(keys)))
    risk = np.exp(np.tile(rng.normal(0, 0.3, 8), len(keys) // 8) + rng.normal(0, 0.1, len(keys)))
    rate = risk * table["age"].map({"young": 0.002, "middle": 0.01, "old": 0.04})
    return table.assign(deaths=rng.poisson(rate * table["people"])).sample(frac=1, random_state=1)


def fitted(table, formula="deaths ~ 1", **options):
    usual = OPTIONS | {"engine": "quadrature", "warmup": 500, "draws": 1000, "cores": 1}
    return quiet_fit(formula, AREAS, data=table, **usual | options)


@pytest.mark.parametrize("time", [None, slow("year")])
def test_it_is_the_fit_to_expected_counts_made_by_hand(time, tmp_path):
    table = counts((2010, 2011, 2012) if time else (2010,))
    pooled = table.groupby("age")[["deaths", "people"]].transform("sum")
    table["by_hand"] = table["people"] * pooled["deaths"] / pooled["people"]
    totals = table.groupby(["year", "id"], as_index=False)[["deaths", "by_hand"]].sum()
    ours = arealstan.load(fitted(table, time=time).save(tmp_path / "fit.nc")).estimates
    theirs = fitted(totals, time=time, strata=None, exposure="by_hand").estimates
    assert ours["expected"].to_numpy() == pytest.approx(totals["by_hand"])
    assert ours["mean"].to_numpy() == pytest.approx(theirs["mean"], abs=1e-4)


def test_ohio_s_expected_counts(validation):
    folder = validation / "death_panels"
    options = OPTIONS | {
        "strata": ["sex", "race"],
        "time": "year",
        "exposure": "population",
        "edges": folder / "ohio_edges.csv",
    }
    design = arealstan.prepare(
        "deaths ~ 1", folder / "ohio_lung.csv", **options
    )._problem.model.design
    adams = pd.Series(design.at_risk, design.X.index)[[f"39001 in {x}" for x in (1968, 1969, 1970)]]
    assert adams.tolist() == pytest.approx([8.278660, 8.501767, 8.779313], abs=1e-6)


@pytest.mark.slow
def test_hidden_counts_keep_their_ranges_in_the_expected_counts():
    table = counts()
    hidden = table["deaths"] < 5
    fit = fitted(table.assign(deaths=table["deaths"].astype(object).mask(hidden, "<5")))

    def misfit(log_rate, rows):
        law, low = stats.poisson(np.exp(log_rate) * rows["people"]), hidden[rows.index]
        return -np.where(low, law.logcdf(4), law.logpmf(rows["deaths"])).sum()

    rates = {
        x: np.exp(optimize.minimize_scalar(misfit, (-6, -5), args=(rows,)).x)
        for x, rows in table.groupby("age")
    }
    cells = fit.stratum_rates().merge(table)
    expected = (cells["people"] * cells["age"].map(rates)).groupby(cells["id"]).sum()
    modelled = (cells["people"] * cells["mean_original"]).groupby(cells["id"]).sum()
    assert fit.estimates["mean_original"].to_numpy() == pytest.approx(modelled / expected, rel=0.02)


@pytest.mark.parametrize("time", [None, "year"])
@pytest.mark.slow
def test_directly_standardised_rates(time, tmp_path):
    table, keys = counts((2010, 2011, 2012) if time else (2010,)), ["year"] * bool(time) + ["id"]
    standard = pd.DataFrame({"Age": list(WEIGHTS)[::-1], "std_pop": list(WEIGHTS.values())[::-1]})
    fit = fitted(table, time=time, standard=standard)
    cells = fit.stratum_rates().merge(table).assign(weight=lambda x: x["age"].map(WEIGHTS) / 10)
    parts = {
        "direct_original": "weight * deaths / people",
        "mean_original": "weight * mean_original",
    }
    for (name, part), tolerance in zip(parts.items(), (1e-9, 0.02), strict=True):
        by_hand = cells.assign(part=cells.eval(part)).groupby(keys)["part"].sum()
        assert fit.estimates[name].to_numpy() == pytest.approx(by_hand, rel=tolerance)
    variance = (
        cells.assign(part=cells.eval("weight**2 * deaths / people**2")).groupby(keys)["part"].sum()
    )
    assert fit.estimates["direct_se_original"].to_numpy() == pytest.approx(np.sqrt(variance))

    sampled = fitted(table, time=time, standard=WEIGHTS, engine="nuts", warmup=200).estimates
    assert ((fit.estimates["mean"] - sampled["mean"]) / sampled["sd"]).abs().max() < 0.2
    assert fit.estimates["sd"].to_numpy() == pytest.approx(sampled["sd"], rel=0.15)

    folder = fit.save(tmp_path / "fit")
    assert "Left out" not in (folder / "report.html").read_text()
    assert len(pd.read_csv(folder / "stratum_rates.csv")) == len(table)
    pd.testing.assert_frame_equal(arealstan.load(folder).estimates, fit.estimates)
    if not time:
        again = arealstan.refit(
            fit.benchmark(fit.estimates["mean_original"].mean()), progress=False
        )
        assert len(again.ranks()) == 8 and len(again.loo()) == 24


TABLE, YEARS = counts(), counts((2010, 2011))
SUMS = TABLE.groupby("id", as_index=False)[["people", "deaths"]].sum().assign(age="Everyone")
ADULTS = TABLE.query("age != 'young'").groupby("id", as_index=False).sum().assign(age="adult")
RENAMED = YEARS.assign(age=YEARS["age"].mask(YEARS.eval("age == 'old' & year > 2010"), "elder"))


def test_a_stratum_of_weight_0_is_left_out():
    table = TABLE.assign(deaths=TABLE["deaths"].astype(object).mask(TABLE["age"] == "young", "<9"))
    table.loc[TABLE.query("age == 'young'").index[:4], "deaths"] = 9
    kept = TABLE.query("age != 'young'")
    by_hand = (kept["deaths"] / kept["people"]).groupby(kept["id"]).mean()
    found = fitted(table, standard={"young": 0, "middle": 1, "old": 1}, draws=50).estimates
    assert found["direct_original"].to_numpy() == pytest.approx(by_hand)


def test_a_bundled_standard_beside_age_and_sex():
    bands = {"young": "Under 15 years", "middle": "15 to 64 years", "old": "65 years and over"}
    table = pd.concat([TABLE.assign(sex="F"), counts(seed=1).assign(sex="M")]).replace(bands)
    shares = table["age"].map(dict(zip(bands.values(), (0.16, 0.645, 0.195), strict=True))) / 2
    by_hand = (shares * table["deaths"] / table["people"]).groupby(table["id"]).sum()
    fit = fitted(table, strata=["age", "sex"], standard="esp2013", model="iid", draws=50)
    assert fit.estimates["direct_original"].to_numpy() == pytest.approx(by_hand)


def test_a_message_names_only_the_options_that_were_given(tmp_path):
    hidden = TABLE.assign(deaths=TABLE["deaths"].astype(object).mask(TABLE["deaths"] < 5, "<5"))
    arealstan.prepare("deaths ~ x", AREAS, data=hidden, **OPTIONS, varying="x")
    plain = arealstan.prepare("events ~ x", AREAS, family="poisson", model="bym2")
    (tmp_path / "own.stan").write_text(plain.stan_code())
    with pytest.raises(InputError, match="no lines for --strata, and"):
        arealstan.prepare(
            "deaths ~ x", AREAS, data=hidden, **OPTIONS, stan_file=tmp_path / "own.stan"
        )


def test_a_stratum_may_hold_half_the_people():
    table = TABLE.assign(people=TABLE["age"].map(WEIGHTS) * 200)
    fit = fitted(table, draws=50)
    whole = fit.aggregate(AREAS[["id"]].assign(part="all"), "part", "expected", total=True)
    assert whole["mean"].item() == pytest.approx(table["deaths"].sum(), rel=0.05)
    own = fit.aggregate(AREAS[["id"]].assign(part="all", expected=1), "part", "expected", True)
    assert own["mean"].item() == pytest.approx(fit.estimates["mean_original"].sum(), rel=0.05)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE, {"strata": None}, "repeats these ids.*--strata"),
        (TABLE, {"family": "gaussian", "exposure": None}, "--strata needs --family poisson"),
        (TABLE, {"exposure": "events"}, "'events' is in .* no column 'age'"),
        (TABLE.replace("old", "All ages"), {}, "count the others twice"),
        (pd.concat([TABLE, SUMS]), {}, "'Everyone' is the sum of the others"),
        (pd.concat([TABLE, ADULTS]), {}, "'adult' is the sum of '(middle|old)', '(middle|old)'"),
        (TABLE.replace({"middle": "45+", "old": "65-84"}), {}, r"'45\+' takes in '65-84'"),
        (RENAMED, {"time": "year"}, "never in the same period"),
        (TABLE, {"formula": "deaths ~ people"}, "people differs between the strata"),
        (TABLE, {"standard": {"young": 1, "old": 1}}, "no weight for middle"),
        (TABLE, {"standard": WEIGHTS | {"old": -1}}, "negative or 0 for old"),
        (TABLE, {"standard": WEIGHTS, "strata": None}, "--standard needs --strata"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(InputError, match=message):
        fitted(table, **options)
