"""Options for reading files and neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from arealstan.errors import InputError, require_choice
from arealstan.keywords import Group, option


@dataclass(frozen=True)
class Reading(Group):
    heading = "Reading the files"

    id: str | Sequence[str] | None = option(
        None,
        "COL",
        "The map's id column, or the columns that together make its ids. By default its named "
        "index, GEOID, id or the row number.",
    )
    data_id: str | Sequence[str] | None = option(
        None, "COL", "The tables' id column, or columns, if that is not evident."
    )
    layer: str | None = option(None, "NAME", "The map's layer, if it has several.")
    sheet: str | None = option(
        None, "NAME", "The workbook's sheet, or the R file's table, if it has several."
    )
    encoding: str | None = option(None, "NAME", "The tables' text encoding.")
    decimal: str | None = option(None, "MARK", "The tables' decimal mark, if it is not evident.")
    missing: str | float | Sequence[str | float] | None = option(
        None, "VALUE", "A number or word that stands for no value; COL=VALUE for one column only."
    )
    as_is: str | Sequence[str] | None = option(
        None, "COL", "A column in which no number, not even -999, is a missing-value code."
    )

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not '{self.decimal}'.")


@dataclass(frozen=True)
class Neighbours(Group):
    heading = "Neighbours"

    contiguity: str = option("queen", "RULE", "queen or rook.")
    snap: float | None = option(None, "METRES", "Treat areas this close, in metres, as touching.")
    edges: Any = option(
        None,
        "FILE",
        "Your own neighbours: a file of them, or in Python also pairs, a matrix or a graph.",
    )
    edges_by: str | None = option(
        None, "WHAT", "ids or rows: what names the areas in those neighbours, if it is not evident."
    )

    def __post_init__(self) -> None:
        if self.edges_by is not None:
            require_choice("way to name areas", self.edges_by, ("ids", "rows"))

    @property
    def rule(self) -> str:
        return self.contiguity if self.edges is None else "given"
