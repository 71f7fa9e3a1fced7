"""Placing each area's households inside it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from arealstan.areas.join import TableSource, join
from arealstan.areas.joined import Joined
from arealstan.errors import InputError, named_areas, require_choice, warn_of
from arealstan.files.maps import MapSource
from arealstan.households.attraction import Attraction, AttractionSampler
from arealstan.households.ground import Ground
from arealstan.households.mesh import Mesh
from arealstan.keywords import takes
from arealstan.options import READING, Reading

MODELS = ("uniform", "halton", "attraction")
MOST_POINTS = 20_000_000
STACKING_RADIUS, STOREY = 10.0, 4.0
COLUMNS = ("household", "elevation", "geometry")

_LEAST_FILL = 0.02
_MOST_PAIRS_AT_ONCE = 20_000_000
Sampler = Callable[[np.random.Generator], np.ndarray]
"""Gives coordinates as drawn, area by area."""


@takes(READING)
def place(
    areas: MapSource,
    count: str,
    *,
    data: TableSource | Sequence[TableSource] | None = None,
    model: str | Attraction = "attraction",
    seed: int | None = None,
    **options: Any,
) -> gpd.GeoDataFrame:
    """One point a household, in the map's CRS: its area's id, `household` and `elevation`.

    Args:
        areas: A GeoDataFrame or a map file.
        data: Frames or table files to join to the map.
        seed: The random seed.
        count: The column with each area's number of households.
        model: uniform, halton or attraction; or an `Attraction` with your own settings.

    Example:
        >>> homes = arealstan.households.place(liberty, "households", seed=1)
    """
    joined = join(areas, data, Reading.of(options))
    if joined.id_column.lower() in COLUMNS:
        raise InputError(f"The results have a column '{joined.id_column}'; rename the id column.")
    counts, rng = whole_counts(joined, count), generator(seed)
    ground = Ground(joined.shapes, joined.ids)
    drawn = sampler(ground, counts, model)(rng)
    warn_of([*joined.notes, *ground.notes])

    arrival = rng.permutation(len(drawn))
    with ThreadPoolExecutor(1) as spare_core:
        below = spare_core.submit(earlier_neighbours, ground.to_metres(drawn), arrival)
        ids = pd.Series(joined.ids).repeat(counts).array
        points = ground.points(drawn)
    columns = {joined.id_column: ids, "household": np.arange(1, len(drawn) + 1)}
    return gpd.GeoDataFrame(columns | {"elevation": STOREY * below.result()}, geometry=points)


def generator(seed: int | None) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number of 0 or more, not {seed}.") from None


def whole_counts(areas: Joined, column: str) -> np.ndarray:
    counts = areas.numbers(column)
    for faulty, fault in (
        (np.isnan(counts), "missing"),
        ((counts < 0) | (counts % 1 > 0), "not a whole number of 0 or more"),
    ):
        if faulty.any():
            raise InputError(
                f"'{column}' is {fault} for {named_areas(np.array(areas.ids)[faulty])}."
                + areas.why_missing(column)
            )
    if not 0 < counts.sum() <= MOST_POINTS:
        raise InputError(
            f"'{column}' adds up to {counts.sum():,.0f}, and from 1 to {MOST_POINTS:,} "
            "points can be placed at once."
        )
    return counts.astype(int)


def sampler(ground: Ground, counts: np.ndarray, model: str | Attraction) -> Sampler:
    if not isinstance(model, Attraction):
        require_choice("model", model, MODELS)
    mesh, area = Mesh.of(ground), np.repeat(np.arange(len(counts)), counts)

    def uniform(rng: np.random.Generator) -> np.ndarray:
        position, u, v = rng.random((3, len(area)))
        return mesh.inside(mesh.choose(mesh.sizes, area, position)[0], u, v)

    def halton(rng: np.random.Generator) -> np.ndarray:
        return np.concatenate([_halton(ground, mesh, k, n, rng) for k, n in enumerate(counts) if n])

    if model == "attraction" or isinstance(model, Attraction):
        chosen = model if isinstance(model, Attraction) else Attraction()
        return AttractionSampler(ground, mesh, counts, chosen)
    return uniform if model == "uniform" else halton


@cache
def _sequence(log2_length: int) -> np.ndarray:
    from scipy.stats import qmc

    return qmc.Halton(2, scramble=False).random(2**log2_length)


def _halton(
    ground: Ground, mesh: Mesh, area: int, count: int, rng: np.random.Generator
) -> np.ndarray:
    """The first points of a randomly shifted Halton sequence that fall in the area."""
    west, south, east, north = shapely.bounds(ground.metres[area])
    side, shift = 1.01 * max(east - west, north - south), rng.random(2)
    fill = shapely.area(ground.metres[area]) / side**2
    for margin in (1.3, 4) if fill >= _LEAST_FILL else ():
        length = int(margin * (count + 10) / fill)
        square = (_sequence(length.bit_length())[:length] + shift) % 1 - 0.5
        xy = ground.as_drawn(side * square + [(west + east) / 2, (south + north) / 2])
        if len(found := xy[shapely.contains_xy(ground.drawn[area], *xy.T)]) >= count:
            return found[:count]
    # Too few would land in a sliver, so the sequence is laid along its triangles.
    square = (_sequence(int(count).bit_length())[:count] + shift) % 1
    own = mesh[mesh.owner == area]
    triangle, depth = own.choose(own.sizes, np.full(count, area), square[:, 0])
    return own.inside(triangle, depth, square[:, 1])


def earlier_neighbours(xy: np.ndarray, arrival: np.ndarray) -> np.ndarray:
    """How many points within the stacking radius of each arrived before it."""
    cells = np.floor(xy / (2 * STACKING_RADIUS)) @ [1, 2**26]
    crowding = np.unique(cells, return_counts=True)[1].astype(float)
    if crowding @ (crowding - 1) < _MOST_PAIRS_AT_ONCE:
        tree = KDTree(xy, balanced_tree=False, compact_nodes=False)
        a, b = tree.query_pairs(STACKING_RADIUS, output_type="ndarray").T
        return np.bincount(np.where(arrival[a] > arrival[b], a, b), minlength=len(xy))
    # Listing so many pairs would take too much memory, so the halves only count each other.
    early, late = np.array_split(np.argsort(arrival), 2)
    below = np.zeros(len(xy), dtype=int)
    below[late] = KDTree(xy[early]).query_ball_point(
        xy[late], STACKING_RADIUS, return_length=True, workers=-1
    )
    for half in (early, late):
        below[half] += earlier_neighbours(xy[half], arrival[half])
    return below
