"""The figures of the checks of a model."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import binom

from arealstan.areas.layout import Layout
from arealstan.figures.maps import Colours, draw_areas
from arealstan.figures.sheet import sheet_of

_BLUE, _GREY, _RED = "#1f5fa8", "#b5b5b5", "#c2410c"
_MOST_PANELS, _BINS = 16, 10


def _panels(count: int, title: str) -> tuple[Figure, list[Axes]]:
    columns = min(count, 4 if count > 9 else 3)
    rows = math.ceil(count / columns)
    size = max(2.9 * columns, 6.5), 2.1 * rows + 0.7
    figure, grid = plt.subplots(rows, columns, figsize=size, squeeze=False)
    figure.suptitle(title)
    for axes in grid.flat[count:]:
        axes.set_axis_off()
    return figure, list(grid.flat[:count])


def _bare(axes: Axes, title: str, colour: str = "black") -> None:
    axes.set_title(title, loc="left", color=colour)
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)


def _map(axes: Axes, layout: Layout, values: np.ndarray, title: str, signed: bool = False) -> None:
    """Of the last period, if there are several."""
    shown = np.where(np.isfinite(values), values, np.nan).reshape(-1, len(layout.ids))
    shown = shown[np.flatnonzero(np.isfinite(shown).any(axis=1)).max(initial=0)]
    axes.set_title(title, loc="left")
    if layout.shapes is None:
        axes.hist(shown[np.isfinite(shown)], 20, color=_BLUE)
        return
    colours = Colours(title, 0 if signed else None)
    style = {"array": shown, "cmap": colours.palette, "norm": colours.norm(shown)}
    axes.figure.colorbar(draw_areas(axes, sheet_of(layout), **style), shrink=0.7)
    axes.set_axis_off()


def maps(layout: Layout, panels: Mapping[str, np.ndarray], title: str) -> Figure:
    figure, grid = _panels(len(panels), title)
    figure.set_figheight(1.3 * figure.get_figheight())
    for axes, (name, values) in zip(grid, panels.items(), strict=True):
        _map(axes, layout, values, name)
    return figure


def prior_check(
    layout: Layout,
    panels: Mapping[str, np.ndarray],
    drawn: pd.DataFrame,
    real: pd.Series,
    unit: str,
) -> Figure:
    figure, grid = _panels(len(panels) + len(real), f"What the priors expect of {unit}")
    for axes, (name, values) in zip(grid, panels.items(), strict=False):
        _map(axes, layout, values, name)
    for axes, name in zip(grid[len(panels) :], real.index, strict=True):
        values = drawn[name].dropna()
        ends = np.append(np.quantile(values, [0.01, 0.99]), real[name])
        axes.hist(values, 25, range=(ends.min(), ends.max()), color=_GREY)
        axes.axvline(real[name], color=_RED)
        _bare(axes, name.capitalize())
    figure.supxlabel("Each map has its own scale. Grey: the priors' data. Red: yours.", size=9)
    return figure


def ranks(found: pd.DataFrame, failed: list[str]) -> Figure:
    names = [*failed, *(x for x in found if x not in failed)][:_MOST_PANELS]
    figure, grid = _panels(len(names), "Where the truth fell in each posterior")
    for axes, name in zip(grid, names, strict=True):
        colour = _RED if name in failed else _BLUE
        axes.axhspan(*binom.interval(0.99, len(found), 1 / _BINS), color="#e4e4e4", lw=0)
        axes.hist(found[name], _BINS, range=(0, 1), color=colour, rwidth=0.8)
        axes.set_xticks([0, 0.5, 1], ["Lowest", "Middle", "Highest"])
        _bare(axes, name, _RED if name in failed else "black")
    figure.supxlabel("A right fit gives level bars, nearly all ending in the grey band.", size=9)
    return figure


def overlaid(
    under: Mapping[str, np.ndarray],
    over: Mapping[str, np.ndarray],
    labels: tuple[str, str],
    title: str,
    is_prior: bool = False,
) -> Figure:
    """Two sets of draws. A prior that is far wider is shown only near the posterior."""
    names = list(over)[:_MOST_PANELS]
    figure, grid = _panels(len(names), title)
    for axes, name in zip(grid, names, strict=True):
        pair = [x for x in (under.get(name), over[name]) if x is not None]
        ends = np.quantile(pair[-1], [0.002, 0.998])
        reach = np.concatenate([ends, np.quantile(pair[0], [0.005, 0.995])])
        if is_prior:
            reach = reach.clip(*(ends + 1.5 * np.ptp(ends) * np.array([-1, 1])))
        edges = np.linspace(reach.min(), reach.max() + 1e-12, 31)
        styles = [(_GREY, labels[0], 1), (_BLUE, labels[1], 0.6)][-len(pair) :]
        for values, (colour, label, opacity) in zip(pair, styles, strict=True):
            bins = edges[::2] if is_prior and colour == _GREY else edges
            density = np.histogram(values, bins)[0] / np.diff(bins) / len(values)
            axes.stairs(density, bins, fill=True, color=colour, alpha=opacity, label=label)
        _bare(axes, name)
    key = max((axes.get_legend_handles_labels() for axes in grid), key=lambda x: len(x[0]))
    figure.legend(*key, loc="outside lower center", ncols=2, frameon=False)
    return figure


def changes(
    layout: Layout,
    before: Mapping[str, np.ndarray],
    after: Mapping[str, np.ndarray],
    moved: np.ndarray,
) -> Figure:
    names = [x for x in after if x in before][: _MOST_PANELS - 1]
    shown = {"": np.zeros(2)} | {x: after[x] for x in names}
    figure = overlaid(before, shown, ("Before", "After"), "What the change moved")
    (axes := figure.axes[0]).clear()
    _map(axes, layout, moved, "Areas: change, in earlier sds", signed=True)
    return figure
