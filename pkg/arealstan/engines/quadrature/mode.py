"""The peak of a smooth log density in a few dimensions, by Newton's method."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

LogDensity = Callable[[np.ndarray], np.ndarray]
"""Of each row of points."""

_MOST_STEPS, _MOST_SLOPED_STEPS, _MOST_HALVINGS = 40, 150, 4
_LAST_GAIN, _LEAST_KEPT = 0.1, 0.2
_SHORT_STEP, _LONGEST_STEP = 0.25, 2.0
_LEAST_BEND = 0.1
_SMALL_GAIN = 0.5
"""Of log density. The mode is then within one sd, and one more step reaches it."""
_PROBE_IN_SDS, _LONGEST_PROBE = 0.3, 0.1


@dataclass(frozen=True, eq=False)
class Mode:
    point: np.ndarray
    height: float
    covariance: np.ndarray
    found: bool

    @property
    def log_mass(self) -> float:
        return self.height + np.linalg.slogdet(self.covariance)[1] / 2

    def sds_from(self, point: np.ndarray) -> float:
        gap = point - self.point
        return float(np.sqrt(gap @ np.linalg.solve(self.covariance, gap)))


def climb(
    log_density: LogDensity,
    start: np.ndarray,
    arrive: Callable[[np.ndarray], None] = lambda point: None,
    near_enough: Callable[[np.ndarray], bool] = lambda point: False,
) -> Mode:
    """`arrive` is told each point that is moved to. `near_enough` can end the climb there."""
    point, probes = start, np.eye(len(start)) * _LONGEST_PROBE / 4
    (height,) = log_density(point[None])
    mode = Mode(point, height, np.eye(len(start)), False)
    if not len(start):
        return Mode(point, height, mode.covariance, True)
    for _ in range(_MOST_STEPS):
        if not np.isfinite(height) or near_enough(point):
            break
        arrive(point)
        slope, hessian = _derivatives(log_density, point, height, probes)
        if not np.isfinite(hessian).all():
            probes = probes / 4
            continue
        covariance, probes = _curved(-hessian)
        step = covariance @ slope
        gain = slope @ step / 2
        mode = Mode(point, height, covariance, gain < _SMALL_GAIN)
        length = np.abs(step).max()
        step *= _LONGEST_STEP / max(length, _LONGEST_STEP)
        for share in 3.0 ** -np.arange(6):
            if (higher := log_density(point[None] + share * step)[0]) > height:
                point, height = point + share * step, higher
                break
        else:
            break
        # Over a long step the curvature may have changed.
        if mode.found and length < _SHORT_STEP:
            return Mode(point, height, covariance, True)
    return mode


def ascend(
    with_slopes: LogDensity,
    start: np.ndarray,
    arrive: Callable[[np.ndarray], None] = lambda point: None,
    near_enough: Callable[[np.ndarray], bool] = lambda point: False,
) -> Mode:
    """As `climb`, from rows of a height and its gradient. Each step corrects the curvature (BFGS),
    which is measured afresh only at the start, at the end, and where a step fails."""
    point, probes = start, np.eye(len(start)) * _LONGEST_PROBE / 2
    here, precision = with_slopes(point[None])[0], None
    mode = Mode(point, here[0], np.eye(len(start)), False)
    for _ in range(_MOST_SLOPED_STEPS):
        if not np.isfinite(here[0]) or near_enough(point):
            break
        arrive(point)
        if is_fresh := precision is None:
            changes = here[1:] - with_slopes(point + probes)[:, 1:]
            if not np.isfinite(changes).all():
                break
            precision = np.linalg.solve(probes, changes)
        covariance, probes = _curved((precision + precision.T) / 2)
        step = covariance @ here[1:]
        gain, length = here[1:] @ step / 2, np.abs(step).max()
        mode = Mode(point, here[0], covariance, False)
        if gain < _LAST_GAIN and length < _SHORT_STEP:
            if is_fresh:
                return Mode(point, here[0], covariance, True)
            precision = None
            continue
        step *= _LONGEST_STEP / max(length, _LONGEST_STEP)
        for _ in range(_MOST_HALVINGS):
            if (there := with_slopes(point[None] + step)[0])[0] > here[0]:
                break
            step /= 3
        else:
            if is_fresh:
                break
            precision = None
            continue
        precision = _corrected(np.linalg.inv(covariance), step, here[1:] - there[1:])
        point, here = point + step, there
    return mode


def _corrected(precision: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """Damped as Powell's is, so that it stays positive definite."""
    expected = precision @ step
    bend, seen = step @ expected, step @ change
    if seen < _LEAST_KEPT * bend:
        change = expected + (1 - _LEAST_KEPT) * bend / (bend - seen) * (change - expected)
    return (
        precision - np.outer(expected, expected) / bend + np.outer(change, change) / (step @ change)
    )


def _curved(precision: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A covariance, and rows along which to probe. Where the density is not concave, the size of
    its curvature still sets them."""
    bends, axes = np.linalg.eigh(precision)
    bends = np.maximum(np.abs(bends), _LEAST_BEND)
    return axes / bends @ axes.T, (
        axes * np.minimum(_PROBE_IN_SDS / np.sqrt(bends), _LONGEST_PROBE)
    ).T


def _derivatives(
    log_density: LogDensity, point: np.ndarray, height: float, probes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By differences along the rows of `probes`."""
    count = len(point)
    first, second = np.array(list(combinations(range(count), 2)), dtype=int).reshape(-1, 2).T
    steps = np.concatenate([probes, -probes, probes[first] + probes[second]])
    ahead, behind, both = np.split(log_density(point + steps) - height, [count, 2 * count])
    inverse = np.linalg.inv(probes)
    with np.errstate(invalid="ignore"):
        hessian = np.diag(ahead + behind)
        hessian[first, second] = hessian[second, first] = both - ahead[first] - ahead[second]
        return inverse @ (ahead - behind) / 2, inverse @ hessian @ inverse.T
