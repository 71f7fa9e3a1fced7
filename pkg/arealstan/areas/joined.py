"""A map and its tables as one set of areas, whose columns are decoded when asked for."""

from dataclasses import dataclass, field, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from arealstan.errors import InputError, listing, named_areas, suggestion
from arealstan.files.cells import Decoded, clean_text, decode
from arealstan.files.tables import Table, loose


@dataclass
class Joined:
    id_column: str
    ids: list[str]
    shapes: gpd.GeoSeries | None
    tables: list[tuple[Table, np.ndarray]]
    """Each table, the map's own first, with its row for each area, or -1."""
    notes: list[str] = field(default_factory=list)
    unmatched: dict[str, list[str]] = field(default_factory=dict)
    """In full, the lists of ids that the notes abbreviate."""

    @property
    def column_names(self) -> list[str]:
        return list(dict.fromkeys(str(name) for table, _ in self.tables for name in table.cells))

    def note(self, *sentences: str) -> None:
        self.notes += [sentence for sentence in sentences if sentence not in self.notes]

    def cells(self, name: str) -> list[tuple[Table, pd.Series]]:
        """The undecoded column, indexed by id, from each table that has it."""
        found = [
            (table, column.reindex(rows).set_axis(self.ids))
            for table, rows in self.tables
            if (column := table.find(name)) is not None
        ]
        return [(table, column) for table, column in found if column.name == name] or found

    def column(self, name: str) -> pd.Series:
        """Floats, or text if the column is not numeric. Tables that share it must agree."""
        found = self.cells(name)
        if not found:
            sources = " or ".join(table.source for table, _ in self.tables)
            raise InputError(
                f"There is no column '{name}' in {sources}; {suggestion(name, self.column_names)}"
            )
        versions = [
            decode(cells, table.style, f"Column '{cells.name}' of {table.source}")
            for table, cells in found
        ]
        merged = versions[0].values
        for version, (table, _) in zip(versions[1:], found[1:], strict=True):
            if conflicts := _conflicts(merged, version):
                raise InputError(
                    f"Column '{name}' differs between {found[0][0].source} and {table.source} "
                    f"in {named_areas(conflicts)}; rename or remove one."
                )
            merged = merged.fillna(version.values)
        self.note(*(note for version in versions for note in version.notes))
        return merged

    def numbers(self, name: str) -> np.ndarray:
        values = self.column(name)
        if values.dtype != float:
            examples = listing((f"'{value}'" for value in values.dropna()), 3)
            raise InputError(f"Column '{name}' should hold numbers, but has {examples}.")
        return values.to_numpy(copy=True)

    def labels(self) -> list[str] | None:
        """The areas' names, if a column evidently holds them."""
        for name in ("name", "NAMELSAD"):
            for table, rows in self.tables:
                for position, header in enumerate(table.cells.columns):
                    if loose(str(header)) == loose(name) != loose(self.id_column):
                        return [clean_text(x) for x in table.cells.iloc[:, position].reindex(rows)]
        return None

    def subset(self, keep: np.ndarray) -> "Joined":
        return replace(
            self,
            ids=[area for area, kept in zip(self.ids, keep, strict=True) if kept],
            shapes=None if self.shapes is None else self.shapes[keep].reset_index(drop=True),
            tables=[(table, rows[keep]) for table, rows in self.tables],
        )


def _conflicts(values: pd.Series, other: Decoded) -> list[str]:
    both = values.notna() & other.values.notna()
    if values.dtype == other.values.dtype == float:
        return list(values.index[both & ~np.isclose(values, other.values, rtol=1e-6, atol=0)])
    return list(values.index[both & (values.astype(str) != other.values.astype(str))])
