"""Coordinates in which each hyperparameter's posterior is near a standard normal.

An sd that the data hardly tell from 0 has a shelf in its log density, perhaps beyond a dip. The
curvature at the mode says nothing of that, so each coordinate is walked until the density is gone.
A walk is measured in the mode's sds, and a fall in log density by its depth, the root of twice it.
"""

from dataclasses import replace

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import ndtr

from arealstan.engines.quadrature.grid import Grid
from arealstan.engines.quadrature.mode import LogDensity, Mode

_REACH = 4.0
"""The depth that a walk aims for; and the score beyond which the change is linear."""
_DEEP_ENOUGH, _MOST_STEPS, _LONGEST_STEP = 3.5, 10, 2.5
_NARROW = 0.12
"""A coordinate with this sd is too well known to be skewed much, so one step may do."""
_MOST_SQUEEZE = 1.5
"""A walk can fall off a curved ridge, so it may make a coordinate only this much narrower."""
_FAR, _SHALLOW = 7.0, 3.0
"""A shelf is still this far out while this shallow. Sobol points seldom get so far."""
_LAST_FALL = 16
_KNOTS, _FINE = np.linspace(-_REACH, _REACH, 33), np.linspace(-10, 10, 2001)


class _Walk:
    def __init__(self, axis: int, side: int, sd: float) -> None:
        self.axis, self.side, self._sd = axis, side, sd
        self.distances, self.depths = [0.0], [0.0]

    @property
    def has_shelf(self) -> bool:
        return any(
            depth < _SHALLOW and distance > _FAR
            for distance, depth in zip(self.distances, self.depths, strict=True)
        )

    def next(self) -> tuple[float, float]:
        """A distance, and the depth to be expected there."""
        distance, depth = self.distances[-1], self.depths[-1]
        if not distance:
            return (first := _REACH if self._sd < _NARROW else _REACH / 2), first
        slope = max((depth - self.depths[-2]) / (distance - self.distances[-2]), 1e-3)
        step = min((_REACH - depth) / slope, distance, _LONGEST_STEP / self._sd)
        return distance + step, depth + slope * step

    def arrive(self, fall: float) -> None:
        self.distances.append(distance := self.next()[0])
        self.depths.append(min(np.sqrt(2 * max(fall, 0)), _MOST_SQUEEZE * distance))


def _quantiles(down: _Walk, up: _Walk) -> np.ndarray:
    """At the knots. Past a walk's end, the log density goes on falling in a straight line."""
    distances = np.append(-np.array(down.distances[:0:-1]), up.distances)
    depths = np.append(-np.array(down.depths[:0:-1]), up.depths)
    places = np.linspace(distances[0], distances[-1], 400)
    falls = PchipInterpolator(distances, depths)(places) ** 2 / 2
    ends = []
    for walk in (down, up):
        last = walk.depths[-1] ** 2 / 2
        slope = max(last - walk.depths[-2] ** 2 / 2, 1) / (walk.distances[-1] - walk.distances[-2])
        more = np.linspace(0, max(_LAST_FALL - last, 1), 100)[1:]
        ends.append([walk.side * (walk.distances[-1] + more / slope), last + more])
    places, falls = np.hstack([np.fliplr(ends[0]), [places, falls], ends[1]])
    density = np.exp(-falls)
    below = np.append(0, np.cumsum(np.diff(places) * (density[1:] + density[:-1])))
    return np.interp(ndtr(_KNOTS), below / below[-1], places)


class Scores:
    def __init__(self, log_density: LogDensity, mode: Mode) -> None:
        self._of_points, sds = log_density, np.sqrt(mode.covariance.diagonal())
        self.sds = sds
        correlation = mode.covariance / np.outer(sds, sds)
        pairs = [(_Walk(axis, -1, sd), _Walk(axis, 1, sd)) for axis, sd in enumerate(sds)]
        points, heights = mode.point[None], np.array([mode.height])
        for _ in range(_MOST_STEPS):
            walks = [x for pair in pairs for x in pair if x.depths[-1] < _DEEP_ENOUGH]
            if not walks:
                break
            new = mode.point + sds * np.array([_place(walk, correlation) for walk in walks])
            points, heights = np.vstack([points, new]), np.append(heights, log_density(new))
            for walk, height in zip(walks, heights[-len(walks) :], strict=True):
                walk.arrive(mode.height - height)

        # Changing two coordinates in different ways would bend a ridge between them.
        on_ridge = np.linalg.inv(correlation).diagonal() > 2
        shelved = [down.has_shelf or up.has_shelf for down, up in pairs]
        self.has_shelf = any(shelved)
        self._curves = [
            PchipInterpolator(_KNOTS, centre + sd * (_quantiles(*pair) if is_bent else _KNOTS))
            for centre, sd, pair, is_bent in zip(
                mode.point, sds, pairs, ~on_ridge | shelved, strict=True
            )
        ]
        table = self.points(np.repeat(_FINE[:, None], len(sds), axis=1))
        self.walked = np.array(
            [np.interp(x, own, _FINE) for x, own in zip(points.T, table.T, strict=True)]
        ).T
        self.walked_heights = heights + self._changed(self.walked)[1]
        top = self.walked_heights[0] + self.walked[0] @ self.walked[0] / 2
        self.mode = Mode(0 * sds, top, correlation, mode.found)
        """Of the normal curve that the scores should follow."""

    def _changed(self, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points, and the log of the Jacobian."""
        inside = scores.clip(-_REACH, _REACH)
        ends, slopes = (
            np.array([curve(x, order) for curve, x in zip(self._curves, inside.T, strict=True)]).T
            for order in (0, 1)
        )
        return ends + slopes * (scores - inside), np.log(slopes).sum(axis=1)

    def points(self, scores: np.ndarray) -> np.ndarray:
        return self._changed(scores)[0]

    def log_density(self, scores: np.ndarray) -> np.ndarray:
        points, log_jacobians = self._changed(scores)
        return self._of_points(points) + log_jacobians

    def undo(self, grid: Grid) -> Grid:
        """From a grid of scores."""
        return replace(
            grid,
            points=self.points(grid.points),
            draw=lambda rng, count: self.points(grid.draw(rng, count)),
            tried=grid.tried and self.undo(grid.tried),
        )


def _place(walk: _Walk, correlation: np.ndarray) -> np.ndarray:
    """The other coordinates follow the depth, since on a shelf nothing changes any more."""
    distance, depth = walk.next()
    place = depth * correlation[walk.axis]
    place[walk.axis] = distance
    return walk.side * place
