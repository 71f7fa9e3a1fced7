"""Monthly dengue, with a season by region, a yearly walk and BYM2: arealstan against mgcv.

Each time is the median of three fits in one process, from a table in memory. It needs Rscript.

mgcv gets the same effects, as Markov random fields. Our time includes reading and checking the
table and the map.
"""

import statistics
import time
import warnings
from pathlib import Path

import jobs
import pandas as pd
from measure import HERE, cost, measure, parser, publish

import arealstan

FORMULA = "dengue_cases ~ tmin_l1 + pdsi_l1 + cyclic(month, by=meso_code) + rw1(year)"
COLUMNS = ["seconds", "tmin", "pdsi", "tmin_sd", "pdsi_sd", "size"]


def ours(validation: str) -> dict[str, float]:
    warnings.simplefilter("ignore")
    job, seconds = jobs.dengue(validation), []
    for _ in range(3):
        started = time.perf_counter()
        fit = arealstan.fit(FORMULA, **job, seed=1, progress=False)
        seconds.append(time.perf_counter() - started)
    slopes = fit.summary().loc[["beta[tmin_l1]", "beta[pdsi_l1]"]]
    found = [statistics.median(seconds), *slopes["mean"], *slopes["sd"]]
    return dict(zip(COLUMNS, [*found, fit.summary().loc["size", "mean"]], strict=True))


def mgcv(folder: Path, method: str) -> dict[str, float]:
    printed, _ = cost(["Rscript", str(HERE / "baselines" / "dengue.R"), str(folder), method])
    return dict(zip(COLUMNS, map(float, printed.split()), strict=True))


if __name__ == "__main__":
    asked = parser(__doc__).parse_args()
    folder = asked.validation.resolve() / "dengue_mato_grosso"
    found = {"arealstan": measure("terms", "ours", validation=folder.parent)}
    found |= {f"mgcv {x}": mgcv(folder, x) for x in ("gam", "bam", "bam_discrete")}
    table = pd.DataFrame(found).T[COLUMNS].rename_axis("program").reset_index()
    publish(table.assign(time_ratio=table["seconds"] / table["seconds"][0]), asked.out, "dengue")
