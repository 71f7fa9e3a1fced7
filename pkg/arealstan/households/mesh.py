"""Polygons as triangles, in which a point can be drawn with no rejection however thin they are."""

from dataclasses import dataclass

import numpy as np
import shapely

from arealstan.households.ground import Ground

_LONGEST_SIDE = 20_000.0
"""Metres. Over a triangle this small, the projection is as good as linear."""


@dataclass(frozen=True, eq=False)
class Mesh:
    corners: np.ndarray
    """(triangle, corner, axis), as drawn."""
    metres: np.ndarray
    owner: np.ndarray
    """Each triangle's area."""

    @classmethod
    def of(cls, ground: Ground) -> "Mesh":
        cut = shapely.constrained_delaunay_triangles(ground.drawn)
        xy, owner = shapely.get_coordinates(cut, return_index=True)
        corners = xy.reshape(-1, 4, 2)[:, :3]
        mesh = cls(corners, ground.to_metres(corners.reshape(-1, 2)).reshape(-1, 3, 2), owner[::4])
        while ground.plane is not None and (long := mesh.sides.max(axis=1) > _LONGEST_SIDE).any():
            mesh = Mesh.joined([mesh[~long], mesh[long].halved(ground)])
        return mesh

    @classmethod
    def joined(cls, meshes: list["Mesh"]) -> "Mesh":
        names = ("corners", "metres", "owner")
        return cls(*(np.concatenate([getattr(mesh, name) for mesh in meshes]) for name in names))

    def __getitem__(self, chosen: np.ndarray) -> "Mesh":
        return Mesh(self.corners[chosen], self.metres[chosen], self.owner[chosen])

    @property
    def sides(self) -> np.ndarray:
        """The length of the side opposite each corner."""
        steps = self.metres[:, [1, 2, 0]] - self.metres[:, [2, 0, 1]]
        return np.hypot(steps[..., 0], steps[..., 1])

    @property
    def sizes(self) -> np.ndarray:
        first, second = (self.metres[:, k] - self.metres[:, 0] for k in (1, 2))
        return np.abs(first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]) / 2

    def halved(self, ground: Ground) -> "Mesh":
        """Each triangle, cut through the middle of its longest side."""
        turned = (
            np.arange(len(self.owner))[:, None],
            (self.sides.argmax(axis=1)[:, None] + [0, 1, 2]) % 3,
        )
        middle = self.corners[turned][:, 1:].mean(axis=1)
        halves = []
        for corners, new in ((self.corners, middle), (self.metres, ground.to_metres(middle))):
            both = np.stack([corners[turned]] * 2)
            both[0, :, 1] = both[1, :, 2] = new
            halves.append(both.reshape(-1, 3, 2))
        return Mesh(halves[0], halves[1], np.tile(self.owner, 2))

    def choose(
        self, weights: np.ndarray, area: np.ndarray, position: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The triangle at each `position`, from 0 to 1, of its area's weight; and how far in."""
        order = np.argsort(self.owner, kind="stable")
        owner = self.owner[order]
        shares = weights[order] / np.bincount(owner, weights[order])[owner]
        ends = np.cumsum(shares)
        first, last = (
            np.searchsorted(owner, np.arange(owner[-1] + 1), side)[area]
            for side in ("left", "right")
        )
        target = ends[first] - shares[first] + position
        found = np.clip(np.searchsorted(ends, target), first, last - 1)
        return order[found], np.clip(
            (ends[found] - target) / np.maximum(shares[found], 1e-300), 0, 1
        )

    def inside(
        self, triangle: np.ndarray, u: np.ndarray, v: np.ndarray, drawn: bool = True
    ) -> np.ndarray:
        """Sends the unit square evenly onto each triangle."""
        corners, reach = (self.corners if drawn else self.metres), np.sqrt(u)[:, None]
        apex, first, second = (corners[:, k].take(triangle, axis=0) for k in range(3))
        return apex + reach * (first - apex + v[:, None] * (second - first))
