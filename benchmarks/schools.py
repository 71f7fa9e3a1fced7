"""Samples of California's schools, scored against the whole population.

`api00` and `awards` were used to design the options. The other four variables were not.

Each sample has 400 schools, and each fit is iid with one covariate. Squared errors leave out the
counties with one school, which have no standard error. The choices between models use 40 samples
for each of three means, so each rate has a standard error of about 4 points.
"""

import warnings
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from measure import parser, publish

import arealstan

MEANS, SHARES = ("api00", "growth", "ell"), ("awards", "sch_wide", "comp_imp")
SAMPLES, RECORDS, COMPARISONS = 100, 400, 40
RIVALS = {
    "no covariate": ("1", "iid"),
    "meals": ("meals", "iid"),
    "no covariate, BYM2": ("1", "bym2"),
}


@cache
def population(folder: str) -> tuple[pd.DataFrame, gpd.GeoDataFrame]:
    schools = pd.read_csv(Path(folder, "truth_ca_schools/apipop.csv"), dtype={"GEOID": str})
    schools[list(SHARES)] = schools[list(SHARES)] == "Yes"
    counties = schools.groupby("GEOID").agg(meals=("meals", "mean"), schools=("meals", "size"))
    shapes = gpd.read_file(Path(folder, "us_counties/us_counties_2019.gpkg"), columns=["GEOID"])
    return schools, shapes.join(counties, "GEOID", how="inner").sort_values("GEOID")


def surveyed(folder: str, variable: str, sample: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The direct estimates from one simple random sample; and every county's truth."""
    schools = population(folder)[0]
    records = schools.sample(RECORDS, random_state=1000 + sample).assign(fpc=len(schools))
    table = arealstan.direct(variable, records, by="GEOID", fpc="fpc")
    return table, schools.groupby("GEOID")[variable].mean().to_numpy()


def fit(formula: str, counties: pd.DataFrame, table: pd.DataFrame, **options: Any) -> arealstan.Fit:
    usual = {"se": "se", "model": "iid", "engine": "quadrature", "draws": 25, "seed": 1}
    return arealstan.fit(formula, counties, data=table, cores=1, progress=False, **usual | options)


def modelled(variable: str) -> dict[str, str]:
    return {"sample_size": "n", "family": "proportion" if variable in SHARES else "gaussian"}


def estimates(folder: str, variable: str, sample: int) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    table, truth = surveyed(folder, variable, sample)
    counties = pd.DataFrame(population(folder)[1]).drop(columns="geometry")
    # As a user of the first release would have worked them out.
    usual = table["se"] * np.sqrt(table["n"] / (table["n"] - 1))
    spread = (table["n"] - 1) * table["n"] * usual**2
    pooled = np.sqrt(spread.sum() / (table["n"] - 1).sum() / table["n"])
    whole = (
        population(folder)[0].groupby("GEOID")[variable].agg(["var", "size"]).loc[table["GEOID"]]
    )
    known = np.sqrt(whole["var"].to_numpy() * (1 / table["n"] - 1 / whole["size"].to_numpy()))
    methods = {
        "errors as exact": (table.assign(se=usual), {"zero_se": "exact"}),
        "zeros widened": (table, {}),
        "one pooled variance": (table.assign(se=pooled), {}),
        "sample_size": (table, modelled(variable)),
        "sample_size and population": (table, modelled(variable) | {"population": "schools"}),
    }
    if variable in MEANS:  # a share's true variance would give away the share
        methods["true variances"] = table.assign(se=known), {"zero_se": "exact"}
    sampled, rows = counties["GEOID"].isin(table["GEOID"]).to_numpy(), []
    for method, (data, options) in methods.items():
        found = fit(f"{variable} ~ meals", counties, data, **options)
        mean, lower, upper = (found.estimates[f"{x}_original"] for x in ("mean", "lower", "upper"))
        covered = (lower <= truth) & (truth <= upper)
        scores = {"mse": ((mean - truth)[sampled] ** 2).mean(), "coverage": covered[sampled].mean()}
        scores |= {"width": (upper - lower)[sampled].mean(), "unconverged": not found.converged}
        rows.append({"method": method, **scores, "coverage_unsampled": covered[~sampled].mean()})
    return {"rows": rows}


def choices(folder: str, variable: str, sample: int) -> dict[str, Any]:
    """Each rival's true error in the sampled counties, and the two scores that could pick it."""
    warnings.simplefilter("ignore")
    (table, truth), counties = surveyed(folder, variable, sample), population(folder)[1]
    fits = {
        name: fit(f"{variable} ~ {terms}", counties, table, model=model, **modelled(variable))
        for name, (terms, model) in RIVALS.items()
    }
    sampled = counties["GEOID"].isin(table["GEOID"]).to_numpy()
    errors = {x: ((fits[x].estimates["mean_original"] - truth)[sampled] ** 2).mean() for x in fits}
    thinned = arealstan.validate(fits, seed=sample, progress=False)["mse"]
    left_out = -arealstan.compare(fits)["elpd_loo"]
    rows = []
    for first, second in product(list(RIVALS)[:1], list(RIVALS)[1:]):
        best, worst = sorted((first, second), key=errors.get)
        loss = errors[worst] / errors[best] - 1
        for name, score in (("thinning", thinned), ("leave-one-out", left_out)):
            right = bool(score[best] < score[worst])
            rows.append({"rival": second, "by": name, "right": right, "regret": loss * (not right)})
    return {"rows": rows}


def study(function: Any, folder: Path, variables: tuple[str, ...], samples: int) -> pd.DataFrame:
    tasks = [
        {"folder": str(folder.resolve()), "variable": variable, "sample": sample}
        for sample, variable in product(range(samples), variables)
    ]
    found = arealstan.run_study(function, tasks, "output/studies/schools")
    if found["error"].notna().any():
        raise SystemExit(found["error"].dropna().iloc[0])
    found = found.explode("rows", ignore_index=True)
    return found[["variable"]].join(pd.DataFrame(list(found["rows"])))


if __name__ == "__main__":
    options = parser(__doc__).parse_args()
    groups = study(estimates, options.validation, MEANS + SHARES, SAMPLES).groupby(
        ["variable", "method"], sort=False
    )
    summary = groups.mean().assign(coverage_se=groups["coverage"].sem())
    summary["unconverged"] = groups["unconverged"].sum()
    summary["mse_ratio"] = summary["mse"] / summary["mse"].groupby("variable").transform("first")
    publish(summary.reset_index(), options.out, "schools_estimates")

    groups = study(choices, options.validation, MEANS, COMPARISONS).groupby(
        ["variable", "rival", "by"], sort=False
    )
    publish(groups.mean().reset_index(), options.out, "schools_choices")
