"""Real Census downloads, checked against a plain reading with the csv and json modules."""

import csv
import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

from arealstan.areas.join import join
from tests.maps import quiet_fit


def plain_rows(path):
    content = path.read_bytes()
    if path.suffix == ".gz":
        content = gzip.decompress(content)
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            content = archive.read(next(x for x in archive.namelist() if "-Data" in x))
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))[1:]


@pytest.mark.parametrize(
    ("file", "areas"),
    [
        ("wa_counties/ACSDT5Y2023.B19013-Data.csv", 39),
        ("wa_counties/ACSDT5Y2023.B01003-Data.csv", 39),
        ("florida_counties/ACSST5Y2019.S1901-Data.csv", 67),
        ("la_county_tracts/ACSST5Y2022.S1901-Data.csv.gz", 2498),
        ("la_zctas/ACSST5Y2022.S1901_2024-10-15T192231.zip", 305),
    ],
)
def test_downloads_from_the_website(validation, file, areas):
    path = validation / "census_raw" / file
    rows = plain_rows(path)
    joined = join(pd.DataFrame({"GEOID": [row["GEO_ID"].split("US")[1] for row in rows]}), path)
    assert len(joined.ids) == areas
    assert not joined.unmatched

    def expected(text):
        return (
            float(text) if text.replace(".", "").isdecimal() else 0 if text == "*****" else np.nan
        )

    for name in [name for name in rows[0] if "_0" in name and (areas < 400 or "C01" in name)]:
        np.testing.assert_array_equal(joined.numbers(name), [expected(row[name]) for row in rows])


@pytest.mark.parametrize(
    ("file", "column", "areas"),
    [
        ("ca_tracts_DP05_0001E.json", "DP05_0001E", 8057),
        ("mi_tracts_B19013_001E.json", "B19013_001E", 2813),
    ],
)
def test_replies_from_the_api(validation, file, column, areas):
    path = validation / "census_raw" / "api" / file
    header, *rows = json.loads(path.read_bytes())
    reply = pd.DataFrame(rows, columns=header)
    ids = reply["state"] + reply["county"] + reply["tract"]
    values = reply[column].astype(float)
    usable = values >= 0 if column.startswith("DP") else values.between(2500, 250000)
    joined = join(pd.DataFrame({"GEOID": ids}), path)
    assert len(joined.ids) == areas
    np.testing.assert_array_equal(joined.numbers(column), values.where(usable))


def test_a_download_gives_the_same_fit_as_the_clean_table(validation, florida):
    table = validation / "census_raw/florida_counties/ACSST5Y2019.S1901-Data.csv"
    clean = quiet_fit("log(income) ~ 1", florida, moe="income_moe", model="iid")
    raw = quiet_fit(
        "log(S1901_C01_012E) ~ 1",
        florida[["GEOID", "geometry"]],
        data=table,
        moe="S1901_C01_012M",
        model="iid",
    )
    np.testing.assert_allclose(raw.estimates["mean"], clean.estimates["mean"])


def test_controlled_estimates_are_kept_exactly(validation):
    tables = sorted((validation / "census_raw/wa_counties").glob("*.csv"))
    ids = [row["GEO_ID"][-5:] for row in plain_rows(tables[0])]
    fit = quiet_fit(
        "log(B01003_001E) ~ log(B19013_001E)",
        pd.DataFrame({"GEOID": ids}),
        data=tables,
        moe="B01003_001M",
        model="iid",
    )
    controlled = fit.estimates.query("direct_se == 0")
    assert len(controlled) == 39
    for column in ("mean", "lower", "upper"):
        np.testing.assert_allclose(controlled[column], controlled["direct"], atol=1e-6)
