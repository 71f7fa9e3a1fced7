"""The numbers and shapes behind the report's map, table and plot."""

from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from arealstan.figures.maps import NO_DATA, SEQUENTIAL, colour_scale
from arealstan.figures.sheet import Sheet, sheet_of
from arealstan.results.result import Result

_MAP_UNITS = 12_000
_SHARED_SCALES = (("direct", "mean"), ("direct_se", "sd"), ("cv",))


def area_table(fit: Result, count: int) -> dict[str, Any]:
    """The first `count` areas, column by column, and the ends of each column's colour scale."""
    table, layout = fit.estimates, fit.layout
    names = ("direct", "direct_se", "mean", "sd", "lower", "upper")
    values = {name: table[f"{name}_original"].to_numpy() for name in names}
    values["direct_lower"], values["direct_upper"] = fit.design.direct_intervals(fit.run.level)
    values |= {name: 100 * table[name].to_numpy() for name in ("cv", "own_share")}
    limits: dict[str, tuple[float | None, ...]] = {"own_share": (0, 100)}
    cells = np.arange(len(table)) % len(layout.ids) < count
    for group in _SHARED_SCALES:
        scale = colour_scale(np.concatenate([values[name] for name in group]), diverging=False)
        limits |= dict.fromkeys(group, (scale.vmin, scale.vmax))
    flag, flags = pd.factorize(table["reliability"][cells])
    return {
        "cells": {name: _short(column[cells]) for name, column in values.items()}
        | {"flag": flag.tolist()},
        "id": layout.ids[:count],
        "name": (layout.names or [])[:count],
        "flags": list(flags),
        "suppressed": np.flatnonzero(fit.design.suppressed[cells]).tolist(),
        "limits": limits,
    }


def _short(values: np.ndarray) -> list[float | None]:
    """With the digits that the page shows, and a few to sort by. JSON has no NaN."""
    with np.errstate(all="ignore"):
        shift = 10 ** (5 - np.floor(np.log10(np.abs(values)))).clip(0, 300)
        short = np.rint(values * shift) / shift
    return np.where(np.isfinite(short), short.astype(object), np.array(None)).tolist()


def learned_neighbours(fit: Result) -> dict[str, list[Any]] | None:
    """One row an area, of positions and of probabilities."""
    if fit.links is None:
        return None
    found, ids = fit.neighbours(), pd.Index(fit.layout.ids)
    columns = {"areas": ids.get_indexer(found["neighbour"]), "chances": found["probability"]}
    return {x: np.round(np.reshape(y, (len(ids), -1)), 3).tolist() for x, y in columns.items()}


def drawing(fit: Result) -> dict[str, Any]:
    palette = mpl.colormaps[SEQUENTIAL]
    colours = {"colours": list(map(to_hex, palette(np.arange(palette.N)))), "noValue": NO_DATA}
    return _outlines(sheet_of(fit.layout)) | colours


def _outlines(sheet: Sheet) -> dict[str, Any]:
    """On a grid of whole numbers, and as steps from vertex to vertex, which take few digits."""
    scale = _MAP_UNITS / sheet.size.max()

    def on_grid(points: np.ndarray) -> np.ndarray:
        return np.rint((points - sheet.bounds[:2]) * scale).astype(int)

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
