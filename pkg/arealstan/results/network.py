"""Where a network model places the areas in its latent space."""

import numpy as np

from arealstan.areas.geometry import on_unit_disk
from arealstan.errors import InputError
from arealstan.results.posterior import stacked
from arealstan.results.record import Record

_ALIGNMENT_PASSES = 10


def rotate_onto(points: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Each (area, axis) set of points, turned or reflected about the origin to fit `target`."""
    left, _, right = np.linalg.svd(np.swapaxes(points, -1, -2) @ target)
    return points @ (left @ right)


def align(draws: np.ndarray, weights: np.ndarray, guide: np.ndarray | None) -> np.ndarray:
    """Draws of the positions in one frame (Procrustes), turned to look most like `guide`."""
    target = draws[0]
    for _ in range(_ALIGNMENT_PASSES):
        target = np.tensordot(weights, rotate_onto(draws, target), 1)
    return rotate_onto(
        draws, target if guide is None else rotate_onto(target, _with_axes(guide, target.shape[1]))
    )


def _with_axes(points: np.ndarray, axes: int) -> np.ndarray:
    """Padded with zeros."""
    more = axes - points.shape[-1]
    return np.concatenate([points, np.zeros((*points.shape[:-1], more))], -1) if more else points


def _geography(fit: Record) -> np.ndarray | None:
    return None if fit.layout.shapes is None else on_unit_disk(fit.layout.plane.centroids)


def has_positions(fit: Record) -> bool:
    if fit.integral is not None:
        return bool(fit.run.latent)
    return "z" in fit.posterior and fit.posterior["z"].dims[2:] in (
        ("area", "axis"),
        ("place", "axis"),
    )


def _require_positions(fit: Record) -> None:
    if not has_positions(fit):
        fixed = ", given a latent covariate" * fit.run.fixed_positions
        raise InputError(
            f"This {fit.run.model} fit has no latent space; nnsd and sd have one{fixed}."
        )


def fixed_positions(fit: Record) -> tuple[np.ndarray, np.ndarray]:
    """The mean and sd of S delta, with one axis a latent covariate."""
    _require_positions(fit)
    S = fit.design.S.to_numpy()
    delta = stacked(fit.posterior["delta_length"]) if S.shape[1] > 1 else np.ones((1, 1))
    axes = max(S.shape[1], 2)
    return _with_axes(S * delta.mean(axis=0), axes), _with_axes(S * delta.std(axis=0), axes)


def aligned_positions(fit: Record) -> np.ndarray:
    _require_positions(fit)
    draws = stacked(fit.posterior["z"])
    draws = _with_axes(draws, max(draws.shape[2], 2))
    if fit.run.fixed_positions:
        return draws
    if fit.model.area.is_repeated:  # the axes along which the areas differ most come first
        aligned = align(draws - draws.mean(axis=1, keepdims=True), fit.weights, None)
        return aligned @ np.linalg.svd(aligned.mean(axis=0), full_matrices=False)[2].T
    if fit.run.preset == "paper" or not fit.design.S.shape[1]:
        return align(draws, fit.weights, _geography(fit))
    # The first covariate runs from left to right.
    first = fit.design.S.iloc[:, 0].to_numpy()
    return align(draws, fit.weights, np.column_stack([first, np.zeros_like(first)]))
