"""Every file of every command meets a full disk, and what was there before stays whole."""

import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
import typer
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from typer.testing import CliRunner

import arealstan
from arealstan import ArealstanError
from arealstan.cli import app
from arealstan.figures import fit_figures
from arealstan.output import rescue
from tests.commands.running import command
from tests.maps import grid, quiet_fit

FULL = Path("/dev/full")
pytestmark = [
    pytest.mark.skipif(not FULL.exists(), reason="this system has no device that is always full"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
MODEL = "../map.gpkg --formula y~x --se se --model bym2"
HOMES = "../map.gpkg --count events --seed 1"
LIKE_FIT = ("demo", "refit", "report", "benchmark", "prior-check", "calibrate", "sensitivity")
"""They write their files as `fit` or `simulate` does."""
COMMANDS = [
    f"fit {MODEL} --out out",
    f"fit {MODEL} --out out/fit.nc",
    "demo --out out",
    "refit ../fit.nc --out out",
    "report ../fit.nc --out out",
    "plot ../fit.nc --out out/a.png",
    "benchmark ../fit.nc --target 2.5 --out out",
    "boundaries ../map.gpkg --data ../records.csv --value y --out out",
    "direct ../records.csv --value y --by id --weights people --out out/a.csv",
    "compare ../fit.nc ../other.nc --out out/a.csv",
    "validate ../other.nc ../other.nc --engine quadrature --splits 2 --out out/a.csv",
    "predict ../fit.nc --data ../map.csv --out out/a.csv",
    "exceedance ../fit.nc --threshold 2 --out out/a.csv",
    "ranks ../fit.nc --out out/a.csv",
    "change ../panel.nc --from 1 --to 2 --out out/a.csv",
    "aggregate ../fit.nc --data ../map.csv --by events --out out/a.csv",
    "steps ../fit.nc --amount 1 --out out/a.csv",
    "export ../fit.nc --out out/a.xlsx",
    *(f"households {HOMES} --out out/a.{x}" for x in ("gpkg", "geojson", "parquet")),
    "people ../homes.gpkg ../map.gpkg --population people --seed 1 --out out/a.gpkg",
    "pattern ../homes.gpkg ../map.gpkg --simulations 19 --seed 1 --out out",
    "network ../homes.gpkg --seed 1 --out out/a.npz",
    "diffuse ../homes.gpkg ../ties.npz --origin 501000 4001000 --radius 900 --seed 1 --out out",
    "acs B19013_001 --year 2019 --geography state --out out/a.gpkg",
    "stan-code bym2 --out out/a.stan",
    f"prepare {MODEL} --out out",
    "copy-stan bym2 out",
    f"simulate {MODEL} --out out",
    f"prior-check {MODEL} --out out",
    f"calibrate {MODEL.replace('bym2', 'iid')} --count 10 --workers 1 --out out",
    "sensitivity ../other.nc --out out",
]


def invoke(words):
    done = CliRunner().invoke(app, shlex.split(words), catch_exceptions=False)
    assert done.exit_code == 0, done.output


def contents(folder):
    return {x: x.read_bytes() for x in folder.rglob("*") if x.is_file()}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, areas = tmp_path_factory.mktemp("inputs"), grid(3, 3)
    areas.to_file(folder / "map.gpkg")
    (table := areas.drop(columns="geometry")).to_csv(folder / "map.csv", index=False)
    records = table.loc[table.index.repeat(3)].assign(y=range(27), year=[1, 2, 3] * 9)
    records.to_csv(folder / "records.csv", index=False)
    plain = {"se": "se", "model": "none", "engine": "quadrature", "warmup": None}
    quiet_fit("y ~ x", areas, se="se", model="bym2").save(folder / "fit.nc")
    quiet_fit("y ~ x", areas, **plain).save(folder / "other.nc")
    quiet_fit("y ~ x", records, time="year", **plain).save(folder / "panel.nc")
    invoke(f"households {HOMES.replace('..', str(folder))} --out {folder}/homes.gpkg")
    invoke(f"network {folder}/homes.gpkg --seed 1 --out {folder}/ties.npz")
    return folder


@pytest.fixture
def quick(inputs, tmp_path, monkeypatch):
    """Sampling, drawing and downloading are tested elsewhere."""
    fit = arealstan.load(inputs / "fit.nc")
    borders = arealstan.boundaries.load(Path(__file__).parents[1] / "boundaries/saved/format1.nc")
    for name, found in (("fit", fit), ("refit", fit), ("download_acs", grid(2, 2))):
        monkeypatch.setattr(arealstan, name, lambda *_, found=found, **__: found)
    monkeypatch.setattr(arealstan.boundaries, "fit", lambda *_, **__: borders)
    monkeypatch.setattr(fit_figures, "draw", lambda *_: plt.figure(figsize=(1, 1)))
    monkeypatch.setattr("arealstan.boundaries.figures.draw", lambda *_: Figure((1, 1)))
    monkeypatch.setattr(rescue, "rescue", lambda *_, **__: tmp_path)
    (place := inputs / tmp_path.name).mkdir()
    monkeypatch.chdir(place)
    return place


def test_no_command_is_missed():
    listed = {words.split()[0] for words in COMMANDS} | {"dataset"}
    listed |= {"summary", "engines", "install-cmdstan"}  # which write no results
    assert listed == set(typer.main.get_command(app).commands)


@pytest.mark.parametrize(
    "words",
    [pytest.param(x, marks=[pytest.mark.slow] * x.startswith(LIKE_FIT)) for x in COMMANDS],
)
def test_a_full_disk_at_each_file(words, quick, monkeypatch):
    invoke(words)
    names, mkdir = {file.name for file in contents(quick)}, Path.mkdir
    assert names
    for name in names:

        def with_no_room(folder, *given, name=name, **options):
            mkdir(folder, *given, **options)
            if folder.name == "new" and not any(folder.iterdir()):  # where files are staged
                (folder / name).symlink_to(FULL)

        if words.startswith("acs"):  # which replaces nothing
            shutil.rmtree("out")
        before = contents(quick)
        with monkeypatch.context() as patch:
            patch.setattr(Path, "mkdir", with_no_room)
            if words.startswith("copy-stan"):  # whose files are staged one by one
                patch.setattr("arealstan.files.staging._swap", lambda *_: None)
            with pytest.raises(ArealstanError, match=r"Could not write into .*the disk is full"):
                invoke(words)
        assert contents(quick) == before and not list(quick.rglob(".arealstan-*"))


def run_with_files_up_to(size, words, folder):
    import resource

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    return subprocess.run(
        command(words), cwd=folder, preexec_fn=limit, capture_output=True, text=True
    )


def test_a_shapefile_that_is_cut_short_is_not_kept(tmp_path):
    done = run_with_files_up_to(20_000, "dataset florida data", tmp_path)
    assert done.returncode == 1 and "Could not write into data" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_process_outlives_a_posterior_that_does_not_fit_and_rescues_the_draws(
    inputs, quick, monkeypatch
):
    monkeypatch.setenv("XDG_DATA_HOME", str(quick))
    size = (inputs / "fit.nc").stat().st_size
    done = run_with_files_up_to(size - 8192, "refit ../fit.nc --engine stanli --out out", quick)
    assert done.returncode == 1 and "too large" in done.stderr
    assert Path(done.stderr.split("kept instead in ")[1].strip()).is_file()
