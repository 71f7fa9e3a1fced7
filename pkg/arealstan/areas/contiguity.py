"""Neighbours from shared borders, allowing for the gaps and slivers of real maps."""

from collections.abc import Sequence

import numpy as np
import shapely

from arealstan.areas.geometry import Plane
from arealstan.areas.graph import Graph
from arealstan.areas.meeting import near_pairs, touching_pairs
from arealstan.errors import InputError, counted, listing, require_choice

# Distances, as fractions of the typical area's width.
ROUNDING_ERROR = 1e-7
HAIRLINE = 2e-4
NEAR_MISS = 2e-3

_BORDER_LENGTH_IN_GAPS = 20


def contiguity_graph(
    plane: Plane, ids: Sequence[str], rule: str = "queen", snap: float | None = None
) -> tuple[Graph, list[str]]:
    """The graph, and notes on the gaps that were closed or narrowly left open.

    Gaps up to `snap` are closed. By default hairline gaps are, but only around
    areas where one runs along a border, so that a clean map is left exactly as drawn.
    """
    require_choice("contiguity", rule, ("queen", "rook"))
    if snap is not None and not 0 <= snap < np.inf:
        raise InputError(f"The snapping distance must be 0 or more, not {snap}.")
    tolerance = HAIRLINE * plane.typical_width if snap is None else snap
    shapes = plane.shapes.to_numpy()
    touching = touching_pairs(plane.as_drawn)
    apart = near_pairs(shapes, max(NEAR_MISS * plane.typical_width, 2 * tolerance), touching)
    gaps = shapely.distance(*shapes[apart.T])
    closed = (gaps <= tolerance) & (tolerance > 0)
    if snap is None:
        cracked = apart[closed][_run_side_by_side(shapes, apart[closed], tolerance)]
        closed &= np.isin(apart, cracked).any(axis=1)
    graph = Graph.from_pairs(len(shapes), np.concatenate([touching, apart[closed]]))
    if rule == "rook":
        graph = Graph(graph.size, graph.edges[_share_a_line(plane, graph.edges, tolerance)])

    def named(pairs: np.ndarray) -> str:
        return listing((f"{ids[a]}-{ids[b]}" for a, b in pairs), 4)

    notes = []
    if closed.any():
        notes.append(
            f"Gaps of up to {gaps[closed].max():.2g} {plane.unit} were closed between "
            f"{counted(int(closed.sum()), 'pair')} of areas."
        )
    if not closed.all():
        widest = gaps[~closed].max()
        notes.append(
            f"{counted(int((~closed).sum()), 'pair')} of areas came within {widest:.3g} "
            f"{plane.unit} without touching ({named(apart[~closed])}); "
            f"--snap {float(f'{1.1 * widest:.2g}'):g} would treat them as touching."
        )
    if len(inside := _overlapping(shapes)):
        notes.append(f"These areas overlap by more than a sliver: {named(inside)}.")
    return graph, notes


def _overlapping(shapes: np.ndarray) -> np.ndarray:
    """The pairs in which one area holds a point from well inside the other."""
    points = shapely.point_on_surface(shapes)
    pairs = shapely.STRtree(shapes).query(points).T
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    holds = shapely.contains_xy(shapes[pairs[:, 1]], shapely.get_coordinates(points)[pairs[:, 0]])
    return Graph.from_pairs(len(shapes), pairs[holds]).edges


def _run_side_by_side(shapes: np.ndarray, pairs: np.ndarray, gap: float | np.ndarray) -> np.ndarray:
    """Whether two outlines stay within `gap` for longer than they could at a corner."""
    first, second = shapes[pairs.T]
    alongside = shapely.intersection(shapely.boundary(first), shapely.buffer(second, gap))
    return shapely.length(alongside) > _BORDER_LENGTH_IN_GAPS * gap


def _share_a_line(plane: Plane, edges: np.ndarray, tolerance: float) -> np.ndarray:
    first, second = plane.as_drawn[edges.T]
    shares = shapely.relate_pattern(first, second, "****1****")
    # Pairs that touch cleanly get no slack, or a thin wedge between them would pass for a border.
    gap = np.where(shapely.touches(first, second), ROUNDING_ERROR * plane.typical_width, tolerance)
    shares[~shares] = _run_side_by_side(plane.shapes.to_numpy(), edges[~shares], gap[~shares])
    return shares
