"""Direct estimates, against enumeration, R's survey package and published values."""

import io
import shutil
import subprocess
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import arealstan
from arealstan import DataWarning, InputError, direct
from tests.commands.running import run

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.DataWarning")


def sample():
    """Homes in streets in towns in regions. Numbers restart in each, and areas cut across them."""
    rng = np.random.default_rng(1)
    table = pd.DataFrame(
        product(range(3), range(4), range(3), range(3)),
        columns=["region", "town", "street", "home"],
    ).query("not (region == 2 and town == 3) and not (street == 1 and home == 2)")
    count = len(table)
    table = table.assign(
        towns=10 + 3 * table["region"], streets=3 + table["town"], homes=4 + table["street"]
    ).assign(area=rng.choice(list("abcd"), count), w=rng.uniform(5, 30, count))
    table["y"] = np.where(rng.random(count) < 0.1, np.nan, rng.normal(table["town"] + 3))
    table["split"] = table["region"].mask((table["region"] == 0) & (table["town"] == 0), 9)
    replicates = {f"w{k}": table["w"] * rng.uniform(0.3, 1.7, count) for k in range(1, 13)}
    return table.assign(**replicates).reset_index(drop=True)


DESIGNS = {
    "weights": {},
    "strata": {"strata": "region"},
    "clusters": {"strata": "region", "clusters": ["town", "street"]},
    "one_correction": {"strata": "region", "clusters": "town", "fpc": "towns"},
    "three_stages": {
        "strata": "region",
        "clusters": ["town", "street"],
        "fpc": ["towns", "streets", "homes"],
    },
    **{
        x: {"replicates": "w*", "replicate_scale": x}
        for x in ("brr", "acs", "jackknife", "bootstrap")
    },
    "fay": {"replicates": "w*", "replicate_scale": "fay(0.3)"},
    **{
        x: {"strata": "split", "clusters": "town", "lone_cluster": x}
        for x in ("certain", "conservative")
    },
}


@pytest.fixture(scope="module")
def from_r(tmp_path_factory):
    command = ["Rscript", "-e", "find.package('survey')"]
    if not shutil.which("Rscript") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("R and its survey package are not installed")
    folder = tmp_path_factory.mktemp("survey")
    sample().to_csv(folder / "records.csv", index=False)
    subprocess.run(["Rscript", Path(__file__).with_name("survey.R"), folder], check=True)
    return pd.read_csv(folder / "answers.csv")


@pytest.mark.parametrize(("name", "statistic"), list(product(DESIGNS, ["mean", "total"])))
def test_every_design_agrees_with_r(from_r, name, statistic):
    ours = direct("y", sample(), by="area", statistic=statistic, weights="w", **DESIGNS[name])
    theirs = from_r[(from_r["name"] == name) & (from_r["statistic"] == statistic)]
    np.testing.assert_allclose(ours[["y", "se"]], theirs[["y", "se"]], rtol=1e-9)
    assert list(ours["df"]) == list(theirs["df"])


def test_a_total_and_its_variance_are_unbiased_over_every_two_stage_sample():
    y = np.random.default_rng(2).gamma(2, size=(3, 3))
    people = pd.DataFrame({"y": y.ravel(), "town": np.repeat([0, 1, 2], 3), "three": 3})
    people["area"] = list("aabbaaaba")
    estimates, variances = [], []
    pairs = list(combinations(range(3), 2))
    for towns, first, second in product(pairs, repeat=3):
        rows = [3 * town + k for town, ks in zip(towns, (first, second), strict=True) for k in ks]
        design = {"clusters": "town", "fpc": ["three", "three"], "statistic": "total"}
        found = direct("y", people.iloc[rows], by="area", **design).set_index("area").loc["a"]
        estimates.append(found["y"])
        variances.append(found["se"] ** 2)
    assert np.mean(estimates) == pytest.approx(people.query("area == 'a'")["y"].sum())
    assert np.mean(variances) == pytest.approx(np.var(estimates))


@pytest.mark.parametrize(
    ("file", "design", "mean", "se"),
    [
        ("apisrs", {"fpc": "fpc"}, 656.585, 9.2497),
        ("apistrat", {"strata": "stype", "fpc": "fpc"}, 662.29, 9.4089),
        ("apiclus2", {"clusters": ["dnum", "snum"], "fpc": ["fpc1", "fpc2"]}, 670.81, 30.099),
    ],
)
@pytest.mark.parametrize("weights", ["pw", None])
def test_the_published_means_of_the_schools(validation, file, design, weights, mean, se):
    records = validation / "truth_ca_schools" / f"{file}.csv"
    found = direct("api00", records, weights=weights, **design).iloc[0]
    assert (found["api00"], found["se"]) == pytest.approx((mean, se), rel=2e-5)


@pytest.mark.parametrize(
    ("answers", "category"),
    [
        (["Yes", "no", "YES", "", "Yes"], None),
        (["Y", "N", "Y", "NA", "Y"], None),
        ([True, False, True, None, True], None),
        (["1", "0", "1", ".", "1"], None),
        ([2, 1, 2, np.nan, 2], "2"),
        (["rent", "own", "Rent", None, "rent"], "rent"),
        (pd.Categorical(["rent", "none", "rent", None, "rent"]), "rent"),
    ],
    ids=str,
)
def test_a_proportion_counts_one_answer_among_those_given(answers, category):
    records = pd.DataFrame({"a": answers, "w": [1, 4, 2, 50, 3]})
    found = direct("a", records, statistic="proportion", category=category, weights="w")
    assert (found["a"].item(), found["n"].item()) == (pytest.approx(0.6), 4)


def test_an_area_that_shows_no_variance_gets_exactly_zero_and_a_note():
    records = pd.DataFrame({"id": list("aaabcc"), "y": [0.1, 0.1, 0.1, 7, 1, 2], "w": 1 / 3})
    with pytest.warns(DataWarning, match=r"standard error is 0 in 2 areas \(a, b\)"):
        found = direct("y", records, by="id", weights="w")
    assert list(found["se"] == 0) == [True, True, False]
    assert list(found["df"]) == [2, 0, 1]


def test_records_with_no_value_or_no_area_are_reported():
    records = pd.DataFrame({"id": ["a", "a", "b", None, "NA"], "y": [1, 2, None, 3, 4]})
    with pytest.warns(DataWarning) as caught:
        found = direct("y", records, by="id")
    notes = " ".join(str(x.message) for x in caught)
    assert "is missing in 2 records (record 4, record 5)" in notes
    assert "1 record (record 3) went unused. That leaves no estimate for 1 area (b)" in notes
    assert found[["id", "y", "n"]].to_numpy().tolist() == [["a", 1.5, 2]]


def changed(column, row, value):
    table = sample()
    table[column] = table[column].mask(table.index == row, value)
    return table


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"records": changed("w", 4, -1)}, r"'w' of the table has a negative weight .*record 5"),
        ({"records": changed("w", 4, np.nan)}, r"'w' of the table is missing in 1 record"),
        ({"records": changed("town", 0, np.nan), "clusters": "town"}, "'town' .* is missing"),
        ({"strata": "split", "clusters": "town"}, "Only one cluster was sampled in split 9"),
        ({"fpc": "towns"}, "--fpc towns varies within the survey"),
        ({"strata": "region", "fpc": "towns"}, "less than the number of units sampled in region 0"),
        ({"fpc": ["towns", "streets"]}, "one for each stage"),
        ({"statistic": "total", "weights": None}, "A total needs --weights"),
        ({"statistic": "proportion"}, "name the one to count"),
        ({"value": "area", "by": None}, "name the one to count"),
        ({"value": "area", "by": None, "category": "e"}, "is never 'e'"),
        ({"statistic": "median"}, "no statistic 'median'"),
        ({"value": "se", "records": sample().assign(se=1)}, "rename one of yours"),
        ({"records": sample().assign(y=np.nan)}, "No record has a value"),
        ({"weights": np.ones(3)}, "weights takes names of columns"),
        ({"replicates": "w*"}, "how the 12 replicates were made"),
        ({"replicates": "w*", "replicate_scale": [1, 2]}, "one multiplier, or 12"),
        ({"replicates": "w1", "replicate_scale": "brr"}, "two or more columns"),
        ({"replicates": "w*", "strata": "region"}, "--replicates goes with --weights"),
        ({"replicates": ["home", "street"], "replicate_scale": 1}, "each must be a whole weight"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        direct(**{"value": "y", "records": sample(), "by": "area", "weights": "w"} | options)


def test_the_command_s_table_goes_straight_into_a_fit(florida, tmp_path):
    rng = np.random.default_rng(1)
    people = pd.DataFrame(florida[["GEOID"]]).sample(1500, replace=True, random_state=1)
    people = people.assign(
        spend=rng.gamma(4, 10, 1500), w=rng.integers(1, 9, 1500), half=[0, 1] * 750
    )
    people.to_csv(tmp_path / "people.csv", sep=";", decimal=",", index=False)
    done = run("direct --value spend --by GEOID --weights w --strata half", tmp_path / "people.csv")
    assert done.returncode == 0, done.stderr
    (tmp_path / "direct.csv").write_text(done.stdout)
    expected = direct("spend", people, by="GEOID", weights="w", strata="half")
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(done.stdout), dtype={"GEOID": str}), expected
    )
    options = {"data": tmp_path / "direct.csv", "se": "se", "model": "iid", "engine": "quadrature"}
    fit = arealstan.fit("spend ~ 1", florida, progress=False, **options)
    np.testing.assert_allclose(fit.estimates.sort_values("GEOID")["direct_se"], expected["se"])
