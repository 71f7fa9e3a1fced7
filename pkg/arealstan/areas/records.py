"""Tables with a row for each person, household or plot, placed on the map."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from arealstan.areas.cells import Rows
from arealstan.areas.id_columns import table_ids, where_in
from arealstan.areas.ids import locate
from arealstan.areas.joined import Joined
from arealstan.areas.long_tables import layer_texts, time_columns
from arealstan.areas.mismatch import check_match
from arealstan.areas.strata import key_texts
from arealstan.errors import InputError, counted, listing
from arealstan.files.columns import Decoded, Setting, Use
from arealstan.files.decoding import decode
from arealstan.files.tables import Table, loose

_FEW_ROWS = 5_000


@dataclass
class Listed(Joined):
    """A table by itself. Its rows are called by their numbers."""

    noun: str = "row"

    @classmethod
    def of(cls, table: Table, noun: str, beside: Joined | None = None) -> "Listed":
        """It is read as the tables `beside` it are, and shares their notes."""
        count = len(table.cells)
        names = [f"{noun} {x + 1}" for x in range(count)]
        listed = cls(noun, names, None, [(table, np.arange(count))], noun=noun)
        return replace(listed, notes=beside.notes, reading=beside.reading) if beside else listed

    @property
    def table(self) -> Table:
        return self.tables[0][0]

    @property
    def unit(self) -> str:
        return self.noun

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self.ids, dtype=object)

    def cells(self, name: str) -> list[tuple[Table, pd.Series]]:
        found = self.tables[::-1] if len(self.tables) > 1 else self.tables
        return [(x, y.set_axis(self._index)) for x, _ in found if (y := x.find(name)) is not None]

    def _decode(self, name: str, use: Use) -> Decoded:
        """Words, or two numbers, mean the same however often they come, so each is read once."""
        found = self.cells(name)
        if len(found) == 1 and len(self.ids) > _FEW_ROWS and found[0][1].dtype == object:
            table, cells = found[0]
            codes, distinct = pd.factorize(cells, use_na_sentinel=False)
            if len(distinct) < _FEW_ROWS and all(type(x) is str for x in distinct):
                few = pd.Series(distinct, dtype=object, name=cells.name)
                with suppress(InputError):
                    once = decode(few, self._setting(table, str(cells.name)), use)
                    if not once.notes and (once.values.dtype != float or len(few) <= 2):
                        return _spread(once, codes, self._index)
        return super()._decode(name, use)

    def _setting(self, table: Table, name: str) -> Setting:
        return replace(super()._setting(table, name), noun=self.noun)


@dataclass
class Placed(Joined):
    """Rows of a listed table, each with the columns of its own cell of the map too."""

    areas: Joined = field(kw_only=True)
    own: Listed = field(kw_only=True)
    row: np.ndarray = field(kw_only=True)
    """Each one's row of the table."""
    cell: np.ndarray = field(kw_only=True)
    shared: Collection[str] = field(kw_only=True, default=())
    """The columns that are the areas', although the table may have them too."""
    stand_ins: int = field(kw_only=True, default=0)
    """How many of the first rows only stand for their cells."""
    sizes: np.ndarray | None = field(kw_only=True, default=None)
    """How many units each row stands for, if not one."""

    @classmethod
    def of(cls, table: Table, areas: Joined, noun: str) -> "Placed":
        """A table with no column of periods gives its rows to each period."""
        row, cell = _cells_of(table, areas, noun)
        keys = [*areas.id_keys, *time_columns(areas.split)]
        return cls(
            areas.id_column,
            areas.ids,
            areas.shapes,
            [],
            areas.notes,
            areas.unmatched,
            areas.reading,
            split=areas.split,
            areas=areas,
            own=Listed.of(table, noun, areas),
            row=row,
            cell=cell,
            shared=keys,
        )

    def taking(self, chosen: np.ndarray) -> "Placed":
        sizes = None if self.sizes is None else self.sizes[chosen]
        return replace(self, row=self.row[chosen], cell=self.cell[chosen], sizes=sizes)

    def within(self, areas: Joined) -> "Placed":
        """On a part of the map."""
        area = pd.Index(areas.ids).get_indexer(self.ids)[self.rows.area]
        cell = self.cell // len(self.ids) * len(areas.ids) + area
        moved = replace(self, ids=areas.ids, shapes=areas.shapes, areas=areas, cell=cell)
        return moved.taking(area >= 0)

    def with_stand_ins(self) -> "Placed":
        """With one more row for each cell, in front. It is like one of the cell's own, if any."""
        cells = np.arange(self.cell_count)
        like = self.row[np.linspace(0, len(self.row) - 1, len(cells)).astype(int)]
        like[self.cell[::-1]] = self.row[::-1]
        row, cell = np.append(like, self.row), np.append(cells, self.cell)
        return replace(self, row=row, cell=cell, stand_ins=len(cells))

    @property
    def cell_count(self) -> int:
        return self.split.layers * len(self.ids)

    @property
    def rows(self) -> Rows:
        return Rows.in_cells(self.cell, self.split, len(self.ids))

    @property
    def unit(self) -> str:
        return self.own.noun

    @property
    def cell_ids(self) -> list[str]:
        return self._row_names

    @cached_property
    def _row_names(self) -> list[str]:
        own = np.array(self.own.ids, object)[self.row[self.stand_ins :]]
        return [*self.areas.cell_ids[: self.stand_ins], *own]

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self.cell_ids, dtype=object)

    @property
    def column_names(self) -> list[str]:
        return list(dict.fromkeys([*self.own.column_names, *self.areas.column_names]))

    def owns(self, name: str) -> bool:
        """Whether the column is the rows' own, and not their areas'."""
        return loose(name) not in map(loose, self.shared) and bool(self.own.cells(name))

    def _places(self, name: str) -> np.ndarray:
        return self.row if self.owns(name) else self.cell

    def cells(self, name: str) -> list[tuple[Table, pd.Series]]:
        found = (self.own if self.owns(name) else self.areas).cells(name)
        return [(table, _at(column, self._places(name), self._index)) for table, column in found]

    def decoded(self, name: str, use: Use) -> Decoded:
        if self.owns(name) or not self.areas.cells(name):
            found = self.own.decoded(name, use)
        else:
            found = self.areas.decoded(name, use)
            found.values = self.areas.carried(name, found.values)
        return _spread(found, self._places(name), self._index)

    def carried(self, name: str, values: pd.Series, by_period: bool = False) -> pd.Series:
        return values

    def named(self, chosen: np.ndarray) -> str:
        return super().named(chosen & (np.arange(len(chosen)) >= self.stand_ins))

    def refuse(self, faulty: np.ndarray, fault: str, remedy: str = "") -> None:
        if not faulty[self.stand_ins :].any():
            self.areas.refuse(faulty[: self.stand_ins], fault, remedy)
        super().refuse(faulty, fault, remedy)

    def add_column(self, name: str, values: np.ndarray) -> None:
        whole = np.full(len(self.own.ids), np.nan)
        whole[self.row] = values
        self.own.add_column(name, whole)

    def by_area(self, matrix: pd.DataFrame) -> pd.DataFrame:
        """An area with no row has the mean of all, in a column that varies within areas."""
        area, values, count = self.rows.area, matrix.to_numpy(), len(self.ids)
        sizes = np.ones(len(area)) if self.sizes is None else self.sizes.copy()
        sizes[: self.stand_ins] = 1e-12
        totals = np.bincount(area, sizes, count)
        means = np.column_stack([np.bincount(area, sizes * x, count) / totals for x in values.T])
        varies = ~np.isclose(values, means[area]).all(axis=0)
        means[np.ix_(totals < 1e-6, varies)] = np.average(values, 0, sizes)[varies]
        return pd.DataFrame(means, self.ids, matrix.columns)


def _at(values: pd.Series, places: np.ndarray, index: pd.Index) -> pd.Series:
    return pd.Series(values.array.take(places), index, values.dtype, values.name, copy=False)


def _spread(found: Decoded, places: np.ndarray, index: pd.Index) -> Decoded:
    values, kinds, texts = (_at(x, places, index) for x in (found.values, found.kinds, found.texts))
    return Decoded(values, kinds, texts, found.notes, found.percent)


def _cells_of(table: Table, areas: Joined, noun: str) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are on the map, and the cell of each."""
    if table.cells.empty:
        raise InputError(f"{table.source} has no rows.")
    column, notes = table_ids(table, areas.reading, areas.id_column, areas.ids)
    area, matching = locate(column, areas.ids, where := where_in(table, column.name))
    causes = check_match(matching, where, float((area < 0).mean()))
    areas.note(*table.notes, *notes, *matching.notes, *causes)
    if strays := [text or "a blank" for text in matching.unknown]:
        areas.unmatched[f"in {table.source} but not on the map"] = strays
        areas.note(
            f"{counted(int((area < 0).sum()), noun)} of {table.source} matched no area on the "
            f"map, and went unused. Their ids are {listing(strays)}."
        )
    row, time = np.flatnonzero(area >= 0), time_columns(areas.split)
    if not any(table.find(name) is not None for name in time):
        layers = np.arange(areas.split.layers)[:, None] * len(areas.ids)
        return np.tile(row, len(layers)), (layers + area[row]).ravel()
    known = pd.MultiIndex.from_frame(layer_texts(areas.split)[time])
    layer = known.get_indexer(
        pd.MultiIndex.from_arrays([key_texts(table.require(x)) for x in time])
    )
    row = row[layer[row] >= 0]
    return row, layer[row] * len(areas.ids) + area[row]
