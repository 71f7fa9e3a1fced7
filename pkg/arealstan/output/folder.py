"""A fit's folder of results."""

import json
import math
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

from arealstan.errors import InputError, listing
from arealstan.files.staging import nearest_existing, staged, write_csv, write_map
from arealstan.output import report, storage
from arealstan.plots import fit_figures
from arealstan.results.result import Result

_DOTS_PER_INCH = 200
_TABLES = ("estimates", "parameters", "neighbours", "borders", "latent_positions")
_BOUNDARY_RESULTS = ("densities", "components")
FILE_NAMES = (
    storage.FILE_NAME,
    "diagnostics.json",
    "report.html",
    *(f"{name}.gpkg" for name in ("estimates", "borders")),
    *(f"{name}.csv" for name in (*_TABLES, *_BOUNDARY_RESULTS)),
    *(f"{name}.png" for name in (*fit_figures.FIGURES, *_BOUNDARY_RESULTS)),
)
"""All that a fit of either kind can write, so that a new fit leaves nothing stale."""


def check_destination(path: Path) -> None:
    """Refuse, before any long work, a place where saving would fail or destroy something."""
    if path.suffix == ".nc":
        nearest_existing(path.parent)
        if path.exists() and not storage.saved_kind(path):
            raise InputError(f"{path} exists and is not an arealstan fit; choose another name.")
        return
    nearest_existing(path)
    taken = [name for name in FILE_NAMES if (path / name).exists()]
    if taken and not storage.saved_kind(path / storage.FILE_NAME):
        raise InputError(
            f"{path} is not an earlier fit's folder, and saving would overwrite its "
            f"{listing(taken)}; choose another folder."
        )


def save_results(
    path: Path, tree: xr.DataTree, diagnostics: dict[str, Any], write_rest: Callable[[Path], None]
) -> Path:
    check_destination(path)
    if path.suffix == ".nc":
        with staged(path.parent) as scratch:
            tree.to_netcdf(scratch / path.name, engine="h5netcdf")
        return path
    with staged(path, outdated=FILE_NAMES) as scratch:
        tree.to_netcdf(scratch / storage.FILE_NAME, engine="h5netcdf")
        checks = json.dumps(_without_nan(diagnostics), indent=2)
        (scratch / "diagnostics.json").write_text(checks + "\n", encoding="utf-8")
        write_rest(scratch)
    return path


def save(fit: Result, path: Path) -> Path:
    def write_rest(folder: Path) -> None:
        _write_tables(fit, folder)
        draw = partial(fit_figures.draw, fit)
        images = {x: write_figure(draw, x, folder) for x in fit_figures.available(fit)}
        (folder / "report.html").write_text(report.render(fit, images), encoding="utf-8")

    return save_results(path, storage.to_tree(fit), fit.diagnostics, write_rest)


def _write_tables(fit: Result, folder: Path) -> None:
    write_csv(fit.estimates, folder / "estimates.csv")
    write_csv(fit.summary().reset_index(), folder / "parameters.csv")
    if fit._layout.shapes is not None:
        write_map(fit.estimates, folder / "estimates.gpkg")
    if fit._links is not None:
        write_csv(fit.neighbours(), folder / "neighbours.csv")
    if "borders" in fit_figures.available(fit):
        borders = fit.borders()
        write_csv(borders, folder / "borders.csv")
        write_map(borders, folder / "borders.gpkg")
    if "latent_space" in fit_figures.available(fit):
        write_csv(fit.latent_positions(), folder / "latent_positions.csv")


def write_figure(plot: Callable[[str], Figure], kind: str, folder: Path) -> bytes:
    with plt.ioff():
        figure = plot(kind)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(folder / f"{kind}.png", dpi=_DOTS_PER_INCH)
    finally:
        plt.close(figure)
    return (folder / f"{kind}.png").read_bytes()


def _without_nan(diagnostics: dict[str, Any]) -> dict[str, Any]:
    """JSON has no NaN or infinity."""
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in diagnostics.items()
    }
