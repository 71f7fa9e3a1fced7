"""How numbers are spelled in cells, without guessing where a guess could be wrong."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from arealstan.errors import InputError

_DASHES = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2015\u2212", "-") | {"\u2019": "'"}
)
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff\x00\x1a]")
_DECORATION = re.compile(r"^(?:\+/-|±)\s*|\s*[$€£¥]\s*|\s*%(?=\)?$)")
_BARE_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?=\{mark}?\d)"
        rf"(?:\d*|[1-9]\d{{0,2}}([{other} '])\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:\{mark}\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Percent(float):
    """A workbook's number that is formatted as a percentage, as it is shown: 12 for 12%."""


def clean_text(cell: object) -> str:
    """A cell as text, less the padding and guards that spreadsheets add."""
    if type(cell) is str and cell.isascii() and cell.isprintable() and cell[:1] not in " ='":
        return cell.rstrip()  # nearly every cell of a large table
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


def plain(text: str) -> str:
    """With ordinary digits, spaces and dashes. A raised digit is no digit, and becomes a star."""
    if text.isascii():
        return text
    starred = "".join("*" if _is_raised(character) else character for character in text)
    return unicodedata.normalize("NFKC", starred).translate(_DASHES)


def _is_raised(character: str) -> bool:
    return unicodedata.decomposition(character).startswith(("<super>", "<sub>", "<circle>"))


def parse_number(text: str, mark: str) -> float | None:
    """The number that `text` spells if `mark` is the decimal mark."""
    if simple := _BARE_NUMBER.fullmatch(text):
        if mark == "." or not simple[1]:
            return float(text)
        if len(simple[1]) != len(".000"):  # so the point cannot part thousands
            return None
    bare = _DECORATION.sub("", plain(text))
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


def decimal_mark(texts: list[str], style: NumberStyle, where: str) -> str:
    """The one mark with which a column's numbers are read."""
    if not any("," in text or "." in text for text in texts):
        return "."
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
