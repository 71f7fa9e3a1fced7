"""Calibration passes a right program, and fails a wrong one."""

import pytest

import arealstan
from tests.following import battery
from tests.following.battery import NORMAL, Edit
from tests.maps import grid
from tests.tiers import quick_only

GRID = {"formula": "y ~ x", "se": "se"}
WRONG = {
    "no Jacobian": {"target += sum(log(e_sd_raw));": ""},
    "one too many": {"\nmodel {": "\nmodel { target += 6 * log(sigma_mu);"},
    "counted twice": {battery.LIKELIHOOD: 2 * battery.LIKELIHOOD},
    "doubled inside": {NORMAL: f"2 * {NORMAL}"},
}


def calibrated(changes, folder, count=20, **more):
    prepared = Edit("iid", changes, GRID).prepare(grid(5, 4), folder)
    options = {"engine": "stanli", "workers": 1, "progress": False} | more
    return prepared.calibrate(count, seed=1, folder=folder / "ranks", **options)


def test_a_right_edit_passes_and_a_second_run_resumes(tmp_path):
    heavy = {NORMAL: "student_t_lpdf(y | 4, mu, se)"}
    found = calibrated(heavy, tmp_path, 12)
    assert found.passed
    times = {x: x.stat().st_mtime_ns for x in (tmp_path / "ranks").iterdir()}
    assert calibrated(heavy, tmp_path, 14).ranks.head(12).equals(found.ranks)
    assert all(x.stat().st_mtime_ns == time for x, time in times.items())
    assert len(list((tmp_path / "ranks").iterdir())) == 14


@pytest.mark.parametrize("name", quick_only(WRONG, "no Jacobian"))
def test_a_wrong_one_fails(name, tmp_path):
    found = calibrated(WRONG[name], tmp_path)
    assert not found.passed
    assert found.verdict.startswith("FAILED")


@pytest.mark.slow
def test_quadrature_in_two_processes(tmp_path):
    prepared = arealstan.prepare("events ~ x", grid(5, 4), family="poisson", model="iid")
    found = prepared.calibrate(10, engine="quadrature", folder=tmp_path, workers=2, progress=False)
    assert found.passed
    assert len(found.ranks) == 10
    assert (found.save(tmp_path / "out") / "calibration.png").exists()


def test_too_few_data_sets_are_refused():
    with pytest.raises(arealstan.InputError, match="at least 10"):
        arealstan.prepare("y ~ x", grid(3, 3), se="se", model="iid").calibrate(3)
