"""From the user's files to the layout and design that a model takes."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from arealstan.areas.contiguity import contiguity_graph
from arealstan.areas.given_neighbours import given_graph
from arealstan.areas.graph import Graph
from arealstan.areas.join import Joined, TableSource, join
from arealstan.areas.layout import Layout
from arealstan.areas.maps import MapSource
from arealstan.areas.tables import TableOptions
from arealstan.errors import DataWarning, InputError, named_areas
from arealstan.models.covariates import columns_used, latent_terms
from arealstan.models.design import split_formula


def warn_of(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=3)


def read_areas(
    areas: MapSource,
    data: TableSource | Sequence[TableSource] | None = None,
    *,
    id: str | None = None,
    data_id: str | None = None,
    layer: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> gpd.GeoDataFrame:
    """A map and its tables, read and joined as `fit` would, for you to look at or add to.

    A column that cannot be read with certainty stays as text. Codes with leading
    zeros stay as text too. The arguments are `fit`'s.
    """
    options = TableOptions(encoding, decimal, sheet)
    joined = join(areas, data, id_column=id, data_id=data_id, layer=layer, options=options)
    columns: dict[str, Any] = {joined.id_column: joined.ids}
    for name in joined.column_names:
        if name in columns:
            continue
        cells = joined.cells(name)[0][1]
        if cells.astype(str).str.fullmatch(r"0\d+").any():
            columns[name] = cells.to_numpy()
            continue
        try:
            columns[name] = joined.column(name).to_numpy()
        except InputError as reason:
            joined.note(f"{reason} It is left as text, from the first table that has it.")
            columns[name] = cells.to_numpy()
    warn_of(joined.notes)
    shapes = gpd.GeoSeries([None] * len(joined.ids)) if joined.shapes is None else joined.shapes
    return gpd.GeoDataFrame(columns, geometry=shapes.values)


def complete_areas(joined: Joined, formula: str, latent: Sequence[str]) -> np.ndarray:
    """Which areas have every covariate. The others are noted as left out."""
    names = columns_used(f"{split_formula(formula)[1]} + {latent_terms(latent, joined)}")
    keep = np.ones(len(joined.ids), dtype=bool)
    for name in names:
        keep &= joined.column(name).notna().to_numpy()
    if not keep.any():
        raise InputError(f"No area has all of the covariates {', '.join(names)}.")
    if dropped := [area for area, kept in zip(joined.ids, keep, strict=True) if not kept]:
        joined.unmatched["left out for a missing covariate"] = dropped
        joined.note(f"For a missing covariate, {named_areas(dropped)} will be left out.")
    return keep


def user_graph(edges: Any, joined: Joined, source: MapSource) -> Graph:
    labels = list(source.index) if isinstance(source, pd.DataFrame) else range(len(joined.ids))
    graph, notes = given_graph(edges, joined.ids, labels)
    joined.note(*notes)
    return graph


def build_layout(
    joined: Joined, graph: Graph | None, contiguity: str, snap: float | None
) -> Layout:
    """With `graph` if given; else with the shared borders, or no neighbours for a bare table."""
    unlinked = Graph.from_pairs(len(joined.ids), [])
    layout = Layout(joined.id_column, joined.ids, graph or unlinked, joined.shapes, joined.labels())
    if joined.shapes is not None:
        joined.note(*layout.plane.notes)
        if graph is None:
            layout.graph, notes = contiguity_graph(layout.plane, joined.ids, contiguity, snap)
            joined.note(*notes)
    return layout
