"""The site that `make docs` builds. Its sources are the pages as they stand in the repository."""

import re
from pathlib import Path
from typing import Any

project = html_title = "arealstan"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "notebooks/*.ipynb", "reproductions/**.md"]
suppress_warnings = ["toc.not_included"]  # the reproductions' tables
html_theme = "furo"
html_copy_source = False
default_role = "code"
autodoc_typehints = "none"
napoleon_use_ivar = True
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
nb_execution_mode = "off"

_NOT_MADE_BY_USERS = ("Fit", "Prepared", "Network", "BoundaryFit", "PatternTest")
_NOT_MADE_BY_USERS += ("Finding", "PriorCheck", "Calibration", "Sensitivity", "Changes")


def _add_contents(_: Any, page: str, source: list[str]) -> None:
    """The side bar follows the README's table."""
    manual = source[0].partition("## Manual")[2] if page == root_doc else ""
    for kind, links in re.findall(r"^\| (.+?) \| (\[.*)", manual, re.MULTILINE):
        pages = "\n".join(re.findall(r"\]\(([^)#]+)\.(?:md|ipynb)\)", links))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {kind}\n{pages}\n```\n"


def _hide_constructor(_: Any, kind: str, name: str, *rest: Any) -> tuple[str, None] | None:
    return ("", None) if kind == "class" and name.endswith(_NOT_MADE_BY_USERS) else None


def _add_index(app: Any, error: Exception | None) -> None:
    if error is None:
        Path(app.outdir, "index.html").write_bytes(Path(app.outdir, "README.html").read_bytes())


def setup(app: Any) -> None:
    app.connect("source-read", _add_contents)
    app.connect("autodoc-process-signature", _hide_constructor)
    app.connect("build-finished", _add_index)
