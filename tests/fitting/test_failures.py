"""Whatever fails after sampling, the fit is kept and the user is told."""

import json
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from typer.testing import CliRunner

import arealstan
from arealstan import ArealstanError, DataWarning, InputError
from arealstan.cli import app
from arealstan.cli.fitting import _finish
from arealstan.figures import fit_figures
from arealstan.files.staging import staged
from arealstan.output import rescue
from arealstan.output.folder import check_destination
from tests.maps import QUICK, grid, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.ConvergenceWarning")
SAVED_BOUNDARIES = Path(__file__).parents[1] / "boundaries/saved/format1.nc"


def broken(*_, **__):
    raise ZeroDivisionError("on purpose")


@pytest.fixture(autouse=True)
def blank_figures(monkeypatch):
    """Drawing is most of a save's time, and is tested elsewhere."""
    monkeypatch.setattr(fit_figures, "draw", lambda *_: plt.figure(figsize=(1, 1)))
    monkeypatch.setattr("arealstan.boundaries.figures.draw", lambda *_: Figure((1, 1)))


@pytest.fixture(scope="module")
def fit():
    return quiet_fit("y ~ x", grid(3, 3), se="se", model="iid")


@pytest.fixture
def safe_place(tmp_path, monkeypatch):
    monkeypatch.setattr(rescue, "user_data_path", lambda _: tmp_path / "data")
    return tmp_path / "data" / "rescued"


def names(folder):
    return {file.name for file in folder.iterdir()}


def notes(folder):
    return " ".join(json.loads((folder / "diagnostics.json").read_text())["notes"])


@pytest.mark.parametrize(
    ("fault", "lost"),
    [
        ("result.leave_one_out", "elpd_loo"),
        ("checks.morans_i", "morans_i"),
        ("result.parameter_table", "max_rhat"),
        ("mixture.Mixture.moments", "morans_i"),
    ],
)
def test_a_failed_check_costs_only_itself(fit, tmp_path, monkeypatch, fault, lost):
    monkeypatch.setattr(f"arealstan.results.{fault}", broken)
    with pytest.warns(DataWarning, match="Left out.*on purpose"):
        again = arealstan.fit("y ~ x", grid(3, 3), se="se", model="iid", **QUICK)
        _finish(again, tmp_path, False)
    for key in {"elpd_loo", "morans_i", "stable_gelman_rubin", "max_rhat"} - {lost}:
        assert again.diagnostics[key] == fit.diagnostics[key]
    assert np.isnan(again.diagnostics[lost])
    assert "on purpose" in notes(tmp_path)
    assert "on purpose" in (tmp_path / "report.html").read_text()
    assert arealstan.load(tmp_path).posterior.equals(fit.posterior)


def test_a_failed_file_costs_only_itself_and_leaves_no_older_twin(fit, tmp_path, monkeypatch):
    def half_written(_, file):
        file.write_bytes(b"half")
        raise OSError(22, "Invalid argument")

    whole = names(fit.save(tmp_path))
    monkeypatch.setattr("arealstan.output.folder.write_map", half_written)
    draw = fit_figures.draw
    monkeypatch.setattr(
        fit_figures, "draw", lambda fit, x: broken(plt.figure()) if x == "effects" else draw(fit, x)
    )
    figures = plt.get_fignums()
    with pytest.warns(DataWarning, match="Left out") as said:
        fit.save(tmp_path)
    assert whole - names(tmp_path) == {"estimates.gpkg", "effects.png"}
    assert plt.get_fignums() == figures
    printed = " ".join(str(warning.message) for warning in said)
    for text in (printed, notes(tmp_path), (tmp_path / "report.html").read_text()):
        assert "estimates.gpkg (Invalid argument)" in text and "effects.png" in text


def test_a_failed_report_is_noted_in_the_diagnostics(fit, tmp_path, monkeypatch):
    monkeypatch.setattr("arealstan.output.report.render", broken)
    with pytest.warns(DataWarning, match=r"report\.html"):
        fit.save(tmp_path)
    assert "report.html" in notes(tmp_path) and "estimates.csv" in names(tmp_path)


def test_the_same_holds_for_a_boundary_fit(tmp_path, monkeypatch):
    fit = arealstan.boundaries.load(SAVED_BOUNDARIES)
    monkeypatch.setattr("arealstan.boundaries.densities.waic", broken)
    monkeypatch.setattr(type(fit), "densities", broken)
    with pytest.warns(DataWarning, match="Left out"):
        fit.save(tmp_path)
    assert "WAIC" in notes(tmp_path) and "densities.csv" in notes(tmp_path)
    assert {"borders.csv", "components.csv", "traces.png"} <= names(tmp_path)
    assert arealstan.boundaries.load(tmp_path).posterior.equals(fit.posterior)


def test_a_destination_spoiled_during_sampling(fit, tmp_path, safe_place):
    (tmp_path / "out").write_text("now a file")
    with pytest.raises(ArealstanError, match=r"out is a file.*kept instead in") as said:
        _finish(fit, tmp_path / "out", False)
    (kept,) = safe_place.iterdir()
    assert str(said.value).endswith(str(kept)) and "report.html" in names(kept)
    assert arealstan.load(kept).posterior.equals(fit.posterior)


def test_the_next_safe_place_is_tried(fit, tmp_path, safe_place, monkeypatch):
    safe_place.parent.write_text("a file")
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir(tmp_path / "gone")
    (tmp_path / "gone").rmdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert rescue.rescue(fit, whole=False).parent == tmp_path


def test_the_bare_draws_are_the_last_resort(fit, tmp_path, safe_place, monkeypatch):
    monkeypatch.setattr("xarray.DataTree.to_netcdf", broken)
    with pytest.raises(ArealstanError, match=r"on purpose.*\.npz"):
        _finish(fit, tmp_path / "out", False)
    with np.load(*safe_place.iterdir()) as kept:
        assert (kept["mu"] == fit.posterior["mu"].values).all() and kept["area"][0] == "001"


def test_ctrl_c_while_saving_keeps_both_fits(fit, tmp_path, safe_place, monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    out = fit.save(tmp_path / "out")
    before = {file: file.read_bytes() for file in out.iterdir()}
    monkeypatch.setattr("arealstan.output.report.render", interrupt)
    later = arealstan.refit(fit, seed=2, progress=False)
    with pytest.raises(KeyboardInterrupt):
        _finish(later, out, False)
    assert {file: file.read_bytes() for file in out.iterdir()} == before
    (kept,) = safe_place.iterdir()
    assert str(kept) in capsys.readouterr().err
    assert arealstan.load(kept).posterior.equals(later.posterior)


def test_older_files_that_cannot_be_put_back_are_not_deleted(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("old")
    rename = Path.rename

    def outwards_only(source, destination):
        if destination.parent == tmp_path:
            raise OSError(30, "Read-only file system")
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", outwards_only)
    with pytest.raises(InputError, match="earlier files are in"), staged(tmp_path) as new:
        (new / "a").write_text("new")
    assert [file.read_text() for file in tmp_path.rglob("a")] == ["old"]


def test_a_geopackage_open_in_a_gis_is_found_before_sampling(fit, tmp_path, monkeypatch):
    fit.save(tmp_path)
    monkeypatch.setattr("arealstan.api.fitting._solve", broken)
    with closing(sqlite3.connect(tmp_path / "estimates.gpkg")) as gis:
        gis.execute("PRAGMA journal_mode = WAL")
        gis.execute("SELECT * FROM estimates").fetchall()
        refusal = CliRunner().invoke(app, ["demo", "--out", str(tmp_path)]).exception
        assert "estimates.gpkg is open in another program" in str(refusal)
        shutil.copy(tmp_path / "estimates.gpkg-wal", tmp_path / "borders.gpkg-wal")
    # Closing it is enough, and a journal whose file has gone is cleared away.
    assert not [name for name in names(fit.save(tmp_path)) if name.endswith("-wal")]


def test_a_file_that_windows_has_locked(fit, tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "The process cannot access the file")

    fit.save(tmp_path)
    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="open in another program, or locked; close it"):
        check_destination(tmp_path)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("x" * 300, "too long"),
        ("new/" + "x" * 300 + ".nc", "too long"),
        ("link/fit", "leads nowhere"),
        ("folder.nc", "not an arealstan fit"),
    ],
    ids=["long", "long file", "link", "folder"],
)
def test_places_that_cannot_be_written(tmp_path, name, message):
    (tmp_path / "link").symlink_to(tmp_path / "unmounted")
    (tmp_path / "folder.nc").mkdir()
    with pytest.raises(InputError, match=message):
        check_destination(tmp_path / name)
    assert names(tmp_path) == {"link", "folder.nc"}


def test_a_disk_that_refuses_what_its_permissions_allow(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(122, "Disk quota exceeded")

    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(InputError, match="quota"):
        check_destination(tmp_path / "fit")
