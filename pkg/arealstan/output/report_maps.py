"""What the report's script needs to draw its maps."""

from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex

from arealstan.plots.maps import (
    MOST_AREAS_OUTLINED,
    NO_DATA,
    SEQUENTIAL,
    colour_scale,
    plain_number,
)
from arealstan.plots.sheet import Sheet, sheet_of
from arealstan.results.result import Result

_MAP_UNITS = 4000


@dataclass(frozen=True)
class MapPair:
    heading: str
    panels: list[str]
    ticks: list[str]


@dataclass(frozen=True)
class LiveMaps:
    pairs: list[MapPair]
    gradient: str
    is_crowded: bool
    """Whether each panel needs the page's whole width."""
    drawing: dict[str, Any]


def live_maps(fit: Result) -> LiveMaps:
    palette, units = mpl.colormaps[SEQUENTIAL], fit._design.original_units
    colours = [*map(to_hex, palette(np.arange(palette.N))), NO_DATA]
    pairs, fills = [], []
    for heading, columns in (
        (f"Estimates of {units}", ["direct_original", "mean_original"]),
        (f"Standard errors of {units}", ["direct_se_original", "sd_original"]),
    ):
        values = fit.estimates[columns].to_numpy()
        norm = colour_scale(values.ravel(), diverging=False)
        panels = []
        for panel, column in zip(("Direct", "Model"), values.T, strict=True):
            if not np.isnan(column).all():
                shades = (norm(np.ma.masked_invalid(column)) * palette.N).clip(0, palette.N - 1)
                fills.append(shades.filled(palette.N).astype(int).tolist())
                panels.append(panel)
        ticks = [plain_number(float(f"{x:.3g}")) for x in norm.inverse(np.linspace(0, 1, 3))]
        pairs.append(MapPair(heading, panels, ticks))
    sheet = sheet_of(fit._layout)
    outlined = len(sheet) <= MOST_AREAS_OUTLINED
    return LiveMaps(
        pairs,
        ", ".join(map(to_hex, palette(np.linspace(0, 1, 9)))),
        not outlined and sheet.size[0] > sheet.size[1],
        _outlines(sheet) | {"colours": colours, "fills": fills, "outlined": outlined},
    )


def _outlines(sheet: Sheet) -> dict[str, Any]:
    """On a grid of whole numbers, and as steps from vertex to vertex, which take few digits."""
    west, _, _, north = sheet.bounds
    scale = _MAP_UNITS / sheet.size.max()

    def on_grid(points: np.ndarray) -> np.ndarray:
        return np.rint((points - [west, north]) * [scale, -scale]).astype(int)

    steps = np.diff(on_grid(sheet.vertices), axis=0, prepend=0)
    kept = np.count_nonzero(steps, axis=1) > 0
    kept[sheet.ring_starts[:-1]] = True
    return {
        "size": np.ceil(sheet.size * scale).tolist(),
        "steps": steps[kept].ravel().tolist(),
        "ringLengths": np.add.reduceat(kept.astype(int), sheet.ring_starts[:-1]).tolist(),
        "ringCounts": np.diff(sheet.area_starts).tolist(),
        "labels": [[x.text, *on_grid(np.array([x.x, x.y])).tolist()] for x in sheet.labels],
    }
