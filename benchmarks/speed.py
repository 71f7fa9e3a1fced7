"""Effective samples a second against the baselines. Run nothing else meanwhile.

Each contender gets the same data and priors, and two chains of 500 + 1,000 iterations, or 150 + 300
on the 372 counties. The rate is bulk effective samples a second, warm-up included, for the worst of
the coefficients and hyperparameters. The baselines aim for an acceptance rate of 0.8, and arealstan
for its default. A rate from chains that have not converged is only rough.
"""

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
from measure import measure, parser, publish

import arealstan

SAMPLING = {"chains": 2, "warmup": 500, "draws": 1000}
BYM2_BASELINES = {"usual Stan": ("usual_stan", {}), "PyMC with nutpie": ("pymc_nutpie", {})}
BASELINES: dict[str, dict[str, tuple[str, dict[str, Any]]]] = {
    "florida": {
        "direct transcription": ("direct_nnsd", {"centred": False}),
        "the same, covariate centred": ("direct_nnsd", {"centred": True}),
    },
    "southeast": {"our dense program": ("ours", {"program": "nnsd"})},
    "nc_tracts": BYM2_BASELINES,
    "counties": BYM2_BASELINES,
    "nyc_tracts": BYM2_BASELINES,
}
ALONE = {"ca_tracts": {"bym2": {}}}
"""Timed with the default settings, and against nothing."""


def race(job: str, validation: Path, scratch: Path) -> pd.DataFrame:
    sampling = SAMPLING | ({"warmup": 150, "draws": 300} if job == "southeast" else {})
    rows = []
    for name, (function, options) in ({"arealstan": ("ours", {})} | BASELINES[job]).items():
        kept = {"out": scratch / name} if function == "ours" else {}
        arguments = {"job": job, "validation": validation} | sampling | options | kept
        rows.append({"contender": name} | measure("contenders", function, **arguments))
    table = pd.DataFrame(rows)
    table["ess_per_second"] = table["ess"] / table["sampling_seconds"]
    table["times_slower"] = table["ess_per_second"][0] / table["ess_per_second"]
    overall = table["ess"] / table["total_seconds"]
    return table.assign(times_slower_overall=overall[0] / overall)


def alone(job: str, validation: Path, scratch: Path) -> pd.DataFrame:
    rows = []
    for name, options in ALONE[job].items():
        arguments = {"job": job, "validation": validation, "out": scratch / name} | options
        rows.append({"model": name} | measure("contenders", "ours", **arguments))
    return pd.DataFrame(rows)


def agreement(windowed: Path, dense: Path) -> pd.DataFrame:
    fits = {"windowed": arealstan.load(windowed), "dense": arealstan.load(dense)}
    ours, exact = (fit.estimates for fit in fits.values())
    gap = (ours["mean"] - exact["mean"]).abs() / exact["sd"]
    scores = arealstan.compare(fits)
    row = {"mean_gap_in_sds": gap.mean(), "largest_gap_in_sds": gap.max()}
    row["sd_ratio"] = (ours["sd"] / exact["sd"]).mean()
    row |= {f"elpd_{name}": scores.loc[name, "elpd_loo"] for name in fits}
    return pd.DataFrame([row | {"elpd_diff_se": scores["elpd_diff_se"].max()}])


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("jobs", nargs="*", help=f"of {', '.join([*BASELINES, *ALONE])}")
    arguments.add_argument("--keep", type=Path, help="a folder to keep the fits in")
    options = arguments.parse_args()
    validation = options.validation and options.validation.resolve()
    for job in options.jobs or [*BASELINES, *ALONE]:
        with tempfile.TemporaryDirectory() as folder:
            scratch = (options.keep or Path(folder)).resolve() / job
            if job in BASELINES:
                publish(race(job, validation, scratch), options.out, f"speed_{job}")
            else:
                publish(alone(job, validation, scratch), options.out, f"speed_{job}")
            if job == "southeast":
                table = agreement(scratch / "arealstan", scratch / "our dense program")
                publish(table, options.out, "windowed_against_dense")


if __name__ == "__main__":
    main()
