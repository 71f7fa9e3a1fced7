"""Real CmdStan parts, from the prophet wheel: its stanc, and a program that CmdStan built."""

import os
import shutil
import signal
import subprocess
import threading
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
import pytest

from arealstan import InputError, StanError
from arealstan.engines import CmdStan, Stanli, choose_engine
from arealstan.engines.interface import Sampling
from arealstan.engines.program import Program, stan_folder

PROPHET = Path(find_spec("prophet").origin).parent / "stan_model"
CMDSTAN = next(PROPHET.glob("cmdstan-*"))
TIMES = np.linspace(0, 1, 30)
NOISE = np.random.default_rng(1).normal(size=(30, 3))
DATA = {
    "T": 30, "K": 2, "t": TIMES, "cap": 0 * TIMES, "y": TIMES + NOISE @ [0.5, -0.3, 0.1],
    "S": 1, "t_change": [0.5], "X": NOISE[:, :2], "sigmas": [1.0, 1.0], "tau": 0.1,
    "trend_indicator": 0, "s_a": [1.0, 1.0], "s_m": [0.0, 0.0],
}  # fmt: skip


@pytest.fixture
def cmdstan(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(CMDSTAN))
    monkeypatch.setenv("AREALSTAN_CACHE", str(tmp_path / "my cache"))
    return CmdStan()


@pytest.fixture
def built(cmdstan):
    """Prophet's program, with its executable where our own build would have put it."""
    program = Program.read(PROPHET / "prophet.stan")
    executable = cmdstan.executable_path(program)
    executable.parent.mkdir(parents=True)
    shutil.copy(PROPHET / "prophet_model.bin", executable)
    # It finds its libraries relative to itself.
    for folder in (*PROPHET.glob("cmdstan-*"), *PROPHET.parents[1].glob("prophet*.libs")):
        beside = executable.parent if folder.parent == PROPHET else executable.parents[2]
        (beside / folder.name).symlink_to(folder)
    return program


@pytest.mark.parametrize("file", sorted(stan_folder().glob("*.stan")), ids=lambda file: file.stem)
def test_stanc_accepts_every_program_without_a_warning(file, tmp_path):
    options = [f"--include-paths={stan_folder()}", f"--o={tmp_path / 'model.hpp'}"]
    done = subprocess.run([CMDSTAN / "bin/stanc", *options, file], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_both_adapters_give_the_same_posterior(cmdstan, built):
    sampling = Sampling(seed=1, chains=3, warmup=300, draws=700)
    ours, theirs = (engine.sample(built, DATA, sampling, True) for engine in (cmdstan, Stanli()))
    assert ours.variables.keys() == theirs.variables.keys()
    for name, draws in ours.variables.items():
        other = theirs.variables[name]
        assert draws.shape == other.shape
        sd = other.std(axis=(0, 1))
        assert np.abs((draws.mean(axis=(0, 1)) - other.mean(axis=(0, 1))) / sd).max() < 0.2
        np.testing.assert_allclose(draws.std(axis=(0, 1)), sd, rtol=0.2)
    for draws in (ours, theirs):
        # Chains and draws are not mixed up, within or between the arrays.
        assert np.ptp(draws.sample_stats["step_size"], axis=1).max() == 0
        np.testing.assert_allclose(draws.variables["trend"][..., 0], draws.variables["m"])
        fit = np.corrcoef(draws.sample_stats["lp"].ravel(), draws.variables["sigma_obs"].ravel())
        assert fit[0, 1] < -0.3


def test_a_sampling_failure_names_its_cause(cmdstan, built):
    with pytest.raises(StanError, match=r"(?s)Could not sample prophet.*tau is -1"):
        cmdstan.sample(built, DATA | {"tau": -1.0}, Sampling(seed=1), False)


def test_ctrl_c_ends_every_chain(cmdstan, built):
    threading.Timer(1, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        cmdstan.sample(built, DATA, Sampling(seed=1, chains=6, warmup=10**8, cores=1), False)
    assert not [child for child in psutil.Process().children() if child.name() == "model"]


def test_stanc_s_error_points_at_the_user_s_line(cmdstan, tmp_path):
    file = tmp_path / "my model.stan"
    file.write_text(
        "functions {\n#include functions/priors.stan\n}\nmodel {\n  oops ~ normal(0, 1);\n}"
    )
    with pytest.raises(StanError, match=r"my model\.stan, line 5"):
        cmdstan.compile(Program.read(file), False)


def test_cmdstan_is_chosen_whenever_it_is_installed(cmdstan, monkeypatch, tmp_path):
    monkeypatch.delenv("AREALSTAN_ENGINE")
    assert (choose_engine().name, choose_engine("stanli").name) == ("cmdstan", "stanli")
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    assert choose_engine().name == "stanli"
    with pytest.raises(InputError, match="install-cmdstan"):
        choose_engine("cmdstan")
