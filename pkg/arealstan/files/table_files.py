"""Table files as grids of cells: containers, encodings and separators."""

import codecs
import csv
import gzip
import io
import json
import re
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import openpyxl

from arealstan.errors import InputError, counted, first_line, listing
from arealstan.files.workbook_cells import shown

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = ",;\t|"
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass
class Grid:
    rows: list[list[object]]
    sheet: str | None = None
    separator: str | None = None
    is_json: bool = False
    notes: list[str] = field(default_factory=list)


def read_grids(path: Path, encoding: str | None = None) -> list[Grid]:
    """One grid for each sheet. The content, not the suffix, decides the format."""
    if not path.is_file():
        raise InputError(f"There is no table file at {path}.")
    try:
        return _grids_in(path.read_bytes(), path.name, encoding)
    except InputError:
        raise
    except Exception as error:  # each container and parser has exceptions of its own
        raise InputError(f"Could not read {path.name} as a table: {first_line(error)}.") from error


def _grids_in(content: bytes, name: str, encoding: str | None) -> list[Grid]:
    if content.startswith(b"\x1f\x8b"):
        return _grids_in(gzip.decompress(content), name, encoding)
    if content.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is an old or encrypted Excel file; save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" in archive.namelist():
                return _sheets(content)
            return _grids_in(archive.read(_table_in(archive, name)), name, encoding)

    text, notes = _decode(content, name, encoding)
    if re.match(r"\s*\[\s*[\[{]", text):
        rows = json.loads(text)
        if isinstance(rows[0], dict):
            header = list(dict.fromkeys(key for row in rows for key in row))
            rows = [header, *([row.get(key) for key in header] for row in rows)]
        return [Grid(rows, is_json=True, notes=notes)]
    if re.match(r"\s*<(!doctype|html|\?xml)", text, re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML, not a table.")
    if declared := re.match(r'"?sep=(.)"?[,;]*\r?\n', text):
        separator, text = declared.group(1), "\n" + text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _regularity(text, candidate))
    return [Grid(_split(text, separator), separator=separator, notes=notes)]


def _table_in(archive: zipfile.ZipFile, name: str) -> str:
    tables = [
        member
        for member in archive.namelist()
        if member.lower().endswith(_TABLE_SUFFIXES)
        and not PurePosixPath(member).name.startswith(".")
    ]
    # A data.census.gov download holds the data beside its column metadata.
    tables = [member for member in tables if re.search("-Data.csv$|_data_with", member)] or tables
    if len(tables) != 1:
        raise InputError(
            f"{name} holds {counted(len(tables), 'table')} ({listing(tables) or 'none found'}); "
            "unpack it and name the one to use."
        )
    return tables[0]


def _sheets(content: bytes) -> list[Grid]:
    book = openpyxl.load_workbook(io.BytesIO(content), data_only=True, rich_text=True)
    return [
        Grid([list(map(shown, row)) for row in sheet.iter_rows()], sheet=sheet.title)
        for sheet in book.worksheets
    ]


def _decode(content: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    marked = next((code for mark, code in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    start = content[:400]
    if not marked and 4 * start.count(0) > len(start):
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or marked or "utf-8").lstrip("\ufeff"), []
    except UnicodeDecodeError:
        if encoding or marked:
            raise
    note = f"{name} is not UTF-8 and is read as Windows-1252; if names look wrong, give --encoding."
    return content.decode("cp1252", errors="replace"), [note]


def _split(text: str, separator: str) -> list[list[object]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    return [list(row) for row in reader]


def _regularity(text: str, separator: str) -> tuple[int, int]:
    """How many of the first lines share one width above 1, then that width."""
    try:
        rows = _split(text[:100_000], separator)[:200]
    except csv.Error:
        return 0, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((lines, width) for width, lines in widths.items()), default=(0, 0))
