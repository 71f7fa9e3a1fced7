"""Fits over periods and strata, each scored on something that it was not given.

forecasts holds out two periods at several points in time, and fits up to 15 before them. All areas
share the trend's error, so a few starting points measure coverage only roughly. overlap makes up
eight five-year surveys of Florida. michigan hides the counts under 10, which are 59% of those by
age from 1984 to 1988. overdoses checks the known and the expected hidden counts of seven years
against a separate seven-year total.
"""

import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import jobs
import numpy as np
import pandas as pd
from measure import parser, publish
from scipy import stats

import arealstan

Rows = Iterator[dict[str, Any]]
SETTINGS = {"model": "bym2", "engine": "quadrature", "seed": 1, "progress": False, "time": "year"}
COUNTS = SETTINGS | {"family": "poisson", "exposure": "population"}


def read(validation: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(validation / f"{name}.csv", dtype={"GEOID": str})


def counties(validation: Path, table: pd.DataFrame) -> pd.DataFrame:
    shapes = jobs.us_counties(validation)[["GEOID", "geometry"]]
    return shapes[shapes["GEOID"].isin(table["GEOID"])]


def overdoses(validation: Path) -> Rows:
    """Known counts plus the expected hidden ones, against the separate seven-year totals."""
    years = read(validation, "death_panels/overdose_county_year").query("status != 'missing'")
    totals = read(validation, "death_panels/overdose_county_total_2006_2012").set_index("GEOID")
    years["given"] = years["deaths"].astype(object).fillna("Suppressed")
    areas = counties(validation, years)
    fit = arealstan.fit("given ~ 1", areas, data=years, suppressed="0-9", draws=50, **COUNTS)
    cells = fit.estimates[["GEOID", "year"]].merge(years, how="left")
    hidden, values = (cells["status"] == "suppressed").to_numpy(), np.arange(10)[:, None]
    guess = np.zeros(hidden.sum())
    for rates in fit.area_draws(original=True):
        chances = stats.poisson.pmf(values, (rates * cells["population"])[hidden])
        guess += (chances * values).sum(axis=0) / chances.sum(axis=0) / len(fit.weights)
    cells.loc[hidden, "deaths"] = guess
    scored = cells["GEOID"][hidden].unique()
    errors = (cells.groupby("GEOID")["deaths"].sum()[scored] - totals["deaths"]).dropna()
    yield {
        "counties": len(errors),
        "rmse": (errors**2).mean() ** 0.5,
        "bias": errors.mean(),
        "converged": fit.converged,
    }


def forecasts(validation: Path) -> Rows:
    """The last two periods are held out, at several points in time."""
    incomes = read(validation, "acs_panels/counties_5yr_2010_2023").rename(
        columns={"end_year": "year"}
    )
    yearly = read(validation, "acs_panels/states_1yr_2005_2018")
    states = {"areas": yearly[["GEOID"]].drop_duplicates()}
    states["edges"] = validation / "acs_panels/state_edges.csv"
    ohio = incomes[incomes["GEOID"].str.startswith("39")]
    overlapping = {"areas": counties(validation, ohio), "period_length": 5}
    bundled = arealstan.datasets.states(1950, 2009)
    long_run = {"areas": bundled.query("year == 2009")[["GEOID", "geometry"]], "moe": None}
    for name, table, options, ends in (
        ("states, income a head", bundled.drop(columns="geometry"), long_run, range(1965, 2008, 3)),
        ("states, one year each", yearly, states, (2010, 2012, 2014, 2016)),
        ("Ohio, five years each", ohio, overlapping, (2015, 2017, 2019, 2021)),
    ):
        rows = []
        for end in ends:
            given = {"data": table[table["year"].between(end - 14, end)], "moe": "income_moe"}
            fit = arealstan.fit("log(income) ~ 1", forecast=2, **given | options | SETTINGS)
            later = fit.estimates.query("forecast").merge(table)
            last = np.log(table[table["year"] == end].set_index("GEOID")["income"])
            y, se = np.log(later["income"]), fit.summary()["mean"].get("sigma_y")
            se = se or later["income_moe"] / 1.645 / later["income"]
            found = {"error": y - later["mean"], "carried": y - later["GEOID"].map(last)}
            found["covered"] = found["error"].abs() < 1.96 * np.hypot(later["sd"], se)
            rows.append(pd.DataFrame(found).assign(converged=fit.converged))
        scores = pd.concat(rows)
        yield {
            "panel": name,
            "rmse_pct": 100 * (scores["error"] ** 2).mean() ** 0.5,
            "carried_forward_pct": 100 * (scores["carried"] ** 2).mean() ** 0.5,
            "coverage": scores["covered"].mean(),
            "converged": scores["converged"].all(),
        }


def overlap(validation: Path) -> Rows:
    """Five-year means of made-up yearly surveys of Florida, whose true changes are known."""
    florida, rng, rows = arealstan.datasets.florida(), np.random.default_rng(1), []
    keys = pd.DataFrame(product(range(2010, 2020), florida["GEOID"]), columns=["year", "GEOID"])
    yearly_se = 5**0.5 * (florida["income_moe"] / 1.645 / florida["income"]).to_numpy()
    for _ in range(8):
        truth = np.log(florida["income"].to_numpy()) + rng.normal(0.02, 0.015, (14, 67)).cumsum(0)
        truth, y = (
            np.mean([x[at : at + 10] for at in range(5)], axis=0)
            for x in (truth, rng.normal(truth, yearly_se))
        )
        table = keys.assign(y=y.ravel(), se=np.tile(yearly_se / 5**0.5, 10))
        for length in (5, 1):
            fit = arealstan.fit(
                "y ~ 1", florida, data=table, se="se", period_length=length, draws=250, **SETTINGS
            )
            for apart in (1, 5):
                change, true = fit.change(2019 - apart, 2019), truth[-1] - truth[-1 - apart]
                rows.append(
                    {
                        "period_length": length,
                        "years_apart": apart,
                        "width_pct": 100 * (change["upper"] - change["lower"]).mean(),
                        "coverage": ((change["lower"] < true) & (true < change["upper"])).mean(),
                        "converged": fit.converged,
                    }
                )
    yield from (
        pd.DataFrame(rows)
        .groupby(["period_length", "years_apart"], as_index=False)
        .mean()
        .to_dict("records")
    )


def michigan(validation: Path) -> Rows:
    """Age-standardised rates with counts under 10 hidden, against those from the full counts."""
    table = read(validation, "death_panels/michigan_heart")
    standard = pd.read_csv(validation / "death_panels/michigan_age_weights.csv")
    table = table.merge(standard).query("year >= 1984")
    table["weight"] = 1e5 * table["std_pop"] / standard["std_pop"].sum() / table["population"]
    hidden = table["deaths"] < 10

    def standardised(counts: pd.Series) -> np.ndarray:
        return (table["weight"] * counts).groupby([table["year"], table["GEOID"]]).sum().to_numpy()

    areas = counties(validation, table).sort_values("GEOID")
    options = COUNTS | {"strata": "age_group", "standard": standard, "draws": 250}
    table["given"] = table["deaths"].astype(object).mask(hidden, "0-9")
    whole, fit = (
        arealstan.fit(f"{x} ~ 1", areas, data=table, **options) for x in ("deaths", "given")
    )
    pooled = table.groupby(["year", "age_group"])[["deaths", "population"]].transform("sum")
    at_state_rate = (table["population"] * pooled["deaths"] / pooled["population"]).clip(upper=9)
    for method, rates in {
        "model": 1e5 * fit.estimates["mean_original"].to_numpy(),
        "hidden counts as 5": standardised(table["deaths"].mask(hidden, 5)),
        "hidden counts at the state's rate": standardised(
            table["deaths"].mask(hidden, at_state_rate)
        ),
    }.items():
        gaps = {"direct": rates - standardised(table["deaths"])}
        gaps["model"] = rates - 1e5 * whole.estimates["mean_original"].to_numpy()
        yield (
            {"method": method, "hidden_share": hidden.mean(), "mean_rate": rates.mean()}
            | {f"rmse_from_full_{name}": np.sqrt(np.mean(gap**2)) for name, gap in gaps.items()}
            | {"converged": fit.converged and whole.converged}
        )


STUDIES = {study.__name__: study for study in (overdoses, forecasts, overlap, michigan)}

if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    chosen = options.parse_args()
    warnings.simplefilter("ignore", arealstan.DataWarning)
    for name in chosen.only:
        publish(pd.DataFrame(STUDIES[name](chosen.validation)), chosen.out, f"panels_{name}")
