"""Joining tables to a map by the areas' ids."""

import os
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from arealstan.areas.cells import Split
from arealstan.areas.ids import Matching, id_text, locate, read_ids
from arealstan.areas.joined import Joined
from arealstan.areas.long_tables import Long, as_cells, key_columns, read_split, require_keys
from arealstan.areas.mismatch import check_match, known_causes
from arealstan.areas.parts import merged_shapes, one_row_an_area, repeats
from arealstan.areas.spellings import LOST_ZEROS
from arealstan.errors import InputError, counted, listing, named_areas
from arealstan.files.layouts import ROW_NAMES
from arealstan.files.long_layout import widened
from arealstan.files.maps import MapSource, open_map
from arealstan.files.tables import Table, read_table
from arealstan.options import Reading, Splitting

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_USUAL_IDS = ("GEOID", "GEOID20", "GEOID10", "id", "FIPS")


def join(
    areas: MapSource,
    data: TableSource | Sequence[TableSource] | None = None,
    options: Reading | None = None,
    require_size: Callable[[int], None] | None = None,
    split: Splitting | Split | None = None,
) -> Joined:
    """Every area of the map, in the map's order, with its row of each table.

    `require_size` is told the number of areas before any shape or table is read. `split` says how
    to find the periods and strata, or what they are.
    """
    keys = key_columns(split) if split else []
    options = options or Reading()
    own, read_shapes = open_map(areas, options)
    if data is None:
        data = []
    sources = [data] if isinstance(data, str | os.PathLike | pd.DataFrame) else list(data)

    column = _map_id_column(own, options.id, areas, joining=bool(sources))
    name, where = str(column.name), f"Column '{column.name}' of {own.source}"
    row_ids = read_ids(column, where)
    if blank := [row for row, text in enumerate(row_ids, start=1) if not text]:
        raise InputError(
            f"{where} has no id in {counted(len(blank), 'row')} ({listing(blank)}); fill in or "
            "delete them, or name another column with --id."
        )
    area_of_row, ids = pd.factorize(np.array(row_ids, dtype=object))
    if require_size:
        require_size(len(ids))

    places = (x if isinstance(x, pd.DataFrame) else os.fspath(x) for x in sources)
    tables = [read_table(place, options, options.data_id or name) for place in places]
    if isinstance(split, Splitting):
        require_keys([own, *tables], keys)
    shapes = read_shapes() if read_shapes else None
    if shapes is not None and (shapes.isna() | shapes.is_empty).all():
        shapes = None
    wide, rows = widened(own, row_ids), np.unique(area_of_row, return_index=True)[1]
    long: Long = {}
    if any(own.find(key) is not None for key in keys):
        long[0], wide = area_of_row, None
        last = len(row_ids) - 1 - np.unique(area_of_row[::-1], return_index=True)[1]
        shapes = None if shapes is None else shapes.iloc[last].reset_index(drop=True)
    elif len(ids) < len(row_ids):
        if shapes is not None:
            shapes = merged_shapes(shapes, area_of_row)
        if wide is None and shapes is None:
            raise repeats(own, row_ids, range(len(row_ids)), where)
        if wide is None:
            own, rows = one_row_an_area(own, name, row_ids, where), np.arange(len(ids))
    own = wide or own

    joined = Joined(name, list(ids), shapes, [(own, rows)], list(own.notes), reading=options)
    joined.area_of_row = area_of_row.tolist()
    for table in tables:
        if any(table.find(key) is not None for key in keys):
            long[len(joined.tables) - 1] = _attach_long(joined, table, options.data_id)
        else:
            _attach(joined, table, options.data_id)
    if isinstance(split, Splitting):
        split = read_split(joined, long, split)
    return as_cells(joined, long, split) if split else joined


def _map_id_column(own: Table, name: str | None, source: MapSource, joining: bool) -> pd.Series:
    if name is not None:
        return own.require(name)
    index = source.index if isinstance(source, pd.DataFrame) else pd.RangeIndex(len(own.cells))
    for guess in (index.name, *_USUAL_IDS, "GISJOIN" if joining else None):
        if guess and (column := own.find(str(guess))) is not None:
            return column
    if own.row_names is not None and not _could_be_a_count(own.row_names):
        return own.row_names.rename("id")
    if joining:
        raise InputError(
            f"Name the id column of {own.source} with --id, to join tables to it; it has "
            f"{listing(own.cells.columns)}."
        )
    return pd.Series(index, name="id")


def _could_be_a_count(row_names: pd.Series) -> bool:
    """R and pandas number rows, and the numbers outlive filtering and sorting."""
    texts = [id_text(cell) for cell in row_names]
    return all(x.isdecimal() and str(int(x)) == x and int(x) < 10 * len(texts) for x in texts)


def _id_column(joined: Joined, table: Table, data_id: str | None) -> pd.Series:
    column = table.require(data_id) if data_id else table.find(joined.id_column)
    return _column_of_ids(joined, table) if column is None else column


def _attach_long(joined: Joined, table: Table, data_id: str | None) -> np.ndarray:
    """Each row's area, or -1."""
    column = _id_column(joined, table, data_id)
    where = f"Column '{column.name}' of {table.source}"
    areas, matching = locate(column, list(joined.ids), where)
    if "" in matching.unknown and 2 * (areas < 0).sum() > (areas >= 0).sum():
        _refuse_ids_given_once(column, where)
    _record(
        joined, table, np.full(len(joined.ids), -1), matching, check_match(matching, where), "id"
    )
    return areas


def _refuse_ids_given_once(column: pd.Series, where: str) -> None:
    """As where a spreadsheet merges an area's cells: all its rows but the first would be lost."""
    texts = column.map(id_text)
    blanks = counted(int((texts == "").sum()), "row")
    if not texts[texts != ""].duplicated().any():
        raise InputError(
            f"{where} gives each id once, and is blank in {blanks}. If its cells are merged, "
            "unmerge them and put the id in every row."
        )


def _attach(joined: Joined, table: Table, data_id: str | None) -> None:
    column = _id_column(joined, table, data_id)
    where = f"Column '{column.name}' of {table.source}"
    ids, usable = read_ids(column, where), list(range(len(column)))
    if (wide := widened(table, ids)) is not None:
        table, usable = wide, sorted({text: row for row, text in enumerate(ids)}.values())
    matching = Matching.of([ids[row] for row in usable], list(joined.ids))
    causes = check_match(matching, where)
    matched = {
        row: at for row, at in zip(usable, matching.positions, strict=True) if at is not None
    }
    if len(set(matched.values())) < len(matched):
        raise repeats(table, [joined.ids[at] for at in matched.values()], list(matched), where)

    rows = np.full(len(joined.ids), -1)
    rows[list(matched.values())] = list(matched)
    _record(joined, table, rows, matching, causes, "row")


def _record(
    joined: Joined,
    table: Table,
    rows: np.ndarray,
    matching: Matching,
    causes: list[str],
    stray: str,
) -> None:
    joined.tables.append((table, rows))
    joined.note(*table.notes, *matching.notes)
    for text, position in zip(matching.ids, matching.positions, strict=True):
        if position is not None and matching.spellings.get(text) in LOST_ZEROS:
            joined.ids[position] = max(joined.ids[position], text, key=len)
    if extra := [text or "a blank" for text in matching.unknown]:
        joined.unmatched[f"in {table.source} but not on the map"] = extra
        joined.note(
            f"{counted(len(extra), stray)} of {table.source} matched no area on the map, "
            f"and went unused: {listing(extra)}."
        )
    if absent := matching.absent:
        joined.unmatched[f"on the map but not in {table.source}"] = absent
        joined.note(f"{table.source} has no row for {named_areas(absent)} of the map.")
    joined.note(*causes)


def _column_of_ids(joined: Joined, table: Table) -> pd.Series:
    """The column whose values are the map's ids, when its name gives no help."""
    columns = [column for _, column in table.cells.items()]
    if table.row_names is not None and (
        not _could_be_a_count(table.row_names) or list(map(id_text, table.row_names)) == joined.ids
    ):
        columns.append(table.row_names)
    matchings = [Matching.of([id_text(cell) for cell in column], joined.ids) for column in columns]
    variables = table.cells[["variable"]].nunique().max() if "variable" in table.cells else 1
    areas_in_table = len(table.cells) / max(variables, 1)
    candidates = [
        (column, matching)
        for column, matching in zip(columns, matchings, strict=True)
        if 2 * len(set(matching.positions) - {None}) >= min(len(joined.ids), areas_in_table)
    ]
    # A column that is spelt as the map's is wins over one that needs allowances, or is row names.
    surest = [
        (column, matching)
        for column, matching in candidates
        if column is not table.row_names and set(matching.spellings.values()) <= set(LOST_ZEROS)
    ] or candidates
    if not surest or any(other.positions != surest[0][1].positions for _, other in surest):
        names = [ROW_NAMES] * (table.row_names is not None) + list(table.cells.columns)
        causes = {cause for one in matchings for cause in known_causes(one.unknown, one.absent)}
        raise InputError(
            f"{table.source} has no column '{joined.id_column}', nor one that is clearly the "
            f"map's ids ({listing(joined.ids, 2)}); name it with --data-id, from "
            f"{listing(names)}. {' '.join(causes)}".strip()
        )
    column = surest[0][0]
    joined.note(f"{table.source} is joined by its column '{column.name}'.")
    return column
