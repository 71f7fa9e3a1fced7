"""Choropleth panels in one house style."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import geopandas as gpd
import matplotlib as mpl
import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from arealstan.areas.geometry import flatten
from arealstan.errors import InputError
from arealstan.figures.sheet import Sheet

SEQUENTIAL = "viridis"
DIVERGING = "PuOr_r"
NO_DATA = "#d9d9d9"
MOST_AREAS_OUTLINED = 600
_PANEL_INCHES = {600: 3.6, 3_000: 4.8, 12_000: 6.0, 100_000: 7.0}
"""The side of a square panel, by the number of areas."""
_WIDEST_IN_A_PAIR = 5.5


@contextmanager
def house_style() -> Iterator[None]:
    style = {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titley": 1.0,  # or each title is placed by measuring every tick
        "figure.titlesize": 11,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "figure.constrained_layout.use": True,
        "text.parse_math": False,  # a $ in a user's column or area name is just a $
    }
    with mpl.rc_context(style):  # type: ignore[arg-type]
        yield
        # A notebook turns this on at its first figure, and leaving the context would undo that.
        interactive = mpl.is_interactive()
    mpl.interactive(interactive)


def plain_number(value: float, _position: int | None = None) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 12) + 0:.4g}"


def draw_areas(axes: Axes, sheet: Sheet, **style: object) -> PathCollection:
    width = 0.3 if len(sheet) <= MOST_AREAS_OUTLINED else 0.0
    options = {"edgecolor": "white", "linewidth": width, "antialiased": bool(width)} | style
    areas = PathCollection(sheet.paths, in_layout=False, **options)  # type: ignore[arg-type]
    axes.add_collection(areas, autolim=False)
    west, south, east, north = sheet.bounds
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.set_axis_off()
    for label in sheet.labels:
        axes.text(label.x, label.y, label.text, ha="center", va="top", size=6.5, color="#555555")
    return areas


def colour_scale(values: np.ndarray, diverging: bool, classes: int | None = None) -> Normalize:
    present = values[np.isfinite(values)]
    if not present.size:
        return Normalize(0, 1)
    if classes and len(np.unique(present)) > classes:
        breaks = np.unique(np.quantile(present, np.linspace(0, 1, classes + 1)))
        return BoundaryNorm(breaks, ncolors=256)
    # On a large map a few outliers would wash out all the rest.
    low, high = np.quantile(present, (0.005, 0.995) if present.size > 1000 else (0, 1))
    reach = max(abs(low), abs(high)) or 1.0
    return Normalize(-reach, reach) if diverging else Normalize(low, high)


def panel_size(sheet: Sheet) -> tuple[float, float]:
    """In inches: about the same area whatever the map's shape, and more for more areas."""
    side = np.interp(
        math.log(len(sheet)), np.log(list(_PANEL_INCHES)), list(_PANEL_INCHES.values())
    )
    stretch = math.sqrt(np.clip(np.divide(*sheet.size), 0.4, 3))
    return side * stretch, side / stretch


def plot_maps(
    areas: gpd.GeoDataFrame | gpd.GeoSeries,
    panels: Mapping[str, ArrayLike],
    *,
    label: str | Mapping[str, str] = "",
    title: str | None = None,
    shared_scale: bool = True,
    diverging: bool = False,
    classes: int | None = None,
    columns: int | None = None,
) -> Figure:
    """Maps of the same areas side by side, in an equal-area projection. NaN is grey.

    A map of the United States gets insets for Alaska, Hawaii and the territories.

    Args:
        areas: The map.
        panels: Each panel's title, and its values in the map's order.
        label: What the colours measure; or, with separate scales, one label a panel title.
        title: A heading for the figure.
        shared_scale: Whether one colour scale serves all the panels.
        diverging: Whether to centre the colours on zero.
        classes: Colour by this many quantile classes, rather than continuously.
        columns: Panels in a row.

    Example:
        >>> arealstan.plot_maps(florida, {"Poverty": florida["poverty_pct"]}, label="%")
    """
    return map_panels(
        Sheet.of(flatten(areas.geometry, [str(name) for name in areas.index])),
        panels,
        label=label,
        title=title,
        shared_scale=shared_scale,
        diverging=diverging,
        classes=classes,
        columns=columns,
    )


def map_panels(
    sheet: Sheet,
    panels: Mapping[str, ArrayLike],
    *,
    label: str | Mapping[str, str],
    title: str | None = None,
    shared_scale: bool = True,
    diverging: bool = False,
    classes: int | None = None,
    columns: int | None = None,
) -> Figure:
    values = {name: np.asarray(column, dtype=float) for name, column in panels.items()}
    if not values or any(column.shape != (len(sheet),) for column in values.values()):
        raise InputError(f"Each panel needs one value for each of the {len(sheet)} areas.")
    width, height = panel_size(sheet)
    stacked = (
        len(values) == 2
        and len(sheet) > MOST_AREAS_OUTLINED
        and width > max(_WIDEST_IN_A_PAIR, 1.2 * height)
    )
    columns = columns or (1 if stacked else 2 if len(values) == 4 else min(len(values), 3))
    rows = math.ceil(len(values) / columns)
    bars = 1 if shared_scale else columns
    pooled = np.concatenate(list(values.values()))
    colours = mpl.colormaps[DIVERGING if diverging else SEQUENTIAL].with_extremes(bad=NO_DATA)

    with house_style():
        size = (columns * width + 1.0 * bars, rows * (height + 0.3) + 0.4 * bool(title))
        figure, grid = plt.subplots(rows, columns, figsize=size, squeeze=False)
        for axes in grid.flat:
            axes.set_axis_off()
        for number, (axes, (name, column)) in enumerate(
            zip(grid.flat, values.items(), strict=False)
        ):
            scaled = pooled if shared_scale else column
            norm = colour_scale(scaled, diverging, classes)
            edge = {"edgecolor": "#999999"} if diverging else {}
            drawn = draw_areas(axes, sheet, array=column, cmap=colours, norm=norm, **edge)
            axes.set_title(name)
            if (shared_scale and number) or np.isnan(scaled).all():
                continue
            clipped = (scaled < norm.vmin).any() or (scaled > norm.vmax).any()
            bar = figure.colorbar(
                drawn,
                ax=grid if shared_scale else axes,
                label=label if isinstance(label, str) else label[name],
                shrink=0.75 * min(1, 4 / height) / (rows**0.5 if shared_scale else 1),
                extend="both" if clipped else "neither",
                format=FuncFormatter(plain_number),
                ticks=None if isinstance(norm, BoundaryNorm) else MaxNLocator(5),
            )
            bar.ax.spines[:].set_visible(False)
        if np.isnan(pooled).any():
            missing = [Patch(color=NO_DATA, label="no value")]
            figure.legend(handles=missing, frameon=False, loc="outside lower right")
        if title:
            figure.suptitle(title)
    return figure
