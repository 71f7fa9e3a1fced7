"""The numbers and shapes behind the report's map, table and card."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from arealstan.areas.regions import states
from arealstan.figures.fit_maps import colours_of
from arealstan.figures.maps import NO_DATA, Colours, plain_number
from arealstan.figures.series import period_name
from arealstan.figures.sheet import Sheet, sheet_of
from arealstan.results import findings
from arealstan.results.failures import Failures
from arealstan.results.result import Result
from arealstan.results.scales import hidden_count, statuses
from arealstan.results.yardstick import PROBABLE, Yardstick

_UNITS_ACROSS = {3_500: 12_000, 30_000: 60_000}
"""Of the grid that a map's vertices lie on, by the number of areas."""
_SHADES = 64


def contents(fit: Result, failures: Failures) -> dict[str, Any] | None:
    """What the page's scripts read."""
    attempt, layout = failures.attempt, fit.layout
    views = attempt("the report's table", lambda: list(map(_view, findings.shown_views(fit))), None)
    if views is None:
        return None
    region, regions = pd.factorize(np.array(layout.regions or [], object))
    found: dict[str, Any] = {
        "level": fit.run.level,
        "probable": PROBABLE,
        "hidden": findings.capital(hidden_count(fit)),
        "cvLimits": fit.run.cv_limits,
        "views": views,
        "id": layout.ids,
        "name": layout.names or [],
        "region": region.tolist(),
        "regions": [[x, _abbreviation(x)] for x in regions],
    }
    if (periods := fit.design.periods) is not None:
        names = [period_name(periods, at) for at in range(len(periods))]
        latest = findings.latest_period(fit)
        found["periods"] = {"names": names, "times": periods.times.tolist(), "latest": latest}
    if layout.shapes is not None:
        found["drawing"] = attempt("the report's map", lambda: _outlines(sheet_of(layout)), None)
    found["learned"] = attempt("the report's neighbours", lambda: learned_neighbours(fit), None)
    if not found["learned"] and len(layout.graph.edges):
        found["borders"] = layout.graph.edges.ravel().tolist()
    return found


def _abbreviation(region: str) -> str:
    name, short = states().get(last := region.rpartition(", ")[2], ("", ""))
    return short if name == last else ""


def _view(fit: Result) -> dict[str, Any]:
    """One response or indicator: its cells, column by column, and how each is coloured."""
    table, scale, yardstick = fit.estimates, fit.scale, Yardstick(fit)
    values = {x: fit.shown(x) for x in ("direct", "direct_se", "mean", "sd", "lower", "upper")}
    span = np.multiply(fit.design.span, scale.per)
    ends = (scale.per * fit.design.direct_intervals(fit.run.level)).clip(*span)
    values["direct_lower"], values["direct_upper"] = ends
    shares = {"cv": table["cv"], "own_share": table["own_share"], "chance": yardstick.chances}
    values |= {name: (100 * np.asarray(x)).round(2) for name, x in shares.items()}
    direct, mean = colours_of(fit)
    spread = Colours(f"Standard error of {scale.legend}")
    colours = {
        "mean": mean,
        "chance": Colours("Chance of being higher (%)", 50, (0, 100)),
        "direct": direct,
        "sd": spread,
        "direct_se": spread,
        "cv": Colours("Coefficient of variation (%)"),
        "own_share": Colours("Share that is the area's own data (%)", limits=(0, 100)),
    }
    codes = {"flag": pd.factorize(table["reliability"]), "mark": pd.factorize(statuses(fit))}
    before, _, after = scale.with_units("\0").partition("\0")
    return {
        "label": findings.capital(scale.label),
        "legend": findings.capital(scale.legend),
        "units": [before, after],
        "against": [yardstick.words(at) for at in range(fit.design.split.layers)],
        "cells": {name: _short(x) for name, x in values.items()}
        | {name: x[0].tolist() for name, x in codes.items()},
        "words": {name: list(x[1]) for name, x in codes.items()},
        "scales": {
            name: _scale(own, np.concatenate([values[x] for x in colours if colours[x] is own]))
            for name, own in colours.items()
            if not np.isnan(values[name]).all()
        },
    }


def _scale(colours: Colours, values: np.ndarray) -> dict[str, Any]:
    norm = colours.norm(values)
    if norm.vmin == norm.vmax:
        norm.vmax = (norm.vmin or 0) + 1
    slack = 1e-9 * ((norm.vmax or 0) - (norm.vmin or 0))
    return {
        "label": findings.capital(colours.label),
        "colours": list(map(to_hex, colours.palette(np.linspace(0, 1, _SHADES)))),
        "breaks": _short(np.asarray(norm.inverse(np.linspace(0, 1, _SHADES + 1)))),
        "ticks": [[float(norm(x)), plain_number(x)] for x in colours.ticks(norm)],
        "clipped": [
            bool((values + slack < norm.vmin).any()),
            bool((values - slack > norm.vmax).any()),
        ],
    }


def _short(values: np.ndarray) -> list[float | None]:
    """With the digits that the page shows, and a few to sort by. JSON has no NaN."""
    with np.errstate(all="ignore"):
        shift = 10 ** (4 - np.floor(np.log10(np.abs(values)))).clip(0, 300)
        short = np.rint(values * shift) / shift
    return np.where(np.isfinite(short), short.astype(object), np.array(None)).tolist()


def learned_neighbours(fit: Result) -> dict[str, list[Any]] | None:
    """One row an area, of positions and of probabilities."""
    if fit.links is None:
        return None
    found, ids = fit.neighbours(), pd.Index(fit.layout.ids)
    columns = {"areas": ids.get_indexer(found["neighbour"]), "chances": found["probability"]}
    return {x: np.round(np.reshape(y, (len(ids), -1)), 3).tolist() for x, y in columns.items()}


def _outlines(sheet: Sheet) -> dict[str, Any]:
    """On a grid of whole numbers, and as steps from vertex to vertex, which take few digits."""
    scale = np.interp(len(sheet), list(_UNITS_ACROSS), list(_UNITS_ACROSS.values()))
    scale /= sheet.size.max()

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
        "noValue": NO_DATA,
    }
