"""Estimates, margins and boundaries of the American Community Survey, downloaded and joined."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import groupby

import geopandas as gpd
import pandas as pd

from arealstan.acs import service
from arealstan.acs.geography import Geography
from arealstan.errors import InputError, counted, listing, require_choice, warn_of
from arealstan.files.cells import NumberStyle
from arealstan.files.census_codes import companions
from arealstan.files.columns import Decoded, Setting, Use
from arealstan.files.decoding import decode

_VARIABLE = re.compile(
    r"([BC]\d{5}[A-Z]{0,3}_\d{3}|S\d{4}[A-Z]{0,3}_C\d\d_\d{3}|DP\d\d(?:PR)?_\d{4}P?)[EM]?"
)
# The service takes 50 names a call: these estimates, their margins, and NAME.
_VARIABLES_AT_ONCE = 24
_FIRST_YEAR = {"acs5": 2009, "acs1": 2005}


def download_acs(
    variables: str | Sequence[str] | Mapping[str, str],
    *,
    year: int,
    geography: str,
    state: str | int | Sequence[str | int] | None = None,
    county: str | int | Sequence[str | int] | None = None,
    survey: str = "acs5",
    boundaries: bool = True,
    key: str | None = None,
    refresh: bool = False,
) -> gpd.GeoDataFrame:
    """One row an area: `GEOID`, `name`, each estimate and its 90% margin, and the shape.

    Census codes are decoded as they are in files. Replies are cached.

    Args:
        variables: Such as "B19013_001", which gives the columns B19013_001E and
            B19013_001M; or {"income": "B19013_001"}, which gives income and income_moe.
        year: The last year of the survey period.
        geography: state, county, tract, block-group or puma.
        state: Names, abbreviations or FIPS codes. Needed below the county level.
        county: FIPS codes of counties in one state.
        survey: acs5 or acs1.
        boundaries: Whether to fetch the shapes too.
        key: A Census API key; by default the environment variable CENSUS_API_KEY.
        refresh: Whether to ignore the cache.

    Example:
        >>> wanted = {"income": "B19013_001"}
        >>> arealstan.download_acs(wanted, year=2019, geography="county")  # needs a key
    """
    require_choice("survey", survey, _FIRST_YEAR)
    if not isinstance(year, int) or not _FIRST_YEAR[survey] <= year <= 9999:
        raise InputError(f"The {survey} survey has years from {_FIRST_YEAR[survey]}, not {year}.")
    names = _column_names(variables)
    place = Geography.parse(geography, state, county)
    files = place.boundary_files(year) if boundaries else []
    key = (key or os.environ.get("CENSUS_API_KEY", "")).strip()

    cells = _cells(
        sorted({code[:-1] for code in names.values()}), year, survey, place, key, refresh
    )
    decoded = {name: _decoded(cells, code) for name, code in names.items()}
    numbers = {name: pd.to_numeric(column.values) for name, column in decoded.items()}
    table = pd.DataFrame({"name": cells["NAME"], **numbers})
    notes = [note for column in decoded.values() for note in column.notes]
    if boundaries:
        shapes = pd.concat([service.boundaries(file, refresh) for file in files])
        shapes = shapes[shapes.index.str.startswith(place.prefixes)]
        table, unmatched = _on_map(table, shapes)
        notes += unmatched
    else:
        table["geometry"] = None
    warn_of(notes)
    return gpd.GeoDataFrame(table.rename_axis("GEOID").reset_index(), geometry="geometry")


def _column_names(variables: str | Sequence[str] | Mapping[str, str]) -> dict[str, str]:
    """Each column to return, and the Census name of what it holds."""
    listed = [variables] if isinstance(variables, str) else variables
    given = listed if isinstance(listed, Mapping) else {text: text for text in listed}
    if not given:
        raise InputError("Name at least one variable, such as B19013_001.")
    names: dict[str, str] = {}
    for name, text in given.items():
        match = _VARIABLE.fullmatch(str(text).strip().upper())
        if match is None:
            raise InputError(
                f"'{text}' is not an ACS variable such as B19013_001, S1901_C01_012 or DP03_0062."
            )
        codes = (f"{match.group(1)}E", f"{match.group(1)}M")
        for column, code in zip(
            codes if name == text else (name, f"{name}_moe"), codes, strict=True
        ):
            if names.setdefault(column, code) != code or column in ("GEOID", "name", "geometry"):
                raise InputError(f"Two columns would be called '{column}'; rename one.")
    return names


def _decoded(cells: pd.DataFrame, code: str) -> Decoded:
    beside = [cells[other] for other in companions(code) if other in cells]
    return decode(cells[code], Setting(code, NumberStyle("."), True, beside), Use.VALUES)


def _product(variable: str) -> str:
    return {"S": "/subject", "D": "/profile"}.get(variable[0], "")


def _cells(
    variables: list[str], year: int, survey: str, place: Geography, key: str, refresh: bool
) -> pd.DataFrame:
    """Every variable's undecoded estimate and margin, indexed by GEOID."""
    cells = pd.DataFrame()
    for product, group in groupby(variables, _product):
        members = list(group)
        for start in range(0, len(members), _VARIABLES_AT_ONCE):
            chunk = members[start : start + _VARIABLES_AT_ONCE]
            columns = ["NAME", *(f"{name}{suffix}" for name in chunk for suffix in "EM")]
            replies = [
                service.table(f"{year}/acs/{survey}{product}", columns, clause, key, refresh)
                for clause in place.clauses()
            ]
            cells = cells.combine_first(pd.concat(replies))
    return cells.sort_index()


def _on_map(table: pd.DataFrame, shapes: gpd.GeoSeries) -> tuple[pd.DataFrame, list[str]]:
    shapeless = table.index.difference(shapes.index)
    if len(shapeless) == len(table):
        raise InputError(f"The boundaries have none of the survey's ids ({listing(shapeless, 3)}).")
    notes = []
    if len(shapeless):
        notes.append(
            f"With no shape in the boundaries, which omit areas that are all water, "
            f"{counted(len(shapeless), 'area')} had to be left out: {listing(shapeless, 10**6)}."
        )
    if len(unsurveyed := shapes.index.difference(table.index)):
        notes.append(
            f"The survey has no row for {counted(len(unsurveyed), 'area')} of the boundaries, "
            f"whose values are missing: {listing(unsurveyed)}."
        )
    shapes = shapes.sort_index()
    return table.reindex(shapes.index).assign(geometry=shapes), notes
