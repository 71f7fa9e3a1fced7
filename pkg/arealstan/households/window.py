"""The polygon in which a point pattern is observed, and how its edge hides things."""

from functools import cached_property

import numpy as np
import shapely

from arealstan.households.ground import runs
from arealstan.households.lines import Lines, segments

_TEST_POINTS = 10_000
_MOST_GRID_POINTS = 1_000_000


class Window:
    """In metres."""

    def __init__(self, shape: shapely.Geometry) -> None:
        self.shape = shape
        self.area = float(shapely.area(shape))
        self.edge = Lines(segments(np.array([shape])))
        shapely.prepare(shape)

    @cached_property
    def test_points(self) -> tuple[np.ndarray, np.ndarray]:
        """A regular grid inside the window, and each point's distance from the edge."""
        west, south, east, north = shapely.bounds(self.shape)
        step = np.sqrt(
            max(self.area / _TEST_POINTS, (east - west) * (north - south) / _MOST_GRID_POINTS)
        )
        x, y = np.meshgrid(
            np.arange(west + step / 2, east, step), np.arange(south + step / 2, north, step)
        )
        inside = shapely.contains_xy(self.shape, x, y)
        xy = np.column_stack([x[inside], y[inside]])
        return xy, self.edge.distance(xy)

    def share_inside(self, xy: np.ndarray, radii: np.ndarray, breaks: np.ndarray) -> np.ndarray:
        """How much of each circle lies in the window. radii[i, k] is about xy[i], in the
        interval that ends at breaks[k].

        Seen from the centre, an edge covers an angle, and the part of it within the circle
        puts that much of the circle outside, or back inside if the edge faces away.
        """
        start, step = self.edge.ends[:, 0], np.diff(self.edge.ends, axis=1)[:, 0]
        length = np.hypot(*step.T)
        (east, north), (dx, dy) = (step.T / length), (start.T[:, None] - xy.T[:, :, None])
        height, first = dx * north - dy * east, dx * east + dy * north
        nearest = height**2 + np.clip(0, first, first + length) ** 2
        point, edge = np.nonzero(nearest < breaks[-1] ** 2)
        height, first = height[point, edge], first[point, edge]
        last, side, height = first + length[edge], np.where(height < 0, -1.0, 1.0), np.abs(height)
        angles = np.arctan2(first, height), np.arctan2(last, height)
        enters = np.searchsorted(breaks, np.sqrt(nearest[point, edge]))
        swallowed = np.searchsorted(breaks, np.hypot(height, np.maximum(-first, last))) + 1
        swallowed = np.minimum(swallowed, len(breaks))

        # Once a circle holds a whole edge, that edge's angle counts for every larger circle.
        whole = np.bincount(
            point * (len(breaks) + 1) + swallowed,
            side * (angles[1] - angles[0]),
            minlength=len(xy) * (len(breaks) + 1),
        )
        outside = np.cumsum(whole.reshape(len(xy), -1)[:, :-1], axis=1, dtype=float)
        crossing, later = runs(swallowed - enters)
        cell = point[crossing] * len(breaks) + enters[crossing] + later
        crossing, cell = crossing[wanted := radii.flat[cell] > 0], cell[wanted]
        half = np.arccos(np.minimum(height[crossing] / radii.flat[cell], 1))
        cut = np.minimum(angles[1][crossing], half) - np.maximum(angles[0][crossing], -half)
        outside += np.bincount(cell, side[crossing] * np.maximum(cut, 0), radii.size).reshape(
            radii.shape
        )
        return 1 - outside / (2 * np.pi)
