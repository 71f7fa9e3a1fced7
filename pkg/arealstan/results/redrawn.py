"""Draws of the areas that a quadrature fit does not hold, and makes when they are asked for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from arealstan import algebra
from arealstan.design.design import Part
from arealstan.engines.problem import Problem
from arealstan.errors import ArealstanError
from arealstan.results.posterior import AREA_OUTPUTS, UNLISTED

MOST_CELLS_HELD = 2_000_000
"""Draws times areas."""


@dataclass(frozen=True, eq=False)
class Redrawn:
    problem: Callable[[], Problem]
    integral: xr.Dataset
    beta: np.ndarray
    """(chain, draw, coefficient)."""
    seed: int
    by_row: Sequence[str]
    effects: Mapping[str, int]
    """The blocks that are kept, and the size of each."""
    part: Part | None = None
    """If only one response's rows and blocks are wanted."""

    @property
    def names(self) -> list[str]:
        return [*self.by_row, *self.effects]

    def shape_of(self, name: str) -> tuple[int, ...]:
        return (*self.shape[:2], self.effects[name]) if name in self.effects else self.shape

    @property
    def shape(self) -> tuple[int, ...]:
        rows = len(self.part.design.raw) if self.part else self.integral.sizes["area"]
        return *self.beta.shape[:2], rows

    def blocks(
        self, names: Sequence[str], wanted: np.ndarray
    ) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
        """Draws are numbered with the chains end to end."""
        if not algebra.is_installed():
            raise ArealstanError("The joint draws of this fit need the packages numba and qdldl.")
        from arealstan.engines.quadrature.redraw import redraw

        beta = self.beta.reshape(-1, self.beta.shape[2])
        if (part := self.part) is None:
            return redraw(self.problem(), self.integral, beta, self.seed, names, wanted)
        own = {x if x in self.by_row else part.tag + x: x for x in names}
        return (
            (some, {own[x]: y[:, part.rows] if x in self.by_row else y for x, y in found.items()})
            for some, found in redraw(self.problem(), self.integral, beta, self.seed, own, wanted)
        )

    def pairs(self, layers: list[int]) -> Iterator[tuple[np.ndarray, np.ndarray]] | None:
        """As `redraw_pairs`."""
        if not algebra.is_installed():
            return None
        from arealstan.engines.quadrature.redraw import redraw_pairs

        first = self.part.number * self.part.design.split.layers if self.part else 0
        return redraw_pairs(self.problem(), self.integral, self.seed, [first + x for x in layers])

    def arrays(self, names: Sequence[str], *index: Any) -> dict[str, np.ndarray]:
        """`index` picks chains, draws and areas, each on its own."""
        chains, draws = (np.arange(n)[x] for n, x in zip(self.shape, index[:2], strict=False))
        last = {name: np.arange(self.shape_of(name)[2])[index[2]] for name in names}
        numbers = np.add.outer(chains * self.shape[1], draws)
        wanted, places = np.unique(numbers, return_inverse=True)
        found = {name: np.empty((len(wanted), last[name].size)) for name in names}
        for some, block in self.blocks(names, wanted):
            kept = np.isin(some, wanted)
            for name in names:
                rows = block[name][np.ix_(kept, last[name].ravel())]
                found[name][np.searchsorted(wanted, some[kept])] = rows
        order = np.s_[:] if np.array_equal(wanted, numbers.ravel()) else places.ravel()
        return {x: found[x][order].reshape(numbers.shape + last[x].shape) for x in names}

    def held(self, draws: slice = slice(None)) -> dict[str, xr.Variable]:
        arrays = self.arrays(self.names, slice(None), draws, slice(None))
        return {name: self._labelled(name, values) for name, values in arrays.items()}

    def on_demand(self) -> dict[str, xr.Variable]:
        lazy = {x: indexing.LazilyIndexedArray(_OnDemand(self, x)) for x in self.names}
        return {
            name: self._labelled(name, indexing.MemoryCachedArray(x)) for name, x in lazy.items()
        }

    def _labelled(self, name: str, values: Any) -> xr.Variable:
        dims = ("chain", "draw", f"{name}_dim_0" if name in self.effects else "area")
        return xr.Variable(dims, values, {} if name in AREA_OUTPUTS else {UNLISTED: 1})


class _OnDemand(BackendArray):
    """xarray's way to an array that is read only when its values are used."""

    def __init__(self, source: Redrawn, name: str) -> None:
        self._source, self._name = source, name
        self.shape, self.dtype = source.shape_of(name), np.dtype(float)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        def read(index: tuple[Any, ...]) -> np.ndarray:
            return self._source.arrays([self._name], *index)[self._name]

        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, read
        )
