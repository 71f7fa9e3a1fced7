"""The US Census Bureau's conventions for ids and for the layout of its tables."""

import re
from itertools import takewhile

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
    if "GEO_ID" not in header and "GEO.id" not in header:
        return False
    cells = dict(zip(header, row, strict=False))
    return any(cells.get(name) in ("Geography", "id", "Id") for name in ("GEO_ID", "GEO.id"))


def with_geoid(reply: pd.DataFrame) -> pd.DataFrame:
    """The API gives an id in pieces: state, county, tract and so on."""
    parts = [part for part in _GEOGRAPHY_COLUMNS if part in reply]
    parts += [part for part in _geographies(reply) if part not in parts]
    # A ZCTA's id stands alone, although some years list its state.
    parts = [_ZCTA_COLUMN] if _ZCTA_COLUMN in reply else parts
    if not parts or "GEOID" in reply:
        return reply
    return reply.assign(GEOID=reply[parts].astype(str).agg("".join, axis=1).map(short_id))


def _geographies(reply: pd.DataFrame) -> list[str]:
    """A reply has its variables in capitals, and then its geographies, largest first."""
    names = [str(name) for name in reply.columns if name != "time"]
    last = list(takewhile(str.islower, reversed(names)))[::-1]
    variables = names[: len(names) - len(last)]
    if not variables or not all(map(str.isupper, variables)) or reply.columns.has_duplicates:
        return []
    # Any other JSON table may end in a column of values. A geography is a code of fixed width.
    return [
        name
        for name in last
        if all(isinstance(code, str) and re.fullmatch("[0-9A-Z]+", code) for code in reply[name])
        and reply[name].str.len().nunique() == 1
    ]
