"""Suppressed counts fitted as ranges, against the usual ways round them.

michigan hides the counts under 10 and scores against the truth. wonder reads a real export.
totals compares two ways to add up the hidden cells of a panel.

Each fit is BYM2 with no covariates. In Michigan, each of ten years is fitted by NUTS, and the error
is that of rate times population against the true count in the hidden cells.
"""

import warnings
from pathlib import Path
from typing import Any

import jobs
import numpy as np
import pandas as pd
from measure import parser, publish

import arealstan

POISSON = {"family": "poisson", "model": "bym2", "seed": 1, "engine": "stanli", "progress": False}
STAND_INS = {"range": "*", "blank": None, "five": "5"}


def michigan_year(validation: str, year: int) -> dict[str, Any]:
    table = pd.read_csv(Path(validation, "death_panels/michigan_heart.csv"), dtype={"GEOID": str})
    table = table[(table["year"] == year) & (table["age_group"] == "55-64")]
    areas = jobs.us_counties(validation)[["GEOID", "geometry"]].merge(table)
    deaths, people, hidden = areas["deaths"], areas["population"], areas["deaths"] < 10

    def fit(cells: pd.Series, **more: Any) -> arealstan.Fit:
        given = areas.assign(deaths=cells)
        return arealstan.fit("deaths ~ 1", given, exposure="population", cores=1, **POISSON | more)

    fits = {"nothing hidden": fit(deaths)}
    for name, cell in STAND_INS.items():
        more = {"suppressed": (0, 9)} if name == "range" else {}
        fits[name] = fit(deaths.astype(str).mask(hidden, cell), **more)
    guesses = {name: x.estimates["mean_original"] * people for name, x in fits.items()}
    guesses["state rate, capped at 9"] = (people * deaths.sum() / people.sum()).clip(upper=9)
    errors = {name: (x - deaths)[hidden].tolist() for name, x in guesses.items()}
    return {"errors": errors, "converged": {name: x.converged for name, x in fits.items()}}


def michigan(validation: Path) -> pd.DataFrame:
    tasks = [{"validation": str(validation), "year": year} for year in range(1979, 1989)]
    years = arealstan.run_study(michigan_year, tasks, "output/studies/suppression")
    errors = pd.concat(map(pd.DataFrame, years["errors"]))
    table = pd.DataFrame({"rmse": np.sqrt((errors**2).mean()), "bias": errors.mean()})
    table = table.assign(cells=len(errors), converged=pd.DataFrame(list(years["converged"])).sum())
    return table.reset_index(names="treatment")


def wonder(validation: Path) -> pd.DataFrame:
    export = validation / "death_panels/overdose_wonder_raw_2012.txt.gz"
    counties, rows = jobs.us_counties(validation), []
    people = arealstan.read_areas(counties, export)["Population"]
    for name, more in (("range", {"suppressed": (0, 9)}), ("blank", {"missing": "Suppressed"})):
        settings = POISSON | more | {"engine": "quadrature"}
        fit = arealstan.fit("Deaths ~ 1", counties, data=export, exposure="Population", **settings)
        if name == "range":
            hidden = fit.estimates["suppressed"]
        expected = (fit.estimates["mean_original"] * people)[hidden]
        rows.append(
            {
                "treatment": name,
                "suppressed": hidden.sum(),
                "expected_deaths": expected.sum(),
                "over_9": (expected > 9).sum(),
                "greatest": expected.max(),
                "converged": fit.converged,
            }
        )
    return pd.DataFrame(rows)


def totals(validation: Path) -> pd.DataFrame:
    rows, counties = [], jobs.us_counties(validation)[["GEOID", "geometry"]]
    for panel in ("ohio_lung", "michigan_heart"):
        table = pd.read_csv(validation / f"death_panels/{panel}.csv", dtype={"GEOID": str})
        table = table.groupby(["year", "GEOID"], as_index=False)[["deaths", "population"]].sum()
        areas = counties[counties["GEOID"].isin(table["GEOID"])].sort_values("GEOID")
        for least, most in ((0, 9), (1, 4)):
            hidden = table["deaths"].between(least, most)
            given = table.assign(deaths=table["deaths"].astype(str).mask(hidden, "*"))
            settings = POISSON | {"engine": "quadrature", "suppressed": (least, most)}
            settings |= {"time": "year", "exposure": "population"}
            fit = arealstan.fit("deaths ~ 1", areas, data=given, **settings)
            truth = table["deaths"][hidden].sum()
            by_rates = (fit.estimates["mean_original"] * table["population"])[hidden].sum()
            rows.append(
                {
                    "panel": panel,
                    "hidden": f"{least} to {most}",
                    "cells": hidden.sum(),
                    "rates_over_truth": by_rates / truth,
                    "counts_over_truth": fit.diagnostics["suppressed_total"] / truth,
                    "converged": fit.converged,
                }
            )
    return pd.DataFrame(rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    arguments = parser(__doc__)
    arguments.add_argument("studies", nargs="*", help="of michigan, wonder and totals")
    options = arguments.parse_args()
    studies = {x.__name__: x for x in (michigan, wonder, totals)}
    for study in options.studies or studies:
        publish(studies[study](options.validation), options.out, f"suppression_{study}")
