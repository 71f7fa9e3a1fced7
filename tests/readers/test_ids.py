"""Ids spelt another way match where one area fits, and a table that mostly fails stops the fit."""

import unicodedata

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from arealstan import InputError
from arealstan.areas.ids import match_ids
from arealstan.areas.join import join
from arealstan.boundaries.records import read_records
from arealstan.options import Reading

NAMES = ["Doña Ana", "St. Mary's", "De Kalb", "Miami-Dade", "Añasco", "James City", "Lee", "Leon"]
RESPELLINGS = [
    str.upper,
    str.lower,
    lambda name: unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode(),
    lambda name: name.replace("St.", "Saint").replace("'", "").replace("-", " "),
    lambda name: f"{name} County",
    lambda name: f"{name} Parish, LA",
    lambda name: f"{name.upper()} CO.",
]
COUNTIES = [f"12{number:03}" for number in range(1, 40, 2)]


def joined(on_map, in_table):
    table = pd.DataFrame({"id": in_table, "y": np.arange(len(in_table)) + 0.5})
    return join(pd.DataFrame({"id": on_map}), table)


@settings(derandomize=True, database=None, deadline=None, max_examples=30)
@given(st.permutations(NAMES), st.sampled_from(RESPELLINGS), st.booleans())
def test_names_match_however_either_file_spells_them(names, respell, on_the_map):
    areas = [respell(name) if on_the_map else name for name in NAMES]
    result = joined(areas, [name if on_the_map else respell(name) for name in names])
    assert result.ids == areas
    assert list(result.numbers("y")) == [names.index(name) + 0.5 for name in NAMES]
    assert result.notes


@pytest.mark.parametrize(
    ("ids", "areas", "positions"),
    [
        (["Baltimore"], ["Baltimore County", "Baltimore city"], [None]),
        (["Baltimore city"], ["Baltimore County"], [None]),
        (["Baltimore County", "Baltimore city"], ["Baltimore"], [None, None]),
        (["Baltimore County", "BALTIMORE CITY"], ["Baltimore City", "Baltimore"], [1, 0]),
        (["Lee County, AL", "Lee County, FL"], ["Lee"], [None, None]),
        (["Lee, AL"], ["Lee, FL"], [None]),
        (["Lee (FL)", "Leon*", "Bay (part)"], ["Bay", "Lee", "Leon"], [1, 2, None]),
        (["12,001", "12 003", "12.005"], ["12005", "12003", "12001"], [2, 1, None]),
        (["PENA"], ["Peña", "Péna"], [None]),
        (["Ward 1-11"], ["WARD 11-1", "WARD 111"], [None]),
        (["Muenchen", "Lodz"], ["Łódź", "München"], [1, 0]),
        (["10001", "5350009,1"], ["5350009.10", "0010001.00", "5350009.01"], [1, 0]),
        (["1.1"], ["1.10", "1.100"], [None]),
        (
            ["G0100010020100", "G01000100201001", "G010"],
            ["01", "010010201001", "1001020100"],
            [2, 1, 0],
        ),
        (["12001"], ["G1200030", "G1200010"], [1]),
    ],
)
def test_an_id_is_matched_only_where_one_area_fits(ids, areas, positions):
    assert match_ids(ids, areas) == positions


def test_a_table_that_fails_to_match_stops_and_its_remedy_works():
    recoded = [*COUNTIES[:14], *(f"12{number}" for number in range(501, 507))]
    with pytest.raises(InputError, match=r"6 ids not on the map.*6 areas.*delete them"):
        joined(COUNTIES, recoded)
    assert np.isnan(joined(COUNTIES, COUNTIES[:14]).numbers("y")).sum() == 6


@pytest.mark.parametrize("rows", [20, 8])
def test_a_table_may_cover_other_states_and_lack_some_areas(rows):
    others = [f"13{number:03}" for number in range(1, 99)]
    assert np.isfinite(joined(COUNTIES, COUNTIES[:rows] + others).numbers("y")).sum() == rows


def test_a_namesake_in_another_state_is_not_matched():
    areas = [f"{side} {name}" for side in ("East", "West") for name in NAMES]
    ours, namesake = [f"{name} County, FL" for name in areas], f"{areas[0]} County, GA"
    assert match_ids([namesake, *ours], areas) == [None, *range(16)]
    assert match_ids([namesake, *ours[1:]], areas) == [None, *range(1, 16)]


def test_a_table_for_part_of_the_map_may_have_a_few_strays():
    areas = [f"12{number:03}" for number in range(1, 140, 2)]
    result = joined(areas, [*areas[:20], "12000", "12999", "99999"])
    assert np.isfinite(result.numbers("y")).sum() == 20
    with pytest.raises(InputError, match="not on the map"):
        joined(areas, [*areas[:10], "12000", "12002", "12004", "12006"])


def test_a_few_stray_records_do_not_stop_many_good_ones():
    strays = ["12500", "12502", "12504", "12506"]
    records = pd.DataFrame({"id": COUNTIES[:10] * 20 + strays, "y": np.arange(204) % 7})
    areas = join(pd.DataFrame({"id": COUNTIES}))
    assert read_records(records, "y", areas, Reading()).counts.sum() == 200
    with pytest.raises(InputError, match="not on the map"):
        read_records(records[-14:], "y", areas, Reading())


def test_connecticut_is_explained():
    counties = [f"09{number:03}" for number in range(1, 16, 2)]
    regions = [f"091{number}0" for number in range(1, 10)]
    elsewhere = [str(code) for code in range(13001, 13200)]
    for on_map, in_table in ((counties, regions), (regions + COUNTIES, counties + COUNTIES)):
        with pytest.raises(InputError, match="planning regions"):
            joined(on_map, in_table)
    assert "planning regions" in joined(counties + elsewhere, regions + elsewhere).notes[-1]
    with pytest.raises(InputError, match="planning regions"):
        join(pd.DataFrame({"GEOID": counties}), pd.DataFrame({"code": regions}))
