"""Turning a column's cells into numbers, without guessing where a guess could be wrong."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
import pandas as pd

from arealstan.errors import InputError, listing, named_areas
from arealstan.files import census

_MISSING = {"", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", ".", "..", "...", "--"}
_DASHES = str.maketrans(dict.fromkeys("\u2212\u2013\u2014", "-") | {"\u2019": "'"})
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff\x00\x1a]")
_DECORATION = re.compile(r"^(?:\+/-|±)\s*|\s*[$€£¥]\s*|\s*%$")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=\{mark}?\d)"
        rf"(?:\d*|[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:\{mark}\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


def clean_text(cell: object) -> str:
    """A cell as text, less the padding and guards that spreadsheets add."""
    if is_blank(cell):
        return ""
    text = _INVISIBLE.sub("", unicodedata.normalize("NFC", str(cell))).strip()
    if guarded := re.fullmatch(r'="(.*)"|\'([^\']*)', text):
        return guarded.group(1) or guarded.group(2) or ""
    return text


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (pd.api.types.is_scalar(cell) and bool(pd.isna(cell)))


def parse_number(text: str, mark: str) -> float | None:
    """The number that `text` spells if `mark` is the decimal mark."""
    bare = _DECORATION.sub("", unicodedata.normalize("NFKC", text).translate(_DASHES))
    if bare.startswith("(") and bare.endswith(")"):
        bare = f"-{bare[1:-1]}"
    if not _NUMBER[mark].fullmatch(bare):
        return None
    ungrouped = re.sub("[, ']" if mark == "." else "[. ']", "", bare)
    return float(ungrouped.replace(",", "."))


def proven_marks(cells: Iterable[object]) -> set[str]:
    """The decimal marks that some cell allows and the other mark cannot explain."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            readable = [mark for mark in ".," if parse_number(cell.strip(), mark) is not None]
            if len(readable) == 1:
                marks.add(readable[0])
    return marks


@dataclass(frozen=True)
class NumberStyle:
    """What a table says about cells like 1,364 and 1.364, which can be read two ways."""

    decimal: str | None = None
    """The decimal mark, if the user gave it or other cells prove it."""
    usual: str = "."
    """The mark to assume otherwise; empty where there is no safe assumption."""


@dataclass
class Decoded:
    values: pd.Series
    notes: list[str] = field(default_factory=list)


def decode(cells: pd.Series, style: NumberStyle, where: str, noun: str = "area") -> Decoded:
    """A column, indexed by area id, as floats; or as text if it is mostly not numbers.

    `where` names the column and its file for messages, and `noun` what its rows are.
    """
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return Decoded(cells.cat.remove_unused_categories())
    numbers: dict[str, float] = {}
    codes: dict[str, census.Code] = {}
    texts: dict[str, str] = {}
    for area, cell in cells.items():
        text = "" if isinstance(cell, Real | np.bool_) else clean_text(cell)
        if isinstance(cell, Real | np.bool_):
            numbers[area] = float(cell)
        elif (annotation := census.ANNOTATIONS.get(text.translate(_DASHES))) is not None:
            codes[area] = annotation
        elif census.is_open_ended(text, str(cells.name)):
            codes[area] = census.Code.CENSORED
        elif text.casefold() not in _MISSING:
            texts[area] = text

    values = pd.Series(numbers, index=cells.index, dtype=float)
    words = {
        area: text
        for area, text in texts.items()
        if all(parse_number(text, mark) is None for mark in ".,")
    }
    if 2 * len(words) > len(texts) + values.count():
        labels = cells.map(clean_text).astype(object)
        return Decoded(labels.where(labels != "", None))
    if words:
        found = listing((f"'{text}' for {area}" for area, text in words.items()), 4)
        raise InputError(f"{where} should hold numbers, but has {found}.")

    notes = []
    if texts:
        mark = _decimal_mark(list(texts.values()), style, where)
        values[list(texts)] = [parse_number(text, mark) for text in texts.values()]
        if any(text.endswith("%") for text in texts.values()):
            notes.append(f"{where} has percent signs; 12% is read as 12.")
    return _without_census_codes(values, codes, str(cells.name), where, notes, noun)


def _decimal_mark(texts: list[str], style: NumberStyle, where: str) -> str:
    readings = {mark: [parse_number(text, mark) for text in texts] for mark in ".,"}
    possible = [mark for mark, numbers in readings.items() if None not in numbers]
    if not possible:
        point, comma = (texts[readings[mark].index(None)] for mark in ",.")
        raise InputError(f"{where} mixes decimal marks, as in '{point}' and '{comma}'.")
    if len(possible) == 1 or readings["."] == readings[","]:
        return possible[0]
    if style.decimal:
        return style.decimal
    # 968 beside 1.364 looks more like thousands than like decimals.
    grouped = any("." in text for text in texts) and any(re.fullmatch(r"\d{3}", t) for t in texts)
    if style.usual and not grouped:
        return style.usual
    example = next(text for text in texts if "." in text or "," in text)
    point, comma = (f"{parse_number(example, mark):.10g}" for mark in ".,")
    raise InputError(
        f"{where} is ambiguous: '{example}' could be {point} or {comma}; "
        "give the decimal mark with --decimal."
    )


def _without_census_codes(
    values: pd.Series,
    codes: dict[str, census.Code],
    column: str,
    where: str,
    notes: list[str],
    noun: str,
) -> Decoded:
    special = census.SENTINELS | dict.fromkeys(census.censoring_codes(column), census.Code.CENSORED)
    codes |= {area: special[value] for area, value in values[values.isin(list(special))].items()}
    for code in census.Code:
        if areas := [area for area, found in codes.items() if found is code]:
            values[areas] = 0.0 if code is census.Code.CONTROLLED else math.nan
            notes.append(f"{where}: values for {named_areas(areas, noun)} {code.value}.")
    if (top := values.max()) in census.TOP_CODES:
        notes.append(
            f"{where}: {top:.0f} in {named_areas(values.index[values == top], noun)} looks like a "
            "Census top code, and is used as it stands."
        )
    if np.isinf(values).any():
        raise InputError(
            f"{where} is infinite in {named_areas(values.index[np.isinf(values)], noun)}."
        )
    return Decoded(values, notes)
