"""Progress on standard error: a bar in a terminal or notebook, a few lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

Advance = Callable[[float], None]
"""Takes the number of steps finished so far."""

LOG_INTERVAL_SECONDS = 10.0
_LEAST_SECONDS, _LEAST_SHARE = 3.0, 0.02
"""Before these have passed, a pace says little."""
_OVERRUN = 0.2
"""A stage that has run past its plan is taken to need this share more."""


@contextmanager
def track(
    label: str, total: float | None = None, *, show: bool = True, since: float | None = None
) -> Iterator[Advance]:
    """Show one piece of work, of `total` steps if that is known. It began `since`, or now."""
    if not show:
        yield lambda done: None
        return
    console, last_logged = Console(stderr=True), time.monotonic()
    started = last_logged if since is None else since

    def left(done: float) -> str:
        return time_left(done / total, time.monotonic() - started) if total else ""

    if console.is_terminal or console.is_jupyter:
        clocks = TimeElapsedColumn(), TextColumn("{task.fields[left]}")
        columns = SpinnerColumn(), *Progress.get_default_columns()[:3], *clocks
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total, left="")
            yield lambda done: bar.update(task, completed=done, left=left(done))
        return

    _say(f"{label} ...")

    def log(done: float) -> None:
        nonlocal last_logged
        if total and time.monotonic() - last_logged >= LOG_INTERVAL_SECONDS:
            last_logged = time.monotonic()
            _say(f"{label}: {done / total:.0%}, {left(done)}".rstrip(", "))

    yield log


def time_left(share: float, seconds: float) -> str:
    if seconds < _LEAST_SECONDS or not _LEAST_SHARE <= share < 1:
        return ""
    left = seconds * (1 - share) / share
    if left < 90:
        return f"about {5 * max(round(left / 5), 1)} s left"
    return f"about {left / 60:.0f} min left" if left < 6000 else f"about {left / 3600:.1f} h left"


class Stages:
    """One share done for several stages, whose lengths are planned in one unit of work."""

    def __init__(self, planned: Mapping[str, float], show: bool) -> None:
        self._planned, self._show = dict(planned), show
        self._done, self._share, self._started = 0.0, 0.0, time.monotonic()

    @contextmanager
    def stage(self, label: str, length: float | None = None) -> Iterator[Advance]:
        """`length` corrects the plan."""
        planned, before = self._planned.pop(label), self._done
        own, later = planned if length is None else length, sum(self._planned.values())
        with track(label, 1, show=self._show, since=self._started) as shown:

            def advance(done: float) -> None:
                self._done = before + done
                spare = _OVERRUN * self._done if length is None else 0
                whole = before + max(own, done + spare) + later
                self._share = max(self._share, self._done / (whole or 1))
                shown(self._share)

            advance(0)
            yield advance


def _say(line: str) -> None:
    with suppress(OSError):  # a closed pipe or a full log must not end a fit
        print(line, file=sys.stderr, flush=True)
