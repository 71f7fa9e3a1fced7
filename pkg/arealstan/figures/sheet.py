"""A map as every figure and the report draw it: simplified, and with insets where they help."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from matplotlib.path import Path

from arealstan.areas.geometry import Plane
from arealstan.areas.layout import Layout
from arealstan.figures.insets import Insets, Label

_STEPS_ACROSS = 6000
_STEPS_ACROSS_AN_AREA = 12
_FEW_VERTICES = 30


@dataclass(frozen=True, eq=False)
class Sheet:
    vertices: np.ndarray
    """Of every ring, closed, end to end. Holes run against their shells."""
    ring_starts: np.ndarray
    """Positions in `vertices`, and one past the last."""
    area_starts: np.ndarray
    """Positions in `ring_starts`, and one past the last."""
    insets: Insets | None

    @classmethod
    def of(cls, plane: Plane) -> "Sheet":
        insets = Insets.of(plane)
        shapes = shapely.orient_polygons(
            plane.shapes.to_numpy() if insets is None else insets.shapes
        )
        west, south, east, north = shapely.total_bounds(shapes)
        detail = np.full(len(shapes), max(east - west, north - south) / _STEPS_ACROSS)
        if insets is not None:
            scales = np.array([frame.scale for frame in insets.frames])[insets.frame_of_area]
            detail = insets.frames[0].size.max() / _STEPS_ACROSS / scales
        # A city's tracts are far smaller than that, and a reader zooms in on them.
        detail = np.minimum(detail, np.sqrt(shapely.area(shapes)) / _STEPS_ACROSS_AN_AREA)
        intricate = shapely.get_num_coordinates(shapes) > _FEW_VERTICES
        shapes[intricate] = shapely.simplify(shapes[intricate], detail[intricate])
        _, vertices, (ring_starts, *nested) = shapely.to_ragged_array(shapes)
        area_starts = nested[0] if len(nested) == 1 else nested[0][nested[1]]
        if insets is not None:
            areas = np.repeat(np.arange(len(shapes)), np.diff(ring_starts[area_starts]))
            vertices = insets.place(vertices, areas)
        return cls(vertices, ring_starts, area_starts, insets)

    def __len__(self) -> int:
        return len(self.area_starts) - 1

    @cached_property
    def bounds(self) -> np.ndarray:
        if self.insets is not None:
            return self.insets.bounds
        return np.r_[self.vertices.min(axis=0), self.vertices.max(axis=0)]

    @property
    def size(self) -> np.ndarray:
        return self.bounds[2:] - self.bounds[:2]

    @property
    def labels(self) -> list[Label]:
        return [] if self.insets is None else self.insets.labels

    @cached_property
    def paths(self) -> list[Path]:
        """One an area, holes and all."""
        codes = np.full(len(self.vertices), Path.LINETO)
        codes[self.ring_starts[:-1]], codes[self.ring_starts[1:] - 1] = Path.MOVETO, Path.CLOSEPOLY
        ends = pairwise(self.ring_starts[self.area_starts].tolist())
        return [Path(self.vertices[start:end], codes[start:end]) for start, end in ends]

    def place(self, points: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """Where points of the plane are drawn, each with its area."""
        return points if self.insets is None else self.insets.place(points, areas)

    def together(self, pairs: np.ndarray) -> np.ndarray:
        """Which pairs of areas no inset parts, so that a line may join them."""
        if self.insets is None:
            return np.ones(len(pairs), dtype=bool)
        return np.equal(*self.insets.frame_of_area[pairs.T])


_SHEETS: WeakKeyDictionary[Layout, Sheet] = WeakKeyDictionary()


def sheet_of(layout: Layout) -> Sheet:
    """Made once for all of a fit's figures."""
    if layout not in _SHEETS:
        _SHEETS[layout] = Sheet.of(layout.plane)
    return _SHEETS[layout]
