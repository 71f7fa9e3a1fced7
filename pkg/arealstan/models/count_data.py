"""What the count programs take."""

from typing import Any

import numpy as np

from arealstan.models.design import Design
from arealstan.models.guesses import guesses
from arealstan.models.hermite import normal_quadrature

_SCORE_NODES = 21


def count_data(design: Design, beta_mean: np.ndarray, beta_precision: np.ndarray) -> dict[str, Any]:
    assert design.at_risk is not None
    least, most = np.nan_to_num(design.count_range).astype(int).T
    filled = np.nan_to_num(design.at_risk, nan=1.0)
    start = _start_with_ranges if design.suppressed.any() else _start
    return start(design, beta_mean, beta_precision) | {
        "count": least,
        "count_most": most,
        "exposure": filled,
        "trials": filled.astype(int),
        "N_hidden": int(design.suppressed.sum()),
        "hidden": np.flatnonzero(design.suppressed) + 1,
        "exact": np.flatnonzero(design.observed) + 1,
        "width": int((most - least).max()) + 1,
        "J": _SCORE_NODES,
        "hermite": np.column_stack(normal_quadrature(_SCORE_NODES)),
    }


def _start(design: Design, beta_mean: np.ndarray, beta_precision: np.ndarray) -> dict[str, Any]:
    """A rough weighted regression gives beta's location and shape, to start the sampler."""
    X = design.X.to_numpy()[design.observed]
    y, se = (values[design.observed] for values in design.direct)
    weights = 1 / (se**2 + np.nanvar(design.least_squares_residuals) / 4)
    root = np.linalg.cholesky(X.T @ (weights[:, None] * X) + beta_precision)
    spread = np.linalg.inv(root).T
    return {
        # Users' copies of older includes seek a missing area's mode from its y, in few steps.
        "y": np.where(design.observed, design.y, design.least_squares_fit),
        "beta_start": beta_mean + spread @ spread.T @ X.T @ (weights * (y - X @ beta_mean)),
        "beta_spread": spread,
    }


def _start_with_ranges(
    design: Design, beta_mean: np.ndarray, beta_precision: np.ndarray
) -> dict[str, Any]:
    """A range has no direct estimate to start from."""
    rough = guesses(design, beta_mean, beta_precision)
    return {
        "y": rough["guess"],
        "v": rough["guess_se"] ** 2 * design.informed,
        "beta_start": rough["beta_guess"],
        "beta_spread": rough["beta_guess_root"],
    }
