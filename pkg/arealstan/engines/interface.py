"""What the rest of the package knows about an engine."""

import io
import os
import re
import secrets
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Protocol

import numpy as np

from arealstan.engines.program import Program
from arealstan.errors import InputError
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


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def seed_or_random(seed: int | None) -> int:
    return secrets.randbelow(2**31) if seed is None else seed


@dataclass(frozen=True)
class Sampling:
    seed: int
    chains: int = 4
    warmup: int = 500
    draws: int = 1000
    target_accept: float = 0.85
    max_depth: int = 10
    cores: int | None = None

    def __post_init__(self) -> None:
        least = {"seed": 0, "chains": 1, "warmup": 1, "draws": 25, "max_depth": 1, "cores": 1}
        for name, minimum in least.items():
            value = getattr(self, name)
            if value is None and name == "cores":
                continue
            if not isinstance(value, Integral) or not minimum <= int(value) < 2**31:
                raise InputError(
                    f"{name} must be a whole number from {minimum} to {2**31 - 1}, not {value}."
                )
            object.__setattr__(self, name, int(value))
        if not 0 < self.target_accept < 1:
            raise InputError(f"target_accept must be between 0 and 1, not {self.target_accept}.")

    @property
    def parallel_chains(self) -> int:
        return min(self.chains, self.cores or available_cores())

    @property
    def refresh(self) -> int:
        return max(1, (self.warmup + self.draws) // 100)


@dataclass(frozen=True)
class Draws:
    """Arrays shaped (chain, draw, ...)."""

    variables: dict[str, np.ndarray]
    sample_stats: dict[str, np.ndarray]
    seconds: float


class Engine(Protocol):
    name: str
    version: str

    def sample(
        self, program: Program, data: Mapping[str, Any], sampling: Sampling, progress: bool
    ) -> Draws: ...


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
