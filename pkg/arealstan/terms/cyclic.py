"""A season: cyclic(t), a first-order random walk that ends where it began."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
from scipy import sparse

from arealstan.areas.periods import is_usual_cycle, usual_step
from arealstan.errors import InputError
from arealstan.formula.columns import Columns
from arealstan.hyperparameters import Priors, Values
from arealstan.structures.base import incidence
from arealstan.structures.precisions import steps
from arealstan.terms.base.series import RandomWalk, has_dates, times_of
from arealstan.terms.base.term import StanData


class Cyclic(RandomWalk):
    kind = file = "cyclic"
    settings = ("period",)
    description, meaning = "a cyclic random walk", "Sd of one step of this season"

    @cached_property
    def _has_dates(self) -> bool:
        return has_dates(self.call, self.columns)

    @cached_property
    def _cycle(self) -> tuple[float, float, float]:
        """Where it starts, its length, and the grid that a date is rounded to."""
        times, given = (
            np.unique(times_of(self.call, self.columns)),
            self.call.settings.get("period"),
        )
        step = usual_step(times) if len(times) > 1 else 1.0
        if self._has_dates:
            period = 1.0 if given is None else given * step
        else:
            period = np.ptp(times) + step if given is None else given
        if period <= step * (1 + 1e-6):
            raise InputError(
                f"The cycle of {self.label} is no longer than one step. Give period= in the "
                "column's own units; for dates, in steps, such as 12 months or 7 days."
            )
        return times[0], period, period / round(period / step) if self._has_dates else 1e-9 * step

    def times(self, columns: Columns) -> np.ndarray:
        start, period, grid = self._cycle
        phases = np.round((super().times(columns) - start) % period / grid) % round(period / grid)
        return (start + phases * grid).round(12)

    @property
    def _length(self) -> float:
        return self._cycle[1] / self.step

    def penalty(self, positions: np.ndarray, values: Values) -> sparse.sparray:
        count = len(positions)
        closed = incidence(np.arange(count + 1) % count, count)
        moves = steps(np.append(positions, self._length)) @ closed
        return moves.T @ moves

    def stan_data(self, priors: Priors, declared: Collection[str], given: StanData) -> StanData:
        gaps = np.diff(self.positions, append=self._length)
        return super().stan_data(priors, declared, given) | {f"{self.name}_gap": gaps}

    def notes(self) -> list[str]:
        start, period, _ = self._cycle
        if "period" in self.call.settings or self._has_dates or is_usual_cycle(start, period):
            return []
        return [
            f"{self.label} takes its values from {start:g} to {self.values[-1]:g} as one whole "
            "cycle, so the last is next to the first. If the cycle is longer or shorter, give its "
            "length, as in period=12."
        ]
