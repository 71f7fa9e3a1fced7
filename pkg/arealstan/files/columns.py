"""What a column is wanted for, what surrounds it, and what it turns out to hold."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Literal

import pandas as pd

from arealstan.errors import listing
from arealstan.files import census_codes
from arealstan.files.cells import NumberStyle, clean_text
from arealstan.files.marks import Kind
from arealstan.files.tables import Table, loose
from arealstan.options import Reading, listed


class Use(Enum):
    """What a column is wanted for, which settles what words among its numbers mean."""

    ANY = auto()
    """Numbers only if nothing is lost that a later fit would need."""
    VALUES = auto()
    """Numbers, or text if there are none."""
    ERRORS = auto()
    COUNTS = auto()
    """Numbers, and the marks that may hide a count."""
    LABELS = auto()
    """Text, unless every cell is a number."""


@dataclass(frozen=True)
class Setting:
    """What surrounds a column."""

    where: str
    """Names the column and its file."""
    style: NumberStyle
    census: bool = False
    beside: Sequence[pd.Series] = ()
    """The cells of its margin and annotations."""
    missing: Sequence[str] = ()
    as_is: bool = False
    noun: str = "area"
    """What its rows are."""

    @classmethod
    def of(
        cls, table: Table, name: str, reading: Reading, beside: Sequence[pd.Series] = ()
    ) -> "Setting":
        return cls(
            f"Column '{name}' of {table.source}",
            table.style,
            census_codes.is_census(table.cells.columns),
            beside,
            _missing_in(name, [clean_text(value) for value in listed(reading.missing)]),
            loose(name) in (loose(str(column)) for column in listed(reading.as_is)),
        )


def _missing_in(name: str, given: list[str]) -> list[str]:
    """A value counts in every column, unless it is given as COL=VALUE."""
    parts = [text.partition("=") for text in given]
    return given + [value for column, _, value in parts if value and loose(column) == loose(name)]


@dataclass
class Decoded:
    values: pd.Series
    kinds: pd.Series
    texts: pd.Series
    notes: list[str] = field(default_factory=list)
    percent: Literal["signs", "format"] | None = None
    """What shows the numbers to be percentages: their text, or a workbook's format."""

    def copy(self) -> "Decoded":
        columns = self.values.copy(), self.kinds.copy(), self.texts.copy()
        return Decoded(*columns, list(self.notes), self.percent)

    def filled_from(self, other: "Decoded") -> "Decoded":
        """With another table's cells wherever these say less."""
        take = self.values.isna() & (other.values.notna() | (self.kinds == Kind.BLANK))
        return Decoded(
            self.values.fillna(other.values),
            self.kinds.mask(take, other.kinds),
            self.texts.mask(take, other.texts),
            self.notes + other.notes,
            self.percent or other.percent,
        )


MAY_HIDE_A_COUNT = (Kind.SUPPRESSED, Kind.DASH, Kind.SENTINEL, Kind.WORD, Kind.OPEN_ENDED)


def quoted(texts: Sequence[str] | pd.Series) -> str:
    """The first few different texts, for a message."""
    return listing((f"'{text}'" for text in dict.fromkeys(texts)), 3)
