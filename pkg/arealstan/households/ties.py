"""Spatial Bernoulli graphs, sampled exactly and with no cut-off radius.

Distances are split into bands, each twice as wide as the last. In a band, a grid finds the
pairs that could be that close, and darts land on them at a rate that suits the band's
nearest distance. A dart is then kept with the chance that makes its own pair's rate right.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import geopandas as gpd
import numpy as np
from scipy import sparse

from arealstan.errors import InputError
from arealstan.files.maps import MapSource
from arealstan.households.ground import point_metres, read_points, runs
from arealstan.households.placement import generator

Interaction = Callable[[np.ndarray], np.ndarray]

MOST_TIES = 200_000_000
_MOST_CANDIDATES = 3e9
_CANDIDATES_AT_ONCE = 500_000
_EVERY_PAIR_FROM = 0.6
"""Above this probability, trying every pair takes fewer steps than darts."""
_NOT_FALLING = (
    "The interaction function must take an array of distances, and give a probability for "
    "each; those must never rise with distance."
)
_TOO_MANY = (
    f"That network would have about {MOST_TIES:,} ties or more; use fewer points, or an "
    "interaction function that falls faster."
)


@dataclass(frozen=True)
class PowerLaw:
    """base / (1 + rate d)^power at d metres. The defaults are the paper's, for friendship.

    Example:
        >>> arealstan.households.PowerLaw(rate=0.005)
    """

    base: float = 0.533
    rate: float = 0.032
    power: float = 2.788

    def __call__(self, distance: np.ndarray) -> np.ndarray:
        return self.base * (1 + self.rate * distance) ** -self.power


def network(
    points: MapSource | gpd.GeoSeries,
    interaction: Interaction | None = None,
    *,
    seed: int | None = None,
) -> sparse.csr_array:
    """Tie each pair of points independently, with a probability that falls with distance.

    Returns a symmetric boolean matrix, in the points' order.

    Args:
        points: People or households. Distance includes their `elevation`, if they have one.
        interaction: Takes an array of metres, and returns probabilities that never rise.
            By default `PowerLaw()`.

    Example:
        >>> ties = arealstan.households.network(homes, seed=1)
    """
    frame, chance, rng = read_points(points), interaction or PowerLaw(), generator(seed)
    xy = point_metres(frame)[0]
    try:
        height = np.broadcast_to(np.asarray(frame.get("elevation", 0.0), dtype=float), len(xy))
    except ValueError:
        height = np.array([np.nan])
    if not np.isfinite(height).all():
        raise InputError("The points' elevation must be a number of metres in every row.")
    places = np.vstack([(xy - xy.min(axis=0)).T, height])

    found, count = [], 0
    for near, far in _bands(chance, max(float(np.hypot(*np.ptp(xy, axis=0))), 1.0)):
        for ties in _ties_in_band(places, near, far, chance, rng):
            found.append(ties)
            if (count := count + ties.shape[1]) > MOST_TIES:
                raise InputError(_TOO_MANY)
    first, second = np.concatenate([np.empty((2, 0), np.int32), *found], axis=1)
    # Darts that hit one pair twice add up to a single True.
    half = sparse.csr_array((np.ones(len(first), dtype=bool), (first, second)), (len(xy),) * 2)
    return sparse.csr_array(half + half.T)


def _bands(chance: Interaction, extent: float) -> list[tuple[float, float]]:
    distances = np.append(0, 1.01 * extent * 2.0 ** np.linspace(-24, 0, 24 * 20 + 1))
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(chance(distances), dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(_NOT_FALLING) from error
    if values.shape != distances.shape or not (np.diff([1, *values, 0]) <= 1e-12).all():
        raise InputError(_NOT_FALLING)
    # The first band ends where the probability has halved.
    first = max(0, int((values[1::20] >= values[0] / 2).sum()) - 1)
    return list(pairwise([0.0, *distances[1::20][first:]]))


def _ties_in_band(
    places: np.ndarray, near: float, far: float, chance: Interaction, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Among the pairs whose distance over the ground is from `near` up to `far`."""
    bound = float(chance(np.array([near]))[0])
    if bound == 0:
        return
    column, row = (places[:2] / far).astype(np.int64)
    width = column.max() + 3
    keys = row * width + column + 1
    order = np.argsort(keys).astype(np.int32)
    keys, (x, y, z) = keys[order], places[:, order]
    # A point's partners are two runs: what follows it up to the next cell, and three cells above.
    after = np.searchsorted(keys, keys + 1, "right") - np.arange(len(keys)) - 1
    above = np.searchsorted(keys, keys + width - 1)
    partners = after + np.searchsorted(keys, keys + width + 1, "right") - above

    rate = None if bound > _EVERY_PAIR_FROM else -np.log1p(-bound)
    if partners.sum() * (rate or 1) > _MOST_CANDIDATES:
        raise InputError(_TOO_MANY)
    tries = partners if rate is None else rng.poisson(partners * rate)
    starts = np.searchsorted(
        np.cumsum(tries), np.arange(0, tries.sum(), _CANDIDATES_AT_ONCE), "right"
    )
    for start, end in zip(starts, [*starts[1:], len(keys)], strict=False):
        i, pick = runs(tries[start:end])
        i += start
        if rate is not None:
            pick = (rng.random(len(i)) * partners[i]).astype(np.int64)
        j = np.where(pick < after[i], i + 1 + pick, above[i] + pick - after[i])
        squared = (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2
        within = np.flatnonzero((near**2 <= squared) & (squared < far**2))
        i, j = i[within], j[within]
        p = chance(np.sqrt(squared[within] + (z[i] - z[j]) ** 2))
        if not (p <= bound * (1 + 1e-9)).all():
            raise InputError(_NOT_FALLING)
        kept = rng.random(len(p)) < (p if rate is None else -np.log1p(-p) / rate)
        yield order[np.array([i[kept], j[kept]])]
