"""Geographic distance for the default network models.

It is the mean of the distance between centres and the resistance through the borders, each over its
median across a border. The resistance is the variance of u[i] - u[j] for BYM2's field. A map with
no borders uses centres alone, and a table with an edge list uses the borders alone.
"""

import numpy as np
import psutil
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from arealstan.areas.layout import Layout
from arealstan.errors import InputError
from arealstan.structures.field import Field

_MOST_MEMORY_SHARE = 0.5


def geographic_distances(layout: Layout) -> np.ndarray:
    """The average of two distances, each in units of its median across a border.

    One is the straight line between centroids. The other runs through the borders: it
    is the variance of the difference in a scaled ICAR field. A map with no borders has
    only the first, in units of the median gap to the nearest area; a table with an edge
    list has only the second.
    """
    borders, parts = tuple(layout.graph.edges.T), []
    if len(layout.graph.edges):
        through = Field(layout.graph, scaled=True).covariance()
        variances = through.diagonal().copy()
        through *= -2
        through += variances
        through += variances[:, None]
        parts.append(np.maximum(through, 0, out=through))
    if layout.shapes is not None or not parts:
        parts.append(cdist(layout.plane.centroids, layout.plane.centroids))
    for part in parts:
        part /= _unit(part[borders] if len(borders[0]) else _nearest_gaps(layout)) * len(parts)
    for part in parts[1:]:
        parts[0] += part
    return parts[0]


class Geography:
    """`geographic_distances` for the pairs asked for, on a map too large to hold them all."""

    def __init__(self, layout: Layout) -> None:
        borders = layout.graph.edges.T
        self._parts: list[_ThroughBorders | _Straight] = []
        if borders.size:
            self._parts.append(_ThroughBorders(layout))
        if layout.shapes is not None or not borders.size:
            self._parts.append(_Straight(layout))
        self._units = [
            _unit(part(*borders) if borders.size else _nearest_gaps(layout)) * len(self._parts)
            for part in self._parts
        ]

    def __call__(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        parts = zip(self._parts, self._units, strict=True)
        return np.sum([part(first, second) / unit for part, unit in parts], axis=0)


class _Straight:
    def __init__(self, layout: Layout) -> None:
        self._points = layout.plane.centroids @ np.array([1, 1j])

    def __call__(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.abs(self._points.take(first) - self._points.take(second))


class _ThroughBorders:
    def __init__(self, layout: Layout) -> None:
        from arealstan.algebra.inverse import Inverse

        graph, field = layout.graph, Field(layout.graph, scaled=True)
        room = _MOST_MEMORY_SHARE * psutil.virtual_memory().total
        try:
            self._pinned = Inverse(field.factoriser.plus(field.pins), room)
        except MemoryError:
            raise InputError(
                "The distances through this map's borders need more memory than this computer "
                "has; use --model bym2, or fit it region by region."
            ) from None
        self._diagonal = self._pinned.entries(*[np.arange(graph.size)] * 2)
        self._component, self._scaling = graph.component, field.scaling_factors
        self._variances = field.unscaled_variances / field.scaling_factors

    def __call__(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        # Within a component, a difference does not depend on where the field is pinned.
        found = self._diagonal.take(first) + self._diagonal.take(second)
        found -= 2 * self._pinned.entries(first, second)
        found /= self._scaling.take(first)
        apart = np.flatnonzero(self._component.take(first) != self._component.take(second))
        found[apart] = self._variances[first[apart]] + self._variances[second[apart]]
        return np.maximum(found, 0)


def _nearest_gaps(layout: Layout) -> np.ndarray:
    centroids = layout.plane.centroids
    return KDTree(centroids).query(centroids, k=[2])[0]


def _unit(distances: np.ndarray) -> float:
    if (unit := float(np.median(distances))) == 0:
        raise InputError(
            "Most areas have the same centroid, so geography says nothing; use --model iid."
        )
    return unit
