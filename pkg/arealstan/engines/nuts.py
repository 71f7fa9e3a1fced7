"""What the two Stan engines share: from a problem to a program and its data, and progress."""

import io
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from typing import Any

import psutil

from arealstan.engines.interface import Draws
from arealstan.errors import InputError
from arealstan.models.problem import Problem
from arealstan.options import Sampling
from arealstan.programs.program import Program
from arealstan.progress import Advance, track

SAMPLE_STATS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}
"""Stan's sampler columns, and ArviZ's names for them."""

_BYTES_PER_AREA_DRAW = 120


class StanEngine:
    name: str
    version: str

    def sample(
        self, program: Program, data: Mapping[str, Any], sampling: Sampling, progress: bool
    ) -> Draws:
        raise NotImplementedError

    def solve(self, problem: Problem, sampling: Sampling, progress: bool) -> Draws:
        model = problem.model
        program = problem.own_program or Program.tuned(model.program_name)
        _require_memory(len(model.layout.ids), sampling)
        with track("Preparing", show=progress):
            data = problem.data_for(program)
        draws = self.sample(program, data, sampling, progress)
        draws.variables.update(model.derive(draws.variables, sampling.seed))
        return draws


def _require_memory(areas: int, sampling: Sampling) -> None:
    needed = _BYTES_PER_AREA_DRAW * sampling.chains * sampling.draws * areas
    if needed > (memory := psutil.virtual_memory().total):
        raise InputError(
            f"{sampling.chains} x {sampling.draws:,} draws of {areas:,} areas need about "
            f"{needed / 1e9:.0f} GB, and this computer has {memory / 1e9:.0f}; use fewer --draws."
        )


def refresh(sampling: Sampling) -> int:
    """Iterations between an engine's progress lines."""
    return max(1, (sampling.warmup + sampling.draws) // 100)


class _IterationCounter(io.TextIOBase):
    """Stands in for stdout, where both engines print CmdStan's progress lines."""

    def __init__(self, advance: Advance) -> None:
        self._advance = advance
        self._done: dict[str, int] = {}
        self._lock = threading.Lock()

    def write(self, text: str) -> int:
        with self._lock:
            for chain, done in re.findall(r"Chain \[(\d+)\] Iteration:\s*(\d+)", text):
                self._done[chain] = int(done)
                self._advance(sum(self._done.values()))
        return len(text)


@contextmanager
def iteration_progress(label: str, sampling: Sampling, show: bool) -> Iterator[None]:
    """Turn an engine's printed progress into ours."""
    if not show:
        yield
        return
    total = sampling.chains * (sampling.warmup + sampling.draws)
    with track(label, total) as advance, redirect_stdout(_IterationCounter(advance)):
        yield
