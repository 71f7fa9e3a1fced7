"""A fit's folder of results."""

import json
import math
import warnings
from pathlib import Path
from typing import Any

from matplotlib import pyplot as plt

from arealstan.errors import InputError, listing
from arealstan.plots import fit_figures, report
from arealstan.results import storage
from arealstan.results.fit import Fit
from arealstan.staging import nearest_existing, staged, write_csv, write_map

_DOTS_PER_INCH = 200
FILE_NAMES = (
    storage.FILE_NAME,
    "estimates.csv",
    "estimates.gpkg",
    "parameters.csv",
    "diagnostics.json",
    "neighbours.csv",
    "borders.csv",
    "borders.gpkg",
    "latent_positions.csv",
    "report.html",
    *(f"{kind}.png" for kind in fit_figures.FIGURES),
)


def check_destination(path: Path) -> None:
    """Refuse, before any long work, a place where saving would fail or destroy something."""
    if path.suffix == ".nc":
        nearest_existing(path.parent)
        if path.exists() and not storage.is_saved_fit(path):
            raise InputError(f"{path} exists and is not an arealstan fit; choose another name.")
        return
    nearest_existing(path)
    taken = [name for name in FILE_NAMES if (path / name).exists()]
    if taken and not storage.is_saved_fit(path / storage.FILE_NAME):
        raise InputError(
            f"{path} is not an earlier fit's folder, and saving would overwrite its "
            f"{listing(taken)}; choose another folder."
        )


def save(fit: Fit, path: Path) -> Path:
    check_destination(path)
    if path.suffix == ".nc":
        with staged(path.parent) as scratch:
            storage.write(fit, scratch / path.name)
        return path
    with staged(path, outdated=FILE_NAMES) as scratch:
        storage.write(fit, scratch / storage.FILE_NAME)
        _write_tables(fit, scratch)
        diagnostics = json.dumps(_without_nan(fit.diagnostics), indent=2)
        (scratch / "diagnostics.json").write_text(diagnostics + "\n", encoding="utf-8")
        images = {kind: _write_figure(fit, kind, scratch) for kind in fit_figures.available(fit)}
        (scratch / "report.html").write_text(report.render(fit, images), encoding="utf-8")
    return path


def _write_tables(fit: Fit, folder: Path) -> None:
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


def _write_figure(fit: Fit, kind: str, folder: Path) -> bytes:
    with plt.ioff():
        figure = fit.plot(kind)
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
