"""Figures 9 and 10: the interaction function, and diffusion over Multnomah County."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from matplotlib import pyplot as plt

from arealstan import households

PIONEER_COURTHOUSE_SQUARE = (-122.6793, 45.5189)


def interaction_figure(out: Path) -> None:
    figure, (near, far) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
    for draw, metres in ((near.plot, np.linspace(0, 200, 200)), (far.loglog, np.geomspace(1, 3e4))):
        draw(metres, households.PowerLaw()(metres))
    for axes in (near, far):
        axes.set(xlabel="Distance, metres", ylabel="Probability of a tie")
    figure.suptitle("Figure 9. The interaction function, on plain and on logarithmic axes")
    figure.savefig(out / "figure9.png", dpi=100)


def diffusion(folder: Path, out: Path, central_only: bool) -> pd.Series:
    groups = gpd.read_file(folder / "multnomah_deschutes_2000.gpkg")
    groups = groups[groups["GEOID"].str.startswith("41051")]
    if central_only:
        groups = groups.cx[-122.7:-122.66, 45.51:45.53]
    homes = households.place(groups, "households", seed=1)
    people = households.populate(homes, groups, "pop2000", seed=2)
    ties = households.network(people, seed=3)
    spread = households.diffuse(people, ties, PIONEER_COURTHOUSE_SQUARE, radius=500, seed=4)
    figure = households.plot_arrivals(spread)
    figure.suptitle("Figure 10. Diffusion from central Portland")
    figure.savefig(out / "figure10.png", dpi=130)

    metres = spread.to_crs(32610)
    away = metres.distance(metres[metres["arrival"] == 0].union_all().centroid)
    return pd.Series(
        {
            "households": len(homes),
            "people": len(people),
            "ties": ties.nnz // 2,
            "mean_degree": ties.nnz / len(people),
            "highest_elevation": homes["elevation"].max(),
            "starting": (spread["arrival"] == 0).sum(),
            "share_reached": spread["arrival"].notna().mean(),
            "median_arrival": spread["arrival"].median(),
            "rank_correlation_with_distance": spread["arrival"].corr(away, method="spearman"),
        },
        name="value",
    )
