"""Placement, K and diffusion, against GeoPandas and spatstat. Run nothing else meanwhile.

Each of our times is the best of three runs. Placement is of Multnomah County's households, and ours
includes their elevation. K is of Cambridge's parcels. The larger chain is ten copies of the county
side by side, since ten times the people in one would have a hundred times the ties.
"""

import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from measure import HERE, measure, parser, publish

import arealstan


def multnomah(validation: Path | str) -> gpd.GeoDataFrame:
    groups = gpd.read_file(Path(validation, "oregon_block_groups/multnomah_deschutes_2000.gpkg"))
    return groups[groups["GEOID"].str.startswith("41051")].to_crs(32610).reset_index(drop=True)


def best_of_three(work: Callable[[], Any]) -> float:
    times = []
    for _ in range(3):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def spatstat(areas: gpd.GeoSeries, tables: dict[str, pd.DataFrame], *job: object) -> float:
    parts, area = shapely.get_parts(shapely.orient_polygons(areas.to_numpy()), return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    corners = gpd.GeoSeries(rings).get_coordinates().rename_axis("ring")
    corners = corners[corners.index.duplicated(keep="last")]
    with tempfile.TemporaryDirectory() as folder:
        for name, table in (
            tables | {"rings": corners.assign(area=area[part[corners.index]])}
        ).items():
            table.to_csv(Path(folder, f"{name}.csv"))
        words = ["Rscript", HERE / "baselines/spatstat.R", folder, *map(str, job)]
        return float(subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout)


def races(validation: Path) -> pd.DataFrame:
    groups, homes = multnomah(validation), arealstan.households
    counts = groups["households"].astype(int)

    def placing(model: str) -> float:
        return best_of_three(lambda: homes.place(groups, "households", model=model, seed=1))

    rows = [
        (
            "uniform",
            placing("uniform"),
            "GeoPandas",
            best_of_three(lambda: groups.sample_points(counts, rng=1)),
        ),
        (
            "attraction",
            placing("attraction"),
            "spatstat",
            spatstat(groups.geometry, {"counts": counts.to_frame("count")}, "attraction"),
        ),
    ]
    table = pd.read_csv(validation / "cambridge_ma/residential_parcel_points.csv")
    parcels = gpd.GeoSeries.from_xy(table["lon"], table["lat"], crs=4326).to_crs(26986)
    tracts = gpd.read_file(validation / "cambridge_ma/tracts_2010.gpkg").to_crs(26986).geometry
    for name, shapes, reach in (
        ("K, each tract", tracts, 150),
        ("K, whole city", gpd.GeoSeries([tracts.union_all()]), 500),
    ):
        # Both sides are given metres.
        cases = [
            (parcels[parcels.within(x)].set_crs(None, allow_override=True), gpd.GeoSeries([x]))
            for x in shapes
        ]
        cases = [case for case in cases if len(case[0]) > 1]
        distances = np.linspace(0, reach, 51)[1:]
        ours = best_of_three(
            lambda c=cases, d=distances: [homes.pattern_functions(*x, d, functions="K") for x in c]
        )
        points = pd.concat(x.get_coordinates().assign(area=k) for k, (x, _) in enumerate(cases))
        rows.append(
            (
                name,
                ours,
                "spatstat",
                spatstat(pd.concat(x for _, x in cases), {"points": points}, "K", reach),
            )
        )
    found = pd.DataFrame(rows, columns=["job", "seconds", "baseline", "baseline_seconds"])
    return found.assign(times_faster=found["baseline_seconds"] / found["seconds"])


def end_to_end(validation: str, copies: int) -> dict[str, int]:
    """More people means more counties side by side. Crowding one would square the ties."""
    one, homes = multnomah(validation), arealstan.households
    groups = pd.concat(
        one.set_geometry(one.translate(0, 35_000 * k)).assign(GEOID=one["GEOID"] + str(k))
        for k in range(copies)
    )
    people = homes.populate(homes.place(groups, "households", seed=1), groups, "pop2000", seed=2)
    ties = homes.network(people, seed=3)
    spread = homes.diffuse(people, ties, (525_040, 5_040_640), seed=4)
    return {"people": len(people), "ties": ties.nnz // 2, "reached": spread["arrival"].count()}


if __name__ == "__main__":
    import warnings

    warnings.simplefilter("ignore", arealstan.DataWarning)
    options = parser(__doc__).parse_args()
    publish(races(options.validation), options.out, "households_races")
    folder = options.validation.resolve()
    rows = [measure("households", "end_to_end", validation=folder, copies=k) for k in (1, 10)]
    publish(pd.DataFrame(rows), options.out, "households_end_to_end")
