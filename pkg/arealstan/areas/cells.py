"""A fit's cells: its areas, or each area in each period and stratum.

They run stratum by stratum, within that period by period, and within that in the map's order.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from arealstan.areas.periods import Periods
from arealstan.areas.strata import Strata


@dataclass(frozen=True, eq=False)
class Split:
    """How each area is split into cells. One period of one stratum is a layer."""

    periods: Periods | None = None
    strata: Strata | None = None

    def __bool__(self) -> bool:
        return bool(self.parts)

    @property
    def parts(self) -> list[Periods | Strata]:
        return [part for part in (self.periods, self.strata) if part is not None]

    @property
    def shape(self) -> tuple[int, int]:
        """How many strata, and how many periods."""
        return len(self.strata or [0]), len(self.periods or [0])

    @property
    def layers(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def unit(self) -> str:
        """What a message calls a cell."""
        return "cell" if self else "area"

    def cell_ids(self, ids: Sequence[str]) -> list[str]:
        for part in self.parts:
            ids = part.cell_ids(ids)
        return list(ids)

    def by_period(self, values: np.ndarray, areas: int) -> np.ndarray:
        """One value a period, for each cell."""
        return np.tile(np.repeat(values, areas), self.shape[0])

    def keyed(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table once for each layer, with columns that say which."""
        whole = pd.concat([table] * self.layers, ignore_index=True)
        stratum, period = np.divmod(np.arange(len(whole)) // max(len(table), 1), self.shape[1])
        if self.periods:
            whole[self.periods.column] = self.periods.values[period]
            if self.periods.parts is not None:
                whole[self.periods.keys] = self.periods.parts.to_numpy()[period]
        if self.strata:
            whole[self.strata.columns] = self.strata.table.to_numpy()[stratum]
        return whole

    def nearest(self, present: np.ndarray) -> np.ndarray:
        """For each cell, its area's `present` cell that is nearest in time, and then in stratum."""
        present, areas = present.reshape(self.layers, -1), len(present) // self.layers
        stratum, period = np.divmod(np.arange(self.layers), self.shape[1])
        times = self.periods.times[period] if self.periods else period
        found = np.arange(present.size).reshape(present.shape)
        for layer in np.flatnonzero(~present.all(axis=1)):
            order = np.lexsort((stratum != stratum[layer], np.abs(times - times[layer])))
            absent = np.flatnonzero(~present[layer])
            found[layer, absent] = order[present[:, absent][order].argmax(axis=0)] * areas + absent
        return found.ravel()


WHOLE = Split()


@dataclass(frozen=True, eq=False)
class Rows:
    """Where each observation belongs, as positions. An area may have any number, or none."""

    area: np.ndarray
    period: np.ndarray
    stratum: np.ndarray
    areas: int

    @classmethod
    def of_cells(cls, split: Split, areas: int) -> "Rows":
        """One row for each cell."""
        return cls.in_cells(np.arange(split.layers * areas), split, areas)

    @classmethod
    def in_cells(cls, cells: np.ndarray, split: Split, areas: int) -> "Rows":
        layer, area = np.divmod(cells, areas)
        stratum, period = np.divmod(layer, split.shape[1])
        return cls(area, period, stratum, areas)

    def cells(self, split: Split) -> np.ndarray:
        """Each row's cell under a split, which may leave out the periods or the strata."""
        layer = self.stratum * bool(split.strata) * split.shape[1]
        return (layer + self.period * bool(split.periods)) * self.areas + self.area

    def is_forecast(self, split: Split) -> np.ndarray:
        return (split.periods.is_forecast if split.periods else np.array([False]))[self.period]

    def are_cells(self, split: Split) -> bool:
        return np.array_equal(self.cells(split), np.arange(split.layers * self.areas))
