"""The commands that supply data: the bundled counties, and Census downloads."""

from pathlib import Path
from typing import Annotated

import typer

import arealstan
from arealstan.cli.options import MAP_SUFFIXES, assignments, option
from arealstan.errors import InputError, counted, listing, require_choice

_DATASETS = ("florida", "georgia", "carolinas", "counties", "sids")


def dataset(
    name: Annotated[str, typer.Argument(help="florida, georgia, carolinas, counties or sids.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put it.")],
) -> None:
    """Write bundled counties as a shapefile and a CSV table."""
    from arealstan.files.map_writing import write_shapefile
    from arealstan.files.staging import staged, write_csv

    require_choice("bundled data set", name, _DATASETS)
    areas = getattr(arealstan.datasets, name)()
    files = [folder / f"{name}{suffix}" for suffix in (".shp", ".dbf", ".csv")]
    if taken := [file for file in files if file.exists()]:
        raise InputError(f"That would overwrite {listing(taken)}; use another folder.")
    with staged(folder) as scratch:
        write_shapefile(areas[["GEOID", "geometry"]], scratch / f"{name}.shp")
        write_csv(areas, scratch / f"{name}.csv")
    print(f"Wrote {files[0]} and {files[-1]}.")


def acs(
    variables: Annotated[
        list[str],
        typer.Argument(metavar="VARIABLE...", help="Such as B19013_001, or income=B19013_001."),
    ],
    year: Annotated[int, option("The last year of the survey period.", "YEAR")],
    geography: Annotated[str, option("state, county, tract, block-group or puma.", "LEVEL")],
    out: Annotated[Path, option("A .gpkg, .geojson or .parquet map, or a .csv table.", "FILE")],
    state: Annotated[
        list[str] | None, option("A name, abbreviation or FIPS code; repeatable.", "STATE")
    ] = None,
    county: Annotated[list[str] | None, option("A county's FIPS code; repeatable.", "CODE")] = None,
    survey: Annotated[str, option("acs5 or acs1.", "NAME")] = "acs5",
    refresh: Annotated[bool, option("Ignore the cache.", None, "--refresh")] = False,
) -> None:
    """Download ACS estimates, margins and boundaries.

    The key is read from the environment variable CENSUS_API_KEY.
    """
    from arealstan.files.map_writing import write_map
    from arealstan.files.staging import nearest_existing, staged, write_csv

    is_table = out.suffix.lower() == ".csv"
    if not is_table and out.suffix.lower() not in MAP_SUFFIXES:
        raise InputError(f"--out must end in {listing(MAP_SUFFIXES)} or .csv, not {out.name}.")
    if out.exists():
        raise InputError(f"{out} exists; choose another name, or remove it.")
    nearest_existing(out.parent)
    pairs = [text if "=" in text else f"{text}={text}" for text in variables]
    areas = arealstan.download_acs(
        assignments(pairs, "A variable", "income=B19013_001"),
        year=year,
        geography=geography,
        state=state,
        county=county,
        survey=survey,
        boundaries=not is_table,
        refresh=refresh,
    )
    with staged(out.parent) as scratch:
        (write_csv if is_table else write_map)(areas, scratch / out.name)
    columns = areas.columns.drop("geometry", errors="ignore")
    print(f"Wrote {counted(len(areas), 'area')} to {out}, with columns {listing(columns, 20)}.")
