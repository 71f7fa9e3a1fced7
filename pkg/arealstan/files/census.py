"""The US Census Bureau's conventions for ids and for numbers that are not numbers."""

import re
from enum import Enum

import pandas as pd


class Code(Enum):
    """What a special cell says, worded to follow "values for 3 areas (...)"."""

    MISSING = "carry a Census code for 'not available', and count as missing"
    CONTROLLED = "mark a controlled estimate, so the margin of error is read as 0"
    CENSORED = "are top- or bottom-coded, so the true value is unknown and counts as missing"


ANNOTATIONS = {
    **dict.fromkeys(("-", "N", "(X)", "**", "***"), Code.MISSING),
    "*****": Code.CONTROLLED,
}
SENTINELS = {-111111111 * digit: Code.MISSING for digit in range(1, 10)} | {
    -555555555: Code.CONTROLLED
}
_VARIABLE_NAME = re.compile(r"(?:[BCS]\d{4}|DP\d\d)\w*_\w+")

_INCOME_CODES = (2499, 250001)
_MEDIAN_CODES = {
    r"B19013[A-I]?_001E|B19113_001E|S1901_C0\d_012E|S1903_C03_\d+E|DP03_0062E": _INCOME_CODES,
    r"B25077_001E|DP04_0089E": (9999, 2000001),
    r"B25064_001E|DP04_0134E": (99, 3501),
}
TOP_CODES = tuple(top for _, top in _MEDIAN_CODES.values())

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


def is_open_ended(text: str, column: str) -> bool:
    """Whether a cell is a median in the first or last bin, such as 250,000+ or 2,500-."""
    if not re.fullmatch(r"\$?\d[\d,.]*[+-]", text):
        return False
    # Outside Census tables, 1.5- can be an accountant's negative number.
    usual = text.endswith("+") or text.lstrip("$") in ("2,500-", "10,000-", "100-")
    return usual or bool(_VARIABLE_NAME.fullmatch(column))


def censoring_codes(column: str) -> tuple[int, ...]:
    """The numbers that stand for an open-ended bin in a column with a Census variable's name."""
    for pattern, codes in _MEDIAN_CODES.items():
        if re.fullmatch(pattern, column.upper()):
            return codes
    return ()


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
