"""Tables as people save them give the clean file's numbers, or an error that says why not."""

import gzip
import json
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import arealstan
from arealstan import DataWarning, InputError
from arealstan.areas.join import join
from tests.maps import grid

IDS = ["001", "002", "003", "004"]
VALUES = [1234.5, 20.25, -3.0, 45000.0]
CLEAN = "id,name,value\n001,Añasco,1234.5\n002,B,20.25\n003,C,-3\n004,D,45000\n"
GERMAN = "id;name;value\n001;Añasco;1.234,5\n002;B;20,25\n003;C;-3\n004;D;45.000\n"


@pytest.fixture
def areas():
    return grid(2, 2)[["id", "geometry"]]


@pytest.fixture
def read(areas, tmp_path):
    def read(content, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            return arealstan.read_areas(areas, path, **options)

    return read


SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "windows-1252": CLEAN.encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": GERMAN,
    "declared separator": "sep=;\n" + GERMAN,
    "thousands": CLEAN.replace("1234.5", '"1,234.50"').replace("45000", '"$45,000"'),
    "spaced thousands": CLEAN.replace("45000", "45\u202f000").replace("-3", "\u22123"),
    "titles and blank rows": "Table 1\nSource: a survey,,\n\n" + CLEAN.replace("\n", "\n,,\n"),
    "footnote": CLEAN + "\nNote: provisional\n",
    "padded header": CLEAN.replace("id,name,value", " ID , name ,value "),
    "dropped zeros": CLEAN.replace("\n00", "\n"),
    "ids as floats": CLEAN.replace("001,", "1.0,").replace("002,", "2.0,"),
    "guarded ids": CLEAN.replace("001", '"=""001"""').replace("002", "'002"),
    "another id name": CLEAN.replace("id,", "code,"),
    "reversed": "\n".join([CLEAN.splitlines()[0], *CLEAN.splitlines()[:0:-1]]),
    "gzip": gzip.compress(CLEAN.encode()),
    "json": json.dumps([line.split(",") for line in CLEAN.splitlines()]),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_clean_values(read, spelling):
    table = read(SPELLINGS[spelling])
    assert list(table["id"]) == IDS
    assert list(table["value"]) == VALUES
    assert table["name"][0] == "Añasco"


def test_workbook_with_a_title_numeric_ids_and_a_notes_sheet(areas, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Data")
    for row in [["Incomes"], [], ["ID", "Value"], *zip(range(1, 5), VALUES, strict=True)]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    joined = join(areas, tmp_path / "book.xlsx")
    assert list(joined.numbers("value")) == VALUES
    assert joined.notes == ["Leading zeros were restored in 4 ids."]

    book.copy_worksheet(sheet).title = "Older"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match=r"several sheets \(Data, Older\).*--sheet"):
        join(areas, tmp_path / "book.xlsx")
    with pytest.warns(DataWarning):
        chosen = arealstan.read_areas(areas, tmp_path / "book.xlsx", sheet="older")
    assert list(chosen["Value"]) == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "table.csv is empty"),
        ("id,value\n", "header but no rows"),
        ("001,1\n002,2\n", "no header row"),
        ("<html><body>Sign in</body></html>", "web page"),
        (CLEAN + "004,E,1\n", "repeats these ids: 004"),
        (CLEAN.replace("1234.5", "1,234.5"), "Row 2 of table.csv has more cells"),
        (CLEAN.replace("20.25", "twenty"), "should hold numbers, but has 'twenty' for 002"),
        (CLEAN.replace("-3", "3-"), "should hold numbers, but has '3-' for 003"),
        (CLEAN.replace("20.25", '"20,25"'), "mixes decimal marks"),
        (CLEAN.replace("20.25", "1e999"), r"infinite in 1 area \(002\)"),
        ("id;value\n001;1.234\n002;2.500\n", "'1.234' could be 1.234 or 1234.*--decimal"),
        (CLEAN.replace("\n00", "\n90"), "has none of the map's ids"),
        (CLEAN.replace("001", "1.2E+10"), "spreadsheet has rounded"),
        (CLEAN.replace("name", "value"), "2 different columns that could be 'value'"),
        ("code,value\n7,1.5\n8,2.5\n", "name it with --data-id"),
        (CLEAN.replace("value", "valeu"), "no column 'value'.*did you mean 'valeu'"),
    ],
)
def test_what_cannot_be_read_with_certainty_is_named(areas, tmp_path, content, message):
    (tmp_path / "table.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        join(areas, tmp_path / "table.csv").numbers("value")


def test_the_decimal_option_settles_an_ambiguous_column(read):
    content = "id;value\n001;1.234\n002;2.500\n003;3.000\n004;4.000\n"
    assert read(content, decimal=",")["value"][0] == 1234
    assert read(content, decimal=".")["value"][0] == 1.234


def test_unmatched_ids_are_listed_on_both_sides(areas):
    joined = join(areas, pd.DataFrame({"id": ["001", "002", "003", "009"], "value": VALUES}))
    assert joined.unmatched == {
        "in the table but not on the map": ["009"],
        "on the map but not in the table": ["004"],
    }
    assert np.isnan(joined.numbers("value")[3])


def test_several_tables_join_and_must_agree(areas):
    first = pd.DataFrame({"id": IDS, "a": VALUES, "both": [10, 20, 30, 40]})
    second = pd.DataFrame({"fips": IDS[::-1], "b": VALUES, "both": [40, 30, 90, 10]})
    joined = join(areas, [first, second])
    assert list(joined.numbers("a")) == list(joined.numbers("b")[::-1]) == VALUES
    with pytest.raises(InputError, match=r"'both' differs.*1 area \(002\)"):
        joined.numbers("both")


def test_census_codes_are_decoded_before_any_arithmetic(read):
    table = read(
        '\ufeff"GEO_ID","B19013_001E","B19013_001M","raw",\n'
        '"Geography","Estimate","Margin of Error","Other",\n'
        '"0500000US001","250,000+","***","-666666666",\n'
        '"0500000US002","250001","*****","-555555555",\n'
        '"0500000US003","-","**","(X)",\n'
        '"0500000US004","51000","1200","7",\n'
    )
    expected = [[np.nan] * 3, [np.nan, 0, 0], [np.nan] * 3, [51000, 1200, 7]]
    np.testing.assert_array_equal(table[["B19013_001E", "B19013_001M", "raw"]], expected)
