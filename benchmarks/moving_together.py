"""Neighbours learned from the response: planted, absent, and on real panels.

Every fit has the default settings, so all the cases take about an hour. With --keep, a fit
that is already in that folder is not made again.

Planted groups ignore the map, and share 60% of the variance of the areas' departures. Errors are
0.3 of the departures' sd, and each case is one data set. The rival is told how long departures
last, and picks the three areas whose new departures correlate most.

Every other period is held out, or in Michigan every third. The rival's number of factors, up to 20,
is chosen on the held-out periods. Deaths are modelled as the root of the standardised ratio.
"""

import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import held_out
import jobs
import numpy as np
import pandas as pd
import shapely
from measure import HERE, parser, publish

import arealstan

Row = dict[str, Any]
GROUPS, PERIODS = 4, 20


def fitted(folder: Path, areas: pd.DataFrame, table: pd.DataFrame, model: str) -> arealstan.Fit:
    if not (folder / model).exists():
        options = {"se": "se"} if "se" in table else {}
        options |= {"latent": "1"} if model == "nnsd" else {}
        fit = arealstan.fit("y ~ 1", areas, data=table, time="year", model=model, seed=1, **options)
        fit.save(folder / model)
    return arealstan.load(folder / model)


def about(fit: arealstan.Fit) -> Row:
    checks = fit.diagnostics
    return {name: checks[name] for name in ("sampling_seconds", "converged", "min_ess_bulk")} | {
        "areas": fit.estimates["GEOID"].nunique(),
        "periods": fit.estimates["year"].nunique(),
        "gamma": fit.summary().loc["gamma", "mean"],
    }


def squares(rows: int, columns: int) -> gpd.GeoDataFrame:
    y, x = np.divmod(np.arange(rows * columns), columns)
    shapes = shapely.box(1000 * x, 1000 * y, 1000 * (x + 1), 1000 * (y + 1))
    table = {"GEOID": [f"{n:03}" for n in range(len(x))], "x": x, "y_place": y}
    return gpd.GeoDataFrame(table, geometry=shapes, crs=3035)


def made_up(
    areas: pd.DataFrame, space: np.ndarray, rho: float, periods: int, seed: int = 7
) -> pd.DataFrame:
    """Departures with sd 1, around levels with sd 0.5, seen with errors of 0.3."""
    rng, years = np.random.default_rng(seed), np.arange(periods)
    in_time = np.linalg.cholesky(rho ** np.abs(np.subtract.outer(years, years)))
    mu = in_time @ rng.normal(size=(periods, len(areas))) @ np.linalg.cholesky(space).T
    y = rng.normal(mu + rng.normal(0, 0.5, len(areas)), 0.3).ravel()
    keys = {"GEOID": np.tile(areas["GEOID"], periods), "year": np.repeat(years, len(areas))}
    return pd.DataFrame(keys).assign(y=y, se=0.3)


def nearest(fit: arealstan.Fit) -> np.ndarray:
    """(2, link): each made-up area, and one of its three nearest."""
    return fit.neighbours(3)[["id", "neighbour"]].to_numpy(int).T


def planted(rho: float, shape: tuple[int, int], _: Path, folder: Path) -> Row:
    """Groups that ignore the map share 60% of the departures' variance."""
    areas = squares(*shape)
    group = np.random.default_rng(3).permutation(len(areas)) % GROUPS
    space = 0.6 * np.equal.outer(group, group) + 0.4 * np.eye(len(areas))
    table = made_up(areas, space, rho, PERIODS)
    fit = fitted(folder, areas, table, "nnsd")
    series = table["y"].to_numpy().reshape(PERIODS, -1)
    # The rival is told rho, and takes the three areas whose innovations correlate most.
    closest = np.argsort(-np.corrcoef((series[1:] - rho * series[:-1]).T))[:, 1:4]
    return about(fit) | {
        "own_group": np.equal(*group[nearest(fit)]).mean(),
        "own_group_by_correlation": (group[closest] == group[:, None]).mean(),
    }


def compared(folder: Path, areas: pd.DataFrame, table: pd.DataFrame, every: int = 2) -> Row:
    """One period in `every` is held out."""
    years = np.unique(table["year"])
    given = table[~table["year"].isin(years[1::every])]
    fits = {model: fitted(folder, areas, given, model) for model in ("nnsd", "nn", "iid")}
    return about(fits["nnsd"]) | held_out.compare(fits, areas, table)


def geographic(seed: int, _: Path, folder: Path) -> Row:
    """A Matern field, which is not quite the model's own kernel."""
    areas = squares(8, 8)
    places = areas[["x", "y_place"]].to_numpy()
    gaps = np.linalg.norm(places[:, None] - places, axis=2) / 1.5
    space = 0.8 * (1 + gaps) * np.exp(-gaps) + 0.2 * np.eye(len(areas))
    row = compared(folder, areas, made_up(areas, space, 0.5, 2 * PERIODS, seed))
    steps = np.abs(np.subtract(*places[nearest(arealstan.load(folder / "nnsd"))])).max(axis=1)
    return row | {"share_no_border": (steps > 1).mean(), "farthest_steps": steps.max()}


def states(_: Path, folder: Path) -> Row:
    """Growth less the year's mean, over the state's sd in the fitted years."""
    table = arealstan.datasets.states(1950, 2009)
    y = table["growth"] - table.groupby("year")["growth"].transform("mean")
    table["y"] = y / y.where(table["year"] % 2 == 0).groupby(table["GEOID"]).transform("std")
    areas = table.query("year == 2009")[["GEOID", "name", "geometry"]]
    row = compared(folder, areas, pd.DataFrame(table[["GEOID", "year", "y"]]))
    figure = arealstan.load(folder / "nnsd").plot("neighbours")
    figure.savefig(HERE.parent / "docs/figures/states.png", dpi=110)
    return row


def deaths(name: str, strata: list[str], every: int, validation: Path, folder: Path) -> Row:
    """The root of the standardised ratio, whose error is nearly normal and known."""
    table = pd.read_csv(validation / f"death_panels/{name}.csv", dtype={"GEOID": str})
    pooled = table.groupby(["year", *strata])[["deaths", "population"]].transform("sum")
    table["expected"] = table["population"] * pooled["deaths"] / pooled["population"]
    table = table.groupby(["year", "GEOID"], as_index=False)[["deaths", "expected"]].sum()
    table["y"] = np.sqrt((table["deaths"] + 3 / 8) / table["expected"])
    table["se"] = 0.5 / np.sqrt(table["expected"])
    areas = jobs.us_counties(validation)[["GEOID", "geometry"]]
    return compared(folder, areas[areas["GEOID"].isin(table["GEOID"])], table, every)


def gradient(shape: tuple[int, int], _: Path, __: Path) -> Row:
    import stanli

    areas = squares(*shape)
    table = made_up(areas, np.eye(len(areas)), 0, PERIODS)
    prepared = arealstan.prepare("y ~ 1", areas, data=table, time="year", se="se", latent="1")
    code = prepared._problem.quickest_program().source
    model = stanli.Model(stan_code=code, data=prepared.stan_data())
    points = np.random.default_rng(0).normal(0, 0.5, (20, model.n_unconstrained))
    model.log_prob_grad(points[0])
    started = time.perf_counter()
    for point in points:
        model.log_prob_grad(point)
    return {"areas": len(areas), "ms": 1000 * (time.perf_counter() - started) / len(points)}


STUDIES: dict[str, dict[str, Callable[[Path, Path], Row]]] = {
    "planted": {
        "fleeting": partial(planted, 0.0, (10, 10)),
        "lasting": partial(planted, 0.8, (10, 10)),
        "larger": partial(planted, 0.8, (10, 15)),
    },
    "held_out": {
        **{f"geographic_{seed}": partial(geographic, seed) for seed in (7, 8, 9)},
        "states": states,
        "ohio": partial(deaths, "ohio_lung", ["sex", "race"], 2),
        "michigan": partial(deaths, "michigan_heart", ["age_group"], 3),
    },
    "gradients": {str(10 * x): partial(gradient, (10, x)) for x in (5, 10, 15, 30, 50)},
}

if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--only", nargs="+", choices=STUDIES, default=STUDIES)
    options.add_argument("--keep", type=Path, help="a folder for the fits")
    chosen = options.parse_args()
    warnings.simplefilter("ignore", arealstan.DataWarning)
    with tempfile.TemporaryDirectory() as scratch:
        for study in chosen.only:
            rows = []
            for case, run in STUDIES[study].items():
                folder = Path(chosen.keep or scratch, case)
                rows.append({"case": case} | run(chosen.validation, folder))
                print(rows[-1], flush=True)
            publish(pd.DataFrame(rows), chosen.out, f"moving_{study}")
