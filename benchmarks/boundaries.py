"""Boundary detection with its default settings, as the records grow. Run nothing else meanwhile.

Two of the paper's designs get four chains each. A fit doubles its length until it converges, so
another seed may take half as long, or twice.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from measure import HERE, measure, parser, publish

import arealstan

sys.path.append(str(HERE.parent / "reproductions" / "boundaries"))
from designs import design


def detect(name: str, records: int, keep: str | None = None, **options: int) -> dict[str, Any]:
    chosen = replace(design(name), sizes=records)
    fit = arealstan.boundaries.fit("y", chosen.areas, data=chosen.records(1), seed=1, **options)
    with tempfile.TemporaryDirectory() as scratch:
        fit.save(scratch)
    if keep:
        fit.save(Path(keep, f"{name}_default.nc"))
    borders, checks = fit.borders(), fit.diagnostics
    shown = ("records", "sampling_seconds", "converged", "max_rhat", "min_ess_bulk", "problems")
    wrong = (borders["boundary"] != chosen.truth(borders)).sum()
    found = {"design": name} | {x: checks[x] for x in shown} | {"borders_wrong": wrong}
    sweeps = fit.run.sampling["sweeps"]
    found["ms_per_sweep"] = 1000 * checks["sampling_seconds"] / sweeps / 2  # 2 chains a core
    return found | {"components": fit.summary().loc["components", "mean"]}


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--keep", type=Path, help="a folder for the fits, as the reproduction's")
    options = arguments.parse_args()
    keep = options.keep and options.keep.resolve()
    measure("boundaries", "detect", name="4.2", records=5, warmup=1, draws=25, thin=1)  # compiles
    rows = [
        measure("boundaries", "detect", name=name, records=records, keep=keep)
        for name, records in (("4.2", 100), ("4.3", 3000))
    ]
    publish(pd.DataFrame(rows), options.out, "boundaries")
