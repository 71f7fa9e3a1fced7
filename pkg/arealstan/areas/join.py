"""Joining tables to a map by the areas' ids."""

import os
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from arealstan.areas.ids import id_text, match_ids, read_ids, require_unique
from arealstan.areas.joined import Joined
from arealstan.errors import InputError, counted, listing, named_areas
from arealstan.files.maps import MapSource, read_map
from arealstan.files.tables import Table, read_table
from arealstan.options import Reading

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_USUAL_IDS = ("GEOID", "GEOID20", "GEOID10", "id", "FIPS")


def join(
    areas: MapSource,
    data: TableSource | Sequence[TableSource] | None = None,
    options: Reading | None = None,
) -> Joined:
    """Every area of the map, in the map's order, with its row of each table."""
    options = options or Reading()
    own, shapes = read_map(areas, options)
    if data is None:
        data = []
    sources = [data] if isinstance(data, str | os.PathLike | pd.DataFrame) else list(data)

    name, ids = _map_ids(own, options.id, areas, joining=bool(sources))
    joined = Joined(
        name, ids, shapes, [(own, np.arange(len(ids)))], list(own.notes), reading=options
    )
    for source in sources:
        location = source if isinstance(source, pd.DataFrame) else os.fspath(source)
        _attach(joined, read_table(location, options, options.data_id or name), options.data_id)
    return joined


def _map_ids(
    own: Table, id_column: str | None, source: MapSource, joining: bool
) -> tuple[str, list[str]]:
    if id_column is not None:
        column = own.require(id_column)
    else:
        index = source.index if isinstance(source, pd.DataFrame) else pd.RangeIndex(len(own.cells))
        guesses = (own.find(str(name)) for name in (index.name, *_USUAL_IDS) if name)
        column = next((guess for guess in guesses if guess is not None), None)
        if column is None and joining:
            raise InputError(f"Name the id column of {own.source} with --id, to join tables to it.")
        if column is None:
            column = pd.Series(index, name="id")
    where = f"Column '{column.name}' of {own.source}"
    ids = read_ids(column, where)
    if blank := [row for row, text in enumerate(ids, start=1) if not text]:
        raise InputError(f"{where} has no id in {counted(len(blank), 'row')} ({listing(blank)}).")
    require_unique(ids, where)
    return str(column.name), ids


def _attach(joined: Joined, table: Table, data_id: str | None) -> None:
    column = table.require(data_id) if data_id else table.find(joined.id_column)
    if column is None:
        column = _column_of_ids(joined, table)
    where = f"Column '{column.name}' of {table.source}"
    ids = read_ids(column, where)
    positions = match_ids(ids, joined.ids)
    matched = {row: position for row, position in enumerate(positions) if position is not None}
    if not matched:
        raise InputError(
            f"{where} has none of the map's ids: it has {listing(ids, 3)}, "
            f"and the map has {listing(joined.ids, 3)}."
        )
    require_unique((joined.ids[position] for position in matched.values()), where)

    rows = np.full(len(joined.ids), -1)
    rows[list(matched.values())] = list(matched)
    joined.tables.append((table, rows))
    joined.note(*table.notes)
    if padded := {row: at for row, at in matched.items() if ids[row] != joined.ids[at]}:
        for row, position in padded.items():
            joined.ids[position] = max(ids[row], joined.ids[position], key=len)
        joined.note(f"Leading zeros were restored in {counted(len(padded), 'id')}.")
    if extra := [text or "a blank" for row, text in enumerate(ids) if row not in matched]:
        joined.unmatched[f"in {table.source} but not on the map"] = extra
        joined.note(
            f"{counted(len(extra), 'row')} of {table.source} matched no area on the map, "
            f"and went unused: {listing(extra)}."
        )
    if absent := [area for area, row in zip(joined.ids, rows, strict=True) if row < 0]:
        joined.unmatched[f"on the map but not in {table.source}"] = absent
        joined.note(f"{table.source} has no row for {named_areas(absent)} of the map.")


def _column_of_ids(joined: Joined, table: Table) -> pd.Series:
    """The column whose values are the map's ids, when its name gives no help."""
    candidates = []
    for _, column in table.cells.items():
        positions = match_ids([id_text(cell) for cell in column], joined.ids)
        hits = len(set(positions) - {None})
        if 2 * hits >= min(len(joined.ids), len(column)):
            candidates.append((column, positions))
    if not candidates or any(positions != candidates[0][1] for _, positions in candidates):
        raise InputError(
            f"{table.source} has no column '{joined.id_column}', nor one that is clearly the "
            f"map's ids ({listing(joined.ids, 2)}); name it with --data-id, from "
            f"{listing(table.cells.columns)}."
        )
    column = candidates[0][0]
    joined.note(f"{table.source} is joined by its column '{column.name}'.")
    return column
