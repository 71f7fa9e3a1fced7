import gc
import math
import os
import random
import signal
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest

import arealstan
from arealstan.engines import CmdStan, CmdStanUnavailable
from arealstan.options import running
from tests.maps import FORMULA, quiet_fit

matplotlib.use("Agg")
# A shell's background jobs ignore Ctrl-C, which some tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Tests that want CmdStan ask for it; the rest must not wait for it to compile.
os.environ["AREALSTAN_ENGINE"] = "stanli"

SLICE_SECONDS = 720
"""Of one core: six minutes on two, which leaves room for uneven ends."""
ROUGH_SECONDS = {
    "test_pooled_ranks": math.inf,  # needs every row, so it is left to `make test-slow`
    "test_true_values_have_uniform_ranks[quadrature-beta_binomial": 260,
    "test_true_values_have_uniform_ranks[quadrature": 130,
    "test_true_values_have_uniform_ranks[plain": 70,
    "test_true_values_have_uniform_ranks": 35,
    "test_examples[docs/time.md]": 400,
    "test_the_reference_s_examples_run": 400,
    "tests/test_docs.py": 150,
    "test_it_runs_again[tour]": 600,
    "a_solution_that_holds[tour]": 250,
    "tests/test_notebook.py": 150,
    "tests/slow/test_exact_engine.py": 150,
    "test_the_engines_agree_on_florida[stan-": 120,
    "tests/slow/test_engines_agree.py": 70,
    "tests/slow/test_default_settings.py": 60,
    "test_stanc_accepts_every_program": 150,
    "test_the_joint_distribution": 150,
    "test_the_test_holds_its_level": 90,
    "tests/fitting/test_published.py": 120,
    "responses/test_posterior.py::test_nuts_agrees": 100,
    "test_nuts_agrees": 50,
    "tests/pinned/": 2,
    "test_joint_draws": 2,
    "test_each_term_alone": 2,
    "": 25,
}
"""A slow test's cost is the first whose key is part of its id."""


def pytest_addoption(parser):
    text = "Run one slice of the slow tests: number N, modulo how many slices there are."
    parser.addoption("--slice", type=int, metavar="N", help=text)


def pytest_configure(config):
    worker = getattr(config, "workerinput", None)
    if worker and config.getoption("slice") is not None and hasattr(os, "sched_setaffinity"):
        # Pools and chains are sized by the cores that they may use, so each worker keeps a share.
        cores, number = sorted(os.sched_getaffinity(0)), int(worker["workerid"].removeprefix("gw"))
        os.sched_setaffinity(0, cores[number % len(cores) :: worker["workercount"]])


def pytest_collection_finish():
    """What is loaded by now lasts to the end, so the garbage collector need not search it again."""
    gc.freeze()


def pytest_runtest_setup(item):
    """A fit that is given no seed still gets a new one, but the same on every run of its test."""
    running.secrets = SimpleNamespace(randbelow=random.Random(item.nodeid).randrange)


def slices(ids):
    """Parts of about equal cost. The dearest test goes first, and each to the lightest part."""
    costs = {x: next(cost for key, cost in ROUGH_SECONDS.items() if key in x) for x in ids}
    costs = {x: cost for x, cost in costs.items() if cost <= SLICE_SECONDS}
    count = max(math.ceil(sum(costs.values()) / SLICE_SECONDS), 1)
    parts, loads = [set() for _ in range(count)], [0] * count
    for name in sorted(costs, key=lambda x: (-costs[x], x)):
        lightest = loads.index(min(loads))
        parts[lightest].add(name)
        loads[lightest] += costs[name]
    return parts


def pytest_collection_modifyitems(config, items):
    if (number := config.getoption("slice")) is None:
        return
    parts = slices(x.nodeid for x in items if x.get_closest_marker("slow"))
    chosen = parts[number % len(parts)]
    config.hook.pytest_deselected(items=[x for x in items if x.nodeid not in chosen])
    items[:] = [x for x in items if x.nodeid in chosen]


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
