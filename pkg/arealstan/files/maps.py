"""Reading a map file into its attribute table and its shapes."""

import os
import warnings
import zipfile
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import geopandas as gpd
import pandas as pd
import pyogrio

from arealstan.errors import InputError, counted, first_line, listing, suggestion
from arealstan.files.tables import Table, read_table, with_named_index
from arealstan.options import Reading

MapSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_PLAIN_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".gz")
_ZIPPED_MAPS = (".shp", ".gpkg", ".geojson")


def read_map(source: MapSource, options: Reading) -> tuple[Table, gpd.GeoSeries | None]:
    """A plain table may stand in for a map; it has no shapes."""
    if isinstance(source, pd.DataFrame):
        frame, name = source, "the map"
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not path.exists():
            raise InputError(f"There is no map file at {path}.")
        if path.suffix.lower() in _PLAIN_TABLES:
            return read_table(path, options, options.id), None
        frame, name = _read_shapes(path, options.layer), path.name
    else:
        raise InputError(f"The map must be a GeoDataFrame or a path, not {type(source).__name__}.")

    if frame.empty:
        raise InputError(f"There are no areas in {name}.")
    shapes = None
    if isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name in frame:
        shapes = frame.geometry.reset_index(drop=True)
        frame = frame.drop(columns=frame.active_geometry_name)
    return Table(with_named_index(frame), name, options.decimal), shapes


def _read_shapes(path: Path, layer: str | None) -> pd.DataFrame:
    suffix = path.suffix.lower()
    if suffix == ".shp":
        present = {file.suffix.lower() for file in path.parent.iterdir() if file.stem == path.stem}
        if absent := [part for part in (".shx", ".dbf") if part not in present]:
            raise InputError(f"The shapefile {path.name} lacks its {' and '.join(absent)} file.")
    try:
        if suffix in (".parquet", ".geoparquet"):
            return gpd.read_parquet(path)
        location = str(path)
        if suffix == ".zip":
            member, layer = _map_in_zip(path, layer)
            location = f"/vsizip/{path.resolve().as_posix()}/{member}"
        with warnings.catch_warnings():
            # GDAL's remarks on ring order and the like; shapes are repaired and reported later.
            warnings.simplefilter("ignore", RuntimeWarning)
            layers = [name for name, kind in pyogrio.list_layers(location) if kind]
            chosen = _choose(layers, layer, path.name) if layers else None
            return gpd.read_file(location, layer=chosen)
    except InputError:
        raise
    except Exception as error:  # each driver has exceptions of its own
        reason = first_line(error).split("; It might help")[0].rstrip(".")
        raise InputError(f"Could not read {path.name} as a map: {reason}.") from error


def _map_in_zip(path: Path, layer: str | None) -> tuple[str, str | None]:
    """The member to open, and the layer still to be chosen inside it."""
    with zipfile.ZipFile(path) as archive:
        members = {
            member.stem: member
            for member in map(PurePosixPath, archive.namelist())
            if member.suffix.lower() in _ZIPPED_MAPS and not member.name.startswith(".")
        }
    if not members:
        raise InputError(f"{path.name} holds no shapefile, GeoPackage or GeoJSON file.")
    if len(members) == 1:
        return str(*members.values()), layer
    return str(members[_choose(list(members), layer, path.name)]), None


def _choose(layers: list[str], layer: str | None, name: str) -> str:
    if layer is None and len(layers) > 1:
        raise InputError(
            f"{name} holds {counted(len(layers), 'layer')} ({listing(layers)}); "
            "choose one with --layer."
        )
    if layer is not None and layer not in layers:
        raise InputError(f"{name} has no layer '{layer}'; {suggestion(layer, layers)}")
    return layer or layers[0]
