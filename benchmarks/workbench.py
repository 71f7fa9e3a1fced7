"""Edited programs under quadrature: their speed; and how often the checks of a model are wrong.

speed times each fit from the call to the result, with the proof. The rates of calibrate are over
200 random subsets of one pool: 200 fits of the right program, and 60 of each wrong one.
"""

import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jobs
import numpy as np
import pandas as pd
from measure import parser, publish

import arealstan
from arealstan.workbench.calibration import Calibration

sys.path.append(str(Path(__file__).resolve().parents[1]))
from tests.following import battery
from tests.following.battery import NORMAL, Edit
from tests.maps import grid

Rows = Iterator[dict[str, Any]]
GRID = {"formula": "y ~ x", "se": "se"}
HEAVY = {NORMAL: "student_t_lpdf(y | 4, mu, se)"}
PROGRAMS = {
    "right": (HEAVY, 200),
    "no Jacobian": ({"target += sum(log(e_sd_raw));": ""}, 60),
    "data counted twice": ({battery.LIKELIHOOD: 2 * battery.LIKELIHOOD}, 60),
}
REWORDED = {"student_t_lpdf(y | nu, mu, se)": "student_t_lpdf(y - mu | nu, 0, se)"}
BYM2, NNSD, T = {"model": "bym2"}, {"model": "nnsd"}, {"family": "student_t"}
AGAINST_NUTS = "t with 4 degrees"
TIMED = {
    "counties": {
        "Student t, reworded": (Edit("bym2_student_t", REWORDED), BYM2 | T),
        AGAINST_NUTS: (Edit("bym2", HEAVY), BYM2),
        "skewed": (Edit("bym2", battery.SKEWED), BYM2 | T),
        "decay": (Edit("nnsd", battery.SLOWER), NNSD),
        "decay and skewed": (Edit("nnsd", battery.SLOWER | battery.SKEWED), NNSD | T),
    },
    "tracts": {"t with 4 degrees, on tracts": (Edit("bym2", HEAVY), BYM2)},
}
SUBSETS, DATA_SETS = 200, 30


def calibration(folder: Path) -> Rows:
    """Each verdict is on a random subset of one pool of fits."""
    rng = np.random.default_rng(1)
    for name, (changes, pool) in PROGRAMS.items():
        prepared = Edit("iid", changes, GRID).prepare(grid(5, 4), folder)
        ranks = prepared.calibrate(pool, engine="stanli", workers=1, progress=False).ranks
        study = pd.DataFrame({"ranks": ranks.to_dict("records"), "error": None})
        for count in (20, 50):
            verdicts = [
                Calibration(study.sample(count, random_state=rng), "", None) for _ in range(SUBSETS)
            ]
            alarms = np.mean([not x.passed for x in verdicts])
            yield {"check": f"calibrate({count})", "case": name, "alarms": alarms}


def priors(folder: Path) -> Rows:
    """The data come from the stated priors, or from an intercept that is far outside them."""
    stated = {"beta": "normal(0, 0.3)", "sigma_mu": "half_normal(0.5)"}
    options: dict[str, Any] = {"se": "se", "model": "iid"}
    source, found = arealstan.prepare("y ~ x", grid(8, 8), priors=stated, **options), []
    idle = Edit("iid", battery.parameter("real idle;", "idle ~ normal(0, 1);"), GRID)
    for seed in range(DATA_SETS):
        for case, given in (
            ("right priors", {}),
            ("5 prior sds off", {"beta": {"Intercept": 1.5}}),
        ):
            made = source.simulate(seed, **given)
            check = arealstan.prepare("y ~ x", made, priors=stated, **options)
            found.append(
                ("prior_check", case, not check.prior_check(seed + 99, progress=False).passed)
            )
            fit = arealstan.fit(
                "y ~ x",
                made,
                priors=stated,
                engine="quadrature",
                seed=seed,
                progress=False,
                **options,
            )
            found.append(("sensitivity", case, fit.sensitivity().table["source"].iloc[1] != "data"))
        sources = idle.fit(source.simulate(seed), folder, seed=seed).sensitivity().table["source"]
        found.append(("is its prior", "no data inform it", sources["idle"] == "is its prior"))
        found.append(("is its prior", "the data inform it", sources["sigma_mu"] == "is its prior"))
    table = pd.DataFrame(found, columns=["check", "case", "alarms"])
    yield from table.groupby(["check", "case"]).mean().reset_index().to_dict("records")


def speed(folder: Path, validation: Path, places: list[str]) -> Rows:
    """Seconds from the call to the result, after one fit that loads everything."""
    for place in places:
        job = jobs.incomes(place, validation) | {"engine": "quadrature", "seed": 1}
        arealstan.fit(**jobs.incomes("counties", validation), model="iid", progress=False)
        for name, (edit, rival) in TIMED[place].items():
            ways = {"shipped": rival, "edited": rival | {"stan_file": edit.write(folder)}}
            if name == AGAINST_NUTS:
                ways["nuts"] = ways["edited"] | {"engine": "nuts"}
            row: dict[str, Any] = {"map": place, "edit": name, "against": " ".join(rival.values())}
            for way, more in ways.items():
                if way != "shipped" and not edit.program.endswith("student_t"):
                    more = more | {"family": "gaussian"}
                started = time.perf_counter()
                fit = arealstan.fit(**job | more, progress=False)
                row[f"{way}_seconds"] = time.perf_counter() - started
                row[f"{way}_converged"] = fit.converged
            print(row, file=sys.stderr)
            yield row | {"ratio": row["edited_seconds"] / row["shipped_seconds"]}


def main() -> None:
    options = parser(__doc__)
    options.add_argument("parts", nargs="+", choices=("alarms", "speed"))
    options.add_argument("--places", nargs="+", default=["counties", "tracts"])
    given = options.parse_args()
    warnings.simplefilter("ignore", arealstan.DataWarning)
    with tempfile.TemporaryDirectory() as scratch:
        if "alarms" in given.parts:
            rows = [*calibration(Path(scratch)), *priors(Path(scratch))]
            publish(pd.DataFrame(rows), given.out, "workbench_alarms")
        if "speed" in given.parts:
            rows = list(speed(Path(scratch), given.validation, given.places))
            publish(pd.DataFrame(rows), given.out, "workbench_speed")


if __name__ == "__main__":
    main()
