"""report.html: one page that needs no network."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jinja2
import matplotlib as mpl
import numpy as np
from matplotlib.colors import to_hex

from arealstan.plots.maps import NO_DATA, SEQUENTIAL, colour_scale, outlines, plain_number
from arealstan.results import wording
from arealstan.results.convergence import verdict
from arealstan.results.failures import Failures
from arealstan.results.result import Result

_MAP_UNITS = 4000
_CAPTIONS = {
    "effects": "What the covariates leave unexplained",
    "latent_space": "The latent space",
    "neighbours": "The learned neighbours",
    "borders": "Weak borders",
    "traces": "Traces of the parameters",
}

_GUIDES = {
    "effects": "Purple areas are lower than their covariates predict, and orange ones higher.",
    "latent_space": "Areas that lie close together here are more likely to be neighbours.",
    "neighbours": "Neighbours borrow strength from each other, whether or not they touch.",
    "borders": "Across a weak border, two areas borrow much less than across a typical one.",
    "traces": "Chains that have converged overlap, like one band of noise.",
}


@dataclass(frozen=True)
class MapPair:
    heading: str
    fills: dict[str, list[str]]
    """For each panel, each area's colour."""
    ticks: list[str]


def render(fit: Result, images: Mapping[str, bytes], failures: Failures) -> str:
    """`images` are the fit's figures, as PNG, and `failures` those of the folder so far."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("arealstan.output", "."), autoescape=True, trim_blocks=True
    )
    pages.filters["number"] = _number
    diagnostics, layout = fit.diagnostics, fit._layout
    attempt = failures.attempt
    parameters = attempt("the report's parameters", lambda: list(fit.summary().itertuples()), [])
    checks = attempt("the report's checks", lambda: wording.checks(fit), [])
    areas = attempt("the report's table of areas", lambda: _areas(fit), [])
    maps = {} if layout.shapes is None else attempt("the report's maps", lambda: _maps(fit), {})
    return pages.get_template("report.html.jinja").render(
        title=wording.title(fit),
        run=fit.run,
        converged=fit.converged,
        verdict=verdict(diagnostics),
        precision=wording.precision(diagnostics),
        checks=checks,
        notes=[*diagnostics["notes"], *failures.notes],
        graph=layout.graph.describe(layout.ids),
        diagnostics=diagnostics,
        parameters=parameters,
        meanings={row.Index: wording.meaning(row.Index, fit.run) for row in parameters},
        guides=_GUIDES,
        caveat=wording.latent_caveat(fit),
        areas=areas,
        units=fit._design.original_units,
        figures={
            (kind, caption): base64.b64encode(images[kind]).decode()
            for kind, caption in _CAPTIONS.items()
            if kind in images
        },
        **maps,
    )


def _number(value: float) -> str:
    return "none" if math.isnan(value) else plain_number(value)


def _areas(fit: Result) -> list[dict[str, str]]:
    layout = fit._layout
    values = fit.estimates.filter(regex="_original$").map(_number)
    values.columns = values.columns.str.removesuffix("_original")
    values.loc[fit._design.suppressed, "direct"] = "suppressed"
    return values.assign(id=layout.ids, name=layout.names or "").to_dict("records")


def _maps(fit: Result) -> dict[str, Any]:
    shapes = fit._layout.plane.shapes
    west, south, east, north = shapes.total_bounds
    scale = _MAP_UNITS / max(east - west, north - south)
    paths = []
    for outline in outlines(shapes):
        rings = [
            np.rint((ring - [west, north]) * [scale, -scale]).astype(int)
            for ring in map(np.asarray, outline.to_polygons(closed_only=False))
        ]
        paths.append("".join("M" + " ".join(map(str, ring.ravel())) + "Z" for ring in rings))

    palette = mpl.colormaps[SEQUENTIAL].with_extremes(bad=NO_DATA)
    pairs = []
    units = fit._design.original_units
    for heading, columns in (
        (f"Estimates of {units}", ["direct_original", "mean_original"]),
        (f"Standard errors of {units}", ["direct_se_original", "sd_original"]),
    ):
        values = fit.estimates[columns].to_numpy()
        norm = colour_scale(values.ravel(), diverging=False)
        fills = {
            panel: [to_hex(colour) for colour in palette(norm(np.ma.masked_invalid(column)))]
            for panel, column in zip(("Direct", "Model"), values.T, strict=True)
            if not np.isnan(column).all()
        }
        ticks = [plain_number(float(f"{x:.3g}")) for x in norm.inverse(np.linspace(0, 1, 3))]
        pairs.append(MapPair(heading, fills, ticks))
    return {
        "paths": paths,
        "pairs": pairs,
        "view_box": f"0 0 {(east - west) * scale:.0f} {(north - south) * scale:.0f}",
        "gradient": ", ".join(to_hex(colour) for colour in palette(np.linspace(0, 1, 9))),
    }
