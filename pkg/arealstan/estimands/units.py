"""From draws of mu in a population's rows to draws of its indicators.

A small population is simulated unit by unit. A large one's distribution is worked out from a
table of the family, and the chance in its units' own responses is added as normal noise.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np
from scipy.special import ndtr

from arealstan import algebra
from arealstan.design.design import Design
from arealstan.estimands.indicators import Indicator
from arealstan.hyperparameters import Values

_GRID, _MARGIN = 600, 0.15
_EDGES, _TRIALS_A_POINT = 500, 300
_BATCHES = 64
"""Of draws that share a table, because their family's hyperparameters are alike."""
_NOISE_UNITS, _NOISE_TRIALS = 300, 200


def simulated(
    design: Design,
    indicators: Sequence[Indicator],
    mu: np.ndarray,
    values: Values,
    known: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """(indicator, draw), from (draw, unit) of mu. `known` are the other units' responses."""
    drawn = design.family.simulate(
        rng, mu, _unit_size(design), {x: y[:, None] for x, y in values.items()}
    )
    units = np.hstack([_original(design, drawn), np.broadcast_to(known, (len(mu), len(known)))])
    if not all(x.is_additive for x in indicators):
        units.sort(axis=1)
    ones = np.ones(units.shape[1])
    return np.array([x.of(units, ones, design.family.is_count) for x in indicators])


def _unit_size(design: Design) -> np.ndarray:
    """One trial or unit of exposure; or no standard error beyond the noise that all share."""
    return np.array(1.0 if design.family.link else 0.0)


def _original(design: Design, outcomes: np.ndarray) -> np.ndarray:
    return outcomes if design.family.link else design.transform.undo(outcomes)


class Tabulated:
    """The family's distribution at each of many values of mu."""

    def __init__(
        self, design: Design, indicators: Sequence[Indicator], ends: np.ndarray, values: Values
    ) -> None:
        """`ends` are about the least and the greatest mu. `values` has one entry a draw."""
        self._design, self._indicators = design, indicators
        reach = _MARGIN * max(np.ptp(ends), design.scale)
        self._grid = np.linspace(ends[0] - reach, ends[1] + reach, _GRID)
        self._typical = {name: np.median(x) for name, x in values.items()}
        edges, middles = self._bins()
        responses = _original(design, middles)
        self._order = np.argsort(responses)
        self._responses, self._batches = responses[self._order], _batches(values)
        self._chances, self._moments = [], []
        each = np.column_stack([x.of_each(self._responses) for x in indicators])
        for draws in self._batches:
            own = {name: x[draws].mean() for name, x in values.items()}
            below = design.family.cdf(edges, self._grid[:, None], _unit_size(design), own)
            chances = np.diff(below, axis=1, prepend=0, append=1)[:, self._order]
            means = chances @ each
            self._moments.append(np.hstack([means, (chances @ each**2 - means**2).clip(0)]))
            if not all(x.is_additive for x in indicators):
                self._chances.append(chances.astype(np.float32))

    def _bins(self) -> tuple[np.ndarray, np.ndarray]:
        """The top of each but the last, and the middle of each. No bin lies across a line."""
        design, rng = self._design, np.random.default_rng(0)
        mu = np.repeat(self._grid, _TRIALS_A_POINT)
        trials = design.family.simulate(rng, mu, _unit_size(design), self._typical)
        shares = np.append(np.linspace(0, 1, _EDGES), ndtr(np.linspace(-4, 4, _EDGES // 5)))
        edges = np.quantile(trials, shares, method="lower")
        lines = np.array([x.number for x in self._indicators if x.kind in ("below", "gap")])
        if design.family.is_count:
            few = np.arange(min(edges.max() + 5, _EDGES) if design.family.link == "log" else 1)
            edges = np.unique(np.concatenate([few, edges, np.ceil(lines) - 1]).clip(0))
            edges = edges[edges < 1] if design.family.is_bounded else edges
            return edges, np.append((np.append(-1, edges[:-1]) + 1 + edges) / 2, edges[-1] + 1)
        lines = lines if design.family.link else design.transform.apply(lines)[0]
        edges = np.unique(np.append(edges, lines[(lines > edges.min()) & (lines < edges.max())]))
        return edges, np.concatenate([edges[:1], (edges[:-1] + edges[1:]) / 2, edges[-1:]])

    def indicators(
        self,
        parts: Iterable[tuple[np.ndarray, np.ndarray]],
        known: np.ndarray,
        rng: np.random.Generator | None,
    ) -> np.ndarray:
        """(indicator, draw), from some (draw, row) of mu with their rows' counts.

        With no `rng` the population has no end, so its units' own chance cancels.
        """
        start, heights = self._histogram(parts)
        count, span = heights[0].sum(), slice(start, start + heights.shape[1])
        moments = np.empty((len(heights), 2 * len(self._indicators)))
        for draws, table in zip(self._batches, self._moments, strict=True):
            moments[draws] = heights[draws] @ table[span]
        sums, variances = np.split(moments.T, 2)
        size = count + len(known)
        found = (sums + [[x.of_each(known).sum()] for x in self._indicators]) / size
        spread = np.sqrt(variances) / size
        if self._chances:
            others = [at for at, x in enumerate(self._indicators) if not x.is_additive]
            found[others] = self._of_distribution(others, heights, span, known)
            if rng is not None:
                middle = np.argsort(heights @ self._grid[span])[len(heights) // 2]
                noise = self._noise(others, heights[middle], span, rng)
                spread[others] = noise[:, None] * np.sqrt(_NOISE_UNITS * count) / size
        return found if rng is None else found + spread * rng.standard_normal(found.shape)

    def _histogram(self, parts: Iterable[tuple[np.ndarray, np.ndarray]]) -> tuple[int, np.ndarray]:
        """(draw, point of the grid), from the point with this number."""
        low, step, start, heights = self._grid[0], self._grid[1] - self._grid[0], 0, None
        for mu, counts in parts:
            ends = ((np.array([mu.min(), mu.max()]) - low) / step).clip(0, _GRID - 2).astype(int)
            if heights is None:
                start, heights = ends[0], np.zeros((len(mu), ends[1] + 2 - ends[0]))
            before, after = max(start - ends[0], 0), max(ends[1] + 2 - start - heights.shape[1], 0)
            if before or after:
                start, heights = start - before, np.pad(heights, ((0, 0), (before, after)))
            _adder()(heights, mu, counts, low + start * step, 1 / step)
        assert heights is not None
        return int(start), heights

    def _of_distribution(
        self, which: list[int], heights: np.ndarray, span: slice, known: np.ndarray
    ) -> np.ndarray:
        between = (self._responses[:-1] + self._responses[1:]) / 2
        seen = np.bincount(np.searchsorted(between, known), minlength=len(self._responses))
        found, whole = np.empty((len(which), len(heights))), self._design.family.is_count
        for draws, chances in zip(self._batches, self._chances, strict=True):
            units = heights[draws].astype(np.float32) @ chances[span] + seen
            found[:, draws] = [self._indicators[x].of(self._responses, units, whole) for x in which]
        return found

    def _noise(
        self, which: list[int], heights: np.ndarray, span: slice, rng: np.random.Generator
    ) -> np.ndarray:
        """The sd of these indicators among a few units like the population's."""
        places = (np.arange(_NOISE_UNITS) + 0.5) / _NOISE_UNITS * heights.sum()
        mu = np.tile(
            self._grid[span][np.searchsorted(heights.cumsum(), places)], (_NOISE_TRIALS, 1)
        )
        values = {name: np.full(len(mu), x) for name, x in self._typical.items()}
        chosen = [self._indicators[x] for x in which]
        return simulated(self._design, chosen, mu, values, np.empty(0), rng).std(axis=1, ddof=1)


def _batches(values: Values) -> list[np.ndarray | slice]:
    if not values:
        return [slice(None)]
    batches = [np.arange(len(next(iter(values.values()))))]
    parts = min(round(_BATCHES ** (1 / len(values))), int(len(batches[0]) ** (1 / len(values))))
    for x in values.values():
        batches = [y for some in batches for y in np.array_split(some[np.argsort(x[some])], parts)]
    return list(batches)


def _add(heights: np.ndarray, mu: np.ndarray, counts: np.ndarray, low: float, rate: float) -> None:
    """Each count is shared between the two points around its mu."""
    last = heights.shape[1] - 1
    for draw in range(len(mu)):
        for row in range(len(counts)):
            place = min(max((mu[draw, row] - low) * rate, 0.0), last)
            left = min(int(place), last - 1)
            right_part = (place - left) * counts[row]
            heights[draw, left] += counts[row] - right_part
            heights[draw, left + 1] += right_part


@cache
def _adder() -> Callable[..., None]:
    if not algebra.is_installed():
        return _add
    from arealstan.algebra.compiling import compiled  # it needs numba

    return compiled(_add)
