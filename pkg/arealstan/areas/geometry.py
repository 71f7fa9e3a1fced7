"""Checked, repaired shapes on a flat plane centred on the map."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from arealstan.errors import InputError, named_areas

_LONGITUDE_LATITUDE = "EPSG:4326"
_SET_CRS = "assign the right CRS in a GIS, or with set_crs(..., allow_override=True)"
_POLYGONAL = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


@dataclass(frozen=True)
class Plane:
    shapes: gpd.GeoSeries
    """Valid polygons in an equal-area projection, in metres; in map units if there is no CRS."""
    as_drawn: np.ndarray
    """The same polygons in the file's coordinates, where borders coincide exactly."""
    notes: list[str]

    @cached_property
    def centroids(self) -> np.ndarray:
        return shapely.get_coordinates(shapely.centroid(self.shapes.to_numpy()))

    @cached_property
    def typical_width(self) -> float:
        return float(np.sqrt(np.median(shapely.area(self.shapes.to_numpy()))))

    @property
    def unit(self) -> str:
        return "map units" if self.shapes.crs is None else "m"


def require_shapes(shapes: gpd.GeoSeries | None) -> gpd.GeoSeries:
    if shapes is None:
        raise InputError(
            "This needs the areas' polygons, but a table was given, not a map; "
            "give a map, and the table with --data."
        )
    return shapes


def flatten(shapes: gpd.GeoSeries, ids: Sequence[str]) -> Plane:
    names = np.array(ids)
    drawn = shapely.force_2d(shapes.to_numpy())
    if (empty := shapely.is_missing(drawn) | shapely.is_empty(drawn)).any():
        raise InputError(f"The map has no shape for {named_areas(names[empty])}; delete them.")
    if (thin := shapely.get_dimensions(drawn) < 2).any():
        raise InputError(
            f"The map needs polygons, but has points or lines for {named_areas(names[thin])}; "
            "use a map of the areas' outlines, or its table alone with --edges."
        )

    notes = []
    crs = shapes.crs
    west, south, east, north = shapely.total_bounds(drawn)
    degrees = west >= -360 and east <= 360 and south >= -90 and north <= 90
    if crs is None:
        crs = pyproj.CRS(_LONGITUDE_LATITUDE) if degrees and _could_be_degrees(drawn) else None
        reading = "longitude and latitude" if crs else "distances on a flat plane"
        notes.append(f"The map has no CRS; its coordinates are taken as {reading}.")
    elif crs.is_geographic and not degrees:
        raise InputError(
            f"The map's CRS, {crs.name}, is in degrees, but its coordinates reach "
            f"({east:.0f}, {north:.0f}); {_SET_CRS}."
        )
    if crs is not None and crs.is_geographic:
        drawn = _across_antimeridian(drawn)

    if (invalid := ~shapely.is_valid(drawn)).any():
        notes.append(f"Invalid polygons were repaired for {named_areas(names[invalid])}.")
    drawn = _valid_polygons(drawn, invalid)
    if (flat := shapely.area(drawn) == 0).any():
        raise InputError(f"The polygons of {named_areas(names[flat])} have no area; delete them.")
    if crs is None or crs.geodetic_crs is None:
        return Plane(gpd.GeoSeries(drawn), drawn, notes)
    located = gpd.GeoSeries(drawn, crs=crs)
    projected = located.to_crs(local_projection(located))
    if not np.isfinite(projected.total_bounds).all():
        raise InputError(f"The map's coordinates do not fit its CRS, {crs.name}; {_SET_CRS}.")
    valid = _valid_polygons(projected.to_numpy(), ~shapely.is_valid(projected.to_numpy()))
    return Plane(gpd.GeoSeries(valid, crs=projected.crs), drawn, notes)


def on_unit_disk(points: np.ndarray) -> np.ndarray:
    """Shift and scale points so that their smallest enclosing circle is the unit circle."""
    circle = shapely.minimum_bounding_circle(shapely.multipoints(points))
    if circle.area == 0:
        raise InputError(
            "All the areas have the same centroid, so geography says nothing; use --model iid."
        )
    centred = points - shapely.get_coordinates(circle.centroid)
    return centred / np.linalg.norm(centred, axis=1).max()


def _could_be_degrees(shapes: np.ndarray) -> bool:
    """Whole-number coordinates are a made-up grid, not places on Earth."""
    coordinates = shapely.get_coordinates(shapes)
    return bool((coordinates != coordinates.round()).any())


def _across_antimeridian(shapes: np.ndarray) -> np.ndarray:
    """Count longitude from 0 to 360 if that makes the map narrower."""
    longitudes = shapely.get_coordinates(shapes)[:, 0]
    if np.ptp(longitudes % 360) > np.ptp(longitudes) - 1:
        return shapes
    return shapely.transform(shapes, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))


def _valid_polygons(shapes: np.ndarray, invalid: np.ndarray) -> np.ndarray:
    shapes = shapes.copy()
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    for index in np.flatnonzero(~np.isin(shapely.get_type_id(shapes), _POLYGONAL)):
        parts = shapely.get_parts(shapes[index])
        shapes[index] = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
    return shapes


def local_projection(shapes: gpd.GeoSeries) -> pyproj.CRS:
    """Lambert's azimuthal equal-area projection about the areas' mean direction."""
    points = shapes.representative_point().to_crs(_LONGITUDE_LATITUDE)
    longitude, latitude = np.radians(np.nan_to_num(shapely.get_coordinates(points), posinf=0)).T
    equatorial = (np.cos(latitude) * np.exp(1j * longitude)).mean()
    return pyproj.CRS(
        proj="laea",
        lon_0=round(np.degrees(np.angle(equatorial)), 3),
        lat_0=round(np.degrees(np.arctan2(np.sin(latitude).mean(), abs(equatorial))), 3),
        ellps="WGS84",
    )
