"""Boundary detection from files to results."""

import json
import signal
import subprocess
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import arealstan
from arealstan import InputError
from arealstan.areas.join import join
from arealstan.areas.mapping import build_layout
from arealstan.boundaries.gaps import border_gaps
from arealstan.boundaries.records import Records
from tests.commands.running import command, run
from tests.maps import grid, squares

AREAS = squares([(c, r) for c in range(4) for r in range(3)] + [(9, 9)])
EAST = np.arange(13) >= 6


def records(count=150, seed=1):
    """The two halves have the same mean and variance, and different shapes."""
    rng, area = np.random.default_rng(seed), np.repeat(np.arange(13), count)
    two_peaks = rng.normal(rng.choice([-2, 2], len(area)), 0.7)
    y = np.where(EAST[area], two_peaks, rng.normal(0, np.sqrt(4.49), len(area)))
    return pd.DataFrame({"id": AREAS["id"].to_numpy()[area], "y": y, "income": np.exp(y)})


def detect(value="y", data=None, areas=AREAS, **options):
    quick = {"chains": 2, "warmup": 100, "draws": 300, "thin": 2, "seed": 1, "progress": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data = records() if data is None else data
        return arealstan.boundaries.fit(value, areas, data=data, **quick | options)


def called(fit):
    return fit.borders().query("boundary")[["id_a", "id_b"]].to_numpy().tolist()


TRUE_BOUNDARIES = [["004", "007"], ["005", "008"], ["006", "009"]]


@pytest.fixture(scope="module")
def fit():
    return detect()


def test_a_difference_in_shape_alone_is_found(fit):
    assert called(fit) == TRUE_BOUNDARIES
    borders = fit.borders()
    assert borders.query("boundary")["l1_distance"].min() > 2 * borders["l1_distance"].median()


def test_the_units_do_not_matter(fit):
    rescaled = detect(data=records().assign(y=lambda t: 1e6 + 5e4 * t["y"]))
    assert called(rescaled) == TRUE_BOUNDARIES
    shift = 2 * fit.diagnostics["records"] * np.log(5e4)
    assert rescaled.diagnostics["waic"] - shift == pytest.approx(fit.diagnostics["waic"], abs=6)


def test_one_distribution_everywhere_has_no_boundary():
    same = records().assign(y=np.random.default_rng(1).gamma(3, size=13 * 150))
    assert called(detect(data=same)) == []


def test_densities_are_close_to_the_truth_and_integrate_to_one(fit):
    table = fit.densities().set_index("id").loc["001"]
    truth = stats.norm(0, np.sqrt(4.49)).pdf(table["value"])
    assert np.trapezoid(table["density"], table["value"]) == pytest.approx(1, abs=0.02)
    assert np.trapezoid(np.abs(table["density"] - truth), table["value"]) < 0.2
    assert ((table["lower"] <= truth) & (truth <= table["upper"])).mean() > 0.8


def test_waic_agrees_with_a_record_by_record_calculation(fit):
    data, draws = records(), fit.posterior.stack(sample=("chain", "draw")).transpose("sample", ...)
    weights = draws["weight"].sel(area=data["id"].to_numpy()).to_numpy()
    atoms = stats.norm(*(draws[name].to_numpy()[..., None] for name in ("atom_mean", "atom_sd")))
    log_lik = np.log(np.nansum(weights * atoms.pdf(data["y"].to_numpy()), axis=1))
    expected = special.logsumexp(log_lik, axis=0, b=1 / 600) - log_lik.var(axis=0, ddof=1)
    # Binning moves each record by under a fortieth of the spread.
    assert fit.diagnostics["waic"] == pytest.approx(-2 * expected.sum(), abs=8)
    assert fit.summary().loc["log_likelihood", "mean"] == pytest.approx(
        log_lik.sum(1).mean(), abs=4
    )


def test_messy_records_are_handled_and_reported():
    data = records().query("id != '002'").drop(range(305, 450)).astype({"income": object})
    data.loc[[0, 1, 2], "income"] = [0, -5, "NA"]
    data.loc[3, "id"] = "999"
    data.loc[4, "income"] = 1e60
    fit = detect("log(income)", data)
    notes = " ".join(fit.run.notes)
    for expected in (
        "'income' is missing for 1 record in 1 area (001)",
        "(a logarithm needs positive values) for 2 records",
        "1 record matched no area on the map, and went unused: 999",
        "With no records, 1 area (002)",
        "under 20 records, boundaries around 1 area (003)",
    ):
        assert expected in notes
    assert list(fit.estimates["records"][:3]) == [146, 0, 5]
    assert np.isfinite(fit.estimates["mean"]).all()
    assert fit.diagnostics["islands"] == ["013"]
    assert all(border in TRUE_BOUNDARIES for border in called(fit))


def test_heaped_values_get_no_spikes():
    fit = detect(data=records().assign(y=lambda t: t["y"].round()))
    assert any("heaped" in note for note in fit.run.notes)
    assert fit.posterior["atom_sd"].min() >= 0.5
    assert called(fit) == TRUE_BOUNDARIES


def test_a_sweep_s_data_do_not_grow_with_the_records():
    rng = np.random.default_rng(1)
    many = Records.binned(rng.integers(0, 5, 10**6), rng.normal(size=10**6), 5)
    assert many.counts.sum() == 10**6
    assert many.counts.size < 1100


def test_the_paper_preset_is_labelled_and_settings_can_be_fixed():
    fit = detect(preset="paper", priors={"components": 3, "rho": "beta(2, 2)", "p": 0.2})
    assert "published edge rule" in repr(fit)
    assert fit.run.threshold == 0.5
    assert fit.components().to_numpy().tolist() == [[3, 1]]
    assert "rho" in fit.summary().index and "p" not in fit.summary().index


def test_a_seed_repeats_a_fit_whatever_the_cores():
    first, second = (detect(cores=cores, warmup=5, draws=25).borders() for cores in (1, 2))
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.slow
def test_a_run_that_misses_the_verdict_goes_on_as_the_same_chains(monkeypatch):
    monkeypatch.setattr("arealstan.boundaries.fitting._first_thin", lambda records: 1)
    options = {"data": records(40), "draws": 401}
    short, longer = detect(thin=1, warmup=300, **options), detect(thin=None, **options)
    thin = longer.run.sampling["thin"]
    assert not short.converged and short.run.sampling["thin"] == 1
    assert thin in (2, 4, 8) and (longer.converged or thin == 8)
    assert longer.run.sampling["sweeps"] == 300 + 401 * thin
    early = short.posterior["sigma"].to_numpy()[:, thin - 1 :: thin]
    np.testing.assert_array_equal(longer.posterior["sigma"][:, : early.shape[1]], early)
    assert longer.posterior.sizes["draw"] == 401


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"value": "wage"}, "no column 'wage'"),
        ({"value": "id", "data": records().assign(id="a")}, "none of the map's ids"),
        ({"data": records().rename(columns={"id": "puma"})}, "--data-id"),
        ({"data": records().assign(y=1.0)}, "fewer than three different values"),
        ({"data": records().assign(y="high")}, "should hold numbers, but has high"),
        ({"priors": {"rho": 1}}, "rho must be below 1"),
        ({"priors": {"components": 1}}, "from 2 to 20"),
        ({"priors": {"kappa": 1}}, "no prior 'kappa'"),
        ({"threshold": 90}, "threshold is a fraction"),
        ({"areas": squares([(0, 0), (1, 1)])}, "No two areas share a border"),
        ({"areas": grid(32, 32)}, "at most 1,000"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        detect(**options)


@pytest.fixture(scope="module")
def words(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    AREAS.to_file(folder / "map.gpkg")
    records().astype({"id": int}).to_csv(folder / "people.csv", sep=";", decimal=",", index=False)
    return f"boundaries {folder}/map.gpkg --data {folder}/people.csv --value log(income) --seed 1"


@pytest.mark.slow
def test_the_command_writes_a_fit_that_opens_again(words, tmp_path):
    done = run(f"{words} --draws 100 --warmup 50 --thin 2 --out", tmp_path)
    assert done.returncode == 0, done.stderr
    assert {file.name for file in tmp_path.iterdir()} == {
        *(f"{x}.csv" for x in ("borders", "estimates", "densities", "components", "parameters")),
        *(f"{x}.png" for x in ("borders", "densities", "components", "traces")),
        *("borders.gpkg", "estimates.gpkg", "diagnostics.json", "posterior.nc"),
    }
    lines, loaded = gpd.read_file(tmp_path / "borders.gpkg"), arealstan.boundaries.load(tmp_path)
    assert list(lines)[:4] == ["id_a", "id_b", "boundary_probability", "boundary"]
    assert lines.crs == AREAS.crs and set(lines.length.round(-1)) == {1000}
    np.testing.assert_allclose(
        lines["boundary_probability"], loaded.borders()["boundary_probability"]
    )
    assert called(loaded) == TRUE_BOUNDARIES
    assert (
        json.loads((tmp_path / "diagnostics.json").read_text())["waic"]
        == loaded.diagnostics["waic"]
    )
    assert done.stdout.startswith(repr(loaded))
    with pytest.raises(InputError, match=r"only arealstan\.boundaries\.load opens"):
        arealstan.load(tmp_path)


def test_ctrl_c_stops_the_chains(words, tmp_path):
    endless = command(f"{words} --warmup 100000000 --out", tmp_path / "out")
    with subprocess.Popen(endless, stderr=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stderr if line.startswith("Sampling"))
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5, 6])
def test_a_saved_fit_gives_what_it_gave(version):
    saved = Path(__file__).parent / "saved"
    fit = arealstan.boundaries.load(saved / f"format{version}.nc")
    expected = pd.read_csv(saved / "format1.borders.csv", dtype={"id_a": str, "id_b": str})
    found = pd.DataFrame(fit.borders()[expected.columns])
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-4)


def test_a_covariate_that_changes_at_the_boundary_gets_a_slope_that_is_saved(tmp_path):
    rng = np.random.default_rng(1)
    areas = AREAS.assign(side=np.where(EAST, "east", "west"), noise=rng.lognormal(size=13))
    found = detect(areas=areas, edge_covariate=["side", "log(noise)"])
    table = arealstan.boundaries.load(found.save(tmp_path / "fit")).summary()
    side, noise = table.loc["edge_slope[side]"], table.loc["edge_slope[log(noise)]"]
    assert called(found) == TRUE_BOUNDARIES
    assert side["mean"] > 1.5 * side["sd"] and noise["lower"] < 0 < noise["upper"]


def test_a_gap_is_a_distance_or_a_change_of_category():
    joined = join(grid(4, 1).assign(x=[0, 1, 4, 2], g=list("abcc")))
    gaps = border_gaps(["x", "g"], joined, build_layout(joined, None, "rook", None).graph)
    np.testing.assert_allclose(gaps, stats.zscore([[1, 1], [3, 1], [2, 0]]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"edge_covariate": "y"}, "no column 'y'"),
        ({"edge_covariate": "flat"}, "changes as much across every border"),
        ({"edge_covariate": "holed"}, "holed.*001"),
        ({"edge_covariate": "x + I(x ** 2)"}, "repeat the option"),
        ({"edge_covariate": "x", "priors": {"p": 1}}, "fixes every border"),
        ({"priors": {"edge_slope": "normal(0, 2)"}}, "needs an --edge-covariate"),
    ],
)
def test_an_edge_covariate_that_can_say_nothing_is_refused(options, cause):
    areas = AREAS[["id", "geometry"]].assign(x=np.arange(13) ** 2, flat=3.0)
    with pytest.raises(InputError, match=cause):
        detect(areas=areas.assign(holed=areas["x"].drop(0)), **options)
