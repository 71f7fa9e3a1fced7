"""A Gaussian process on a large map, through small dense windows.

A window is a cluster of close areas, listed last, with the areas that say most about it. For a
density, each cluster sees only earlier ones (a block Vecchia approximation). For estimates, it
sees areas on every side. A small map is one window, and is exact.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from arealstan.algebra.dense import inverse, solve_rows
from arealstan.algebra.threads import in_threads, once
from arealstan.hyperparameters import Values
from arealstan.structures.base import Block, View
from arealstan.structures.kernel import JITTER, Kernel
from arealstan.structures.solvers.base import Conditioned, Detail, Moments, Solver
from arealstan.structures.solvers.process import Process, exponential
from arealstan.structures.solvers.windowing import (
    MOST_NOISE,
    SIZES,
    Window,
    Windowing,
    is_one_window,
)

MOST_AREAS_SHARPENED = 4_000
_AREAS_FOR_SEARCH = 10_000


class Sharpening(NamedTuple):
    """What the windows miss of each area given the others. It changes little with the kernel."""

    weights: np.ndarray
    variance_ratios: np.ndarray


class ProcessGivenData(Conditioned):
    """Inside, everything is in units of the field's sd."""

    def __init__(
        self,
        windowing: Windowing,
        kernel: Process,
        precisions: np.ndarray,
        detail: Detail,
        stride: int,
        weighted: Sequence[str] = (),
        sharpening: Sharpening | None = None,
    ) -> None:
        """A density uses every `stride`th window. `weighted` names the fields after the first."""
        self._stride, self._weighted, self._sharpening = stride, weighted, sharpening
        self._windowing, self._kernel, self._sizes = windowing, kernel, SIZES[detail]
        information = precisions * kernel.sd**2
        # However faint the field, no response must count for far less than a response.
        least = min(1, 100 * information.sum() / np.count_nonzero(precisions)) / MOST_NOISE
        self._noise, self._informed = 1 / np.maximum(information, least), precisions > 0

    def whiten(self, columns: np.ndarray) -> tuple[np.ndarray, float]:
        noise, columns = self._noise + JITTER, columns / self._kernel.sd[:, None]

        def own_rows(window: Window) -> tuple[np.ndarray, np.ndarray]:
            root = self._kernel.root(window, noise)
            white = solve_rows(root, np.ascontiguousarray(columns[window.areas].T))
            return white[:, -window.own :].copy(), root.diagonal()[-window.own :].copy()

        windows = self._windowing.windows(*self._sizes[:2], chained=True)[:: self._stride]
        rows, roots = zip(*in_threads(own_rows, windows), strict=True)
        white = np.concatenate(rows, axis=1)
        informed = self._informed
        seen = informed[np.concatenate([x.areas[-x.own :] for x in windows])]
        # If only some windows are used, each stands for several.
        times = informed.sum() / max(seen.sum(), 1)
        logs = times * 2 * np.log(np.concatenate(roots)[seen]).sum()
        return times * white @ white.T, float(logs - np.log(self._noise[informed]).sum())

    def _predictor(self, window: Window) -> tuple[Window, np.ndarray, np.ndarray]:
        """For each of its own areas: the weights of the others, and the variance left."""
        noise, own = self._noise + JITTER, window.own
        root = self._kernel.root(window, noise)
        if (others := len(root) - own) == 0:
            precision = inverse(root)
        else:
            rows = solve_rows(root, np.eye(own, len(root), others), transposed=True)
            precision = rows[:, others:].T @ rows
        diagonal = precision.diagonal(others).copy()
        left = 1 / diagonal - self._noise[window.areas[others:]]
        # With huge noise that is all rounding, but these bounds are then tight.
        left = left.clip(1 / (1 + (1 / noise[window.areas]).sum()), 1 + JITTER)
        weights = np.divide(precision, -diagonal[:, None], out=precision)
        np.fill_diagonal(weights[:, others:], 0)
        return window, weights, np.maximum(left, JITTER)

    @once
    def _predictors(self) -> list[tuple[Window, np.ndarray, np.ndarray]]:
        windows = self._windowing.windows(*self._sizes[::2], chained=False)
        return in_threads(self._predictor, windows)

    def sharpening(self) -> Sharpening:
        _, missed, ratios = self._predictor(self._windowing.whole())
        for window, weights, left in self._predictors:
            own = window.areas[-window.own :]
            missed[np.ix_(own, window.areas)] -= weights
            ratios[own] /= left
        return Sharpening(missed, ratios)

    def left_out(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sd = self._kernel.sd
        means, variances = self._left_out(columns / sd[:, None])
        return sd[:, None] * means, sd**2 * variances

    def _left_out(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        means, variances = np.empty(columns.shape), np.empty(len(columns))

        def fill(predictor: tuple[Window, np.ndarray, np.ndarray]) -> None:
            window, weights, left = predictor
            own = window.areas[-window.own :]
            means[own], variances[own] = weights @ columns[window.areas], left

        in_threads(fill, self._predictors)
        if self._sharpening:
            means += self._sharpening.weights @ columns
            variances *= self._sharpening.variance_ratios
        return means, variances

    def view(self, view: View, columns: np.ndarray) -> Moments | None:
        """The views that it knows each scale one weighted field, area by area."""
        if len(view.blocks) > 1 or (name := next(iter(view.blocks))) not in self._weighted:
            return None
        means, variances = (x[self._weighted.index(name)] for x in self._slopes(columns))
        return view.blocks[name] @ means, view.blocks[name].power(2) @ variances

    def block_means(self, columns: np.ndarray) -> Values:
        means = self._slopes(columns)[0] if self._weighted else ()
        return dict(zip(self._weighted, means, strict=True))

    def _slopes(self, columns: np.ndarray) -> Moments:
        """Each weighted field given all the data: (field, area, column) means, and variances."""
        kernel, noise = self._kernel, self._noise + JITTER
        columns, sds = columns / kernel.sd[:, None], kernel.sds[1:]
        means, variances = np.empty((len(sds), *columns.shape)), np.empty((len(sds), len(columns)))

        def fill(window: Window) -> None:
            root, own, rows = (
                kernel.root(window, noise),
                window.areas[-window.own :],
                kernel.own_rows(window),
            )
            data = solve_rows(root, np.ascontiguousarray(columns[window.areas].T))
            for k, sd in enumerate(sds):
                white = solve_rows(root, rows * kernel.directions[k + 1, window.areas])
                means[k, own] = sd * white @ data.T
                variances[k, own] = sd**2 * np.maximum(1 - (white**2).sum(axis=1), JITTER)

        in_threads(fill, self._windowing.windows(*self._sizes[::2], chained=False))
        return means, variances

    @once
    def _prior_steps(self) -> list[tuple[Window, np.ndarray, np.ndarray]]:
        """Each cluster's regression on the earlier areas, and the root of what is left."""
        jitter = np.full(len(self._noise), 10 * JITTER)
        one = replace(self._kernel, sds=np.ones(1), covariates=self._kernel.covariates[:0])

        def step(window: Window) -> tuple[Window, np.ndarray, np.ndarray]:
            root, own = one.root(window, jitter), window.own
            rest, itself = np.tril(root[-own:, -own:]), np.eye(own, len(root), len(root) - own)
            return window, -rest @ solve_rows(root, itself, transposed=True)[:, :-own], rest

        return in_threads(step, self._windowing.windows(*self._sizes[:2], chained=True, data=False))

    def _made_up(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Draws of one field from its prior."""
        field = rng.standard_normal((len(self._noise), count))
        for window, slopes, root in self._prior_steps:
            earlier, own = np.split(window.areas, [-window.own])
            field[own] = slopes @ field[earlier] + root @ field[own]
        return field

    def draw(self, rng: np.random.Generator, count: int, rows: slice) -> tuple[np.ndarray, Values]:
        """The error of predicting a made-up field from made-up data has the same distribution."""
        kernel = self._kernel
        fields = np.array([self._made_up(rng, count) for _ in kernel.sds])
        field = np.einsum("fa,fac->ac", kernel.directions, fields)
        data = field + np.sqrt(self._noise)[:, None] * rng.standard_normal(field.shape)
        means, variances = self._left_out(data)
        own_share = variances / (variances + self._noise)
        kept = self.block_means(kernel.sd[:, None] * data)
        for name, sd, made_up in zip(self._weighted, kernel.sds[1:], fields[1:], strict=True):
            kept[name] = sd * made_up - kept[name]
        misses = field - means - own_share[:, None] * (data - means)
        return (kernel.sd[:, None] * misses)[rows], kept

    def deviations(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.draw(rng, count, slice(None))[0]


class Windowed(Solver):
    """For blocks of one kernel with one row an area. All but the first may weight their rows."""

    has_tangent = False  # it would cost as much as differences do

    def __init__(self, blocks: Sequence[Block], kernel: Kernel, may_sample: bool) -> None:
        """`may_sample` lets the search for the mode use only some of a huge map."""
        self._blocks, self._kernel, self._may_sample = blocks, kernel, may_sample
        self._weights = np.array([block.design.diagonal() for block in blocks])[1:]
        self.is_exact = is_one_window(kernel.size)

    def focus(self, values: Values, precisions: np.ndarray) -> None:
        kernel, information = self._kernel, precisions * self._blocks[0].sd(values) ** 2
        distance = partial(kernel.distance, values)
        self._windowing = Windowing(kernel.ids, distance, kernel.geographic, information)
        self._sharpening: Sharpening | None = None

    def sharpen(self, typical: Callable[[], Conditioned]) -> None:
        if not self.is_exact and self._kernel.size <= MOST_AREAS_SHARPENED:
            self._sharpening = None
            field = typical()
            assert isinstance(field, ProcessGivenData)
            self._sharpening = field.sharpening()

    def given(self, values: Values, precisions: np.ndarray, detail: Detail) -> ProcessGivenData:
        sds, kernel = np.array([block.sd(values) for block in self._blocks]), self._kernel
        usual = partial(exponential, kernel.decays(values), kernel.positions(values))
        process = Process(sds, self._weights, kernel.own(values) if kernel.own else usual)
        sampled = detail is Detail.SEARCH and self._may_sample
        stride = max(1, int(np.count_nonzero(precisions)) // _AREAS_FOR_SEARCH) if sampled else 1
        names = [block.name for block in self._blocks[1:]]
        return ProcessGivenData(
            self._windowing, process, precisions, detail, stride, names, self._sharpening
        )
