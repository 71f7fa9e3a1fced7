"""What a Stan program over periods or strata is given, with the guesses that steer its sampler."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from arealstan.models.layers import Layers

_LESS_VAGUE = 3
"""A cell with no data has a vast error. This much less, in logs, keeps the algebra sound."""


def layer_data(layers: Layers, informed: np.ndarray, given: Mapping[str, Any]) -> dict[str, Any]:
    """`given` has X and the guesses, made as if each cell were an area."""
    split, (lag, window) = layers.split, layers.moments
    (strata, periods), count = split.shape, split.layers
    seen, fitted = informed.reshape(count, -1), given["X"] @ given["beta_guess"]
    left = (given["guess"] - fitted)[split.nearest(informed)]
    data = {
        "A": seen.shape[1],
        "T": count,
        "cells": np.arange(seen.size).reshape(seen.shape).T + 1,
        "M": len(lag),
        "lag": np.tile(lag, (strata, strata)),
        "window": window,
        "same_stratum": np.kron(np.eye(strata), np.ones((periods, periods))),
        "guess": left + fitted,
        # An area's cells say little more of beta than one does.
        "beta_guess_root": given["beta_guess_root"] * np.sqrt(count),
    }
    data["area_se"], by_layer = _separated(given["guess_se"].reshape(seen.shape), seen)
    data["period_se"] = by_layer[:, None] * np.linalg.cholesky(layers.error_correlation)
    if layers.overlap:
        both = seen.T[:, :, None] & seen.T[:, None, :]
        correlations = np.where(both, layers.error_correlation, np.eye(count))
        data["error_precision"] = both * np.linalg.inv(correlations)
    if layers.has_trend:
        root = np.pad(layers.trend_root(informed), ((0, 0), (0, count - periods)))
        steps = np.diff(left.reshape(seen.shape), axis=0)[seen[1:] & seen[:-1]]
        noise = np.var(steps if steps.size > 1 else left) / 2 + 1e-12
        data |= {"trend_root": root, "walk_information": seen.mean(axis=1) @ root**2}
        data["walk_noise"] = noise / seen.shape[1]
    return data


def _separated(se: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest product of a part for each area and one for each layer."""
    logs, by_layer = np.ma.array(np.log(se), mask=~seen), np.zeros((len(se), 1))
    for _ in range(3):
        by_area = (logs - by_layer).mean(axis=0)
        by_layer = (logs - by_area).mean(axis=1, keepdims=True)
    # Two equal eigenvalues would have no gradient.
    nudges = np.random.default_rng(0).uniform(-0.1, 0.1, sum(se.shape))
    vague = np.log(se.max()) - _LESS_VAGUE
    areas = np.exp(by_area.filled(vague) + nudges[len(se) :])
    return areas, np.exp(np.ma.filled(by_layer[:, 0], vague - by_area.mean()) + nudges[: len(se)])
