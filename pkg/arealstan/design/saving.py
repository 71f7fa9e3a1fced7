"""A design as it is kept in a saved fit."""

import json
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arealstan.areas.cells import Rows, Split
from arealstan.areas.periods import Periods
from arealstan.areas.strata import Strata
from arealstan.design.design import Design
from arealstan.design.measurement_error import NoisyCovariates
from arealstan.design.panel import Panel
from arealstan.design.sample import Population, Sample
from arealstan.design.stacking import Stacked, stack
from arealstan.families import family_named
from arealstan.formula.calls import Call, split_formula
from arealstan.formula.columns import Columns
from arealstan.options import Response
from arealstan.responses.variances import Variances

_ARRAYS = {
    **dict.fromkeys(
        ("raw", "raw_se", "at_risk", "reported_se", "finite_sd", "standard", "row_weights"), ()
    ),
    "hidden": ("bound",),
}
_PARTS: dict[str, Any] = {"variances": Variances, "noisy": NoisyCovariates}
"""Dataclasses of numbers, and of arrays whose first axis is the areas'."""
_CHOICES = ("noisy_names", "varying")
"""Of the columns of X."""
_TABLES = ("values", "labels")


def design_to_dataset(design: Design) -> xr.Dataset:
    if isinstance(design, Stacked):
        return _stacked_to_dataset(design)
    cell = design.unit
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
            if (values := getattr(found, part.name)) is None:
                continue
            values = np.asarray(values)
            saved[f"{name}_{part.name}"] = (
                (cell, f"{name}_column", f"{name}_layer")[: values.ndim],
                values,
            )
    for keys in design.split.parts:
        saved = saved.merge(keys.to_dataset())
    if panel := design.panel:
        saved["carar"], saved["has_trend"] = int(panel.as_carar), int(panel.trend)
        if panel.interaction:
            saved["interaction"] = panel.interaction
    if columns := design.columns:
        names = {kind: list(getattr(columns, kind)) for kind in _TABLES}
        parts = {"covariates": columns.covariates, "calls": list(map(asdict, design.calls))}
        saved["formula"] = json.dumps(parts | names)
        saved.update(_columns_saved(columns, cell))
    if sample := design.sample:
        saved["record_cell"] = cell, design.rows.cells(design.split)
        saved.update(_sample_saved(sample))
    if design.standardised:
        saved["standardised"] = design.standardised
    return saved


def design_from_dataset(saved: xr.Dataset, expression: str, family: str) -> Design:
    if "responses" in saved:
        return _stacked_from_dataset(saved)
    areas = saved["area"].values.tolist()
    split = Split(
        Periods.from_dataset(saved) if "time" in saved else None,
        Strata.from_dataset(saved) if "strata" in saved else None,
    )
    cells = split.cell_ids(areas)
    if "record_cell" in saved:
        cells += [f"record {x}" for x in saved["record_number"].values]

    def matrix(name: str, columns: str, ids: list[str]) -> pd.DataFrame:
        if name not in saved:
            return pd.DataFrame(index=ids)
        # Column by column, as when it was built: sums then round alike, and a seed repeats a fit.
        values = np.asfortranarray(saved[name].values)
        return pd.DataFrame(values, ids, saved[columns].values.tolist())

    found: dict[str, Any] = {x: saved[x].values if x in saved else None for x in _ARRAYS}
    for name, kind in _PARTS.items():
        if (names := [f"{name}_{part.name}" for part in fields(kind)])[0] in saved:
            found[name] = kind(*(saved[x].values[()] for x in names if x in saved))
    found |= {"X": matrix("X", "coefficient", cells), "S": matrix("S", "latent", areas)}
    if split:
        interaction = saved["interaction"].item() if "interaction" in saved else None
        trend = bool(saved.get("has_trend", True))
        found["panel"] = Panel(split, bool(saved["carar"]), trend, interaction)
    if "formula" in saved:
        parts = json.loads(saved["formula"].item())
        found["columns"] = _columns_read(saved, parts, len(cells))
        found["calls"] = tuple(Call(**call) for call in parts["calls"])
    if "record_cell" in saved:
        found["placing"] = Rows.in_cells(saved["record_cell"].values, split, len(areas))
        found["sample"] = _sample_read(saved, found["columns"])
    if "standardised" in saved:
        found["standardised"] = saved["standardised"].item()
    for name in (x for x in _CHOICES if f"in_{x}" in saved):
        found[name] = tuple(found["X"].columns[saved[f"in_{name}"].values == 1])
    return Design(
        expression=expression,
        family=family_named(family),
        whole=float(saved.get("whole", 1)),
        **found,
    )


def _columns_saved(columns: Columns, dim: str, tag: str = "") -> dict[str, Any]:
    """Text is kept as codes, with a list of what they stand for."""
    saved: dict[str, Any] = {}
    for kind in _TABLES:
        for number, (_, column) in enumerate(getattr(columns, kind).items()):
            name = f"{tag}{kind}_{number}"
            if column.dtype == float:
                saved[name] = dim, column.to_numpy()
                continue
            is_ordered = isinstance(column.dtype, pd.CategoricalDtype)
            codes, levels = (
                (column.cat.codes, column.cat.categories) if is_ordered else pd.factorize(column)
            )
            saved[name] = dim, np.asarray(codes, np.int32)
            saved[f"{name}_levels"] = json.dumps([levels.tolist(), is_ordered], default=str)
    return saved


def _columns_read(
    saved: xr.Dataset, names: Mapping[str, Any], count: int, tag: str = ""
) -> Columns:
    def column(name: str) -> Any:
        if f"{name}_levels" not in saved:
            return saved[name].values.tolist()
        levels, is_ordered = json.loads(saved[f"{name}_levels"].item())
        codes = saved[name].values
        return (
            pd.Categorical.from_codes(codes, levels)
            if is_ordered
            else np.array(levels, object)[codes]
        )

    values, labels = (
        pd.DataFrame(
            {x: column(f"{tag}{kind}_{at}") for at, x in enumerate(names[kind])}, range(count)
        )
        for kind in _TABLES
    )
    return Columns(names["covariates"], values, labels)


def _sample_saved(sample: Sample) -> dict[str, Any]:
    population = sample.population
    return _columns_saved(population.columns, "unit", "population_") | {
        "sample": json.dumps([sample.indicators, sample.is_weighted, population.kind]),
        "records": ("sample_cell", sample.sizes),
        "direct": (("indicator", "moment", "sample_cell"), sample.direct),
        "record_number": ("sample_record", sample.numbers),
        "population_cell": ("unit", population.cell),
        "population_count": ("unit", population.count),
        "known_cell": ("known_unit", population.known_cell),
        "known_value": ("known_unit", population.known_value),
    }


def _sample_read(saved: xr.Dataset, fitted: Columns) -> Sample:
    indicators, is_weighted, kind = json.loads(saved["sample"].item())
    cell, count, *known = (
        saved[x].values
        for x in ("population_cell", "population_count", "known_cell", "known_value")
    )
    columns = _columns_read(saved, json.loads(saved["formula"].item()), len(cell), "population_")
    population = Population(cell, count, replace(columns, fitted=fitted), known[0], known[1], kind)
    sizes, direct, numbers = (saved[x].values for x in ("records", "direct", "record_number"))
    return Sample(tuple(indicators), sizes, direct, population, numbers, is_weighted)


def _stacked_to_dataset(design: Stacked) -> xr.Dataset:
    """Each response's own, with its tag before every name."""
    assert design.panel is not None
    errors = design.panel.response_errors
    listed = [[x.name, x.formula, asdict(x.response)] for x in design.parts]
    saved = xr.Dataset(
        {
            "responses": json.dumps(
                [listed, design.joint, None if errors is None else errors.tolist()]
            )
        }
    )
    for part in design.parts:
        own = design_to_dataset(part.design)
        names = {x: f"{part.stan_tag}{x}" for x in (*own.variables, *own.dims) if x != "area"}
        saved = saved.merge(own.rename(names))
    return saved


def _stacked_from_dataset(saved: xr.Dataset) -> Stacked:
    listed, joint, errors = json.loads(saved["responses"].item())
    found = []
    for number, (name, formula, options) in enumerate(listed, 1):
        tag = f"y{number}_"
        own = saved[["area", *(x for x in saved.variables if str(x).startswith(tag))]]
        own = own.rename({x: str(x).removeprefix(tag) for x in (*own.variables, *own.dims)})
        design = design_from_dataset(own, split_formula(formula)[0], options["family"])
        found.append((name, formula, Response(**options), design))
    return stack(found, found[0][3].S, joint, None if errors is None else np.array(errors))
