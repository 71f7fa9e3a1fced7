"""How any model's area effects run through periods and strata. See docs/time.md and rates.md."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from arealstan.areas.cells import Split
from arealstan.programs.amendments import LINKED_TREND_SD


@dataclass(frozen=True, eq=False)
class Layers:
    split: Split
    as_carar: bool = False
    """CARBayesST's form: no trend, nothing lasting, and a first period like any later step."""

    @property
    def overlap(self) -> bool:
        return bool(self.split.periods and self.split.periods.length)

    @property
    def has_trend(self) -> bool:
        return bool(self.split.periods) and not self.as_carar

    @property
    def options(self) -> list[str]:
        has = {"time": self.split.periods, "strata": self.split.strata}
        return [
            x for x, on in (has | {"carar": self.as_carar, "overlap": self.overlap}).items() if on
        ]

    @property
    def shares(self) -> list[str]:
        """The parameters of `covariance`, each from 0 to 1."""
        has = {
            "rho_time": self.split.periods,
            "lasting": self.has_trend,
            "common": self.split.strata,
        }
        return [name for name, on in has.items() if on]

    def priors(self, scale: float, has_link: bool) -> dict[str, str]:
        scale = LINKED_TREND_SD if has_link else scale
        trend = {"sigma_trend": f"half_normal({scale})"} if self.has_trend else {}
        return dict.fromkeys(self.shares, "uniform") | trend

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The steps between points in time; and the weights that average those over each period."""
        if (periods := self.split.periods) is None:
            return np.zeros((1, 1)), np.ones((1, 1))
        count = max(math.ceil(periods.length / periods.step - 1e-6), 1)
        inside = periods.times[:, None] - periods.length / count * np.arange(count)
        moments, place = np.unique((inside / periods.step).round(6), return_inverse=True)
        window = np.eye(len(moments))[place.reshape(inside.shape)].mean(axis=1)
        return np.abs(np.subtract.outer(moments, moments)), window

    def covariance(self, scales: Mapping[str, Any]) -> np.ndarray:
        """Of one area's effects, between layers, in units of the model's own variance."""
        lag, window = self.moments
        rho, lasting, common = (scales.get(x, 0.0) for x in ("rho_time", "lasting", "common"))
        in_time = lasting + (1 - lasting) * window @ rho**lag @ window.T
        if self.as_carar:
            in_time *= (1 - rho ** (2 + 2 * np.minimum.outer(lag[0], lag[0]))) / (1 - rho**2)
        return np.kron(common + (1 - common) * np.eye(self.split.shape[0]), in_time)

    @cached_property
    def error_correlation(self) -> np.ndarray:
        """Two periods' sampling errors correlate by the share of their time that is common."""
        if (periods := self.split.periods) is None or not self.overlap:
            return np.eye(self.split.layers)
        gaps = np.abs(np.subtract.outer(periods.times, periods.times))
        return np.maximum(1 - gaps / periods.length, 0)

    def trend_root(self, informed: np.ndarray) -> np.ndarray:
        """(layer, period): of a random walk, less its straight line through the periods with data.

        That line is the regression's. The columns are orthogonal over those periods.
        """
        assert self.split.periods is not None
        times = self.split.periods.times
        # Not a mean over moments: what moves a whole release, such as inflation, does so at once.
        lag = np.abs(np.subtract.outer(times, times)) / self.split.periods.step
        seen = informed.reshape(*self.split.shape, -1).any(axis=(0, 2))
        line = np.column_stack([np.ones(len(times)), times - times.mean()])
        rest = np.eye(len(times))
        rest[:, seen] -= line @ np.linalg.pinv(line[seen])
        values, vectors = np.linalg.eigh(-0.5 * rest @ lag @ rest.T)
        root = vectors * np.sqrt(np.where(values > 1e-10, values, 0))
        root = root @ np.linalg.eigh(root[seen].T @ root[seen])[1]
        return np.tile(root, (self.split.shape[0], 1))
