"""A fit's folder of results."""

import json
import math
import os
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from arealstan.errors import InputError, listing
from arealstan.figures import fit_figures
from arealstan.files.map_writing import write_map
from arealstan.files.staging import (
    csv_text,
    is_disk_fault,
    nearest_existing,
    require_replaceable,
    staged,
)
from arealstan.output import report, storage
from arealstan.results.failures import Failures
from arealstan.results.result import Result

_DOTS_PER_INCH = 200
_TABLES = (
    "estimates",
    "parameters",
    "neighbours",
    "borders",
    "latent_positions",
    "coefficients",
    "terms",
    "stratum_rates",
    "indicators",
)
_BOUNDARY_RESULTS = ("densities", "components")
FILE_NAMES = (
    storage.FILE_NAME,
    "diagnostics.json",
    "report.html",
    *(f"{name}.gpkg" for name in ("estimates", "borders")),
    *(f"{name}.csv" for name in (*_TABLES, *_BOUNDARY_RESULTS)),
    *(f"{name}.png" for name in (*fit_figures.FIGURES, *_BOUNDARY_RESULTS)),
    *(f"refit_changes{ending}" for ending in (".csv", ".png", ".txt", "_by_area.csv")),
)
"""All that a fit of either kind can write, so that a new fit leaves nothing stale."""


def check_destination(path: Path) -> None:
    """Refuse, before any long work, a place where saving would fail or destroy something."""
    if path.suffix == ".nc":
        # Tried as a folder, so that the disk is asked about the name too.
        nearest_existing(path.parent if os.path.lexists(path) else path)
        if path.is_dir() or (path.exists() and not storage.is_replaceable(path)):
            raise InputError(f"{path} exists and is not an arealstan fit; choose another name.")
        require_replaceable(path.parent, [path.name])
        return
    nearest_existing(path)
    taken = [name for name in FILE_NAMES if (path / name).exists()]
    if taken and not storage.is_replaceable(path / storage.FILE_NAME):
        raise InputError(
            f"{path} is not an earlier fit's folder, and saving would overwrite its "
            f"{listing(taken)}; choose another folder."
        )
    if folders := [name for name in taken if (path / name).is_dir()]:
        raise InputError(
            f"In {path}, {listing(folders)} must be a file, but is a folder; move it, "
            "or save elsewhere."
        )
    require_replaceable(path, taken)


class Parts:
    """The files that follow the posterior.

    One that cannot be made is left out, with a note. One that the disk will not take ends the
    save, so that a part of a result never replaces a whole one.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.failures = Failures()

    def write(self, name: str, writer: Callable[[Path], object]) -> None:
        file = self.folder / name
        try:
            writer(file)
        except Exception as error:
            if is_disk_fault(error):
                raise
            self.failures.record(name, error)
            file.unlink(missing_ok=True)

    def table(self, name: str, build: Callable[[], pd.DataFrame], mapped: bool = False) -> None:
        build = cache(build)
        self.write(f"{name}.csv", lambda file: file.write_bytes(csv_text(build()).encode()))
        if mapped:
            self.write(f"{name}.gpkg", lambda file: write_map(build(), file))

    def figures(self, kinds: Sequence[str], plot: Callable[[str], Figure]) -> None:
        """Each is compressed while the next is drawn."""
        saving: dict[str, Future[None]] = {}

        def draw(kind: str, file: Path) -> None:
            saving[file.name] = pool.submit(_save_png, _drawn(plot, kind), file)

        with ThreadPoolExecutor(1) as pool:
            for kind in kinds:
                self.write(f"{kind}.png", partial(draw, kind))
            for name in saving:
                self.write(name, lambda file: saving[file.name].result())


def save_results(
    path: Path,
    tree: xr.DataTree,
    diagnostics: Callable[[], dict[str, Any]],
    write_rest: Callable[[Parts], None],
) -> Path:
    check_destination(path)
    if path.suffix == ".nc":
        with staged(path.parent) as scratch:
            storage.write(tree, scratch / path.name)
        return path
    with staged(path, outdated=FILE_NAMES) as scratch:
        storage.write(tree, scratch / storage.FILE_NAME)
        parts = Parts(scratch)
        write_rest(parts)
        notes = parts.failures.notes
        parts.write("diagnostics.json", lambda file: _write_checks(diagnostics(), notes, file))
    parts.failures.announce()
    return path


def save(fit: Result, path: Path) -> Path:
    return save_results(path, storage.to_tree(fit), lambda: fit.diagnostics, partial(_write, fit))


def _write(fit: Result, parts: Parts) -> None:
    mapped, attempt = fit.layout.shapes is not None, parts.failures.attempt
    parts.table("estimates", lambda: fit.estimates, mapped)
    parts.table("parameters", lambda: fit.summary().reset_index())
    if fit.models_strata:
        parts.table("stratum_rates", fit.stratum_rates)
    if fit.as_fitted.design.sample:
        parts.table("indicators", fit.indicators)
    if any(x.design.calls for x in fit.responses):
        parts.table("terms", lambda: fit.terms)
    if any(x.design.varying for x in fit.responses):
        parts.table("coefficients", lambda: _slopes(fit))
    plain = ["estimates", "standard_errors", "effects"] * mapped + ["traces"]
    kinds = attempt("the learned neighbours", lambda: fit_figures.available(fit), plain)
    if attempt("neighbours.csv", lambda: fit.links is not None, False):
        parts.table("neighbours", fit.neighbours)
    if "borders" in kinds:
        parts.table("borders", fit.borders, mapped)
    if "latent_space" in kinds:
        parts.table("latent_positions", fit.latent_positions)
    parts.figures(kinds, partial(fit_figures.draw, fit))

    def write_report(file: Path) -> None:
        images = {image.stem: image.read_bytes() for image in parts.folder.glob("*.png")}
        file.write_text(report.render(fit, images, parts.failures), encoding="utf-8")

    parts.write("report.html", write_report)


def _slopes(fit: Result) -> pd.DataFrame:
    names = dict.fromkeys(name for x in fit.responses for name in x.design.varying)
    return pd.concat(fit.coefficients(x).assign(covariate=x) for x in names)


def write_figure(plot: Callable[[str], Figure], kind: str, folder: Path) -> None:
    _save_png(_drawn(plot, kind), folder / f"{kind}.png")


def _drawn(plot: Callable[[str], Figure], kind: str) -> Image.Image:
    """`savefig` would lay the figure out twice, and compress a channel that says nothing."""
    earlier = set(plt.get_fignums())
    try:
        with plt.ioff(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure = plot(kind)
            figure.set_dpi(_DOTS_PER_INCH)
            canvas = FigureCanvasAgg(figure)
            canvas.draw()
            return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    finally:
        for number in set(plt.get_fignums()) - earlier:  # a half-drawn figure too
            plt.close(number)


def _save_png(image: Image.Image, file: Path) -> None:
    image.save(file, dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH), compress_level=4)


def _write_checks(diagnostics: dict[str, Any], notes: list[str], file: Path) -> None:
    checks = _finite(diagnostics) | {"notes": [*diagnostics["notes"], *notes]}
    file.write_text(json.dumps(checks, indent=2) + "\n", encoding="utf-8")


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {name: _finite(x) for name, x in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
