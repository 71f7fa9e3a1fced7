"""Sampling survives Ctrl-C, and a saved fit or a cache that is damaged is not believed."""

import os
import pickle
import subprocess
import sys

import h5py
import numpy as np
import pytest
from scipy import sparse

import arealstan
from arealstan import DataWarning, InputError
from arealstan.algebra.factor import Factoriser
from arealstan.output import rescue
from tests.commands.running import run
from tests.maps import QUICK, grid, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::arealstan.ConvergenceWarning")
SETTINGS = QUICK | {"se": "se", "model": "bym2"}


@pytest.fixture
def waiting(tmp_path, monkeypatch):
    monkeypatch.setenv("AREALSTAN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "unfinished"


def interrupt(*_, **__):
    raise KeyboardInterrupt


def interrupted_fit(monkeypatch, **options):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("arealstan.api.fitting.label_sample_stats", interrupt)
        arealstan.fit("y ~ x", grid(3, 3), **SETTINGS | options)


@pytest.mark.parametrize("options", [{"seed": None}, {"engine": "quadrature", "warmup": None}])
def test_the_same_fit_finishes_from_the_draws(waiting, monkeypatch, capsys, options):
    interrupted_fit(monkeypatch, **options)
    assert str(*waiting.iterdir()) in capsys.readouterr().err
    with pytest.warns(DataWarning, match="Finishing from the draws"):
        finished = arealstan.fit("y ~ x", grid(3, 3), **SETTINGS | options)
    assert not list(waiting.iterdir())
    whole = quiet_fit("y ~ x", grid(3, 3), **SETTINGS | options | finished.run.sampling)
    assert finished.estimates.equals(whole.estimates)


@pytest.mark.filterwarnings("error:Finishing from")
def test_no_other_fit_takes_them(waiting, monkeypatch):
    interrupted_fit(monkeypatch)
    (left,) = waiting.iterdir()
    changes = [
        {"seed": 2},
        {"priors": {"phi": "beta(2, 2)"}},
        {"contiguity": "rook"},
        {"draws": 50},
    ]
    for options in changes:
        arealstan.fit("y ~ x", grid(3, 3), **SETTINGS | options)
    arealstan.fit("y ~ x", grid(3, 3).assign(se=0.3), **SETTINGS)
    # Nor while the run that drew them is alive, nor once they are damaged.
    live = left.rename(left.with_stem(left.stem.replace(f"-{os.getpid()}", f"-{os.getppid()}")))
    arealstan.fit("y ~ x", grid(3, 3), **SETTINGS)
    content = live.read_bytes()
    left.write_bytes(content[:5000] + bytes(64) + content[5064:])
    arealstan.fit("y ~ x", grid(3, 3), **SETTINGS)
    assert list(waiting.iterdir()) == [live]


@pytest.mark.slow
def test_a_command_that_is_killed_while_summarising_is_finished_by_the_next(waiting, tmp_path):
    grid(3, 3).drop(columns="geometry").to_csv(tmp_path / "a.csv", index=False)
    words = "fit a.csv --formula y~x --se se --model iid --engine nuts --out fit.nc"
    killer = (
        "import os, arealstan.api.fitting as fitting, arealstan.cli as cli;"
        "fitting.wrap = lambda *_: os._exit(9); cli.main()"
    )
    assert (
        subprocess.run([sys.executable, "-c", killer, *words.split()], cwd=tmp_path).returncode == 9
    )
    second = run(words, cwd=tmp_path)
    assert "Finishing from the draws" in second.stderr and "Sampling" not in second.stderr
    assert len(arealstan.load(tmp_path / "fit.nc").weights) == 4000 and not list(waiting.iterdir())


def test_an_interrupted_boundary_fit_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(rescue, "user_data_path", lambda _: tmp_path)
    monkeypatch.setattr("arealstan.boundaries.fitting.total_log_likelihood", interrupt)
    areas = grid(2, 2)
    records = areas[["id"]].loc[areas.index.repeat(20)].assign(v=np.sin(np.arange(80)))
    with pytest.raises(KeyboardInterrupt):
        arealstan.boundaries.fit("v", areas, data=records, **QUICK)
    assert len(arealstan.boundaries.load(*(tmp_path / "rescued").iterdir()).borders()) == 4


@pytest.fixture
def saved(tmp_path):
    return quiet_fit("y ~ x", grid(3, 3), **SETTINGS).save(tmp_path / "fit.nc")


def test_a_change_to_any_part_of_a_saved_fit_is_found(saved):
    whole = saved.read_bytes()
    starts = [*range(0, len(whole), 4096), len(whole) - 100, len(whole) - 1]
    flipped = (whole[:x] + bytes([whole[x] ^ 1]) + whole[x + 1 :] for x in starts)
    for content in (*flipped, whole[:-4096], whole[:-4096] + bytes(4096), b""):
        saved.write_bytes(content)
        with pytest.raises(InputError, match="damaged"):
            arealstan.load(saved)


def test_another_program_may_add_to_a_saved_fit_but_not_change_it(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["remark"] = "x" * 5000
    assert arealstan.load(saved).run.model == "bym2"
    with h5py.File(saved, "r+") as file:
        file["posterior/beta"][0, 0, 0] = 7
    with pytest.raises(InputError, match=r"damaged.*posterior/beta"):
        arealstan.load(saved)


def test_a_damaged_cache_of_machine_code_is_made_again(tmp_path):
    (tmp_path / "loop.py").write_text(
        "from arealstan.algebra.compiling import compiled\n"
        "@compiled\ndef twice(x):\n    return 2 * x\n"
        "print(twice(21), len(twice.stats.cache_hits))\n"
    )
    settings = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}

    def printed():
        return subprocess.check_output([sys.executable, "loop.py"], text=True, **settings).split()

    printed()
    for pattern, content in (("*.nbi", b""), ("*.nbc", pickle.dumps(1)[:-1])):
        next(tmp_path.rglob(pattern)).write_bytes(content)
        assert printed() == ["42", "0"]
    assert printed() == ["42", "1"]


def test_a_singular_matrix_is_the_same_error_on_a_first_and_a_later_factorisation():
    factoriser = Factoriser(sparse.csr_array([[1.0, -1], [-1, 1]]))
    for _ in range(2):
        with pytest.raises(np.linalg.LinAlgError):
            factoriser.plus(0)
        assert factoriser.plus(1).log_determinant == pytest.approx(np.log(3))
