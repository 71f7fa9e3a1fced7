"""A map and its tables as one set of areas, whose columns are decoded when asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from arealstan.areas.cells import WHOLE, Rows, Split
from arealstan.errors import InputError, listing, named_areas, suggestion
from arealstan.files.cells import clean_text
from arealstan.files.census_codes import companions
from arealstan.files.columns import Decoded, Setting, Use
from arealstan.files.compound_ids import id_keys
from arealstan.files.decoding import decode
from arealstan.files.tables import Table, loose
from arealstan.files.wide_layout import wide_advice
from arealstan.options import Reading


@dataclass
class Joined:
    id_column: str
    ids: list[str]
    shapes: gpd.GeoSeries | None
    tables: list[tuple[Table, np.ndarray]]
    """Each table, the map's own first, with its row for each cell, or -1."""
    notes: list[str] = field(default_factory=list)
    unmatched: dict[str, list[str]] = field(default_factory=dict)
    """In full, the lists of ids that the notes abbreviate."""
    reading: Reading = field(default_factory=Reading)
    area_of_row: Sequence[int] = ()
    """For each row of the map as it was read, its area's position. Parts of an area share one."""
    split: Split = WHOLE
    is_numbered: bool = False
    """Whether the ids only count the rows, as R and pandas do."""
    _decoded: dict[tuple[str, Use], Decoded] = field(default_factory=dict, init=False, repr=False)

    @property
    def id_keys(self) -> list[str]:
        return id_keys(self.id_column, self.ids)

    @property
    def column_names(self) -> list[str]:
        return list(dict.fromkeys(str(name) for table, _ in self.tables for name in table.cells))

    @property
    def cell_ids(self) -> list[str]:
        return self._cell_ids if self.split else self.ids

    @cached_property
    def _cell_ids(self) -> list[str]:
        return self.split.cell_ids(self.ids)

    @property
    def rows(self) -> Rows:
        return Rows.of_cells(self.split, len(self.ids))

    @property
    def unit(self) -> str:
        """What a message calls a row."""
        return self.split.unit

    @property
    def is_forecast(self) -> np.ndarray:
        return self.rows.is_forecast(self.split)

    def by_area(self, matrix: pd.DataFrame) -> pd.DataFrame:
        """Each area's mean over its rows, but for forecasts."""
        if not self.split:
            return matrix
        cells = matrix.to_numpy()[~self.is_forecast].reshape(-1, len(self.ids), matrix.shape[1])
        return pd.DataFrame(cells.mean(axis=0), self.ids, matrix.columns)

    def note(self, *sentences: str) -> None:
        self.notes += [sentence for sentence in sentences if sentence not in self.notes]

    def named(self, chosen: np.ndarray) -> str:
        """The cells where `chosen` is true, for a message."""
        return named_areas(np.array(self.cell_ids, object)[chosen], self.unit)

    def refuse(self, faulty: np.ndarray, fault: str, remedy: str = "") -> None:
        if faulty.any():
            raise InputError(f"{fault} for {self.named(faulty)}{remedy and '; '}{remedy}.")

    def cells(self, name: str) -> list[tuple[Table, pd.Series]]:
        """The undecoded column, indexed by id, from each table that has it."""
        found = [
            (table, column.reindex(rows).set_axis(self.cell_ids))
            for table, rows in self.tables
            if (column := table.find(name)) is not None
        ]
        return [(table, column) for table, column in found if column.name == name] or found

    def decoded(self, name: str, use: Use) -> Decoded:
        """The column as `use` needs it. Tables that share it must agree."""
        if (name, use) not in self._decoded:
            self._decoded[name, use] = self._decode(name, use)
        return self._decoded[name, use].copy()

    def _decode(self, name: str, use: Use) -> Decoded:
        found = self.cells(name)
        if not found:
            sources = " or ".join(dict.fromkeys(x.source for x, _ in self.tables if x.source))
            advice = next(
                filter(None, (wide_advice(table, name) for table, _ in self.tables)),
                suggestion(name, self.column_names),
            )
            raise InputError(f"There is no column '{name}' in {sources}; {advice}")
        merged, *others = (
            decode(cells, self._setting(table, str(cells.name)), use) for table, cells in found
        )
        for other, (table, _) in zip(others, found[1:], strict=True):
            if conflicts := _conflicts(merged.values, other):
                raise InputError(
                    f"Column '{name}' differs between {found[0][0].source} and {table.source} "
                    f"in {named_areas(conflicts)}; rename or remove one."
                )
            merged = merged.filled_from(other)
        self.note(*(table.reshaped for table, _ in found if table.reshaped), *merged.notes)
        return merged

    def _setting(self, table: Table, name: str) -> Setting:
        beside = [cells for other in companions(name) for cells in self._named(other)]
        return Setting.of(table, name, self.reading, beside)

    def _named(self, name: str) -> list[pd.Series]:
        return [
            table.cells[name].reindex(rows).set_axis(self.cell_ids)
            for table, rows in self.tables
            if list(table.cells.columns).count(name) == 1
        ]

    def column(self, name: str, use: Use = Use.ANY) -> pd.Series:
        """Floats, or text if the column is not numeric."""
        return self.decoded(name, use).values

    def used(self) -> pd.DataFrame:
        """The columns that have been read so far."""
        return pd.DataFrame({name: x.values for (name, _), x in self._decoded.items()})

    def carried(self, name: str, values: pd.Series, by_period: bool = False) -> pd.Series:
        """A cell with no row takes the column's value from its area's nearest period.

        With `by_period`, a column such as the month, on which all areas agree, is the period's.
        """
        if not self.split or (present := self.has_row(name)).all():
            return values
        if by_period and self.split.periods:
            period = self.split.by_period(np.arange(len(self.split.periods)), len(self.ids))
            given = values.where(present).groupby(period)
            if given.nunique().max() == 1 and values.nunique() > 1:
                filled = values.where(present, given.transform("first"))
                remedy = "give those periods rows, with the response left blank"
                self.refuse(filled.isna().to_numpy() & ~present, f"No row gives '{name}'", remedy)
                return filled
        filled = values.iloc[self.split.nearest(present)].set_axis(values.index)
        by_layer = filled.to_numpy().reshape(self.split.layers, -1)
        changes = np.tile((by_layer != by_layer[0]).any(axis=0), self.split.layers)
        if (guessed := changes & ~present & filled.notna().to_numpy()).any():
            self.note(
                f"With no row to give '{name}', {self.named(guessed)} take it from the area's "
                "nearest row. Their intervals do not allow for its having changed."
            )
        return filled

    def why_missing(self, name: str) -> str:
        """The notes on a column, for an error that would otherwise leave them unsaid."""
        return "".join(f" {note}" for note in self.notes if note.startswith(f"Column '{name}' "))

    def has_row(self, name: str) -> np.ndarray:
        """Which areas have a row in a table that holds this column."""
        holders = [table for table, _ in self.cells(name)]
        rows = [rows for table, rows in self.tables if any(table is x for x in holders)]
        return np.max(rows, axis=0) >= 0

    def numbers(self, name: str, use: Use = Use.VALUES) -> np.ndarray:
        values = self.column(name, use)
        if values.dtype != float:
            examples = listing((f"'{value}'" for value in values.dropna()), 3)
            remedy = f"; its numbers are in '{name}_code'" * bool(self.cells(f"{name}_code"))
            raise InputError(f"Column '{name}' should hold numbers, but has {examples}{remedy}.")
        return values.to_numpy(copy=True)

    def add_column(self, name: str, values: np.ndarray) -> None:
        table = Table(pd.DataFrame({name: values}), "the formula")
        self.tables.append((table, np.arange(len(values))))
        self._decoded.clear()

    def labels(self) -> list[str] | None:
        """The areas' names, if a column evidently holds them."""
        return self.texts(("name", "NAMELSAD"))

    def texts(self, names: Sequence[str]) -> list[str] | None:
        """One for each area, from the first of these columns that there is."""
        keys = [loose(key) for key in self.id_keys]
        for name in names:
            for table, rows in self.tables:
                for position, header in enumerate(table.cells.columns):
                    if loose(str(header)) == loose(name) not in keys and not table.reshaped:
                        last = rows.reshape(-1, len(self.ids)).max(axis=0)
                        return [clean_text(x) for x in table.cells.iloc[:, position].reindex(last)]
        return None

    def subset(self, keep: np.ndarray) -> "Joined":
        """`keep` has one entry an area."""
        return replace(
            self,
            ids=[area for area, kept in zip(self.ids, keep, strict=True) if kept],
            shapes=None if self.shapes is None else self.shapes[keep].reset_index(drop=True),
            tables=[
                (table, rows.reshape(-1, len(keep))[:, keep].ravel()) for table, rows in self.tables
            ],
        )


def _conflicts(values: pd.Series, other: Decoded) -> list[str]:
    both = values.notna() & other.values.notna()
    if values.dtype == other.values.dtype == float:
        return list(values.index[both & ~np.isclose(values, other.values, rtol=1e-6, atol=0)])
    return list(values.index[both & (values.astype(str) != other.values.astype(str))])
