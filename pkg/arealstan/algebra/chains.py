"""Markov chains in compiled code, a thread each."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from threadpoolctl import threadpool_limits

from arealstan.options import Sampling
from arealstan.progress import track

T = TypeVar("T")
Chain = Callable[[int], Iterator[T | None]]
"""Given a chain's number, it yields once an iteration: None in warm-up, and then a draw."""


def run_chains(
    chain: Chain[T],
    sampling: Sampling,
    progress: bool,
    label: str = "Sampling",
    iterations: int | None = None,
) -> list[T]:
    """The chains' draws, end to end. Ctrl-C stops every chain within an iteration."""
    stop, done = threading.Event(), [0] * sampling.chains

    def run(number: int) -> list[T]:
        kept = []
        for draw in chain(number):
            if stop.is_set():
                break
            if draw is not None:
                kept.append(draw)
            done[number] += 1
        return kept

    total = sampling.chains * (iterations or sampling.warmup + sampling.draws)
    with (
        track(label, total, show=progress) as show,
        threadpool_limits(1),
        ThreadPoolExecutor(sampling.parallel_chains) as pool,
    ):
        try:
            running = [pool.submit(run, number) for number in range(sampling.chains)]
            while wait(running, timeout=0.2).not_done:
                show(sum(done))
        finally:
            stop.set()
    return [draw for finished in running for draw in finished.result()]
