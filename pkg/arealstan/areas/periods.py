"""A panel's periods."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from arealstan.errors import InputError, listing
from arealstan.files.calendar import period_text

_FIELDS = ("column", "forecasts", "length")


def usual_step(times: np.ndarray) -> float:
    """The median gap; of two, the shorter, so that it is one which the calendar has."""
    return float(np.quantile(np.diff(times), 0.5, method="lower"))


def is_usual_cycle(start: float, length: float) -> bool:
    """Whether these look like all of a calendar's quarters, months, days or the like."""
    return start in (0, 1) and length in (4, 7, 12, 24, 52, 53, 365, 366)


@dataclass(frozen=True, eq=False)
class Periods:
    column: str
    labels: list[str]
    times: np.ndarray
    """Rising; in years, unless the labels are plain numbers."""
    forecasts: int = 0
    """How many of them, at the end, were added after the data's last."""
    length: float = 0.0
    """The time that each covers, if they overlap."""
    parts: pd.DataFrame | None = None
    """If two columns, such as year and month, say which period a row is in: each one's pair."""

    @property
    def keys(self) -> list[str]:
        """The user's columns."""
        return [self.column] if self.parts is None else list(self.parts.columns)

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def values(self) -> pd.Index:
        """As a table should show them: numbers, dates or text."""
        labels = pd.Index(self.labels)
        if labels.str.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?").all():
            return pd.to_numeric(labels)
        return pd.to_datetime(labels) if labels.str.fullmatch(r"\d{4}-\d\d-\d\d").all() else labels

    @property
    def step(self) -> float:
        return usual_step(self.times)

    @property
    def is_forecast(self) -> np.ndarray:
        return np.arange(len(self)) >= len(self) - self.forecasts

    def cell_ids(self, ids: Sequence[str]) -> list[str]:
        return [f"{area} in {label}" for label in self.labels for area in ids]

    def position(self, period: object) -> int:
        if (label := period_text(period)) not in self.labels:
            raise InputError(
                f"There is no {self.column} {label}; the fit has {listing(self.labels, 20)}."
            )
        return self.labels.index(label)

    def describe(self) -> str:
        known = self.labels[: len(self) - self.forecasts]
        return (
            f"{len(known)} periods, {known[0]} to {known[-1]}"
            + f", each {self.length:g} long" * bool(self.length)
            + f"; forecast to {self.labels[-1]}" * bool(self.forecasts)
        )

    def to_dataset(self) -> xr.Dataset:
        settings = {name: getattr(self, name) for name in _FIELDS}
        saved = xr.Dataset({"time": ("period", self.times, settings)}, {"period": self.labels})
        if self.parts is not None:
            saved["time_parts"] = (("period", "time_key"), self.parts.to_numpy())
            saved.coords["time_key"] = self.keys
        return saved

    @classmethod
    def from_dataset(cls, saved: xr.Dataset) -> "Periods":
        column, forecasts, length = (saved["time"].attrs[name] for name in _FIELDS)
        labels = saved["period"].values.tolist()
        parts = None
        if "time_parts" in saved:
            parts = pd.DataFrame(
                saved["time_parts"].values, None, saved["time_key"].values.tolist()
            )
        return cls(column, labels, saved["time"].values, int(forecasts), float(length), parts)
