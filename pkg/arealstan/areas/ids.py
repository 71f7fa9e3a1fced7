"""Area ids are text, even after a spreadsheet has treated them as numbers."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from arealstan.areas.spellings import SPELLINGS, Spelling, in_other_states
from arealstan.errors import InputError, counted, listing
from arealstan.files import census
from arealstan.files.cells import clean_text, is_blank

_LETTER = re.compile(r"[^\W\d_]")
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)


def id_text(cell: object) -> str:
    if isinstance(cell, str) and cell.isdecimal():
        return cell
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


@dataclass(frozen=True)
class Matching:
    ids: Sequence[str]
    areas: Sequence[str]
    positions: list[int | None]
    """Each id's place in `areas`."""
    spellings: dict[str, Spelling]
    """What it took to match each id that is not spelt as its area is."""

    @classmethod
    def of(cls, ids: Sequence[str], areas: Sequence[str], once: bool = True) -> "Matching":
        """An id spelt another way is matched only where one area fits.

        With `once`, an area that one id names is not given to another that names it less surely.
        """
        exact = {area: position for position, area in enumerate(areas)}
        found = {text: exact[text] for text in ids if text in exact}
        spellings: dict[str, Spelling] = {}
        askers = set(ids).difference(found)
        askers -= {"", *in_other_states(askers, areas)}
        for spelling in SPELLINGS:
            if not (unmatched := askers.difference(found)):
                break
            matches = _fitting(unmatched, areas, spelling, set(found.values()), once)
            found |= matches
            spellings |= dict.fromkeys(matches, spelling)
        return cls(ids, areas, [found.get(text) for text in ids], spellings)

    @property
    def unknown(self) -> list[str]:
        return [text for text, at in zip(self.ids, self.positions, strict=True) if at is None]

    @property
    def absent(self) -> list[str]:
        """The areas that no id names."""
        named = set(self.positions)
        return [area for position, area in enumerate(self.areas) if position not in named]

    @property
    def notes(self) -> list[str]:
        respelt = defaultdict(list)
        for text, at in dict(zip(self.ids, self.positions, strict=True)).items():
            if at is not None and text in self.spellings:
                respelt[self.spellings[text].note].append(f"'{text}' is '{self.areas[at]}'")
        return [
            note.format(ids=counted(len(pairs), "id"), example=pairs[0])
            for note, pairs in respelt.items()
        ]


def _fitting(
    ids: set[str], areas: Sequence[str], spelling: Spelling, taken: set[int], once: bool
) -> dict[str, int]:
    askers, fits = defaultdict(list), defaultdict(list)
    for text in ids:
        if (spelling.is_code or _LETTER.search(text)) and (key := spelling.of_id(text)):
            askers[key].append(text)
    for position, area in enumerate(areas if askers else ()):
        # Tidying a name leaves a number as it is, and is slow on a large map.
        is_tidy = not spelling.is_code and area.isascii() and area.isdecimal()
        if (key := area if is_tidy else spelling.of_area(area)) in askers:
            fits[key].append(position)
    matches: dict[str, int] = {}
    for key, positions in fits.items():
        if spelling.is_code:
            clear = len(positions) == 1 and not (once and positions[0] in taken)
        else:
            # Among records, one area may be typed in several ways that differ in no word.
            shared = not once and spelling.of_id is spelling.of_area
            positions = [at for at in positions if shared or at not in taken]
            clear = len(positions) == 1 and (shared or len(askers[key]) == 1)
        if clear:
            matches |= dict.fromkeys(askers[key], positions[0])
    return matches


def match_ids(ids: Sequence[str], areas: Sequence[str], once: bool = True) -> list[int | None]:
    return Matching.of(ids, areas, once).positions


def locate(cells: pd.Series, areas: Sequence[str], where: str) -> tuple[np.ndarray, Matching]:
    """For rows that may share an area: each one's position or -1, and how the ids matched."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    matching = Matching.of(read_ids(distinct, where), areas, once=False)
    positions = np.array([-1 if at is None else at for at in matching.positions], dtype=int)
    return positions[codes], matching
