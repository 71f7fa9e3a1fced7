"""Which areas each window of a large map holds."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from arealstan.algebra.threads import in_threads
from arealstan.structures.nearby import Clusters, Distance
from arealstan.structures.solvers.base import Detail

MOST_AREAS_WHOLE = 600
# The areas in a cluster; in its window for a density; and in its window for estimates.
SIZES = {
    Detail.SEARCH: (32, 64, 96),
    Detail.HYPERPARAMETERS: (64, 250, 190),
    Detail.AREAS: (64, 250, 500),
}
_ROWS_AT_ONCE = 32
_NEAR_AREAS_A_PLACE = 4
"""For each place in a window, since only some of the near areas come earlier."""
MOST_NOISE = 1e8
"""In units of the field's variance: that of an area with no response."""


@dataclass(frozen=True, eq=False)
class Window:
    areas: np.ndarray
    own: int
    d1: np.ndarray
    """Below the diagonal, row by row."""


def is_one_window(areas: int) -> bool:
    return areas <= MOST_AREAS_WHOLE


class Windowing:
    """The windows of one map, chosen when first needed."""

    def __init__(
        self, ids: Sequence[str], distance: Distance, geographic: Distance, information: np.ndarray
    ) -> None:
        """`information` is each area's precision, in units of the field's."""
        self._distance, self._geographic, self._size = distance, geographic, len(information)
        self._ids = ids
        self._handicap = 0.5 * np.log1p(1 / np.maximum(information, 1 / MOST_NOISE))
        self._kept: dict[tuple[Any, ...], Any] = {}
        self._lock = threading.RLock()

    def windows(self, cluster: int, size: int, chained: bool, data: bool = True) -> list[Window]:
        """With `data`, areas that have little or none are passed over."""
        if is_one_window(self._size):
            return self._once(("whole",), lambda: [self.whole()])
        return self._once(
            (cluster, size, chained, data), lambda: self._choose(cluster, size, chained, data)
        )

    def whole(self) -> Window:
        def rows(first: int) -> np.ndarray:
            counts = np.arange(first, min(first + _ROWS_AT_ONCE, self._size))
            earlier = np.concatenate([np.arange(count) for count in counts])
            return self._geographic(np.repeat(counts, counts), earlier).astype(np.float32)

        d1 = np.concatenate(in_threads(rows, range(0, self._size, _ROWS_AT_ONCE)))
        return Window(np.arange(self._size), self._size, d1)

    def _once(self, key: tuple[Any, ...], make: Callable[[], Any]) -> Any:
        with self._lock:
            if key not in self._kept:
                self._kept[key] = make()
            return self._kept[key]

    def _choose(self, cluster: int, size: int, chained: bool, data: bool) -> list[Window]:
        clusters = self._once((cluster,), lambda: Clusters.of(self._distance, self._ids, cluster))
        count = _NEAR_AREAS_A_PLACE * max(x[1] - x[0] for x in SIZES.values() if x[0] == cluster)
        near = self._once((cluster, data), lambda: clusters.around(count, self._handicap * data))
        turns = np.random.default_rng(0).permutation(len(near))
        turn = np.empty(self._size, dtype=int)
        for members, place in zip(clusters.members, turns, strict=True):
            turn[members] = place

        def choose(number: int) -> Window:
            own, others = clusters.members[number], near[number]
            others = others[turn[others] < turns[number]] if chained else others
            return self._window(np.append(others[: size - len(own)], own), len(own))

        return in_threads(choose, np.argsort(turns).tolist())

    def _window(self, areas: np.ndarray, own: int) -> Window:
        pairs = len(areas) * (len(areas) - 1) // 2
        rows, columns = (areas[x[:pairs]] for x in _below_diagonal())
        return Window(areas, own, self._geographic(rows, columns).astype(np.float32))


@cache
def _below_diagonal() -> tuple[np.ndarray, ...]:
    return np.tril_indices(max(map(max, SIZES.values())), -1)
