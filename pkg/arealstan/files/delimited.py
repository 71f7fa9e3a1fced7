"""Text files as rows of cells: their encoding and their separator."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

from arealstan.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = ",;\t|"
_SAMPLE_ROWS = 200


def decode_text(content: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    marked = next((code for mark, code in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    start = content[:400]
    if not marked and 4 * start.count(0) > len(start):
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or marked or "utf-8").lstrip("\ufeff"), []
    except (UnicodeDecodeError, LookupError) as error:
        if encoding:
            raise InputError(
                f"{name} cannot be read as '{encoding}'; leave out --encoding, or give another, "
                "such as utf-8 or cp1252."
            ) from error
        if marked or 0 in start:
            raise InputError(
                f"{name} is neither text nor a known kind of table; save it as CSV."
            ) from error
    note = f"{name} is not UTF-8 and is read as Windows-1252; if names look wrong, give --encoding."
    return content.decode("cp1252", errors="replace"), [note]


def split_text(text: str, name: str) -> tuple[list[list[str]], str]:
    """The rows, and the separator that was found."""
    if declared := re.match(r'"?sep=(.)"?[,;]*\r?\n', text):
        separator, text = declared.group(1), "\n" + text[declared.end() :]
    elif re.match(r"[\w,]+(\\\w+|/TIME_PERIOD)\t", text):
        separator = "\t"  # Eurostat's first cell may have more commas than the row has tabs
    else:
        separator = _separator(text)
    rows = _split(text, separator)
    last = rows[-1][-1].strip() if rows and rows[-1] else ""
    if "\n" in last and not text.rstrip().endswith('"'):
        raise InputError(
            f"Row {len(rows)} of {name} opens a quotation that never ends; close or remove it."
        )
    return rows, separator


def _split(text: str, separator: str, most: int | None = None) -> list[list[str]]:
    lines = io.StringIO(text, newline="")
    if separator == " ":
        # R's write.table puts a backslash before a quote inside a cell.
        trimmed = (line.replace('\\"', '""').strip() for line in lines)
        reader = csv.reader(trimmed, delimiter=" ", skipinitialspace=True)
    else:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    # A shape written as text is one very long cell. The limit is global, so it is put back.
    limit = csv.field_size_limit(2**31 - 1)
    try:
        # A long table repeats its cells, and one copy of each saves most of its memory.
        once: dict[str, str] = {}
        return [list(map(once.setdefault, row, row)) for row in islice(reader, most)]
    finally:
        csv.field_size_limit(limit)


def _separator(text: str) -> str:
    samples = {
        separator: [row for row in _split(text, separator, _SAMPLE_ROWS) if row]
        for separator in _SEPARATORS + " "
    }
    best = max(_SEPARATORS, key=lambda separator: _regularity(samples[separator]))
    return " " if _is_spaced(text, samples[" "], samples[best], best) else best


def _regularity(rows: list[list[str]]) -> tuple[int, int]:
    """How many rows share one width above 1, then that width."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((lines, width) for width, lines in widths.items()), default=(0, 0))


def _is_spaced(text: str, spaced: list[list[str]], separated: list[list[str]], rival: str) -> bool:
    """Names have spaces in them, so spaces separate cells only where nothing else can."""
    lines, width = _regularity(spaced)
    if 2 * lines <= len(spaced) - 1 or not lines:
        return False
    # One column of names has spaces too, but no numbers, or none but the last word.
    numeric = [
        bool(re.fullmatch(r"[-\d.,]+|NA", cell))
        for cell in next(x for x in spaced[::-1] if len(x) == width)
    ]
    if '" ' not in text and not (all(numeric) if len(spaced[0]) == 1 else any(numeric)):
        return False
    if 2 * sum(len(row) > 1 for row in separated) < lines:
        return True
    # The rival may be only a decimal comma, or part of a name; then the header lacks it.
    return (
        len(separated[0]) == 1
        and len(spaced[0]) in (width, width - 1)
        and all(len(row) == width for row in spaced[1:])
        and not any(cell.endswith(rival) for row in spaced for cell in row)
        and rival in ",;"
        and any(rival not in row[0] for row in spaced[1:2])
    )
