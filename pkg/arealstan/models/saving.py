"""A design as it is kept in a saved fit."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arealstan.areas.cells import Split
from arealstan.areas.periods import Periods
from arealstan.areas.strata import Strata
from arealstan.models.design import Design
from arealstan.models.layers import Layers
from arealstan.models.noisy_covariates import NoisyCovariates
from arealstan.models.variances import Variances

_ARRAYS = {
    **dict.fromkeys(("raw", "raw_se", "at_risk", "reported_se", "finite_sd", "standard"), ()),
    "hidden": ("bound",),
}
_PARTS: dict[str, Any] = {"variances": Variances, "noisy": NoisyCovariates}
"""Dataclasses of numbers, and of arrays whose first axis is the areas'."""
_CHOICES = ("noisy_names", "varying")
"""Of the columns of X."""


def design_to_dataset(design: Design) -> xr.Dataset:
    cell = design.split.unit
    saved = xr.Dataset(coords={"coefficient": list(design.X.columns)})
    saved["X"] = ((cell, "coefficient"), design.X.to_numpy())
    if design.S.shape[1]:
        saved.coords["latent"] = list(design.S.columns)
        saved["S"] = (("area", "latent"), design.S.to_numpy())
    for name, dims in _ARRAYS.items():
        if (values := getattr(design, name)) is not None:
            saved[name] = ((cell, *dims), values)
    for name in _CHOICES:
        if chosen := getattr(design, name):
            saved[f"in_{name}"] = ("coefficient", design.X.columns.isin(chosen).astype(int))
    if design.whole != 1:
        saved["whole"] = design.whole
    for name in _PARTS:
        for part in fields(found) if (found := getattr(design, name)) else ():
            values = np.asarray(getattr(found, part.name))
            saved[f"{name}_{part.name}"] = (
                (cell, f"{name}_column", f"{name}_layer")[: values.ndim],
                values,
            )
    for keys in design.split.parts:
        saved = saved.merge(keys.to_dataset())
    if design.layers:
        saved["carar"] = int(design.layers.as_carar)
    if design.standardised:
        saved["standardised"] = design.standardised
    return saved


def design_from_dataset(saved: xr.Dataset, expression: str, family: str) -> Design:
    areas = saved["area"].values.tolist()
    split = Split(
        Periods.from_dataset(saved) if "time" in saved else None,
        Strata.from_dataset(saved) if "strata" in saved else None,
    )
    cells = split.cell_ids(areas)

    def matrix(name: str, columns: str, ids: list[str]) -> pd.DataFrame:
        if name not in saved:
            return pd.DataFrame(index=ids)
        # Column by column, as when it was built: sums then round alike, and a seed repeats a fit.
        values = np.asfortranarray(saved[name].values)
        return pd.DataFrame(values, ids, saved[columns].values.tolist())

    found: dict[str, Any] = {x: saved[x].values if x in saved else None for x in _ARRAYS}
    for name, kind in _PARTS.items():
        if (names := [f"{name}_{part.name}" for part in fields(kind)])[0] in saved:
            found[name] = kind(*(saved[x].values[()] for x in names))
    found |= {"X": matrix("X", "coefficient", cells), "S": matrix("S", "latent", areas)}
    if split:
        found["layers"] = Layers(split, bool(saved["carar"]))
    if "standardised" in saved:
        found["standardised"] = saved["standardised"].item()
    for name in (x for x in _CHOICES if f"in_{x}" in saved):
        found[name] = tuple(found["X"].columns[saved[f"in_{name}"].values == 1])
    return Design(expression, family, whole=float(saved.get("whole", 1)), **found)
