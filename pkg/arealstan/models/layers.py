"""How any model's area effects run through periods and strata. See docs/time.md and rates.md."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from arealstan.areas.cells import Split

_LESS_VAGUE = 3
"""A cell with no data has a vast error. This much less, in logs, keeps the algebra sound."""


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

    def priors(self, scale: float) -> dict[str, str]:
        trend = {"sigma_trend": f"half_normal({scale})"} if self.has_trend else {}
        return dict.fromkeys(self.shares, "uniform") | trend

    @cached_property
    def _moments(self) -> tuple[np.ndarray, np.ndarray]:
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
        lag, window = self._moments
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

    def _separate_errors(self, se: np.ndarray, seen: np.ndarray) -> dict[str, np.ndarray]:
        """The nearest product of a part for each area and one for each layer, for the sampler."""
        logs, by_layer = np.ma.array(np.log(se), mask=~seen), np.zeros((len(se), 1))
        for _ in range(3):
            by_area = (logs - by_layer).mean(axis=0)
            by_layer = (logs - by_area).mean(axis=1, keepdims=True)
        # Two equal eigenvalues would have no gradient.
        nudges = np.random.default_rng(0).uniform(-0.1, 0.1, sum(se.shape))
        vague = np.log(se.max()) - _LESS_VAGUE
        areas = np.exp(by_area.filled(vague) + nudges[len(se) :])
        layers = np.exp(np.ma.filled(by_layer[:, 0], vague - by_area.mean()) + nudges[: len(se)])
        root = np.linalg.cholesky(self.error_correlation)
        return {"area_se": areas, "period_se": layers[:, None] * root}

    def stan_data(self, guess: np.ndarray, se: np.ndarray, informed: np.ndarray) -> dict[str, Any]:
        """`guess` is of what the regression leaves in each cell, and `se` is its error."""
        (strata, periods), count, (lag, window) = self.split.shape, self.split.layers, self._moments
        seen, guess = informed.reshape(count, -1), guess.reshape(count, -1)
        both = seen.T[:, :, None] & seen.T[:, None, :]
        data = {
            "A": seen.shape[1],
            "T": count,
            "cells": np.arange(seen.size).reshape(seen.shape).T + 1,
            "M": len(lag),
            "lag": np.tile(lag, (strata, strata)),
            "window": window,
            "same_stratum": np.kron(np.eye(strata), np.ones((periods, periods))),
        }
        data |= self._separate_errors(se.reshape(seen.shape), seen)
        if self.overlap:
            correlations = np.where(both, self.error_correlation, np.eye(count))
            data["error_precision"] = both * np.linalg.inv(correlations)
        if self.has_trend:
            root = np.pad(self.trend_root(informed), ((0, 0), (0, count - periods)))
            steps = np.diff(guess, axis=0)[seen[1:] & seen[:-1]]
            noise = np.var(steps if steps.size > 1 else guess) / 2 + 1e-12
            data |= {"trend_root": root, "walk_information": seen.mean(axis=1) @ root**2}
            data["walk_noise"] = noise / seen.shape[1]
        return data
