"""Lung cancer in 7,907 municipalities over 25 years. Run nothing else meanwhile.

times races the whole panel against glmmTMB and mgcv, which need Rscript; forecasts predicts 2013 to
2015 from the years before; and interrupts times Ctrl-C.

glmmTMB has no field on a graph, and bam cannot hold an effect for each cell, so both get simpler
models. A forecast's interval score is its 95% interval's width, plus 40 times any miss. INLA's
published scores average eight windows of 15 years, of which only the last ends in 2012.
"""

import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from large import Rows, command, fit
from measure import HERE, cost, publish_tables

import arealstan

INTERACTIONS = {"independent": {"interaction": "independent"}, "default": {}}
PATIENCE = 12
"""A rival is stopped after this many times our own seconds."""


def job(validation: Path) -> dict[str, Any]:
    folder = validation / "spain_municipalities"
    files = {"areas": folder / "municipalities.gpkg", "data": folder / "lung_cancer.csv.gz"}
    model = {"formula": "obs ~ 1", "family": "poisson", "exposure": "pop", "model": "bym2"}
    return files | model | {"id": "ID", "time": "year"}


def times(validation: Path, scratch: Path) -> Rows:
    ours = {x: fit(job(validation) | more, scratch) for x, more in INTERACTIONS.items()}
    yield from ({"program": "arealstan", "interaction": x} | row for x, row in ours.items())
    limit = round(PATIENCE * ours["independent"]["total_seconds"])
    for rival in ("glmmTMB", "bam"):
        words = ["Rscript", str(HERE / "baselines/spain.R"), str(job(validation)["data"].parent)]
        printed, spent = cost([*words, rival], limit=limit)
        row = {"program": rival, "converged": "TRUE" in printed, "was_stopped": not printed}
        print(row | spent, flush=True)
        yield row | spent


def forecasts(validation: Path, _: Path) -> Rows:
    warnings.simplefilter("ignore")
    settings = job(validation)
    table = pd.read_csv(settings["data"], dtype={"ID": str})
    capitals = pd.read_csv(
        settings["data"].with_name("published_capital_forecasts.csv"), dtype={"ID": str}
    )
    earlier, later = table.query("year <= 2012"), table.query("year > 2012")
    for interaction, more in INTERACTIONS.items():
        done = arealstan.fit(**settings | more | {"data": earlier}, forecast=3, seed=1)
        found = later.join(done.predict(later).filter(like="count_"))
        y, lower, upper = (found[x] for x in ("obs", "count_lower", "count_upper"))
        outside = (lower - y).clip(lower=0) + (y - upper).clip(lower=0)
        found["interval_score"] = upper - lower + 2 / 0.05 * outside
        found["mae"], found["coverage"] = (y - found["count_mean"]).abs(), outside == 0
        for year, rows in found.groupby("year"):
            cities = rows.merge(capitals)
            gaps = 1e5 * cities["count_mean"] / cities["pop"] / cities["rate"] - 1
            yield {
                "interaction": interaction,
                "year": year,
                "converged": done.converged,
                **rows[["interval_score", "mae", "coverage"]].mean(),
                "capitals": len(cities),
                "capitals_covered": cities["coverage"].sum(),
                "capitals_gap_pct": 100 * np.abs(gaps).mean(),
            }


def interrupts(validation: Path, scratch: Path) -> Rows:
    for interaction, more in INTERACTIONS.items():
        for wait in (4, 11, 18):
            words = command(job(validation) | more, scratch)
            process = subprocess.Popen(words, stdout=sys.stderr)
            time.sleep(wait)
            process.send_signal(signal.SIGINT)
            sent, status = time.perf_counter(), process.wait()
            seconds = time.perf_counter() - sent
            yield {"interaction": interaction, "after": wait, "status": status, "seconds": seconds}


if __name__ == "__main__":
    publish_tables(__doc__, "spain", [times, forecasts, interrupts])
