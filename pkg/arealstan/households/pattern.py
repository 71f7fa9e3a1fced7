"""The K, G and F functions of a point pattern in a polygon, corrected for its edge.

K has Ripley's isotropic correction, and G and F are Kaplan-Meier estimates.
"""

from collections.abc import Callable
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from arealstan.errors import InputError, counted, warn_of
from arealstan.files.maps import MapSource
from arealstan.households.ground import Ground, read_points, read_shapes
from arealstan.households.window import Window

_DISTANCES = 50
_EDGE_TOLERANCE = 0.01
_LEAST_BREAKS = 100
_GREATEST_WEIGHT = 100
_CELLS_AT_ONCE = 1_000_000


def k_function(xy: np.ndarray, window: Window, distances: np.ndarray) -> np.ndarray:
    """With Ripley's isotropic correction. Pairs at nearly one distance share their weight."""
    breaks = np.union1d(distances, np.linspace(0, distances[-1], _LEAST_BREAKS + 1))
    breaks = np.union1d(distances, breaks[np.append(True, np.diff(breaks) > 1e-9 * breaks[-1])])
    tree, totals = KDTree(xy), np.zeros(len(breaks))
    chunks = 1 + len(xy) * max(len(window.edge.ends), len(xy) // 8) // _CELLS_AT_ONCE
    for centres in np.array_split(xy[tree.indices], min(chunks, len(xy))):
        pairs = KDTree(centres).sparse_distance_matrix(tree, breaks[-1], output_type="ndarray")
        cell = pairs["i"] * len(breaks) + np.searchsorted(breaks[:-1], pairs["v"])
        counts, sums = (
            np.bincount(cell, weights, len(centres) * len(breaks)).reshape(len(centres), -1)
            for weights in (None, pairs["v"])
        )
        counts[:, 0] -= 1  # each point with itself
        share = window.share_inside(centres, sums / np.maximum(counts, 1), breaks)
        totals += (counts / np.clip(share, 1 / _GREATEST_WEIGHT, 1)).sum(axis=0)
    scale = window.area / (len(xy) * (len(xy) - 1))
    return scale * np.cumsum(totals)[np.searchsorted(breaks, distances)]


def _kaplan_meier(nearest: np.ndarray, clearance: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """A distance to the nearest point is censored where the edge is nearer still."""
    if not len(nearest):
        return np.full(len(distances), np.nan)
    seen = np.minimum(nearest, clearance)
    order = np.lexsort((nearest > clearance, seen))
    survival = np.cumprod(1 - (nearest <= clearance)[order] / np.arange(len(seen), 0, -1))
    return 1 - np.append(1, survival)[np.searchsorted(seen[order], distances, "right")]


def g_function(xy: np.ndarray, window: Window, distances: np.ndarray) -> np.ndarray:
    return _kaplan_meier(KDTree(xy).query(xy, k=2)[0][:, 1], window.edge.distance(xy), distances)


def f_function(xy: np.ndarray, window: Window, distances: np.ndarray) -> np.ndarray:
    places, clearance = window.test_points
    return _kaplan_meier(KDTree(xy).query(places)[0], clearance, distances)


FUNCTIONS: dict[str, Callable[[np.ndarray, Window, np.ndarray], np.ndarray]] = {
    "K": k_function,
    "G": g_function,
    "F": f_function,
}


@dataclass(frozen=True, eq=False)
class Pattern:
    xy: np.ndarray
    ground: Ground
    window: Window
    distances: np.ndarray
    functions: str

    @classmethod
    def read(
        cls,
        points: MapSource | gpd.GeoSeries,
        window: MapSource | gpd.GeoSeries,
        distances: ArrayLike | None,
        functions: str,
    ) -> "Pattern":
        if not functions or set(functions) - set(FUNCTIONS):
            raise InputError(f"functions is some of the letters K, G and F, not '{functions}'.")
        shapes = read_shapes(window, "The window").geometry
        ground = Ground(shapes, [str(label) for label in shapes.index])
        merged = shapely.union_all(ground.drawn) if len(shapes) > 1 else ground.drawn[0]
        region = Window(ground.flattened(np.array([merged]))[0])
        xy = shapely.get_coordinates(ground.in_metres(read_points(points).geometry))
        inside = shapely.dwithin(region.shape, shapely.points(xy), _EDGE_TOLERANCE)
        if inside.sum() < 2:
            raise InputError(
                f"The window holds {inside.sum()} of the {len(xy):,} points, and needs 2."
            )
        outside = counted(int((~inside).sum()), "point")
        warn_of([*ground.notes, *[f"The window leaves out {outside}."] * (not inside.all())])

        if distances is None:
            west, south, east, north = shapely.bounds(region.shape)
            # A quarter of the shorter side, or less if that takes in about 1,000 neighbours.
            reach = min(
                (east - west) / 4, (north - south) / 4, np.sqrt(318 * region.area / inside.sum())
            )
            distances = np.linspace(0, reach, _DISTANCES + 1)[1:]
        steps = np.atleast_1d(np.asarray(distances, dtype=float))
        if not (steps.size and steps[0] >= 0 < steps[-1] < np.inf and (np.diff(steps) > 0).all()):
            raise InputError("distances must be metres, from 0 or more and rising.")
        return cls(xy[inside], ground, region, steps, functions)

    @property
    def counts(self) -> np.ndarray:
        """The points in each of the window's areas."""
        area = shapely.STRtree(self.ground.metres).nearest(shapely.points(self.xy))
        return np.bincount(area, minlength=len(self.ground.metres))

    def curves(self, xy: np.ndarray) -> dict[str, np.ndarray]:
        return {name: FUNCTIONS[name](xy, self.window, self.distances) for name in self.functions}


def pattern_functions(
    points: MapSource | gpd.GeoSeries,
    window: MapSource | gpd.GeoSeries,
    distances: ArrayLike | None = None,
    *,
    functions: str = "KGF",
) -> pd.DataFrame:
    """Columns `distance`, `K` (square metres), `G` and `F`.

    K has Ripley's isotropic correction; G and F are Kaplan-Meier estimates.

    Args:
        window: Polygons, whose union is where the points were observed.
        distances: In metres; by default 50, up to a quarter of the window's shorter side.
        functions: Which of the three to compute.

    Example:
        >>> arealstan.households.pattern_functions(homes, liberty, [100, 200, 400])
    """
    pattern = Pattern.read(points, window, distances, functions)
    return pd.DataFrame({"distance": pattern.distances} | pattern.curves(pattern.xy))
