"""Large maps, from the command to the report. Run nothing else meanwhile.

real races the engines on real maps, crossover finds where quadrature starts to pay,
simulated goes up to the size limit, periods adds years to the counties, and release races this
version against the last released one.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import Any

import geopandas as gpd
import jobs
import numpy as np
import pandas as pd
import shapely
from measure import HERE, cost, measure, publish_tables

import arealstan

CROSSOVER_SIZES = {"gaussian": (40, 80, 250), "poisson": (125, 250, 500)}
SIMULATED = {30_000: ("bym2", "nnsd"), 100_000: ("bym2",), 300_000: ("bym2",)}
PERIODS = {"bym2": (1, 4, 14), "nnsd": (1, 7)}
RELEASE = "29ef593"
Rows = Iterator[dict[str, Any]]


def command(job: dict[str, Any], scratch: Path) -> list[str]:
    settings = {"seed": 1, "engine": "quadrature", "out": scratch / "fit"} | job
    words = [sys.executable, "-m", "arealstan", "fit", str(settings.pop("areas"))]
    for name, value in settings.items():
        for each in value if isinstance(value, list) else [value]:
            words += [f"--{name.replace('_', '-')}", *[str(each)] * (each is not True)]
    return words


def fit(job: dict[str, Any], scratch: Path, **variables: str) -> dict[str, Any]:
    spent = cost(command(job, scratch), None, **variables)[1]
    checks = json.loads((scratch / "fit/diagnostics.json").read_text())
    row = {name: checks[name] for name in ("model", "engine", "areas", "converged")}
    row |= {"elpd_loo": round(checks["elpd_loo"]), "fitting_seconds": checks["sampling_seconds"]}
    print(row | spent, flush=True)
    return row | spent


def real(validation: Path, scratch: Path) -> Rows:
    counties = jobs.incomes("counties", validation)
    bym2, nuts = {"model": "bym2"}, {"engine": "stanli"}
    for model in ("bym2", "nnsd"):
        cache = str(scratch / model)
        job = counties | {"model": model}
        yield {"job": "counties, first run"} | fit(job, scratch, NUMBA_CACHE_DIR=cache)
        yield {"job": "counties"} | fit(job, scratch, NUMBA_CACHE_DIR=cache)
    yield {"job": "counties"} | fit(counties | bym2 | nuts, scratch)
    printed, spent = cost(
        [sys.executable, str(HERE / "baselines/gp_boost.py"), str(counties["areas"])]
    )
    yield {"job": "counties", "engine": "GPBoost"} | json.loads(printed.splitlines()[-1]) | spent
    readme = {"formula": "log(income) ~ log(housing_cost)", "latent": "poverty_pct"}
    yield {"job": "counties, poverty latent only"} | fit(counties | readme, scratch)

    jobs.nyc_tracts(str(validation))["areas"].to_file(scratch / "new_york.gpkg")
    crashes = {"areas": scratch / "new_york.gpkg", "formula": "y ~ 1", "family": "poisson"}
    crashes |= {"exposure": "people"}
    for job in (bym2, bym2 | nuts, {"model": "nn"}):
        yield {"job": "New York, Poisson"} | fit(crashes | job, scratch)
    yield {"job": "Midwest"} | fit(jobs.incomes("midwest", validation), scratch)
    yield {"job": "tracts"} | fit(jobs.incomes("tracts", validation) | bym2, scratch)


def release(validation: Path, scratch: Path) -> Rows:
    """A fit of the counties is repeated, since its first run compiles."""
    archive = subprocess.check_output(["git", "archive", RELEASE, "pkg", "stan"], cwd=HERE.parent)
    subprocess.run(["tar", "-x", "-C", str(scratch)], input=archive, check=True)
    folders = {RELEASE: scratch / "pkg", "this": HERE.parent / "pkg"}
    for place, model, runs in (
        ("counties", "bym2", 4),
        ("counties", "nnsd", 2),
        ("tracts", "nnsd", 1),
    ):
        job = jobs.incomes(place, validation) | {"model": model}
        for version, folder in folders.items():
            out = scratch / version
            rows = [fit(job, out, PYTHONPATH=str(folder)) for _ in range(runs)]
            yield {"job": place, "version": version} | min(rows, key=lambda x: x["total_seconds"])


def crossover(validation: Path, scratch: Path) -> Rows:
    crashes = {"formula": "y ~ 1", "family": "poisson", "exposure": "people"}
    maps = {
        "gaussian": (jobs.us_counties(validation), jobs.INCOME),
        "poisson": (jobs.nyc_tracts(str(validation))["areas"], crashes),
    }
    for family, (areas, job) in maps.items():
        for size in CROSSOVER_SIZES[family]:
            jobs.middle(areas, size).to_file(file := scratch / f"{family}{size}.gpkg")
            for engine in ("quadrature", "stanli"):
                settings = {"areas": file, "model": "bym2", "engine": engine}
                yield {"family": family} | fit(job | settings, scratch)


def cells(count: int) -> gpd.GeoDataFrame:
    """Random cells of about a square kilometre, with a response that bends in two covariates."""
    rng, side = np.random.default_rng(count), 1000 * count**0.5
    points, frame = rng.uniform(0, side, (count, 2)), shapely.box(0, 0, side, side)
    shapes = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True)

    def field() -> np.ndarray:
        """Waves from 3 to 300 kilometres long."""
        waves = rng.normal(size=(2, 60)) / np.geomspace(500, 50_000, 60)
        return np.cos(points @ waves + rng.uniform(0, 2 * np.pi, 60)).sum(axis=1) / 30**0.5

    a, b = (0.7 * (field() + rng.normal(size=count)) for _ in range(2))
    mu = a + 0.3 * np.sin(2 * b) + 0.3 * a * field() + 0.5 * field() + rng.normal(0, 0.2, count)
    se = rng.uniform(0.2, 0.8, count)
    table = {"id": np.arange(count), "y": rng.normal(mu, se), "se": se, "a": a, "b": b}
    shapes = shapely.clip_by_rect(shapely.get_parts(shapes), 0, 0, side, side)
    return gpd.GeoDataFrame(table, geometry=shapes, crs=3035)


def simulated(_: Path, scratch: Path) -> Rows:
    for count, models in SIMULATED.items():
        cells(count).to_file(file := scratch / f"{count}.gpkg")
        for model in models:
            yield fit({"areas": file, "formula": "y ~ a + b", "se": "se", "model": model}, scratch)


def periods(validation: Path, scratch: Path) -> Rows:
    counties = jobs.us_counties(validation)[["GEOID", "geometry"]]
    counties.to_file(scratch / "counties.gpkg")
    table = pd.read_csv(validation / "acs_panels/counties_5yr_2010_2023.csv", dtype={"GEOID": str})
    table = table[table["GEOID"].isin(counties["GEOID"])]
    job = jobs.INCOME | {"formula": "log(income) ~ 1", "areas": scratch / "counties.gpkg"}
    for model, counts in PERIODS.items():
        for count in counts:
            table[table["end_year"] > 2023 - count].to_csv(file := scratch / f"{count}.csv")
            time = {"time": "end_year", "period_length": 5} if count > 1 else {}
            row = {"periods": count} | fit(job | time | {"model": model, "data": file}, scratch)
            if count == 14:
                row = measure("large", "change", folder=scratch / "fit") | row
            yield row


def change(folder: str) -> dict[str, float]:
    done, started = arealstan.load(folder), perf_counter()
    done.change(2018, 2023)
    return {"change_seconds": perf_counter() - started}


if __name__ == "__main__":
    publish_tables(__doc__, "large", [real, release, crossover, simulated, periods])
