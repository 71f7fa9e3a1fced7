"""A table of undecoded cells, found inside a file with titles, blank rows and second headers."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd
import pyogrio

from arealstan.errors import InputError, first_line, listing, suggestion
from arealstan.files import census
from arealstan.files.cells import NumberStyle, clean_text, is_blank, parse_number, proven_marks
from arealstan.files.table_files import Grid, read_grids
from arealstan.options import Reading

_HEADER_SEARCH_ROWS = 50
_TYPED_TABLES = (".parquet", ".dbf", ".shp", ".gpkg", ".geojson")


@dataclass
class Table:
    cells: pd.DataFrame
    source: str
    """The file's name, or a description of a frame in memory."""
    decimal: str | None = None
    separator: str | None = None
    notes: list[str] = field(default_factory=list)

    @cached_property
    def style(self) -> NumberStyle:
        if self.decimal:
            return NumberStyle(self.decimal)
        marks = proven_marks(self.cells.head(500).to_numpy().ravel())
        if len(marks) == 1:
            return NumberStyle(marks.pop())
        # Semicolons are what spreadsheets write where the decimal mark is a comma.
        return NumberStyle(usual="" if marks or self.separator == ";" else ".")

    def find(self, name: str) -> pd.Series | None:
        """The column with this name, or else with this name in another case or spacing."""
        headers = [str(header) for header in self.cells.columns]
        positions = [i for i, header in enumerate(headers) if header == name] or [
            i for i, header in enumerate(headers) if loose(header) == loose(name)
        ]
        found = [self.cells.iloc[:, position] for position in positions]
        if any(not other.equals(found[0]) for other in found[1:]):
            raise InputError(
                f"{self.source} has {len(found)} different columns that could be '{name}' "
                f"({listing(column.name for column in found)}); rename or remove one."
            )
        return found[0] if found else None

    def require(self, name: str) -> pd.Series:
        column = self.find(name)
        if column is None:
            raise InputError(
                f"{self.source} has no column '{name}'; {suggestion(name, self.cells.columns)}"
            )
        return column


def loose(name: str) -> str:
    """A header without its case, spaces and separators."""
    return re.sub(r"[\s_.\-]+", "", unicodedata.normalize("NFKC", name)).casefold()


def read_table(
    source: str | Path | pd.DataFrame, options: Reading, key: str | None = None
) -> Table:
    """`key` is a column that the header probably has, which helps to find that row."""
    if isinstance(source, pd.DataFrame):
        return Table(with_named_index(source), "the table", options.decimal)
    path = Path(source).expanduser()
    if path.is_file() and (suffix := path.suffix.lower()) in _TYPED_TABLES:
        try:
            if suffix == ".parquet":
                cells = pd.read_parquet(path)
            else:
                cells = pyogrio.read_dataframe(path, read_geometry=False)
        except Exception as error:  # each driver has exceptions of its own
            raise InputError(f"Could not read {path.name}: {first_line(error)}.") from error
        return Table(with_named_index(cells), path.name, options.decimal)

    grid = _choose_sheet(read_grids(path, options.encoding), path.name, options.sheet, key)
    cells = _frame(grid, path.name, key)
    if grid.is_json:
        cells = census.with_geoid(cells)
    return Table(cells, path.name, options.decimal, grid.separator, grid.notes)


def with_named_index(frame: pd.DataFrame) -> pd.DataFrame:
    """A plain frame in which a named index, often the ids, is a column."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    plain = pd.DataFrame(frame)
    return (plain.reset_index(level=named) if named else plain).reset_index(drop=True)


def _choose_sheet(grids: list[Grid], name: str, sheet: str | None, key: str | None) -> Grid:
    if sheet is not None and grids[0].sheet is not None:
        for grid in grids:
            if loose(grid.sheet or "") == loose(sheet):
                return grid
        titles = [grid.sheet for grid in grids]
        raise InputError(f"{name} has no sheet '{sheet}'; {suggestion(sheet, titles)}")
    filled = [grid for grid in grids if any(_filled(row) for row in grid.rows)]
    if not filled:
        raise InputError(f"{name} is empty.")
    candidates = [grid for grid in filled if _row_with(grid.rows, key) is not None] or [
        grid for grid in filled if any(_filled(row) > 1 for row in grid.rows)
    ]
    if len(candidates) > 1:
        titles = [grid.sheet for grid in candidates]
        raise InputError(f"{name} has several sheets ({listing(titles)}); choose one with --sheet.")
    return (candidates or filled)[0]


def _filled(row: list[object]) -> int:
    return sum(bool(clean_text(cell)) for cell in row)


def _row_with(rows: list[list[object]], key: str | None) -> int | None:
    for number, row in enumerate(rows[:_HEADER_SEARCH_ROWS] if key else []):
        if _filled(row) > 1 and loose(key or "") in (loose(clean_text(cell)) for cell in row):
            return number
    return None


def _header_row(rows: list[list[object]], key: str | None) -> int:
    """The row that names `key`, or else the first that is nearly as full as the data."""
    if (named := _row_with(rows, key)) is not None:
        return named
    counts = [_filled(row) for row in rows[:_HEADER_SEARCH_ROWS]]
    return next(number for number, count in enumerate(counts) if count >= 0.6 * max(counts))


def _frame(grid: Grid, name: str, key: str | None) -> pd.DataFrame:
    numbered = [(line, row) for line, row in enumerate(grid.rows, start=1) if _filled(row)]
    start = _header_row([row for _, row in numbered], key)
    header = [clean_text(cell) for cell in numbered[start][1]]
    if all(parse_number(text, ".") is not None for text in header if text):
        raise InputError(f"{name} has no header row; its first row is {listing(header, 4)}.")
    width = max(position for position, text in enumerate(header) if text) + 1

    body = []
    for line, row in numbered[start + 1 :]:
        if census.is_label_row(header, row) or row == numbered[start][1]:
            continue
        # A comment under the table may hold separators, but a shifted row of data is an error.
        overflows = any(not is_blank(cell) for cell in row[width:])
        if overflows and grid.separator and not clean_text(row[0]).startswith("#"):
            raise InputError(
                f"Row {line} of {name} has more cells than the header's {width}; "
                f"a value that contains '{grid.separator}' needs quotes around it."
            )
        body.append([*row[:width], *[None] * (width - len(row))])
    if not body:
        raise InputError(f"{name} has a header but no rows.")
    frame = pd.DataFrame(body, columns=header[:width], dtype=object)
    return frame.loc[:, frame.columns != ""]
