"""A reader's units and threshold reach every output, and change no estimate."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import arealstan
from arealstan import InputError
from arealstan.cli import app
from tests.maps import grid, quiet_fit

AREAS = grid(3, 3).assign(deaths=[90, 30, 41, 25, 38, 44, 60, 12, 40], people=400_000)
COUNTS = {"family": "poisson", "model": "iid", "engine": "quadrature", "draws": 1000}


@pytest.fixture(scope="module")
def fit():
    words = {"title": "=Deaths <b>", "label": "drownings", "per": 100_000, "threshold": 10}
    return quiet_fit("deaths ~ x", AREAS, exposure="people", **COUNTS, **words)


def test_rates_and_chances_are_those_of_the_draws(fit):
    table, rates = fit.estimates, 1e5 * np.exp(fit.area_draws())
    assert table["rate"].to_numpy() == pytest.approx(1e5 * table["mean_original"].to_numpy())
    assert table["rate_upper"].to_numpy() == pytest.approx(np.quantile(rates, 0.975, 0), rel=0.04)
    assert table["exceedance"].to_numpy() == pytest.approx((rates > 10).mean(axis=0), abs=0.04)


def test_other_units_leave_the_released_columns_and_are_saved(fit, tmp_path):
    other = arealstan.load(fit.shown_as(per=1000, threshold=0.1).save(tmp_path / "fit.nc"))
    rates = ["rate", "rate_lower", "rate_upper"]
    pd.testing.assert_frame_equal(
        *(x.estimates.drop(columns=[*rates, "per"]) for x in (fit, other))
    )
    assert other.estimates[rates].to_numpy() == pytest.approx(fit.estimates[rates].to_numpy() / 100)
    assert "Drownings: about 0.106 per 1,000" in str(other)


def test_the_workbook_has_the_words_as_text(fit, tmp_path):
    book = openpyxl.load_workbook(fit.export(tmp_path / "book.xlsx"))
    cells = [x for sheet in book for row in sheet for x in row if isinstance(x.value, str)]
    assert {x.data_type for x in cells if x.value == "=Deaths <b>"} == {"s"}
    assert any("per 100,000" in x.value for x in cells)


def test_a_slope_is_told_as_a_change_in_the_rate():
    fit = quiet_fit("deaths ~ x", AREAS.eval("x = deaths / 20"), exposure="people", **COUNTS)
    step, size, way = re.search(r"x is (\S+) higher: the rate is (\S+)% (\w+)", str(fit)).groups()
    change = 100 * np.expm1(float(step) * fit.summary().loc["beta[x]", "mean"])
    assert float(size) * (1 if way == "higher" else -1) == pytest.approx(change, abs=1)


def test_ratios_are_held_against_one_on_a_scale_that_is_centred_there():
    ratios = quiet_fit("deaths ~ 1", AREAS.assign(expected=42.2), exposure="expected", **COUNTS)
    above = (ratios.area_draws() > 0).mean(axis=0)
    assert ratios.estimates["exceedance"].to_numpy() == pytest.approx(above, abs=0.04)
    norm = ratios.plot().axes[0].collections[0].norm
    assert norm(1) == pytest.approx(0.5) and norm(0.8) + norm(1.25) == pytest.approx(1)


def test_a_threshold_in_the_wrong_units_is_said_to_be(fit):
    assert "far from every estimate" in str(fit.shown_as(threshold=0.0001))
    assert "far from every estimate" not in str(fit)


def test_a_question_in_the_reader_s_units_is_told_its_own(fit, recwarn):
    assert fit.exceedance(0.0001)["probability"].tolist() == pytest.approx(
        fit.estimates["exceedance"]
    )
    assert not recwarn
    with pytest.warns(arealstan.DataWarning, match="for 10.0 per 100,000, give 0.0001"):
        assert not fit.exceedance(10)["probability"].round(6).any()


def test_a_region_s_rate_is_in_the_reader_s_units_and_its_total_is_not(fit):
    table = AREAS.assign(state="all")
    mean, total = (fit.aggregate(table, "state", "people", total=x) for x in (False, True))
    assert mean["rate"].item() == pytest.approx(fit.estimates["rate"].mean(), rel=0.01)
    assert mean["per"].item() == 100_000 and "rate" not in total


def test_the_area_that_is_surely_high_is_named_though_another_s_estimate_is_higher():
    areas = AREAS.assign(
        y=[30, 12, 1, 2, 3, 4, 5, 6, 7], se=[20] + [0.5] * 8, name=list("ABCDEFGHI")
    )
    areas["x"] = [1] + [0] * 8
    fit = quiet_fit("y ~ x", areas, se="se", model="iid", engine="quadrature", threshold=10)
    assert " in A. 1 area is clearly higher than 10 (B), and 7 clearly lower." in str(fit)


def test_standardised_rates_say_so_under_any_label(tmp_path):
    table = AREAS[["id", "deaths", "people"]].merge(
        pd.DataFrame({"age": ["0-49", "50+"]}), how="cross"
    )
    table["deaths"] = [
        "<30" if x < 30 and age == "0-49" else x
        for x, age in zip(table["deaths"], table["age"], strict=True)
    ]
    options = {"strata": "age", "standard": "who", "label": "drownings", "threshold": 1e-4}
    fit = quiet_fit(
        "deaths ~ 1", AREAS[["id", "geometry"]], data=table, exposure="people", **COUNTS, **options
    )
    notes = [
        x.value
        for row in openpyxl.load_workbook(fit.export(tmp_path / "a.xlsx"))["Notes"]
        for x in row
    ]
    for text in (str(fit), " ".join(map(str, notes))):
        assert "standardised by age" in text
        assert "At least one group's count is suppressed in 2 " in text
    assert "exceedance" in fit.estimates and "exceedance" not in fit.stratum_rates()


@pytest.mark.parametrize(("ending", "start"), [("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_any_column_is_mapped_in_the_user_s_style(fit, tmp_path, ending, start):
    file = tmp_path / f"map.{ending}"
    figure = fit.plot("rate_upper", title="At worst", limits=(0, 50), cmap="magma", save=file)
    areas = figure.axes[0].collections[0]
    assert (areas.get_clim(), areas.cmap.name) == ((0, 50), "magma")
    assert file.read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"per": 0}, "positive number"), ({"label": ["a", "b"]}, "given 2 times")],
)
def test_a_fault_is_named(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit.shown_as(**options)


def test_the_help_starts_with_an_example_and_five_flags():
    text = CliRunner().invoke(app, ["fit", "--help"]).output
    flags = re.findall(r"^  (--[\w-]+)", text, re.MULTILINE)
    assert "--formula" in flags[:5] and len(flags) == len(set(flags)) > 50
    assert text.index("arealstan fit ") < text.index("\n  " + flags[0])
