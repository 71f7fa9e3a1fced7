"""Geographic distance for the default network models."""

import numpy as np
from scipy.spatial.distance import cdist

from arealstan.areas.layout import Layout
from arealstan.errors import InputError
from arealstan.models.field import Field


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
        unit = np.median(part[borders] if len(borders[0]) else np.partition(part, 1)[:, 1])
        if unit == 0:
            raise InputError(
                "Most areas have the same centroid, so geography says nothing; use --model iid."
            )
        part /= unit * len(parts)
    for part in parts[1:]:
        parts[0] += part
    return parts[0]
