"""Line segments, and how far points are from the nearest."""

from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from arealstan.households.ground import runs

_MOST_MARKERS = 2_000_000


def segments(shapes: np.ndarray) -> np.ndarray:
    """(segment, end, axis), of lines and of polygons' outlines, with interiors on the left."""
    parts = shapely.get_parts(shapely.get_parts(shapely.orient_polygons(shapes)))
    lines = np.append(parts[shapely.get_dimensions(parts) == 1], shapely.get_rings(parts))
    xy, line = shapely.get_coordinates(lines, return_index=True)
    ends = np.stack([xy[:-1], xy[1:]], axis=1)
    return ends[(line[:-1] == line[1:]) & (xy[:-1] != xy[1:]).any(axis=1)]


class Lines:
    def __init__(self, ends: np.ndarray) -> None:
        self.ends = ends

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree(shapely.linestrings(self.ends))

    def distance(self, xy: np.ndarray) -> np.ndarray:
        points = shapely.points(xy)
        return self._tree.query_nearest(points, return_distance=True, all_matches=False)[1]


class MarkedLines(Lines):
    """Markers along the lines bracket a distance far more quickly than it can be found."""

    def __init__(self, ends: np.ndarray, spacing: float) -> None:
        super().__init__(ends)
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        self._spacing = max(spacing, lengths.sum() / _MOST_MARKERS)
        pieces = np.ceil(lengths / self._spacing).astype(int)
        segment, step = runs(pieces + 1)
        along = (step / pieces[segment])[:, None]
        markers = ends[segment, 0] + along * (ends[segment, 1] - ends[segment, 0])
        self._markers = KDTree(markers, leafsize=32, balanced_tree=False, compact_nodes=True)

    def bracket(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        far = self._markers.query(xy, workers=-1 if len(xy) > 20_000 else 1)[0]
        return np.sqrt(np.maximum(far**2 - self._spacing**2 / 4, 0)), far
