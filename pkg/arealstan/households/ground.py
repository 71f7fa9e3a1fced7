"""Moving between a map's own coordinates and metres on a local plane."""

import gc
from collections.abc import Sequence
from functools import cached_property

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from arealstan.areas.geometry import flatten, local_projection, require_shapes
from arealstan.errors import InputError, warn_of
from arealstan.files.maps import MapSource, read_map
from arealstan.options import Reading

_SAMPLE_FOR_CENTRE = 1000
_LONGEST_SIDE = 500.0


class Frame:
    """A CRS and a plane for it. With no plane, the coordinates are taken as metres."""

    def __init__(self, crs: pyproj.CRS | None, plane: pyproj.CRS | None) -> None:
        self.crs = crs
        self.plane = plane

    @cached_property
    def _transformer(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(self.crs, self.plane, always_xy=True)

    def to_metres(self, xy: np.ndarray) -> np.ndarray:
        return xy if self.plane is None else np.column_stack(self._transformer.transform(*xy.T))

    def from_metres(self, xy: np.ndarray) -> np.ndarray:
        if self.plane is None:
            return xy
        return np.column_stack(self._transformer.transform(xy[:, 0], xy[:, 1], direction="INVERSE"))

    def in_metres(self, shapes: gpd.GeoSeries) -> np.ndarray:
        """Other shapes on this plane. Without a CRS of their own they are taken to share ours."""
        if shapes.crs is None or shapes.crs.geodetic_crs is None or shapes.crs == self.crs:
            return np.asarray(shapely.transform(shapes.to_numpy(), self.to_metres))
        if self.plane is None:
            raise InputError("One file has a CRS and the map has none; set the map's CRS.")
        return np.asarray(shapes.to_crs(self.plane).to_numpy())


class Ground(Frame):
    """Valid polygons, both as drawn and in metres."""

    def __init__(self, shapes: gpd.GeoSeries | None, ids: Sequence[str]) -> None:
        shapes = require_shapes(shapes)
        flat = flatten(shapes, ids)
        inferred = flat.shapes.crs and pyproj.CRS("EPSG:4326")
        super().__init__(shapes.crs or inferred, flat.shapes.crs)
        self.drawn, self.notes = flat.as_drawn, flat.notes
        self._unit = np.sqrt(shapely.area(self.drawn).sum() / flat.shapes.area.sum())
        # Across the antimeridian, `drawn` counts longitude from 0 to 360.
        west, _, east, _ = shapely.total_bounds(self.drawn)
        self.shifted = shapes.total_bounds[0] < 0 <= west - 1
        self._past_180 = self.crs is not None and self.crs.is_geographic and east > 180

    @cached_property
    def metres(self) -> np.ndarray:
        return self.flattened(self.drawn)

    def flattened(self, drawn: np.ndarray) -> np.ndarray:
        if self.plane is None:
            return drawn
        # A long straight side is a curve in another projection.
        jointed = shapely.segmentize(drawn, _LONGEST_SIDE * self._unit)
        return np.asarray(shapely.transform(jointed, self.to_metres))

    def as_drawn(self, metres: np.ndarray) -> np.ndarray:
        xy = self.from_metres(metres)
        if self._past_180:
            xy[:, 0] %= 360
        return xy

    def points(self, drawn: np.ndarray) -> gpd.array.GeometryArray:
        """In the map's own coordinates."""
        x = np.where(self.shifted & (drawn[:, 0] > 180), drawn[:, 0] - 360, drawn[:, 0])
        # The collector would otherwise sweep the new points again and again, for most of the time.
        collecting = gc.isenabled()
        gc.disable()
        try:
            return gpd.points_from_xy(x, drawn[:, 1], crs=self.crs)
        finally:
            if collecting:
                gc.enable()


def read_shapes(source: MapSource | gpd.GeoSeries, what: str) -> gpd.GeoDataFrame:
    """A frame as it is, or a file's one layer."""
    if isinstance(source, gpd.GeoSeries):
        return gpd.GeoDataFrame(geometry=source)
    if isinstance(source, gpd.GeoDataFrame):
        return source
    table, shapes = read_map(source, Reading())
    if shapes is None:
        raise InputError(f"{what} must be a map with shapes, not a plain table.")
    return gpd.GeoDataFrame(table.cells, geometry=shapes)


def read_points(source: MapSource | gpd.GeoSeries) -> gpd.GeoDataFrame:
    points = read_shapes(source, "The points")
    shapes = points.geometry.to_numpy()
    other = (shapely.get_type_id(shapes) != shapely.GeometryType.POINT) | shapely.is_empty(shapes)
    if other.any() or not len(shapes):
        raise InputError(
            f"Points are needed, and {other.sum():,} of {len(shapes):,} rows have none."
        )
    return points


def point_metres(points: gpd.GeoDataFrame) -> tuple[np.ndarray, Frame]:
    """On a plane centred on the points themselves."""
    crs, sample = points.crs, points.geometry[:: 1 + len(points) // _SAMPLE_FOR_CENTRE]
    if crs is None:
        warn_of(["The points have no CRS; their coordinates are taken as metres."])
    frame = Frame(
        crs, None if crs is None or crs.geodetic_crs is None else local_projection(sample)
    )
    metres = frame.to_metres(shapely.get_coordinates(points.geometry.to_numpy()))
    if not np.isfinite(metres).all():
        raise InputError("The points' coordinates do not fit their CRS; set the right CRS.")
    return metres, frame


def runs(lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For lengths [2, 3]: the owners [0, 0, 1, 1, 1], and the places [0, 1, 0, 1, 2]."""
    owner = np.repeat(np.arange(len(lengths)), lengths)
    return owner, np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner]
