"""The maps of the paper and of its talk."""

from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import graphs
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from simulations import AS_STATED, GAMMA, PSEUDO_DATA

import arealstan
from arealstan import datasets, plot_maps

Figures = Iterator[tuple[str, Figure]]
LOG_INCOME = "Log median household income"
REDUCTION = "Reduction in standard error, %"
NOT_BUNDLED = {
    "college_pct": "In college or graduate school",
    "labor_force_age": "Median age of the labor force",
}


def motivation(extra: Path | None) -> Figures:
    """`extra` is a table with GEOID and any of the columns that are not bundled."""
    counties = arealstan.read_areas(datasets.counties(), extra)
    titles = {
        name: title if name in counties else f"{title}\n(not bundled: supply {name})"
        for name, title in NOT_BUNDLED.items()
    }
    counties = counties.assign(**{name: np.nan for name in NOT_BUNDLED if name not in counties})
    panels = {
        f"(a) {titles['college_pct']}": ("college_pct", "% of people"),
        "(b) Median gross rent": ("rent", "dollars a month"),
        "(c) Median household income": ("income", "dollars"),
        "(d) Receiving SNAP": ("snap_pct", "% of households"),
    }
    talk = {
        f"(a) {titles['college_pct']}": ("college_pct", "% of people"),
        f"(b) {titles['labor_force_age']}": ("labor_force_age", "years"),
    }
    for name, title, areas, chosen in (
        ("figure1", "Figure 1. 2019 ACS estimates", counties, panels),
        ("talk_figure1", "Talk, Figure 1", counties[counties["state"] == "Florida"], talk),
    ):
        values = {heading: areas[column] for heading, (column, _) in chosen.items()}
        labels = {heading: unit for heading, (_, unit) in chosen.items()}
        yield name, plot_maps(areas, values, label=labels, title=title, shared_scale=False)
    carolinas = datasets.carolinas()
    income = {"Talk, Figure 2. Median household income, 2022 ACS": carolinas["income_2022"]}
    yield "talk_figure2", plot_maps(carolinas, income, label="dollars")
    yield "figure2", graphs.latent_space_model()
    yield "figure3", graphs.neighbourhood_model()
    yield "figure4", graphs.data_model()


def by_model(fits: pd.DataFrame, column: str) -> dict[str, np.ndarray]:
    return {fit["model"].upper(): np.array(fit[column]) for _, fit in fits.iterrows()}


def marked_means(fits: pd.DataFrame) -> dict[str, np.ndarray]:
    """Each model's estimates, under a title that says if they are in doubt."""
    return {
        fit["model"].upper() + "\nnot converged" * (not fit["converged"]): np.array(fit["mean"])
        for _, fit in fits.iterrows()
    }


def simulated(fits: pd.DataFrame) -> Figures:
    first = fits[
        (fits["replicate"] == 1) & (fits["priors"] == "paper") & (fits["reading"] == AS_STATED)
    ]
    florida, pseudo = datasets.florida(), first[first["scenario"] == PSEUDO_DATA]
    panels = {"2019 ACS": pseudo["truth"].iloc[0], "Pseudo-data": pseudo["y"].iloc[0]}
    title = "Figure S1. One set of pseudo-data, and its estimates"
    yield (
        "figureS1",
        plot_maps(florida, panels | marked_means(pseudo), label=LOG_INCOME, title=title),
    )

    panels = {}
    for scenario, gamma in GAMMA.items():
        chosen = first[first["scenario"] == scenario]
        row = {f"data,\nsimulated with gamma = {gamma:g}": chosen["y"].iloc[0]}
        row |= marked_means(chosen)
        panels |= {f"Scenario {scenario}: {name}": values for name, values in row.items()}
    title = "Figure S2. One data set from each scenario, and its estimates"
    yield "figureS2", plot_maps(florida, panels, label="Simulated response", title=title, columns=5)


def applied(fits: pd.DataFrame) -> Figures:
    for region, names in (
        ("florida", {"figureS3": "Figure S3", "figure5": "Figure 5", "figure6": "Figure 6"}),
        ("carolinas", {f"talk_figure{n}": f"Talk, Figure {n}" for n in (7, 8, 9)}),
    ):
        areas = getattr(datasets, region)()
        chosen = fits[(fits["region"] == region) & (fits["priors"] == "paper")]
        direct, se = (np.array(chosen[name].iloc[0]) for name in ("direct", "direct_se"))
        sd = by_model(chosen, "sd")
        contents = (
            (
                "Direct estimates and posterior medians",
                LOG_INCOME,
                {"ACS": direct} | by_model(chosen, "median"),
            ),
            ("Standard errors, on one scale", "Standard error of log income", {"ACS": se} | sd),
            (
                "Against the direct estimates",
                REDUCTION,
                {model: 100 * (1 - x / se) for model, x in sd.items()},
            ),
        )
        for (name, number), (title, label, panels) in zip(names.items(), contents, strict=True):
            columns = 1 if region == "carolinas" else None
            yield (
                name,
                plot_maps(areas, panels, label=label, title=f"{number}. {title}", columns=columns),
            )
        if region == "florida":
            yield from between_models(areas, sd)


def between_models(areas: gpd.GeoDataFrame, sd: dict[str, np.ndarray]) -> Figures:
    """On a scale of its own, Figure 8's Monte Carlo noise would look like a pattern."""
    pairs = {
        7: [("NNSD", "ICAR"), ("SD", "ICAR"), ("NN", "ICAR")],
        8: [("NNSD", "SD"), ("NNSD", "NN")],
    }
    reductions = {
        number: {f"{a} against {b}": 100 * (1 - sd[a] / sd[b]) for a, b in chosen}
        for number, chosen in pairs.items()
    }
    reach = max(np.abs(x).max() for panels in reductions.values() for x in panels.values())
    for number, panels in reductions.items():
        title = f"Figure {number}. One model against another; below 0 is an increase"
        largest = np.abs([*panels.values()]).max()
        title += f"\nFigures 7 and 8 share a scale; the largest change here is {largest:.2f}%"
        figure = plot_maps(areas, panels, label=REDUCTION, title=title, diverging=True)
        for axes in figure.axes[: len(panels)]:
            axes.collections[0].set_clim(-reach, reach)
        yield f"figure{number}", figure
