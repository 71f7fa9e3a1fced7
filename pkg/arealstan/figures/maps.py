"""Choropleth panels in one house style."""

import math
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import matplotlib as mpl
import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import BoundaryNorm, Colormap, FuncNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from arealstan.areas.geometry import flatten
from arealstan.errors import InputError
from arealstan.figures.sheet import Sheet
from arealstan.results.scales import FORECAST, MISSING, SUPPRESSED

SEQUENTIAL = "viridis"
DIVERGING = "PuOr_r"
NO_DATA = "#d9d9d9"
MOST_AREAS_OUTLINED = 600
_PANEL_INCHES = {600: 3.6, 3_000: 4.8, 12_000: 6.0, 100_000: 7.0}
"""The side of a square panel, by the number of areas."""
_WIDEST_IN_A_PAIR, _LETTERS_AN_INCH = 5.5, 13
HATCHES = {SUPPRESSED: "/////", MISSING: "xxxx", FORECAST: "...."}
_HATCHED: dict[str, Any] = {"facecolor": "none", "edgecolor": "#33333399", "linewidth": 0}


@contextmanager
def house_style() -> Iterator[None]:
    style = {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titley": 1.0,  # or each title is placed by measuring every tick
        "figure.titlesize": 11,
        "hatch.linewidth": 0.45,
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


@dataclass(frozen=True, eq=False)
class Colours:
    """Panels that have the same one share a scale and its bar."""

    label: str
    centre: float | None = None
    """Of a diverging scale. Around 1 it is of ratios, so a half and a double are as strong."""
    limits: tuple[float, float] | None = None
    cmap: str | None = None
    classes: int | None = None

    @property
    def palette(self) -> Colormap:
        usual = SEQUENTIAL if self.centre is None else DIVERGING
        return plt.get_cmap(self.cmap or usual).with_extremes(bad=NO_DATA)

    def norm(self, values: np.ndarray) -> Normalize:
        present = values[np.isfinite(values)]
        if self.limits:
            return self._between(*self.limits)
        if not present.size:
            return Normalize(0, 1)
        if self.classes and len(np.unique(present)) > self.classes:
            breaks = np.unique(np.quantile(present, np.linspace(0, 1, self.classes + 1)))
            return BoundaryNorm(breaks, ncolors=256)
        low, high = _ends(present)
        if self.centre == 1:
            reach = np.abs(_ends(np.log(present[present > 0]))).max() if present.any() else 0
            return self._between(*np.exp(np.array([-1, 1]) * (reach or 0.1)))
        if self.centre is not None:
            reach = max(abs(low - self.centre), abs(high - self.centre)) or 1.0
            return Normalize(self.centre - reach, self.centre + reach)
        return Normalize(low, high)

    def _between(self, low: float, high: float) -> Normalize:
        if self.centre is None or not low < self.centre < high:
            return Normalize(low, high)
        if self.centre != 1 or low <= 0:
            return TwoSlopeNorm(self.centre, low, high)
        knots = np.log([low, 1, high]), [0, 0.5, 1]
        forward = lambda x: np.interp(np.log(np.maximum(x, 1e-300)), *knots)  # noqa: E731
        return FuncNorm((forward, lambda x: np.exp(np.interp(x, *knots[::-1]))), low, high)

    def ticks(self, norm: Normalize) -> np.ndarray:
        """Few and round. Those of ratios mirror each other."""
        low, high = norm.vmin or 0, norm.vmax or 0
        if not (isinstance(norm, FuncNorm) and high / low > 3):
            ticks = np.asarray(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
        else:
            step = next((x for x in (1.5, 2, 4, 10) if high / low < x**6), 100)
            ticks = np.array([float(f"{x:.2g}") for x in float(step) ** np.arange(-6, 7)])
        slack = 1e-9 * (high - low)
        return ticks[(ticks >= low - slack) & (ticks <= high + slack)]


def _ends(values: np.ndarray) -> np.ndarray:
    """Without the few outliers that would wash out all the rest."""
    (least, low, high, most) = np.quantile(values, (0, 0.02, 0.98, 1))
    reach = 0.5 * (high - low) if high > low else np.inf
    return np.array([max(least, low - reach), min(most, high + reach)])


@dataclass(frozen=True, eq=False)
class MapPanel:
    title: str
    values: np.ndarray
    colours: Colours
    marks: np.ndarray | None = None
    """For each area, a key of HATCHES or nothing."""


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
    def colours(name: str) -> Colours:
        words = label if isinstance(label, str) else label[name]
        return Colours(words, 0 if diverging else None, classes=classes)

    shared = colours(next(iter(panels), "")) if shared_scale else None
    each = [
        MapPanel(x, np.asarray(y, dtype=float), shared or colours(x)) for x, y in panels.items()
    ]
    return draw_panels(sheet, each, title, columns)


def draw_panels(
    sheet: Sheet, panels: Sequence[MapPanel], title: str | None = None, columns: int | None = None
) -> Figure:
    if not panels or any(x.values.shape != (len(sheet),) for x in panels):
        raise InputError(f"Each panel needs one value for each of the {len(sheet)} areas.")
    width, height = panel_size(sheet)
    is_wide = width > max(_WIDEST_IN_A_PAIR * (len(sheet) > MOST_AREAS_OUTLINED), 1.2 * height)
    stacked = len(panels) == 2 and len(sheet) > MOST_AREAS_OUTLINED and is_wide
    scales = list(dict.fromkeys(x.colours for x in panels))
    in_pairs = len(panels) == 4 or (len(scales) > 2 and is_wide)
    columns = columns or (1 if stacked else 2 if in_pairs else min(len(panels), 3))
    rows, bars = math.ceil(len(panels) / columns), min(len(scales), columns)

    with house_style():
        size = (columns * width + 1.1 * bars, rows * (height + 0.3) + 0.3 + 0.4 * bool(title))
        figure, grid = plt.subplots(rows, columns, figsize=size, squeeze=False)
        for axes in grid.flat:
            axes.set_axis_off()
        for colours in scales:
            own = {
                axes: x for axes, x in zip(grid.flat, panels, strict=False) if x.colours is colours
            }
            pooled = np.concatenate([x.values for x in own.values()])
            norm = colours.norm(pooled)
            for axes, panel in own.items():
                edge = {} if colours.centre is None else {"edgecolor": "#999999"}
                style = {"array": panel.values, "cmap": colours.palette, "norm": norm}
                drawn = draw_areas(axes, sheet, **style, **edge)
                axes.set_title(textwrap.fill(panel.title, int(_LETTERS_AN_INCH * width)))
                _hatch(axes, sheet, panel.marks)
            if not np.isnan(pooled).all():
                shared_rows = rows if len(own) > columns else 1
                _bar(figure, drawn, list(own), colours, pooled, height, shared_rows)
        _key(figure, panels)
        if title:
            figure.suptitle(textwrap.fill(title, int(0.9 * _LETTERS_AN_INCH * size[0])))
    return figure


def _bar(
    figure: Figure,
    drawn: PathCollection,
    beside: list[Axes],
    colours: Colours,
    values: np.ndarray,
    height: float,
    rows: int,
) -> None:
    """A pointed end shows that some values lie beyond it."""
    norm: Any = drawn.norm
    share = 0.8 * min(1, 4 / height) / rows**0.5
    slack = 1e-9 * (norm.vmax - norm.vmin)
    under, over = (values < norm.vmin - slack).any(), (values > norm.vmax + slack).any()
    bar = figure.colorbar(
        drawn,
        ax=beside,
        label=textwrap.fill(
            colours.label, max(int(1.2 * _LETTERS_AN_INCH * height * rows * share), 28)
        ),
        shrink=share,
        extend=(("neither", "max"), ("min", "both"))[int(under)][int(over)],
        format=FuncFormatter(plain_number),
        ticks=None if isinstance(norm, BoundaryNorm) else colours.ticks(norm),
    )
    bar.ax.spines[:].set_visible(False)
    bar.ax.minorticks_off()


def _hatch(axes: Axes, sheet: Sheet, marks: np.ndarray | None) -> None:
    for mark, hatch in HATCHES.items() if marks is not None else ():
        if len(chosen := np.flatnonzero(marks == mark)):
            # As one path: a hatch is dear to start.
            whole = Path.make_compound_path(*(sheet.paths[x] for x in chosen))
            axes.add_artist(PathPatch(whole, hatch=hatch, in_layout=False, **_HATCHED))


def _key(figure: Figure, panels: Sequence[MapPanel]) -> None:
    marked = [(x, np.full(len(x.values), "") if x.marks is None else x.marks) for x in panels]
    keys = [
        Patch(hatch=hatch, label=f"{mark}: modelled", **_HATCHED)
        for mark, hatch in HATCHES.items()
        if any((marks == mark).any() for _, marks in marked)
    ]
    if any(np.isnan(x.values).any() for x in panels):
        keys.append(Patch(color=NO_DATA, label="no value"))
    if keys:
        figure.legend(handles=keys, frameon=False, loc="outside lower center", ncols=len(keys))
