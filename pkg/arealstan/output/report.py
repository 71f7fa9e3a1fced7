"""report.html: one page that needs no network."""

import base64
import io
import math
from collections.abc import Mapping

import jinja2
import numpy as np
from PIL import Image

from arealstan.output.report_maps import live_maps
from arealstan.plots.maps import plain_number
from arealstan.results import wording
from arealstan.results.convergence import verdict
from arealstan.results.failures import Failures
from arealstan.results.result import Result

MOST_AREAS = 30_000
"""Beyond this the page has pictures for maps, and only the start of the table."""
_FIRST_ROWS = 1_000
_LARGEST_PNG = 600_000
_LONGEST_SIDE = 2_400
_STILL_MAPS = ("estimates", "standard_errors")
_CAPTIONS = {
    "estimates": "Estimates",
    "standard_errors": "Standard errors",
    "effects": "What the covariates leave unexplained",
    "coefficients": "Slopes that vary",
    "latent_space": "The latent space",
    "neighbours": "The learned neighbours",
    "borders": "Weak borders",
    "traces": "Traces of the parameters",
}

_GUIDES = {
    "effects": "Purple areas are lower than their covariates predict, and orange ones higher.",
    "coefficients": "Read a pattern in a slope only where it is large beside the sd.",
    "latent_space": "Areas that lie close together here are more likely to be neighbours.",
    "neighbours": "Neighbours borrow strength from each other, whether or not they touch.",
    "borders": "Across a weak border, two areas borrow much less than across a typical one.",
    "traces": "Chains that have converged overlap, like one band of noise.",
}


def render(fit: Result, images: Mapping[str, bytes], failures: Failures) -> str:
    """`images` are the fit's figures, as PNG, and `failures` those of the folder so far."""
    captions, guides = dict(_CAPTIONS), dict(_GUIDES)
    if fit._integral is not None:
        captions["traces"] = "Posteriors of the parameters"
        guides["traces"] = "The narrower a heap, the better the data have fixed that parameter."
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("arealstan.output", "."), autoescape=True, trim_blocks=True
    )
    pages.filters["number"] = _number
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    diagnostics, layout = fit.diagnostics, fit._layout
    attempt = failures.attempt
    parameters = attempt("the report's parameters", lambda: list(fit.summary().itertuples()), [])
    checks = attempt("the report's checks", lambda: wording.checks(fit), [])
    is_whole = len(layout.ids) <= MOST_AREAS
    listed = len(layout.ids) if is_whole else _FIRST_ROWS
    areas = attempt("the report's table of areas", lambda: _areas(fit, listed), None)
    maps = None
    if layout.shapes is not None and is_whole:
        maps = attempt("the report's maps", lambda: live_maps(fit), None)
    figures = {
        (kind, caption): _embedded(images[kind])
        for kind, caption in captions.items()
        if kind in images and not (maps and kind in _STILL_MAPS)
    }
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
        guides=guides,
        caveat=wording.latent_caveat(fit),
        areas=areas,
        units=fit._design.original_units,
        count=len(layout.ids),
        listed=listed,
        maps=maps,
        still_maps={key: image for key, image in figures.items() if key[0] in _STILL_MAPS},
        figures={key: image for key, image in figures.items() if key[0] not in _STILL_MAPS},
    )


def _embedded(png: bytes) -> str:
    """A large figure as a smaller JPEG: the folder has the original."""
    if len(png) <= _LARGEST_PNG:
        return f"data:image/png;base64,{base64.b64encode(png).decode()}"
    image, file = Image.open(io.BytesIO(png)).convert("RGB"), io.BytesIO()
    image.reduce(math.ceil(max(image.size) / _LONGEST_SIDE)).save(
        file, "JPEG", quality=80, subsampling=0
    )
    return f"data:image/jpeg;base64,{base64.b64encode(file.getvalue()).decode()}"


def _number(value: float) -> str:
    return "none" if math.isnan(value) else plain_number(value)


def _areas(fit: Result, count: int) -> dict[str, list[str]]:
    """The table's first rows, column by column."""
    layout, table = fit._layout, fit.estimates.iloc[:count]
    columns = {
        name: list(map(_number, table[f"{name}_original"].tolist()))
        for name in ("direct", "direct_se", "mean", "sd", "lower", "upper")
    }
    for area in np.flatnonzero(fit._design.suppressed[:count]):
        columns["direct"][area] = "suppressed"
    return columns | {"id": layout.ids[:count], "name": (layout.names or [])[:count]}
