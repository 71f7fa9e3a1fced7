"""Tables 5 to 7 and Figures 4 to 8, on the residential parcels of Cambridge, Massachusetts."""

from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib import pyplot as plt

from arealstan import households

LEVELS = {"tract": "tracts", "block group": "block_groups", "block": "blocks"}
MODELS = ("halton", "uniform", "attraction")
METRES = 26986
# The share of units not significantly different, for the three models in that order.
PUBLISHED = {
    "portland": [(0.00, 0.02, 0.13), (0.00, 0.14, 0.19), (0.38, 0.56, 0.58)],
    "irvine": [(0.04, 0.06, 0.22), (0.13, 0.22, 0.25), (0.73, 0.86, 0.87)],
    "deschutes": [(0.00, 0.00, 0.00), (0.01, 0.04, 0.07), (0.87, 0.86, 0.87)],
}


@cache
def units(folder: str, level: str) -> gpd.GeoDataFrame:
    shapes = gpd.read_file(Path(folder, f"{LEVELS[level]}_2010.gpkg")).to_crs(METRES)
    return shapes.set_index("GEOID10")[["geometry"]]


@cache
def parcels(folder: str, level: str) -> gpd.GeoDataFrame:
    table = pd.read_csv(Path(folder, "residential_parcel_points.csv"))
    points = gpd.GeoSeries.from_xy(table["lon"], table["lat"], crs=4326).to_crs(METRES)
    return gpd.GeoDataFrame(table[["units"]], geometry=points).sjoin(units(folder, level))


def tasks(folder: Path, most: int) -> list[dict[str, Any]]:
    """Up to `most` units a level with two parcels or more, sampled by their dwellings."""
    found = []
    for level in LEVELS:
        sizes = parcels(str(folder), level).groupby("GEOID10")["units"].agg(["size", "sum"])
        dwellings = sizes.query("size >= 2")["sum"]
        chosen = np.random.default_rng(1).choice(
            dwellings.index, min(most, len(dwellings)), replace=False, p=dwellings / dwellings.sum()
        )
        found += [
            {"folder": str(folder), "level": level, "unit": unit, "model": model}
            for unit in sorted(chosen)
            for model in MODELS
        ]
    return found


def setting(folder: str, level: str, unit: str, model: str) -> tuple[Any, Any, Any]:
    """A unit's parcels, its polygon, and the model; attraction is to its blocks' borders."""
    blocks = units(folder, "block")
    lines = households.Attraction(blocks[blocks.index.str.startswith(unit)])
    points = parcels(folder, level).query("GEOID10 == @unit")
    return points, units(folder, level).loc[[unit]], lines if model == "attraction" else model


def tested(task: dict[str, str], **options: Any) -> households.PatternTest:
    seed = int(task["unit"]) % 10**8
    return households.monte_carlo_test(*setting(**task), seed=seed, progress=False, **options)


def adequacy(**task: str) -> dict[str, Any]:
    test, printed = (tested(task, functions="K", divisor=x) for x in ("sd", "variance"))
    curves = test.envelopes[["observed", "mean"]]
    return {
        "points": test.points,
        "adequate": test.p_value > 0.05,
        "adequate_as_printed": printed.p_value > 0.05,
        "more_clustered": test.statistic > 0,
        "r_squared": curves.corr().iloc[0, 1] ** 2,
    }


def table(results: pd.DataFrame) -> pd.DataFrame:
    groups = results.groupby(["level", "model"], sort=False)
    shares = groups[["adequate", "adequate_as_printed", "more_clustered", "r_squared"]].mean()
    shares.insert(0, "units", groups.size())
    shares.insert(2, "adequate_se", groups["adequate"].sem())
    return shares.assign(**{f"published_{city}": np.ravel(x) for city, x in PUBLISHED.items()})


def figures(results: pd.DataFrame, out: Path) -> None:
    keys = ["folder", "level", "unit", "model"]
    attraction = results.query("model == 'attraction'").dropna(subset="r_squared")
    typical = {
        level: rows.loc[
            (rows["r_squared"] - rows["r_squared"].median()).abs().idxmin(), keys
        ].to_dict()
        for level, rows in attraction.groupby("level", sort=False)
    }
    figure, panels = plt.subplots(1, 3, figsize=(12, 3.8), layout="constrained")
    for axes, (level, task) in zip(panels, typical.items(), strict=False):
        for model, colour in zip(MODELS, ("C2", "C0", "C1"), strict=True):
            rows = tested(task | {"model": model}, functions="K").envelopes
            axes.plot(rows["distance"], rows["mean"], color=colour, label=model)
        axes.plot(rows["distance"], rows["observed"], "k", label="parcels")
        axes.set(
            title=f"{level} {task['unit']}", xlabel="Distance, metres", ylabel="K, square metres"
        )
    panels[0].legend(frameon=False)
    figure.suptitle("Figure 4. K in the unit with the median fit at each level")
    figure.savefig(out / "figure4.png", dpi=100)

    task = typical["tract"]
    points, window, _ = setting(**task)
    figure, panels = plt.subplots(2, 2, figsize=(9, 8), layout="constrained")
    for axes, model in zip(panels.flat, ("parcels", *MODELS), strict=True):
        if model != "parcels":
            chosen = setting(**task | {"model": model})[2]
            points = households.place(window.assign(n=len(points)), "n", model=chosen, seed=1)
        setting(**task)[2].lines.boundary.plot(ax=axes, color="#bbbbbb", lw=0.6)
        points.plot(ax=axes, color="black", markersize=4, zorder=3)
        axes.set_title(model)
        axes.set_axis_off()
    figure.suptitle(f"Figure 5. Tract {task['unit']} with its blocks, and one draw of each model")
    figure.savefig(out / "figure5.png", dpi=90)

    tests = [tested(task | {"model": model}) for model in MODELS]
    for number, function in enumerate("KGF", start=6):
        figure, panels = plt.subplots(
            1, 3, figsize=(12, 3.8), sharex=True, sharey=True, layout="constrained"
        )
        for axes, test in zip(panels, tests, strict=True):
            test.draw(axes, function)
            axes.set_title(test.model)
        panels[0].legend(frameon=False)
        figure.suptitle(f"Figure {number}. The {function} function in tract {task['unit']}")
        figure.savefig(out / f"figure{number}.png", dpi=100)
