"""How soon a large map's report is ready. It needs Chromium and its driver, and the test extra.

Each is opened with no graphics card, and timed to its first frame. The US tracts have no outlines,
so made-up cells stand in for a map of that size.
"""

import shutil
import statistics
import time
from pathlib import Path

import jobs
from large import Rows, cells, fit
from measure import publish_tables
from selenium import webdriver

_AFTER_A_FRAME = "requestAnimationFrame(() => setTimeout(arguments[0]))"


def _seconds_to_open(report: Path) -> float:
    options = webdriver.ChromeOptions()
    for flag in ("headless", "disable-gpu", "no-sandbox", "disable-background-networking"):
        options.add_argument(f"--{flag}")
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as browser:
        start = time.perf_counter()
        browser.get(report.as_uri())
        browser.execute_async_script(_AFTER_A_FRAME)
        return time.perf_counter() - start


def opening(validation: Path, scratch: Path) -> Rows:
    """The real tracts of the whole country have no outlines here, so made-up cells stand in."""
    cells(85_000).to_file(scratch / "cells.gpkg")
    every = {x: jobs.incomes(x, validation) for x in ("midwest", "tracts")}
    every["cells"] = {"formula": "y ~ a", "areas": scratch / "cells.gpkg", "se": "se"}
    for name, job in every.items():
        areas, report = fit(job | {"model": "bym2"}, scratch)["areas"], scratch / "fit/report.html"
        seconds = statistics.median(_seconds_to_open(report) for _ in range(3))
        yield {"map": name, "areas": areas, "mb": report.stat().st_size / 1e6, "seconds": seconds}


if __name__ == "__main__":
    publish_tables(__doc__, "reports", [opening])
