"""Benchmarking New York's counties, and covariates with errors in Cook County's tracts.

New York's target is the state's published mean, which comes from the same survey. In Cook County,
one covariate is given extra noise, so its true slope is known. The others share a sample with the
incomes, so they may be corrected too far.
"""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import jobs
import numpy as np
import pandas as pd
from measure import parser, publish

import arealstan

SETTINGS = {"model": "bym2", "engine": "quadrature", "seed": 1, "progress": False}
Rows = Iterator[dict[str, Any]]


def new_york(validation: Path) -> Rows:
    """The state's published mean, as what it is and as if it were from another source."""
    counties, state = (
        pd.read_csv(validation / f"acs_panels/{x}_5yr_2010_2023.csv", dtype={"GEOID": str})
        for x in ("counties", "new_york_state")
    )
    table = counties.query("end_year == 2019 and GEOID.str.startswith('36')")
    areas = jobs.us_counties(validation)[["GEOID", "housing_cost", "geometry"]].merge(table)
    target = state.query("end_year == 2019")["mean_income"].item()
    formula = "log(mean_income) ~ log(housing_cost)"
    model = arealstan.fit(formula, areas, moe="mean_income_moe", **SETTINGS)
    for name, fit in {
        "model": model,
        "benchmarked": model.benchmark(target, areas, "households"),
        "as another source": model.benchmark(target, areas, "households", same_survey=False),
    }.items():
        means = np.average(fit.area_draws(original=True), 1, areas["households"])
        ratios = [fit.estimates[x] / model.estimates[x] for x in ("mean_original", "sd_original")]
        yield {
            "fit": name,
            "state_mean_less_target": round(means.mean() - target, 3),
            "its_sd": round(means.std(), 3),
            "largest_move_pct": 100 * (ratios[0] - 1).abs().max(),
            "mean_sd_ratio": ratios[1].mean(),
            "least_sd_ratio": ratios[1].min(),
        }


def cook_county(validation: Path) -> Rows:
    """Published errors; then a well-measured covariate, with noise of a known size added."""
    tracts = gpd.read_file(validation / jobs.FILES["cook"]).query("population > 0")
    rng, clean = np.random.default_rng(1), tracts["black_nh_pct"]
    tracts["blurred_pct"] = rng.normal(clean, clean.std())
    tracts["blurred_pct_moe"] = 1.645 * clean.std()
    for x in ("no_diploma_pct", "uninsured_pct", "unemployed_pct", "black_nh_pct", "blurred_pct"):
        for errors in ({}, {x: f"{x}_moe"}):
            options = {"moe": "income_moe", "covariate_moe": errors, "drop_incomplete": True}
            fit = arealstan.fit(f"log(income) ~ {x}", tracts, **options, **SETTINGS)
            slope = 100 * fit.summary().loc[f"beta[{x}]", ["mean", "lower", "upper"]]
            noise = (tracts[f"{x}_moe"] / 1.645).pow(2).mean() / tracts[x].var()
            yield {"covariate": x, "noise_share": noise, "errors_used": bool(errors), **slope} | {
                "converged": fit.converged
            }


if __name__ == "__main__":
    options = parser(__doc__).parse_args()
    warnings.simplefilter("ignore", arealstan.DataWarning)
    for example in (new_york, cook_county):
        publish(pd.DataFrame(example(options.validation)), options.out, example.__name__)
