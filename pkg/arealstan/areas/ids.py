"""Area ids are text, even after a spreadsheet has treated them as numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from arealstan.errors import InputError, listing
from arealstan.files import census
from arealstan.files.cells import clean_text, is_blank

_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)


def id_text(cell: object) -> str:
    if isinstance(cell, Real) and not is_blank(cell) and float(cell).is_integer():
        return str(int(cell))  # type: ignore[call-overload]
    return census.short_id(re.sub(r"^(\d+)\.0$", r"\1", clean_text(cell)))


def read_ids(cells: Iterable[object], where: str) -> list[str]:
    ids = [id_text(cell) for cell in cells]
    if rounded := [text for text in ids if _ROUNDED.fullmatch(text)]:
        raise InputError(
            f"{where} has ids that a spreadsheet has rounded ({listing(rounded, 3)}); "
            "export it again with that column as text."
        )
    return ids


def require_unique(ids: Iterable[str], where: str) -> None:
    if repeated := [text for text, times in Counter(ids).items() if times > 1]:
        raise InputError(
            f"{where} repeats these ids: {listing(repeated)}; each area needs one row."
        )


def match_ids(ids: Sequence[str], areas: Sequence[str], once: bool = True) -> list[int | None]:
    """The position in `areas` of each id, ignoring leading zeros where that is unambiguous.

    With `once`, an area that one id names exactly is not given to another.
    """
    exact = {area: position for position, area in enumerate(areas)}
    unpadded: dict[str, list[int]] = {}
    for position, area in enumerate(areas):
        if area.isdecimal():
            unpadded.setdefault(area.lstrip("0"), []).append(position)
    claimed = {exact[text] for text in ids if once and text in exact}

    def match(text: str) -> int | None:
        if text in exact:
            return exact[text]
        candidates = unpadded.get(text.lstrip("0"), []) if text.isdecimal() else []
        return candidates[0] if len(candidates) == 1 and candidates[0] not in claimed else None

    return [match(text) for text in ids]


def locate(cells: pd.Series, areas: Sequence[str], where: str) -> tuple[np.ndarray, list[str]]:
    """For rows that may share an area: each one's position or -1, and the unknown ids."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    ids = read_ids(distinct, where)
    matches = match_ids(ids, areas, once=False)
    unknown = [text or "a blank" for text, at in zip(ids, matches, strict=True) if at is None]
    return np.array([-1 if at is None else at for at in matches], dtype=int)[codes], unknown
