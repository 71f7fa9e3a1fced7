"""A saved fit opens whole, and saving never harms what is there."""

import json
import os
import signal
from pathlib import Path

import geopandas as gpd
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import arealstan
from arealstan import InputError
from arealstan.output import report
from tests.maps import archipelago, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.ConvergenceWarning")
ESTIMATES = ["direct", "direct_se", "mean", "sd", "lower", "upper"]


@pytest.fixture(scope="module")
def fit():
    areas = archipelago().assign(y=lambda a: a["y"].drop(2), name=["=1+1", "Ñ", *"abcdefghijk"])
    return quiet_fit("y ~ x", areas, se="se", latent="s", preset="paper")


@pytest.fixture(scope="module")
def folder(fit, tmp_path_factory):
    return fit.save(tmp_path_factory.mktemp("saved") / "a fit")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_the_folder_has_the_documented_files_and_columns(fit, folder):
    figures = (
        "estimates",
        "standard_errors",
        "effects",
        "latent_space",
        "neighbours",
        "borders",
        "traces",
    )
    tables = ("estimates", "parameters", "neighbours", "borders", "latent_positions")
    assert set(contents(folder)) == {
        *(f"{name}.png" for name in figures),
        *(f"{name}.csv" for name in tables),
        *("estimates.gpkg", "borders.gpkg", "diagnostics.json", "posterior.nc", "report.html"),
    }
    table = pd.read_csv(folder / "estimates.csv", dtype={"id": str})
    originals = (f"{name}_original" for name in ESTIMATES)
    assert list(table) == ["id", *ESTIMATES, *originals, "name", "cv", "reliability", "own_share"]
    assert list(table["name"][:2]) == ["'=1+1", "Ñ"]
    shapes = gpd.read_file(folder / "estimates.gpkg")
    assert list(shapes["id"]) == list(table["id"]) == list(archipelago()["id"])
    assert shapes.geom_equals(archipelago()).all()
    np.testing.assert_allclose(table["mean"], shapes["mean"])
    parameters = pd.read_csv(folder / "parameters.csv", index_col="parameter")
    assert {"alpha", "gamma"} <= set(parameters.index)
    assert list(parameters) == ["mean", "sd", "lower", "upper", "rhat", "ess_bulk", "ess_tail"]
    diagnostics = json.loads((folder / "diagnostics.json").read_text())
    for name in ("max_rhat", "min_ess_bulk", "divergences", "sampling_seconds", "elpd_loo"):
        assert diagnostics[name] == fit.diagnostics[name]
    assert np.isfinite([diagnostics["stable_gelman_rubin"], diagnostics["morans_i"]]).all()


def test_a_loaded_fit_is_the_same_fit(fit, folder):
    loaded = arealstan.load(folder)
    assert loaded.run == fit.run
    assert repr(loaded) == repr(fit)
    xr.testing.assert_equal(loaded.posterior, fit.posterior)
    for answer in (lambda x: x.estimates, arealstan.Fit.neighbours, arealstan.Fit.loo):
        pd.testing.assert_frame_equal(answer(loaded), answer(fit))


def test_the_file_holds_all_that_repeats_the_run(fit, folder):
    again = arealstan.refit(arealstan.load(folder / "posterior.nc"), progress=False)
    xr.testing.assert_equal(again.posterior, fit.posterior)


def test_arviz_reads_the_posterior(fit, folder):
    import arviz

    for posterior in (fit.to_arviz(), arviz.from_netcdf(folder / "posterior.nc")):
        rhat = arviz.rhat(posterior, var_names=["gamma"])["gamma"]
        assert float(rhat) == pytest.approx(fit.summary().loc["gamma", "rhat"])
        assert posterior["log_likelihood"]["y"].shape == (2, 100, 12)


def test_files_that_are_not_whole_fits(fit, tmp_path):
    file = fit.save(tmp_path / "fit.nc")
    (tmp_path / "cut.nc").write_bytes(file.read_bytes()[:5000])
    with h5py.File(file, "r+") as saved:
        saved.attrs["format_version"] = 99
    for name, message in {
        "fit.nc": "format version 99.*upgrade",
        "cut.nc": "not a whole arealstan fit",
        "": "no saved fit",
    }.items():
        with pytest.raises(InputError, match=message):
            arealstan.load(tmp_path / name)


def test_a_failed_save_leaves_nothing_and_harms_nothing(fit, folder, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    before = contents(folder)
    monkeypatch.setattr(report, "render", interrupt)
    monkeypatch.setattr("arealstan.output.folder.Parts.figures", lambda *_: None)
    for destination in (folder, folder.parent / "new" / "fit"):
        with pytest.raises(KeyboardInterrupt):
            fit.save(destination)
    assert contents(folder) == before
    assert list(folder.parent.iterdir()) == [folder]


@pytest.mark.parametrize("fault", ["full disk", "ctrl-c"])
def test_files_change_together_or_not_at_all(tmp_path, monkeypatch, fault):
    for name in "abc":
        (tmp_path / name).write_text("old")
    rename, moves = Path.rename, []

    def faulty(source, destination):
        moves.append(source)
        if len(moves) == 5 and fault == "full disk":
            raise OSError(28, "No space left on device")
        if len(moves) == 5:
            os.kill(os.getpid(), signal.SIGINT)
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", faulty)
    with (
        pytest.raises((InputError, KeyboardInterrupt)),
        arealstan.files.staging.staged(tmp_path) as new,
    ):
        for name in "abc":
            (new / name).write_text("new")
    assert contents(tmp_path) == dict.fromkeys("abc", b"old" if fault == "full disk" else b"new")


def test_saving_again_removes_stale_results_and_keeps_the_user_s_files(fit, tmp_path):
    fit.save(tmp_path / "posterior.nc")
    for name in ("neighbours.csv", "notes.txt"):
        (tmp_path / name).write_text("mine")
    quiet_fit("y ~ x", pd.DataFrame(archipelago()[["y", "x"]]), model="iid").save(tmp_path)
    assert not (tmp_path / "neighbours.csv").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_other_people_s_files_are_not_overwritten(fit, tmp_path):
    (tmp_path / "estimates.csv").write_text("mine")
    with pytest.raises(InputError, match=r"would overwrite its estimates\.csv"):
        fit.save(tmp_path)
    assert contents(tmp_path) == {"estimates.csv": b"mine"}
