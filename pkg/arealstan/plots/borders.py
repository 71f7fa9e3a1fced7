"""Maps that draw lines between areas."""

import geopandas as gpd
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

from arealstan.areas.layout import Layout
from arealstan.plots.maps import NO_DATA, colour_scale, draw_areas, panel_size, plain_number

_BOUNDARY, _DOUBTFUL = "#b2182b", "#ef8a62"


def line_weight(areas: int) -> float:
    return float(np.clip(9 / np.sqrt(areas), 0.2, 1))


def backdrop(shapes: gpd.GeoSeries, **style: object) -> tuple[Figure, Axes]:
    width, height = panel_size(shapes)
    figure, axes = plt.subplots(figsize=(1.5 * width + bool(style), 1.5 * height + 0.9))
    draw_areas(axes, shapes, **(style or {"facecolor": "#ececec"}))
    return figure, axes


def border_map(
    layout: Layout, borders: pd.DataFrame, shade: np.ndarray, label: str, title: str
) -> Figure:
    """`borders` has one row a neighbour pair, with `boundary` and `boundary_probability`."""
    shapes = layout.plane.shapes
    pale = ListedColormap(mpl.colormaps["Blues"](np.linspace(0.03, 0.7, 256)), "pale")
    style = {"cmap": pale.with_extremes(bad=NO_DATA), "norm": colour_scale(shade, False)}
    figure, axes = backdrop(shapes, array=shade, **style)
    bar = figure.colorbar(axes.collections[0], label=label, shrink=0.6)
    bar.formatter = FuncFormatter(plain_number)
    bar.ax.spines[:].set_visible(False)

    lines, weight = layout.border_lines(shapes.to_numpy()), line_weight(len(shapes))
    called = borders["boundary"].to_numpy()
    likely = (borders["boundary_probability"] > 0.5).to_numpy() & ~called
    handles: list[Line2D] = []
    for chosen, colour, width, name in (
        (likely, _DOUBTFUL, 1.2, "more likely than not"),
        (called, _BOUNDARY, 2.2, "boundary"),
    ):
        segments = [shapely.get_coordinates(part) for part in shapely.get_parts(lines[chosen])]
        axes.add_collection(
            LineCollection(segments, color=colour, lw=width * weight, capstyle="round")
        )
        handles.insert(0, Line2D([], [], color=colour, lw=width, label=name))
    figure.legend(handles=handles, frameon=False, loc="outside lower center", ncols=2)
    axes.set_title(title)
    return figure
