import os
import signal
from pathlib import Path

import matplotlib
import pytest

import arealstan
from arealstan.engines import CmdStan, CmdStanUnavailable
from tests.maps import FORMULA, quiet_fit

matplotlib.use("Agg")
# A shell's background jobs ignore Ctrl-C, which some tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Tests that want CmdStan ask for it; the rest must not wait for it to compile.
os.environ["AREALSTAN_ENGINE"] = "stanli"


@pytest.fixture(scope="session")
def florida():
    return arealstan.datasets.florida()


@pytest.fixture(scope="session")
def paper_fit(florida):
    """The NNSD paper's model on Florida; shared, so not to be changed."""
    return quiet_fit(FORMULA, florida, moe="income_moe", preset="paper", warmup=200, draws=700)


@pytest.fixture(scope="session")
def bym2_fit(florida):
    return quiet_fit(FORMULA, florida, moe="income_moe", model="bym2", warmup=300, draws=1000)


@pytest.fixture(scope="session")
def installed_cmdstan():
    try:
        return CmdStan()
    except CmdStanUnavailable as reason:
        pytest.skip(str(reason))


@pytest.fixture(scope="session")
def validation():
    """Other people's data, which is never part of the repository."""
    folder = os.environ.get("AREALSTAN_VALIDATION")
    if not folder:
        pytest.skip("AREALSTAN_VALIDATION does not name a folder of validation data")
    return Path(folder)
