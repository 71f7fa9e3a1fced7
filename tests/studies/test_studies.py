"""The study runner: any number of workers, a kill, and a Dask cluster that loses a worker."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import distributed
import numpy as np
import pytest

from arealstan import DataWarning, run_study
from tests.studies import replicates
from tests.studies.replicates import draw, tasks

EXPECTED = [np.random.default_rng(seed).normal(size=2).tolist() for seed in range(8)]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def starts(folder, seed):
    return list(folder.glob(f"started {seed} *"))


@pytest.mark.parametrize("workers", [1, 2])
def test_results_do_not_depend_on_the_workers(tmp_path, workers):
    study = run_study(draw, tasks(tmp_path), tmp_path / "saved", workers=workers)
    assert list(study["values"]) == EXPECTED


def test_a_killed_study_resumes_without_repeating_work(tmp_path):
    (tmp_path / "hold").touch()
    script = [sys.executable, replicates.__file__, tmp_path]
    with subprocess.Popen(script, start_new_session=True) as process:
        try:
            wait_for(lambda: len(list(tmp_path.glob("saved/*.json"))) == 4)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    (tmp_path / "hold").unlink()
    study = run_study(draw, tasks(tmp_path), tmp_path / "saved", workers=1)
    assert list(study["values"]) == EXPECTED
    assert [len(starts(tmp_path, seed)) for seed in range(4)] == [1] * 4


def test_a_failed_task_is_reported_and_tried_again(tmp_path):
    some = [{"seed": seed, "folder": str(tmp_path)} for seed in (-1, 0)]
    for _ in range(2):
        with pytest.warns(DataWarning, match="1 task of draw failed.*a negative seed"):
            study = run_study(draw, some, tmp_path / "saved", workers=1)
    assert study["values"][1] == EXPECTED[0]
    assert (len(starts(tmp_path, -1)), len(starts(tmp_path, 0))) == (2, 1)


def test_a_cluster_finishes_the_work_of_a_killed_worker(tmp_path):
    (tmp_path / "hold").touch()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        ThreadPoolExecutor() as background,
    ):
        study = background.submit(
            run_study,
            draw,
            tasks(tmp_path),
            tmp_path / "saved",
            scheduler=cluster.scheduler_address,
        )
        try:
            (held, *_) = wait_for(lambda: starts(tmp_path, "[4-7]"))
            _, seed, worker, _ = held.name.split()
            os.kill(int(worker), signal.SIGKILL)
        finally:
            (tmp_path / "hold").unlink()
        assert list(study.result(120)["values"]) == EXPECTED
    assert len(starts(tmp_path, seed)) == 2
