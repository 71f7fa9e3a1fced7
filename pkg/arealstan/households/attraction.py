"""The attraction model: households gather near borders or other lines."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from arealstan.errors import InputError
from arealstan.files.maps import MapSource
from arealstan.households.ground import Ground, read_shapes, runs
from arealstan.households.lines import MarkedLines, segments
from arealstan.households.mesh import Mesh

_WASTE_WORTH_A_SPLIT = 12
_MOST_SPLITS = 60


@dataclass(frozen=True, eq=False)
class Attraction:
    """The intensity (1 + abs(d - offset) / scale)^exponent, d metres from the nearest line.

    Attributes:
        lines: Roads or other lines, or the polygons of sub-units; by default the areas' borders.

    Example:
        >>> steep = arealstan.households.Attraction(scale=50, exponent=-3)
        >>> arealstan.households.place(liberty, "households", model=steep, seed=1)
    """

    lines: MapSource | gpd.GeoSeries | None = None
    scale: float = 16.7
    offset: float = 0.0
    exponent: float = -1.5

    def __post_init__(self) -> None:
        if not (
            0 < self.scale < np.inf and 0 <= self.offset < np.inf and -20 <= self.exponent <= 0
        ):
            raise InputError(
                "Attraction needs scale above 0, offset 0 or more, and exponent from -20 to 0."
            )

    def __call__(self, distance: np.ndarray) -> np.ndarray:
        return (1 + np.abs(distance - self.offset) / self.scale) ** self.exponent

    def _between(self, near: np.ndarray, far: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest intensity over a range of distances."""
        return np.minimum(self(near), self(far)), self(np.clip(self.offset, near, far))


class AttractionSampler:
    """Exact rejection sampling, under a bound on each triangle of a mesh refined to suit."""

    def __init__(self, ground: Ground, mesh: Mesh, counts: np.ndarray, model: Attraction) -> None:
        shapes = ground.metres
        if model.lines is not None:
            shapes = ground.in_metres(read_shapes(model.lines, "The lines").geometry)
        ends = segments(shapes)
        if not len(ends) or not np.isfinite(ends).all():
            raise InputError(
                "The lines must hold lines or polygons, in coordinates that fit their CRS."
            )
        # A shared border is listed by both of its areas.
        ends = (
            np.unique(np.sort(ends.view(complex)[..., 0], axis=1), axis=0)
            .view(float)
            .reshape(-1, 2, 2)
        )
        self._model, self._lines, self._counts = model, MarkedLines(ends, model.scale / 2), counts

        def assess(part: Mesh) -> np.ndarray:
            """For each triangle: its size, its bounds, and its intensity at the centre."""
            centres = part.metres.mean(axis=1)
            near, far = self._lines.bracket(centres)
            reach = np.linalg.norm(part.metres - centres[:, None], axis=2).max(axis=1)
            bounds = model._between(np.maximum(near - reach, 0), far + reach)
            return np.column_stack([part.sizes, *bounds, model(far)])

        facts = assess(mesh)
        for splits in range(_MOST_SPLITS + 1):
            sizes, self._floor, self._ceiling, typical = facts.T
            mass = np.bincount(mesh.owner, sizes * typical)
            waste = (counts / mass)[mesh.owner] * sizes * (self._ceiling - typical)
            if splits == _MOST_SPLITS or not (split := waste > _WASTE_WORTH_A_SPLIT).any():
                break
            halves = mesh[split].halved(ground)
            mesh, facts = (
                Mesh.joined([mesh[~split], halves]),
                np.vstack([facts[~split], assess(halves)]),
            )
        self._mesh, self._weights = mesh, sizes * self._ceiling
        self._tries_per_point = np.bincount(mesh.owner, self._weights) / mass

    def __call__(self, rng: np.random.Generator) -> np.ndarray:
        wanted, places, owners = self._counts.copy(), [], []
        while wanted.any():
            tries = np.minimum(np.ceil(wanted * self._tries_per_point), 10 * wanted + 10_000)
            area = np.repeat(np.arange(len(wanted)), (tries + 3 * (wanted > 0)).astype(int))
            triangle, _ = self._mesh.choose(self._weights, area, rng.random(len(area)))
            u, v, height = rng.random((3, len(area)))
            kept = np.flatnonzero(self._accepts(triangle, u, v, height * self._ceiling[triangle]))
            kept = kept[runs(np.bincount(area[kept]))[1] < wanted[area[kept]]]
            places.append(self._mesh.inside(triangle[kept], u[kept], v[kept]))
            owners.append(area[kept])
            wanted -= np.bincount(area[kept], minlength=len(wanted))
        return np.concatenate(places)[np.argsort(np.concatenate(owners), kind="stable")]

    def _accepts(
        self, triangle: np.ndarray, u: np.ndarray, v: np.ndarray, height: np.ndarray
    ) -> np.ndarray:
        """Whether each height is under the intensity, by the cheapest test that settles it."""
        accepted = height < self._floor[triangle]
        open_ = np.flatnonzero(~accepted)
        xy = self._mesh.inside(triangle[open_], u[open_], v[open_], drawn=False)
        least, most = self._model._between(*self._lines.bracket(xy))
        accepted[open_] = height[open_] < least
        close = (least <= height[open_]) & (height[open_] < most)
        accepted[open_[close]] = height[open_[close]] < self._model(self._lines.distance(xy[close]))
        return accepted
