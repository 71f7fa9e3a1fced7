"""Maps that draw lines between areas."""

import matplotlib as mpl
import numpy as np
import pandas as pd
import shapely
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from arealstan.areas.border_lines import border_lines
from arealstan.areas.layout import Layout
from arealstan.figures.maps import NO_DATA, Colours, draw_areas, panel_size, plain_number
from arealstan.figures.sheet import Sheet, sheet_of

_BOUNDARY, _DOUBTFUL = "#b2182b", "#ef8a62"
_LARGEST_ENLARGED = 7.5


def line_weight(areas: int) -> float:
    return float(np.clip(9 / np.sqrt(areas), 0.25, 1))


def backdrop(sheet: Sheet, **style: object) -> tuple[Figure, Axes]:
    width, height = panel_size(sheet)
    larger = min(1.5, _LARGEST_ENLARGED / np.sqrt(width * height))
    figure, axes = plt.subplots(figsize=(larger * width + bool(style), larger * height + 0.9))
    draw_areas(axes, sheet, **(style or {"facecolor": "#ececec"}))
    return figure, axes


def border_map(
    layout: Layout, borders: pd.DataFrame, shade: np.ndarray, label: str, title: str
) -> Figure:
    """`borders` has one row a neighbour pair, with `boundary` and `boundary_probability`."""
    sheet = sheet_of(layout)
    pale = ListedColormap(mpl.colormaps["Blues"](np.linspace(0.08, 0.7, 256)), "pale")
    style = {"cmap": pale.with_extremes(bad=NO_DATA), "norm": Colours(label).norm(shade)}
    figure, axes = backdrop(sheet, array=shade, **style)
    bar = figure.colorbar(axes.collections[0], label=label, shrink=0.6, fraction=0.08)
    bar.formatter = FuncFormatter(plain_number)
    bar.ax.spines[:].set_visible(False)

    weight = line_weight(len(sheet))
    called = borders["boundary"].to_numpy()
    likely = (borders["boundary_probability"] > 0.5).to_numpy() & ~called
    handles: list[Line2D] = []
    for chosen, colour, width, name in (
        (likely, _DOUBTFUL, 1.2, "more likely than not"),
        (called, _BOUNDARY, 2.2, "boundary"),
    ):
        segments = _segments(layout, layout.graph.edges[chosen])
        axes.add_collection(
            LineCollection(segments, color=colour, lw=width * weight, capstyle="round"),
            autolim=False,
        )
        handles.insert(0, Line2D([], [], color=colour, lw=width, label=name))
    figure.legend(handles=handles, frameon=False, loc="outside lower center", ncols=2)
    axes.set_title(title)
    return figure


def _segments(layout: Layout, pairs: np.ndarray) -> list[np.ndarray]:
    sheet = sheet_of(layout)
    pairs = pairs[sheet.together(pairs)]
    lines = border_lines(layout.plane.shapes.to_numpy(), pairs)
    parts, pair_of_part = shapely.get_parts(lines, return_index=True)
    points, part_of_point = shapely.get_coordinates(parts, return_index=True)
    placed = sheet.place(points, pairs[pair_of_part[part_of_point], 0])
    return np.split(placed, np.flatnonzero(np.diff(part_of_point)) + 1) if len(pairs) else []
