"""report.html: one page that needs no network."""

import base64
import io
import math
from collections.abc import Mapping
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup
from PIL import Image

from arealstan.figures.maps import plain_number
from arealstan.output.report import explorer
from arealstan.results import findings, methods, reliability, wording
from arealstan.results.convergence import verdict
from arealstan.results.failures import Failures
from arealstan.results.result import Result
from arealstan.results.slope_sentences import all_slopes

_LARGEST_PNG = 600_000
_LONGEST_SIDE = 2_400
_FIGURES = {
    "indicators": ("The indicators side by side", "Each has a scale of its own."),
    "exceedance": (
        "Where it is high",
        "Orange areas are very likely above the mark, and purple ones very likely below it. For "
        "pale ones the data cannot say.",
    ),
    "series": ("Some areas over time", "Choose an area above to see its own."),
    "terms": (
        "Groups and curves",
        "Each panel shows how the estimate moves with one thing, when all else stays the same.",
    ),
    "estimates": (
        "Direct estimates and the model's",
        "Read each colour bar: the model's estimates may have a narrower scale of their own.",
    ),
    "standard_errors": ("Standard errors", ""),
    "effects": (
        "What the covariates leave unexplained",
        "Purple areas are lower than their covariates predict, and orange ones higher.",
    ),
    "coefficients": (
        "Slopes that vary",
        "Read a pattern in a slope only where it is large beside the sd.",
    ),
    "latent_space": (
        "The latent space",
        "Areas that lie close together here are more likely to be neighbours.",
    ),
    "neighbours": (
        "The learned neighbours",
        "Neighbours borrow strength from each other, whether or not they touch.",
    ),
    "borders": (
        "Weak borders",
        "Across a weak border, two areas borrow much less than across a typical one.",
    ),
    "traces": (
        "Traces of the parameters",
        "Chains that have converged overlap, like one band of noise.",
    ),
}
"""Each one's caption, and how to read it."""
_FOR_READERS = ("indicators", "exceedance", "series", "terms")
_UNCHECKED = "The warnings could not be made. Read the checks below before using these numbers."
_WITHOUT_CHAINS = (
    "Posteriors of the parameters",
    "The narrower a heap, the better the data have fixed that parameter.",
)


def render(fit: Result, images: Mapping[str, bytes], failures: Failures) -> str:
    """`images` are the fit's figures, as PNG, and `failures` those of the folder so far."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."), autoescape=True, trim_blocks=True
    )
    pages.filters["number"] = _number
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    diagnostics, attempt, views = fit.diagnostics, failures.attempt, findings.shown_views(fit)
    parameters = attempt("the report's parameters", lambda: _parameters(fit), [])
    words = {
        "finding": attempt("the finding", lambda: list(map(findings.sentences, views)), []),
        "warnings": attempt("the warnings", lambda: findings.warnings(fit), [_UNCHECKED]),
        "slopes": attempt("the slopes in words", lambda: all_slopes(fit), []),
        "checks": attempt("the report's checks", lambda: wording.checks(fit), []),
        "methods": attempt("the report's methods", lambda: methods.paragraph(fit), ""),
    }
    captions = _FIGURES | ({} if fit.integral is None else {"traces": _WITHOUT_CHAINS})
    figures = [(x, *own, _embedded(images[x])) for x, own in captions.items() if x in images]
    return pages.get_template("page.html.jinja").render(
        **words,
        contents=explorer.contents(fit, failures),
        title=attempt("the title", lambda: findings.headline(fit), wording.title(fit)),
        model=f"{wording.title(fit)}\n{fit.model.describe_map()}\n{wording.model_line(fit)}",
        run=fit.run,
        priors=wording.priors(fit),
        converged=fit.converged,
        verdict=verdict(diagnostics),
        precision=wording.precision(fit),
        notes=[*diagnostics["notes"], *failures.notes],
        diagnostics=diagnostics,
        parameters=parameters,
        caveat=wording.latent_caveat(fit),
        own_share=reliability.OWN_SHARE,
        files=_files,
        count=len(fit.layout.ids),
        plain_figures=[x for x in figures if x[0] in _FOR_READERS],
        figures=[x for x in figures if x[0] not in _FOR_READERS],
    )


def _parameters(fit: Result) -> list[dict[str, Any]]:
    """Under a link, a slope is told as a ratio too."""
    found = []
    for name, row in fit.summary().iterrows():
        ratios = [
            f"{x.replace('_', ' ')} {_number(row[x])} "
            f"({_number(row[f'{x}_lower'])} to {_number(row[f'{x}_upper'])})"
            for x in row.index
            if x.endswith("_ratio") and not math.isnan(row[x])
        ]
        meaning = fit.model.meaning(str(name)) + "".join(
            f". As a {x}".replace("a odds", "an odds") for x in ratios
        )
        found.append({**row, "name": name, "meaning": meaning})
    return found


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


def _files(*names: str) -> Markup:
    folder = resources.files(__name__)
    return Markup("\n".join(folder.joinpath(name).read_text(encoding="utf-8") for name in names))
