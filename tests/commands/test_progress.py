"""The share done, and the time left."""

import re

import pytest

from arealstan import progress


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    return now


def run(stages, clock, steps):
    """Each step takes ten seconds."""
    for label, count in steps.items():
        with stages.stage(label) as advance:
            for done in range(count):
                clock[0] += 10
                advance(done + 1)


def test_one_share_runs_through_the_stages(clock, capsys):
    run(progress.Stages({"Search": 2, "Grid": 8}, True), clock, {"Search": 1, "Grid": 3})
    assert capsys.readouterr().err.splitlines() == [
        "Search ...",
        "Search: 10%, about 2 min left",
        "Grid ...",
        "Grid: 22%, about 70 s left",
        "Grid: 33%, about 60 s left",
        "Grid: 44%, about 50 s left",
    ]


def test_a_stage_that_runs_past_its_plan_neither_goes_back_nor_claims_to_be_done(clock, capsys):
    run(progress.Stages({"Search": 2, "Grid": 2}, True), clock, {"Search": 9, "Grid": 30})
    shares = [int(x) for x in re.findall(r"(\d+)%", capsys.readouterr().err)]
    assert len(shares) == 39
    assert shares == sorted(shares)
    assert shares[-1] < 90


def test_no_time_is_guessed_too_early():
    assert progress.time_left(0.5, 1) == progress.time_left(0.001, 600) == ""
    assert progress.time_left(0.1, 1000) == "about 2.5 h left"
