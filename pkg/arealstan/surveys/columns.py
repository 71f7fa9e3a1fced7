"""A survey's columns: what was measured, and the labels and numbers that describe the design."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from arealstan.areas.ids import id_text, read_ids
from arealstan.errors import InputError, listing, suggestion
from arealstan.files.columns import Setting, Use
from arealstan.files.marks import Kind, read_mark
from arealstan.files.records import decode_records, described, named_records, record_numbers
from arealstan.files.tables import Table
from arealstan.options import Reading

_ANSWERS = [("yes", "no"), ("true", "false"), ("y", "n"), ("t", "f")]


@dataclass
class Columns:
    table: Table
    reading: Reading
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.table.cells)

    def name(self, column: str) -> str:
        """As the table spells it."""
        return str(self.table.require(column).name)

    def labels(self, column: str) -> np.ndarray:
        """Text, which is empty where a label is missing."""
        codes, distinct = pd.factorize(self.table.require(column), use_na_sentinel=False)
        missing = Setting.of(self.table, self.name(column), self.reading).missing
        texts = [
            "" if text in missing or read_mark(text)[0] is Kind.BLANK else text
            for text in read_ids(distinct, described(self.table, column))
        ]
        return np.array(texts, dtype=object)[codes]

    def design_labels(self, column: str) -> np.ndarray:
        labels = self.labels(column)
        self.refuse(column, labels == "", "is missing")
        return labels

    def design_numbers(self, column: str) -> np.ndarray:
        """Weights or population sizes. None may be missing, so 9999 is only a number."""
        cells = self.table.require(column)
        if cells.dtype.kind in "fiu" and not self.reading.missing:
            numbers = cells.to_numpy(float, na_value=np.nan)
        else:
            numbers = record_numbers(self.table, column, replace(self.reading, as_is=column))[0]
        self.refuse(column, ~np.isfinite(numbers), "is missing")
        return numbers

    def refuse(self, column: str, faulty: np.ndarray, fault: str) -> None:
        if faulty.any():
            raise InputError(f"{described(self.table, column)} {fault} in {named_records(faulty)}.")

    def values(self, column: str, category: object) -> np.ndarray:
        """Numbers, with NaN for no answer. Answers in words are 1 for yes, or for `category`."""
        use = Use.VALUES if category is None else Use.LABELS
        decoded = decode_records(self.table, column, self.reading, use)
        self.notes += [note for note in decoded.notes if "as a category" not in note]
        if category is None and decoded.values.dtype == float:
            return decoded.values.to_numpy()
        answers = decoded.values.astype(object).map(id_text).str.casefold()
        answers = answers.mask(
            (answers == "") | (decoded.kinds == Kind.BLANK) & (answers != "none")
        )
        given = list(decoded.values[answers.notna()].astype(object).map(id_text).unique())
        wanted = self._yes(column, given) if category is None else id_text(category).casefold()
        if not (answers == wanted).any() and category is not None:
            raise InputError(
                f"{described(self.table, column)} is never '{category}'; "
                f"{suggestion(str(category), given)}"
            )
        if unclear := [x for x in given if read_mark(x)[0] is Kind.MISSING and len(x) > 1]:
            self.notes.append(
                f"{described(self.table, column)} has {listing(unclear)} as an answer; if that "
                f"means no answer, give --missing '{unclear[0]}'."
            )
        return np.where(answers.isna(), np.nan, answers == wanted)

    def _yes(self, column: str, given: list[str]) -> str:
        for yes, no in _ANSWERS:
            if {answer.casefold() for answer in given} <= {yes, no}:
                return yes
        raise InputError(
            f"{described(self.table, column)} has the answers {listing(given, 5)}; "
            "name the one to count with --category."
        )
