"""Figures of the latent space and the learned neighbours."""

import math

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter
from matplotlib.transforms import Bbox

from arealstan.errors import counted
from arealstan.figures.borders import backdrop, border_map, line_weight
from arealstan.figures.maps import MOST_AREAS_OUTLINED, SEQUENTIAL, Colours, plain_number
from arealstan.figures.sheet import sheet_of
from arealstan.results.result import Result

_LINKS = {True: ("#1f5fa8", "shares a border"), False: ("#d9720f", "shares no border")}
_MOST_DOTS = 30_000
_MOST_LINKS = 30_000
_MOST_INK = 0.2
"""The share of a map's frame that its links may cover."""
_POINTS_PER_INCH = 72
_LABEL_PLACES = (
    ((0, 3), "center", "bottom"),
    ((0, -4), "center", "top"),
    ((4, 0), "left", "center"),
    ((-4, 0), "right", "center"),
)


def latent_space(fit: Result) -> Figure:
    table = fit.latent_positions()
    means, scatter = table[["z1", "z2"]].to_numpy(), table["scatter"].to_numpy()
    dimensions = table.drop(columns=fit.layout.id_column).filter(regex=r"^z\d+$").shape[1]
    part = f": 2 of its {dimensions} axes" * (dimensions > 2)
    if scatter.any() and not fit.run.fixed_positions:
        from_series = fit.model.area.is_repeated
        figure = _named(fit, means) if from_series else _learned_positions(fit, means, scatter)
        figure.suptitle(f"The latent space, with draws aligned by rotation{part}")
    else:
        figure = _fixed_positions(fit, means)
        figure.suptitle(f"The latent space, with positions fixed by the covariates{part}")
    return figure


def _fixed_positions(fit: Result, positions: np.ndarray) -> Figure:
    estimates, label = _latest(fit)
    names = ["First latent axis", "Second latent axis"]
    if fit.run.fixed_positions:
        names = [f"{name}, in standard deviations times its scale" for name in fit.run.latent]
    figure, axes = plt.subplots(figsize=(6.5, 5))
    if np.ptp(positions[:, 1]) > 0:
        _dots(axes, positions, estimates, label)
        axes.set(xlabel=names[0], ylabel=names[1])
    else:
        _dots(axes, np.column_stack([positions[:, 0], estimates]), estimates, label)
        axes.set(xlabel=names[0], ylabel=label)
        axes.yaxis.set_major_formatter(FuncFormatter(plain_number))
    return figure


def _named(fit: Result, means: np.ndarray) -> Figure:
    """Placed by their series, so no one value explains the picture: it shows who is near whom."""
    layout, (figure, axes) = fit.layout, plt.subplots(figsize=(8, 6.5))
    axes.plot(*means.T, "o", ms=4, mew=0, color=_LINKS[True][0])
    axes.set(xlabel="First latent axis", ylabel="Second latent axis")
    axes.margins(0.08)
    axes.set_aspect("equal", adjustable="datalim")
    renderer = figure.canvas.get_renderer()  # type: ignore[attr-defined]
    taken: list[Bbox] = []
    figure.draw_without_rendering()
    for area in np.argsort(-np.linalg.norm(means, axis=1)):
        name = (layout.names and layout.names[area]) or layout.ids[area]
        label = axes.annotate(name, means[area], (0, 0), textcoords="offset points", size=7)
        for offset, across, up in _LABEL_PLACES:
            label.set(position=offset, ha=across, va=up, in_layout=False)
            if not (box := label.get_window_extent(renderer)).count_overlaps(taken):
                taken.append(box.padded(1))
                break
        else:
            label.remove()
    return figure


def _learned_positions(fit: Result, means: np.ndarray, scatter: np.ndarray) -> Figure:
    layout, covariates = fit.layout, fit.design.S
    shade, label = fit.estimates["mean_original"], f"Estimated {fit.design.transform.column}"
    if covariates.shape[1]:
        shade, label = covariates.iloc[:, 0], f"{covariates.columns[0]}, in standard deviations"

    figure, (centres, rings) = plt.subplots(1, 2, figsize=(9, 4.4))
    centres.set_title("Mean position of each area")
    _dots(centres, means, shade.to_numpy(), label)
    rings.plot(*means.T, ".", ms=3, color="#cccccc", mew=0, zorder=0)
    extremes = (np.argmin(shade), np.argmax(shade))
    for area, colour in zip(extremes, ("#440154", "#b89b00"), strict=True):
        name = (layout.names and layout.names[area]) or layout.ids[area]
        rings.add_patch(Circle(means[area], scatter[area], color=colour, alpha=0.25, lw=0))
        rings.plot(*means[area], "o", ms=4, color=colour, label=f" {name}")
    figure.legend(frameon=False, loc="outside lower right", ncols=2)
    rings.set_title("Typical scatter of the lowest and highest")
    for axes in (centres, rings):
        if fit.run.preset == "paper":
            axes.add_patch(Circle((0, 0), 1, fill=False, color="#999999", lw=0.8))
            axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), aspect="equal")
            axes.set_axis_off()
        else:
            axes.set(xlabel="First latent axis", ylabel="Second latent axis")
            axes.set_aspect("equal", adjustable="datalim")  # so that a disc is round
    return figure


def _dots(axes: Axes, points: np.ndarray, shade: np.ndarray, label: str) -> None:
    shown = _sample(len(points), math.ceil(len(points) / _MOST_DOTS))
    dots = axes.scatter(
        points[shown, 0],
        points[shown, 1],
        c=shade[shown],
        cmap=SEQUENTIAL,
        norm=Colours(label).norm(shade),
        s=np.clip(500 / math.sqrt(len(points)) - 1, 2, 26),
        edgecolor="white",
        lw=0.4 if len(points) <= MOST_AREAS_OUTLINED else 0,
    )
    if len(shown) < len(points):
        axes.set_title(f"A random {len(shown):,} of the {len(points):,} areas")
    bar = axes.figure.colorbar(dots, label=label, shrink=0.7, format=FuncFormatter(plain_number))
    bar.ax.spines[:].set_visible(False)


def _sample(areas: int, one_in: int) -> np.ndarray:
    """Shuffled, so that no region is always drawn on top."""
    return np.random.default_rng(0).permutation(areas)[::one_in]


def neighbours(fit: Result) -> Figure:
    links, layout = fit.neighbours(2), fit.layout
    sheet, ids = sheet_of(layout), pd.Index(layout.ids)
    centres = sheet.place(layout.plane.centroids, np.arange(len(ids)))
    pairs = np.column_stack([ids.get_indexer(links[end]) for end in ("id", "neighbour")])
    figure, axes = backdrop(sheet)
    weight, drawn = line_weight(len(ids)), sheet.together(pairs)
    low, high = links["probability"].min(), links["probability"].max()
    title = "Each area's two most probable neighbours"
    detail = f"with probabilities from {low:.2f} to {high:.2f}"
    if not drawn.all():
        detail += f"\nNot drawn: {counted(int((~drawn).sum()), 'link')} to or from an inset"

    length = np.linalg.norm(np.subtract(*centres[pairs[drawn].T]), axis=1).sum()
    width = weight / _POINTS_PER_INCH * (sheet.size / figure.get_size_inches()).max()
    crowding = max(length * width / sheet.size.prod() / _MOST_INK, len(pairs) / _MOST_LINKS)
    one_in = math.ceil(crowding) if len(ids) > MOST_AREAS_OUTLINED else 1
    shown = _sample(len(ids), one_in)
    if one_in > 1:
        title = f"The two most probable neighbours of a random one area in {one_in}"
        drawn &= np.isin(pairs[:, 0], shown)

    # Long links go beneath, or they would hide the short ones.
    for shares_border, (colour, _) in reversed(_LINKS.items()):
        chosen = pairs[drawn & (links["shares_border"] == shares_border).to_numpy()]
        segments = list(centres[np.unique(np.sort(chosen, axis=1), axis=0)])
        axes.add_collection(
            LineCollection(segments, color=colour, lw=weight, alpha=0.85), autolim=False
        )
    # On a large map the dots go beneath, or in a city they would be all there is to see.
    shade, layer = ("#333333", 3) if len(ids) <= MOST_AREAS_OUTLINED else ("#999999", 1.5)
    axes.plot(*centres[shown].T, ".", ms=5 * weight, mew=0, color=shade, zorder=layer)
    handles = [Line2D([], [], color=colour, label=label) for colour, label in _LINKS.values()]
    figure.legend(handles=handles, frameon=False, loc="outside lower center", ncols=2)
    figure.suptitle(f"{title}\n{detail}", size=10)
    return figure


def borders(fit: Result) -> Figure:
    table = fit.borders()
    title = f"{table['boundary'].sum():,} of {len(table):,} shared borders are weak"
    return border_map(fit.layout, table, *_latest(fit), title)


def _latest(fit: Result) -> tuple[np.ndarray, str]:
    """One estimate an area, and their label. Of several responses, the first's."""
    fit = fit.responses[0] if fit.design.parts else fit
    design = fit.design
    periods = design.periods
    when = f" in {periods.labels[design.latest.start // len(design.S)]}" if periods else ""
    return fit.shown("mean")[design.latest], f"Estimated {fit.scale.legend}{when}"
