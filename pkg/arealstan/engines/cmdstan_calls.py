"""Calling cmdstanpy without its log, and so that Ctrl-C stops it."""

import logging
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import psutil

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "IProgress not found")  # about a progress bar we never show
    import cmdstanpy

__all__ = ["cmdstanpy", "interruptibly", "quietly"]
T = TypeVar("T")


@contextmanager
def quietly() -> Iterator[None]:
    """Its log would repeat, in other words, what our errors and diagnostics say."""
    logger = logging.getLogger("cmdstanpy")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def interruptibly(work: Callable[[], T], folder: str) -> T:
    """Run cmdstanpy so that Ctrl-C ends the processes it started on `folder`.

    Left alone, it would go on to start every waiting chain.
    """
    marker = Path(folder).name
    with quietly(), ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            while not wait([future], timeout=0.2).done:
                pass
        finally:
            while not future.done():
                for child in psutil.Process().children(recursive=True):
                    with suppress(psutil.Error):
                        if any(marker in word for word in child.cmdline()):
                            child.kill()
                wait([future], timeout=0.05)
        return future.result()
