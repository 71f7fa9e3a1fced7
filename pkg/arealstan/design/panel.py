"""What a model does with periods and strata. See docs/time.md and rates.md."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from arealstan.areas.cells import Split


@dataclass(frozen=True, eq=False)
class Panel:
    split: Split
    as_carar: bool = False
    """CARBayesST's form: no trend, nothing lasting, and a first period like any later step."""
    trend: bool = True
    interaction: str | None = None
    """One of Knorr-Held's types; or None, for an area effect that itself moves over time."""
    response_errors: np.ndarray | None = None
    """The correlations of several responses' sampling errors, if any is given."""

    @property
    def overlap(self) -> bool:
        """Whether an area's sampling errors correlate."""
        in_time = self.split.periods and self.split.periods.length
        return bool(in_time) or self.response_errors is not None

    @property
    def has_trend(self) -> bool:
        return bool(self.split.periods) and self.trend and not self.as_carar

    @cached_property
    def area_split(self) -> Split:
        """The cells in each of which an area's effect has a value of its own."""
        return Split(None if self.interaction else self.split.periods, self.split.strata)

    @cached_property
    def error_correlation(self) -> np.ndarray:
        """Two periods' sampling errors correlate by the share of their time that is common."""
        across, in_time = map(np.eye, self.split.shape)
        if (periods := self.split.periods) and periods.length:
            gaps = np.abs(np.subtract.outer(periods.times, periods.times))
            in_time = np.maximum(1 - gaps / periods.length, 0)
        return np.kron(across if self.response_errors is None else self.response_errors, in_time)
