"""Progress on standard error: a bar in a terminal or notebook, a few lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

Advance = Callable[[int], None]
"""Takes the number of steps finished so far."""

LOG_INTERVAL_SECONDS = 10.0


@contextmanager
def track(label: str, total: int | None = None, *, show: bool = True) -> Iterator[Advance]:
    """Show one piece of work, of `total` steps if that is known."""
    if not show:
        yield lambda done: None
        return
    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        columns = (SpinnerColumn(), *Progress.get_default_columns()[:3], TimeElapsedColumn())
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done: bar.update(task, completed=done)
        return

    _say(f"{label} ...")
    last_logged = time.monotonic()

    def log(done: int) -> None:
        nonlocal last_logged
        if total and time.monotonic() - last_logged >= LOG_INTERVAL_SECONDS:
            last_logged = time.monotonic()
            _say(f"{label}: {done / total:.0%}")

    yield log


def _say(line: str) -> None:
    with suppress(OSError):  # a closed pipe or a full log must not end a fit
        print(line, file=sys.stderr, flush=True)
