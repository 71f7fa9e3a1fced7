"""The lines along which neighbours meet."""

import numpy as np
import shapely

_HAIRLINE = 1e-4
"""As a fraction of the smaller area's width."""


def border_lines(shapes: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Where each pair's outlines meet; or, if they do not, the shortest line between them."""
    used, places = np.unique(pairs, return_inverse=True)
    shapes, pairs = shapes[used], places.reshape(-1, 2)
    widths = np.sqrt(shapely.area(shapes))
    smaller, larger = np.take_along_axis(pairs, widths[pairs].argsort(axis=1), axis=1).T
    swollen = shapely.buffer(shapes, _HAIRLINE * widths, quad_segs=1)
    shared = shapely.intersection(shapely.boundary(shapes)[larger], swollen[smaller])
    pieced = shapely.get_type_id(shared) != shapely.GeometryType.LINESTRING
    shared[pieced] = shapely.line_merge(shared[pieced])
    apart = shapely.is_empty(shared)
    shared[apart] = shapely.shortest_line(*shapes[pairs[apart].T])
    return shared
