"""The US Census Bureau's conventions for ids and for the layout of its tables."""

import re

import pandas as pd

_ID_PREFIX = re.compile(r"^\d{3}[0-9A-Z]{2,4}US(?=\w)")
_GEOGRAPHY_COLUMNS = (
    "state",
    "county",
    "county subdivision",
    "place",
    "public use microdata area",
    "congressional district",
    "tract",
    "block group",
    "block",
)
_ZCTA_COLUMN = "zip code tabulation area"


def short_id(text: str) -> str:
    """0500000US12001 is 12001 on a map."""
    return _ID_PREFIX.sub("", text)


def is_label_row(header: list[str], row: list[object]) -> bool:
    """data.census.gov follows its header of variable names with a row of labels."""
    cells = dict(zip(header, row, strict=False))
    return any(cells.get(name) in ("Geography", "id", "Id") for name in ("GEO_ID", "GEO.id"))


def with_geoid(reply: pd.DataFrame) -> pd.DataFrame:
    """The API gives an id in pieces: state, county, tract and so on."""
    # A ZCTA's id stands alone, although some years list its state.
    parts = [_ZCTA_COLUMN] if _ZCTA_COLUMN in reply else _GEOGRAPHY_COLUMNS
    present = [part for part in parts if part in reply]
    if not present or "GEOID" in reply:
        return reply
    return reply.assign(GEOID=reply[present].astype(str).agg("".join, axis=1))
