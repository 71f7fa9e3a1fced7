"""A fit of records as users meet it: its files, its questions, and its refusals."""

import numpy as np
import pandas as pd
import pytest

import arealstan
from tests.records.people import AREAS, fit_of, population, sample

UNITS = population()
RECORDS = sample(UNITS)


@pytest.fixture(scope="module")
def fit():
    records = RECORDS.drop(index=range(2, 12))
    options = {"poststratify": UNITS, "indicator": ["below=1.5", "mean", "gini"], "draws": 100}
    return fit_of("log(income) ~ age + (1 | kind)", records, model="bym2", **options)


@pytest.fixture(scope="module")
def folder(fit, tmp_path_factory):
    return fit.save(tmp_path_factory.mktemp("records") / "fit")


def test_no_output_but_the_saved_fit_holds_a_record(fit, folder):
    table = pd.read_csv(folder / "indicators.csv", dtype={"id": str})
    assert table["indicator"].unique().tolist() == ["below=1.5", "mean", "gini"]
    assert table["mean"][:12].tolist() == pytest.approx(fit.estimates["mean_original"].tolist())
    assert table.query("records < 3")["direct"].isna().all() and table["records"][0] == 2
    assert not any("failure" in note for note in fit.diagnostics["notes"])
    text = "".join(x.read_text("utf-8") for x in folder.iterdir() if x.suffix in (".csv", ".json"))
    assert not any(f"{x:.6f}"[:-1] in text for x in RECORDS["income"][:40])
    assert {"indicators.png", "terms.png", "report.html"} <= {x.name for x in folder.iterdir()}


def test_it_opens_whole_and_is_refitted(fit, folder):
    again = arealstan.load(folder)
    pd.testing.assert_frame_equal(again.indicators(), fit.indicators())
    pd.testing.assert_frame_equal(again.residuals(), fit.residuals())
    refitted = arealstan.refit(again, engine="quadrature", progress=False)
    assert refitted.estimates["mean"].tolist() == pytest.approx(fit.estimates["mean"].tolist())
    assert "observed_data" in fit.to_arviz()


def test_ranks_regions_and_benchmarks_are_of_the_indicator(fit, tmp_path):
    draws = fit.area_draws()
    assert fit.ranks()["rank_mean"].idxmin() == fit.estimates["mean"].idxmax()
    regions = fit.aggregate(AREAS, by="region", weights="population").set_index("region")
    assert regions.loc["west", "mean"] == pytest.approx(draws[:, ::2].mean())
    with pytest.warns(arealstan.DataWarning, match="the table's column 'population'"):
        fit.aggregate(AREAS.assign(population=range(1, 13)), by="region", weights="population")
    moved = fit.benchmark(target := 0.85 * draws.mean(), weights="population")
    assert (
        moved.area_draws().mean(axis=1) == pytest.approx(target) and moved.area_draws().min() >= 0
    )
    again = arealstan.load(moved.save(tmp_path / "moved.nc")).indicators()
    assert again["mean"][:12].mean() == pytest.approx(target)
    assert len(fit.effects()) == 12 and len(fit.steps(0.1, "effect")) == 29


def test_yes_and_no_are_one_and_zero_and_a_blank_is_left_out():
    answers = RECORDS["voted"].map({1: "Yes", 0: "no"}).mask(RECORDS.index == 5)
    fit = fit_of("said ~ 1", RECORDS.assign(said=answers), family="bernoulli", draws=25)
    assert fit.estimates["direct"][0] == pytest.approx(RECORDS["voted"][:12].drop(5).mean())
    assert "With no 'said', 1 record went unused." in fit.run.notes


def test_a_level_that_is_spelt_with_another_dash_is_not_taken_for_a_new_one():
    records, units = (
        x.assign(band=np.where(x["age"] < 40, "18-39", "40+")) for x in (RECORDS, UNITS)
    )
    records.loc[records.index[0], "band"] = "18\N{EN DASH}39"
    with pytest.raises(arealstan.InputError, match="Spell them alike"):
        fit_of("income ~ band", records, poststratify=units, model="iid")


def test_an_area_with_no_population_is_left_out():
    fit = fit_of("score ~ age", RECORDS, poststratify=UNITS[UNITS["id"] != "012"], draws=25)
    assert len(fit.estimates) == 11 and ["012"] in fit.run.unmatched.values()


MEANS = UNITS.groupby("id")["age"].mean().reset_index()


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("score ~ (1 | kind)", {"poststratify": UNITS.query("kind != 'b'")}, "has the kind b, and"),
        ("score ~ kind", {"poststratify": UNITS.replace("a", "A")}, "has the kind a, and"),
        ("score ~ kind * age", {"poststratify": UNITS.assign(kind=[*"abcd"] * 120)}, "kind d, so"),
        ("score ~ age", {"poststratify": UNITS[40:]}, r"records but no one .* \(001\)"),
        ("score ~ age", {"poststratify": UNITS.drop(columns="age")}, "population needs it too"),
        ("score ~ age", {"poststratify": UNITS.assign(age=np.nan)}, "'age' is missing in 480 rows"),
        ("score ~ age", {"poststratify": UNITS, "count": "n"}, "no column 'n'"),
        ("score ~ age", {"poststratify": UNITS, "count": "score"}, "missing or negative"),
        ("log(income) ~ age", {"poststratify": MEANS}, r"model is of log\(income\)"),
        ("score ~ I(age**2)", {"poststratify": MEANS}, "is not a line"),
        ("score ~ age", {"poststratify": MEANS, "indicator": "gini"}, "gini is asked for"),
        ("score ~ age", {"poststratify": MEANS, "indicator": "total"}, "needs the number of units"),
        ("score ~ age", {"indicator": "total"}, "needs the population"),
        ("score ~ age", {"indicator": "below"}, "write it as below=10000"),
        ("score ~ age", {"indicator": "quantile=50"}, "write it as quantile=0.25"),
        ("score ~ age", {"weights": "score"}, "weight 'score' is missing or negative"),
        ("score ~ age", {"se": "weight"}, "--se describes an area's estimate"),
        ("boxcox(score) ~ 1", {}, r"boxcox\(score \+ 1\)"),
        ("log(income) ~ 1", {"family": "student_t"}, "income has no mean"),
        ("visits ~ 1", {"family": "binomial"}, "greater than"),
        (["score ~ 1", "income ~ 1"], {}, "one response at a time"),
    ],
)
def test_a_fault_is_named(formula, options, message):
    with pytest.raises(arealstan.InputError, match=message):
        fit_of(formula, RECORDS, **options)
