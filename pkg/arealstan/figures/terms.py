"""A panel for each set of groups, each curve and each series."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from arealstan.figures.maps import DIVERGING, plain_number
from arealstan.results.result import Result
from arealstan.terms.base.called import Display

_COLOUR, _QUIET = "#1f5fa8", "#777777"
_MOST_NAMED, _MOST_CURVES, _MOST_SURFACES, _MOST_MARKED = 30, 8, 4, 30


def _panels(fit: Result) -> Iterator[tuple[Display, str, pd.DataFrame, str, bool]]:
    """With each one's title and rows, its unit, and whether that is a ratio."""
    table, ratio, of = fit.terms, fit.design.family.ratio, f"{fit.part.name}: " if fit.part else ""
    names = [ratio, f"{ratio}_lower", f"{ratio}_upper"] if ratio else ["mean", "lower", "upper"]
    table = table.assign(
        **{x: table[name] for x, name in zip(("y", "low", "high"), names, strict=True)}
    )
    unit = ratio.replace("_", " ").capitalize() if ratio else f"Change in {fit.design.model_units}"
    for display in fit.model.displays:
        rows = table[table["term"] == display.label]
        if len(display.axes) == 2 and "level" in display.points:
            for level, x in list(rows.groupby("level", sort=False))[:_MOST_SURFACES]:
                yield display, f"{of}{display.label}: {level}", x, unit, bool(ratio)
        else:
            yield display, of + display.label, rows, unit, bool(ratio)


def terms(fit: Result) -> Figure:
    having = [x for x in fit.responses if x.design.calls] or fit.responses[:1]
    panels = [panel for x in having for panel in _panels(x)]
    columns = min(len(panels), 2)
    shape = math.ceil(len(panels) / columns), columns
    figure, grid = plt.subplots(
        *shape, figsize=(max(4.8 * columns, 6), 3.6 * shape[0] + 0.3), squeeze=False
    )
    for axes, (display, title, rows, unit, is_ratio) in zip(grid.flat, panels, strict=False):
        axes.set_title(title, loc="left")
        (_groups, _curves, _surface)[len(display.axes)](axes, display, rows, unit, is_ratio)
    for axes in grid.flat[len(panels) :]:
        axes.set_axis_off()
    figure.supxlabel(f"Bands and bars are {100 * fit.run.level:g}% intervals", size=9, color=_QUIET)
    return figure


def _plain_log(axis: Any, low: float, high: float) -> None:
    """Ratios read as 0.5, 1 and 2, however narrow or wide their range."""
    span = high / low
    subs = (1.0,) if span > 300 else (1.0, 2.0, 5.0)
    axis.set_major_locator(LogLocator(subs=subs) if span > 6 else MaxNLocator(6))
    axis.set_major_formatter(FuncFormatter(plain_number))
    axis.set_minor_formatter(NullFormatter())
    axis.set_minor_locator(plt.NullLocator())


def _value_axis(axes: Axes, which: str, rows: pd.DataFrame, unit: str, is_ratio: bool) -> None:
    (axes.axvline if which == "x" else axes.axhline)(float(is_ratio), color=_QUIET, lw=0.6)
    axes.set(**{f"{which}label": unit})
    if is_ratio:
        axes.set(**{f"{which}scale": "log"})
        _plain_log(getattr(axes, f"{which}axis"), rows["low"].min(), rows["high"].max())


def _groups(axes: Axes, display: Display, rows: pd.DataFrame, unit: str, is_ratio: bool) -> None:
    rows, places = rows.sort_values("y"), np.arange(len(rows))
    unit += f", for one unit of {display.per}" * bool(display.per)
    if len(rows) <= _MOST_NAMED:
        axes.hlines(places, rows["low"], rows["high"], color=_COLOUR, lw=1)
        axes.plot(rows["y"], places, "o", ms=3.5, color=_COLOUR)
        axes.set_yticks(places, rows["level"], fontsize=7 if len(rows) > 15 else 9)
        axes.set_ylim(-0.7, len(rows) - 0.3)
        _value_axis(axes, "x", rows, unit, is_ratio)
        return
    axes.vlines(
        places + 1, rows["low"], rows["high"], color=_COLOUR, alpha=0.3, lw=min(1, 150 / len(rows))
    )
    axes.plot(places + 1, rows["y"], color=_COLOUR, lw=1.2)
    axes.set_xlabel(f"The {len(rows):,} groups, from lowest to highest")
    _value_axis(axes, "y", rows, unit, is_ratio)


def _curves(axes: Axes, display: Display, rows: pd.DataFrame, unit: str, is_ratio: bool) -> None:
    groups = list(rows.groupby("level", sort=False)) if "level" in display.points else [("", rows)]
    many = len(groups) > _MOST_CURVES
    for number, (level, own) in enumerate(groups):
        colour = f"C{number}" if 1 < len(groups) <= _MOST_CURVES else _COLOUR
        if number == 0 or not many:
            alpha = 0.2 if len(groups) == 1 or many else 0.12
            axes.fill_between(own["x"], own["low"], own["high"], color=colour, alpha=alpha, lw=0)
        style = {"lw": 0.5, "alpha": 0.4} if many and number else {"lw": 1.3, "label": f" {level}"}
        marked = len(own) <= _MOST_MARKED and not many
        axes.plot(own["x"], own["y"], "o-" if marked else "-", ms=2.5, color=colour, **style)
    if len(groups) > 1:
        title = f"Band for one of {len(groups):,}" if many else None
        axes.legend(
            frameon=False, fontsize=8, title=title, title_fontsize=8, ncols=1 + (len(groups) > 4)
        )
    if not (rows["x"] % 1).any():
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    if "period" in display.points:
        ticks = groups[0][1].iloc[:: -(-len(groups[0][1]) // 4)]
        axes.set_xticks(ticks["x"], ticks["period"])
    axes.set_xlabel(display.axes[0])
    _value_axis(axes, "y", rows, unit, is_ratio)


def _surface(axes: Axes, display: Display, rows: pd.DataFrame, unit: str, is_ratio: bool) -> None:
    values, low, high = (rows.pivot(index="z", columns="x", values=x) for x in ("y", "low", "high"))
    reach = np.nanmax(np.abs(np.log(values) if is_ratio else values))
    norm = LogNorm(np.exp(-reach), np.exp(reach)) if is_ratio else Normalize(-reach, reach)
    mesh = axes.pcolormesh(values.columns, values.index, values, norm=norm, cmap=DIVERGING)
    unsure = ((low < is_ratio) & (high > is_ratio)).stack()
    z, x = (unsure.index[unsure].get_level_values(name) for name in ("z", "x"))
    axes.plot(x, z, ".", ms=1.2, color="black")
    bar = axes.figure.colorbar(mesh, ax=axes, label=unit)
    if is_ratio:
        _plain_log(bar.ax.yaxis, np.exp(-reach), np.exp(reach))
    axes.set_title(f"Dots: the interval holds {int(is_ratio)}", loc="right", size=8, color=_QUIET)
    axes.set(xlabel=display.axes[0], ylabel=display.axes[1])
