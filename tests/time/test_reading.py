"""Long tables, and the ways that people write periods."""

import warnings

import numpy as np
import pandas as pd
import pytest

import arealstan
from arealstan import InputError
from tests.maps import grid
from tests.time.panels import panel

AREAS = grid(3, 2)
TABLE = panel(AREAS, [2010, 2011, 2012])


def read(table=TABLE, formula="v ~ x", areas=AREAS, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        usual = {"time": "year", "se": "v_se", "model": "iid"}
        return arealstan.prepare(formula, areas, data=table, **usual | options)._problem


@pytest.mark.parametrize(
    ("labels", "steps", "later"),
    [
        ([9, 10, 12], [1, 2], "13"),
        (["2015.0", "2016", "2019"], [1, 3], "2020"),
        ([201911, 201912, 202001], [1, 1], "202002"),
        (["2019-11", "2019-12", "2020-02"], [1, 2], "2020-03"),
        (["Nov 2019", "Dec 2019", "Jan 2020"], [1, 1], "Feb 2020"),
        (["2019Q3", "2019Q4", "2020Q1"], [1, 1], "2020Q2"),
        (["Q3 2019", "Q4 2019", "Q2 2020"], [1, 2], "Q3 2020"),
        (["2005-2009", "2010-2014", "2015\u20132019"], [1, 1], "2020-2024"),
        (["1998-99", "1999-00", "2000-01"], [1, 1], "2001-02"),
        (["2009/10", "2010/11", "2011/12"], [1, 1], "2012/13"),
        (["wave 9", "wave 10", "wave 11"], [1, 1], "wave 12"),
        (["2020-W52", "2020-W53", "2021-W02"], [1, 2], "2021-W03"),
        ([2021, 2022, "2023 (provisional)"], [1, 1], "2024"),
        ([2019.5, 2019.75, 2020], [1, 1], "2020.25"),
        (["31/12/2019", "31/01/2020", "29/02/2020"], [1, 1], "31/03/2020"),
        (pd.to_datetime(["2020-02-24", "2020-03-02", "2020-03-16"]), [1, 2], "2020-03-23"),
    ],
)
def test_periods_are_put_in_order_spaced_and_continued(labels, steps, later):
    table = TABLE.assign(year=pd.Series(labels).repeat(6).to_numpy()).sample(frac=1, random_state=1)
    design = read(table, forecast=1).model.design
    gaps = np.diff(design.periods.times)
    assert gaps[:2] / gaps[0] == pytest.approx(steps) and design.periods.labels[-1] == later
    assert design.raw[:18] == pytest.approx(TABLE["v"]) and not design.periods.length


def test_a_map_with_a_row_for_each_period_is_the_same_as_a_table():
    long = AREAS.merge(TABLE)
    for design in (
        read(None, areas=long).model.design,
        read(None, areas=long.drop(columns="geometry")).model.design,
    ):
        assert design.raw == pytest.approx(TABLE["v"])
        assert design.X["x"].to_numpy() == pytest.approx(np.tile(AREAS["x"], 3))


def test_ranges_that_overlap_are_known_to():
    table = TABLE.assign(year=[f"{x}-{x + 4}" for x in TABLE["year"]])
    problem = read(table)
    assert problem.model.design.periods.length == 5 and "correlate" in problem.notes[0]
    assert read(table, period_length=1).recipe.name == "iid_time"


def test_missing_rows_and_areas_that_come_or_go_are_reported():
    table = TABLE.assign(rate=np.arange(18.0) ** 2, fixed=np.tile([3, 1, 4, 1, 5, 9], 3))
    problem = read(table.drop([0, 8, 17]), "v ~ rate + fixed")
    notes = " ".join(problem.notes)
    assert "start late in 1 area (001 from 2011)" in notes
    assert "end early in 1 area (006 to 2011)" in notes
    assert "3 cells (001 in 2010, 003 in 2011, 006 in 2012) will be predicted" in notes
    assert "no row to give 'rate'" in notes and "'fixed'" not in notes
    assert problem.model.design.X["rate"].iloc[[0, 8, 17]].tolist() == [36, 4, 121]


def test_a_forecast_is_not_taken_for_a_suppressed_count():
    options = {"family": "poisson", "exposure": "people", "se": None, "suppressed": "0-3"}
    design = read(TABLE[["id", "year", "n"]].drop(4), "n ~ 1", forecast=2, **options).model.design
    assert np.flatnonzero(design.suppressed).tolist() == [4]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["FY98", "FY99", "FY00"], "write the years in full"),
        (["2019.9", "2019.10", "2019.11"], "join a year to a week"),
        ([202051, 202052, 202101], "join a year to a week"),
        ([20193, 20194, 20201], "join a year to a week"),
        (["2021-W52", "2021-W53", "2022-W01"], "ISO calendar lacks"),
    ],
)
def test_codes_that_are_out_of_step_as_numbers_are_refused(labels, message):
    with pytest.raises(InputError, match=message):
        read(TABLE.assign(year=np.repeat(labels, 6)))


def test_ids_merged_down_a_sheet_are_refused(tmp_path):
    TABLE.set_index(["id", "year"]).sort_index().to_excel(file := tmp_path / "merged.xlsx")
    with pytest.raises(InputError, match=r"blank in 12 rows.*merged"):
        read(file)


COUNTS = {"formula": "n ~ 1", "family": "poisson", "exposure": "size", "se": None}


def test_a_period_with_no_counts_is_not_taken_for_suppressed():
    table = TABLE.assign(n=(TABLE["n"] + 10).mask((TABLE["year"] == 2012) | (TABLE.index == 4)))
    problem = read(table, suppressed="0-9", **COUNTS)
    assert np.flatnonzero(problem.model.design.suppressed).tolist() == [4]
    assert "empty throughout some period" in " ".join(problem.notes)


def test_rows_left_out_need_their_populations_to_be_suppressed():
    with pytest.raises(InputError, match=r"no population either for 2 cells"):
        read(TABLE.drop([4, 9]), suppressed="0-9", **COUNTS)


def test_a_list_of_cases_with_no_zeros_is_queried():
    cases = TABLE[["id", "year"]].assign(n=[1, 2, 4] * 6).drop([4, 9])
    tables = [cases, TABLE[["id", "year", "size"]]]
    assert "--suppressed 0-0" in " ".join(read(tables, **COUNTS).notes)
    assert read(tables, suppressed="0-0", **COUNTS).model.design.raw[[4, 9]].tolist() == [0, 0]


def test_time_in_the_formula_is_not_added_twice():
    assert list(read().model.design.X) == ["Intercept", "x", "year"]
    assert read(formula="v ~ C(year)").model.design.X.shape[1] == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": None}, "repeats these ids.*--time"),
        ({"time": "yaer"}, "no column 'yaer'.*did you mean 'year'"),
        ({"time": None, "forecast": 1}, "--forecast needs --time"),
        ({"forecast": 9000}, "at most"),
        ({"forecast": -1}, "a number of periods"),
        ({"table": TABLE[:6]}, "only one period"),
        ({"table": pd.concat([TABLE, TABLE[:1].assign(v=0)])}, "001 in 2010.*differ in v"),
        ({"table": TABLE.assign(year=TABLE["year"].drop(7))}, "blank in 1 row, of 1 area .002"),
        ({"table": TABLE.assign(year=np.repeat(list("abc"), 6))}, "cannot be put in order"),
        (
            {"table": TABLE.assign(year=np.repeat(["1/2/2020", "1/3/2020", "1/4/2020"], 6))},
            "day or",
        ),
        ({"formula": "y ~ x"}, "'y' is in .* no column 'year'"),
        ({"formula": "v ~ C(year)", "forecast": 1}, "zero outside the forecast"),
        ({"period_length": 5, "se": None}, "periods overlap"),
        ({"model": "nnsd", "preset": "paper"}, "takes no --time"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        read(**options)


def test_cells_that_lack_stan_data_are_named(tmp_path):
    areas = grid(2, 2)
    table = panel(areas, [2010, 2011]).assign(extra=[1, 1, 1, 1, 1, None, 1, 1])
    options = {"data": table, "time": "year", "se": "v_se", "model": "iid"}
    code = arealstan.prepare("v ~ 1", areas, **options).stan_code()
    (file := tmp_path / "mine.stan").write_text(code.replace("data {", "data { vector[8] w;", 1))
    with pytest.raises(InputError, match=r"'extra' is missing for .*2 in 2011"):
        arealstan.prepare("v ~ 1", areas, stan_file=file, stan_data={"w": "extra"}, **options)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("iid", {}, "no lines for --time.*would ignore it"),
        ("iid_time_overlap", {}, "written for --period-length"),
        ("leroux_time_carar", {"model": None}, "written for .* --preset carbayes"),
        ("leroux_time", {"model": None, "preset": "carbayes"}, "no lines for .* carbayes"),
        ("iid_time_binomial", COUNTS, "written for --family binomial"),
    ],
)
def test_a_program_for_other_options_is_refused(name, options, message, tmp_path):
    (file := tmp_path / "mine.stan").write_text(arealstan.stan_code(name))
    with pytest.raises(InputError, match=message):
        read(stan_file=file, **options)


@pytest.mark.parametrize(
    ("months", "options", "is_noted"),
    [
        (range(6, 10), {}, True),
        (range(1, 13), {}, False),
        (range(6, 10), {"trend": "none", "interaction": "none"}, False),
    ],
)
def test_a_year_of_only_some_months_gets_a_note(months, options, is_noted):
    table = TABLE.merge(pd.DataFrame({"month": months}), how="cross")
    notes = read(table, time=["year", "month"], **options).notes
    assert any("9 is one step before 6 of the next 'year'" in x for x in notes) == is_noted
    assert any("run round" in x for x in notes) == is_noted
