"""A map and its tables, each read once, before it is settled how to join them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from arealstan.areas.id_columns import MapIds, data_keys, map_ids, table_ids, where_in
from arealstan.areas.ids import Matching, id_cells, id_texts, locate
from arealstan.errors import InputError, counted, listing
from arealstan.files import eurostat
from arealstan.files.compound_ids import id_keys
from arealstan.files.maps import MapSource, open_map
from arealstan.files.tables import Table, read_table
from arealstan.options import Reading

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame


@dataclass(eq=False)
class Sources:
    own: Table
    map_ids: MapIds
    shapes: Callable[[], gpd.GeoSeries | None]
    tables: list[Table]
    options: Reading
    _ids_in: dict[int, tuple[pd.Series, list[str]]] = field(default_factory=dict, init=False)
    _located: dict[int, tuple[np.ndarray, Matching]] = field(default_factory=dict, init=False)

    @classmethod
    def read(
        cls,
        areas: MapSource,
        data: TableSource | Sequence[TableSource] | None,
        options: Reading,
        require_size: Callable[[int], None] | None = None,
        joining: bool = False,
    ) -> "Sources":
        """`require_size` is told the number of areas before any shape or table is read.

        `joining` says that other tables than `data` will need the ids.
        """
        own, read_shapes = open_map(areas, options)
        own = own if read_shapes else eurostat.unpacked(own)
        if data is None:
            data = []
        given = [data] if isinstance(data, str | os.PathLike | pd.DataFrame) else list(data)

        @cache
        def shapes() -> gpd.GeoSeries | None:
            found = read_shapes() if read_shapes else None
            return None if found is None or (found.isna() | found.is_empty).all() else found

        ids = map_ids(own, options, areas, joining or bool(given))
        sources = cls(own, ids, shapes, [], options)
        if blank := [row for row, text in enumerate(sources.row_ids, start=1) if not text]:
            raise InputError(
                f"{where_in(own, sources.id_column)} has no id in {counted(len(blank), 'row')} "
                f"({listing(blank)}); fill in or delete them, or name another column with --id."
            )
        if require_size:
            require_size(len(sources.ids))
        sources.tables = [eurostat.unpacked(sources.table(x)) for x in given]
        return sources

    def table(self, source: TableSource) -> Table:
        """One that has the areas' ids."""
        key = (data_keys(self.options, self.id_keys) or self.id_keys)[0]
        place = source if isinstance(source, pd.DataFrame) else os.fspath(source)
        return read_table(place, self.options, key)

    def add_periods(self, periods: pd.DataFrame, source: str) -> None:
        """Give every area a row in each of these periods."""
        rows = pd.DataFrame({self.id_column: self.ids}).merge(periods, how="cross")
        self.tables.append(Table(rows[periods.columns], source))
        self._ids_in[len(self.tables)] = rows[self.id_column], []

    @property
    def all_tables(self) -> list[Table]:
        """The map's own first. A table's number is its place here."""
        return [self.own, *self.tables]

    @property
    def id_column(self) -> str:
        return str(self.map_ids.cells.name)

    @cached_property
    def id_keys(self) -> list[str]:
        return id_keys(self.id_column, self.ids)

    @cached_property
    def row_ids(self) -> list[str]:
        return list(id_texts(self.map_ids.cells, where_in(self.own, self.id_column)))

    @cached_property
    def ids(self) -> list[str]:
        return list(dict.fromkeys(self.row_ids))

    @cached_property
    def area_of_row(self) -> np.ndarray:
        return pd.factorize(np.array(self.row_ids, dtype=object))[0]

    def ids_in(self, number: int) -> tuple[pd.Series, list[str]]:
        """A table's column of ids, and any note on how it was found."""
        if number not in self._ids_in:
            table = self.all_tables[number]
            self._ids_in[number] = table_ids(table, self.options, self.id_column, self.ids)
        return self._ids_in[number]

    def located(self, number: int) -> tuple[np.ndarray, Matching]:
        """Each row's area or -1, where an area may have several."""
        if number not in self._located:
            column = self.ids_in(number)[0]
            where = where_in(self.all_tables[number], column.name)
            self._located[number] = locate(column, self.ids, where)
        return self._located[number]

    def arranged(self, time: list[str], keys: list[str]) -> "Sources":
        """With Eurostat's tables laid out by the periods and strata that are asked for."""
        if not any(table.dimensions for table in self.all_tables):
            return self
        by = [*keys, *self.id_keys, *data_keys(self.options, self.id_keys)]
        own, *tables = (eurostat.arranged(table, time, by) for table in self.all_tables)
        ids = MapIds(id_cells(own, self.id_keys)) if self.own.dimensions else self.map_ids
        return replace(self, own=own, map_ids=ids, tables=tables)

    def rows_differ_in(self, time: list[str], strata: list[str]) -> bool:
        """Whether an area has several rows in some table, and these columns tell them apart."""
        needed = False
        for number, table in enumerate(self.all_tables):
            times, groups = (
                [column for name in names if (column := table.find(name)) is not None]
                for names in (time, strata)
            )
            if not times:
                continue
            ids = self.ids_in(number)[0] if number else self.map_ids.cells
            on_map = self.located(number)[0] >= 0 if number else slice(None)
            rows = pd.concat([ids, *groups, *times], axis=1, ignore_index=True)[on_map]
            if rows.duplicated().any():
                return False
            needed |= len(times) == len(time) and rows.iloc[:, : -len(times)].duplicated().any()
        return bool(needed)
