"""What a network model says about the areas: where they lie, and who neighbours whom."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform

from arealstan.areas.geometry import on_unit_disk
from arealstan.errors import InputError
from arealstan.models.nnsd import neighbour_probabilities
from arealstan.results.posterior import stacked

if TYPE_CHECKING:
    from arealstan.results.fit import Fit

_ALIGNMENT_PASSES = 10


def rotate_onto(points: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Each (area, 2) set of points, rotated or reflected about the origin to fit `target`."""
    left, _, right = np.linalg.svd(np.swapaxes(points, -1, -2) @ target)
    return points @ (left @ right)


def align(draws: np.ndarray, weights: np.ndarray, geography: np.ndarray | None) -> np.ndarray:
    """Draws of the positions in one frame (Procrustes), turned to look most like the map."""
    target = draws[0]
    for _ in range(_ALIGNMENT_PASSES):
        target = np.tensordot(weights, rotate_onto(draws, target), 1)
    return rotate_onto(draws, target if geography is None else rotate_onto(target, geography))


def _geography(fit: "Fit") -> np.ndarray | None:
    return None if fit._layout.shapes is None else on_unit_disk(fit._layout.plane.centroids)


def has_positions(fit: "Fit") -> bool:
    return "z" in fit.posterior and fit.posterior["z"].dims[2:] == ("area", "axis")


def aligned_positions(fit: "Fit") -> np.ndarray:
    if not has_positions(fit):
        raise InputError(f"This {fit.run.model} fit has no latent space; nnsd and sd have one.")
    return align(stacked(fit.posterior["z"]), fit.weights, _geography(fit))


def mean_probabilities(fit: "Fit") -> np.ndarray | None:
    """The posterior mean of p, as a matrix; None unless the program's p is equation 3.1's."""
    posterior, geography = fit.posterior, _geography(fit)
    if "alpha" not in posterior or "degree" not in posterior or posterior["alpha"].ndim != 2:
        return None
    alpha = stacked(posterior["alpha"])
    z = stacked(posterior["z"]) if has_positions(fit) else [None] * len(alpha)
    gamma = np.full_like(alpha, not has_positions(fit))
    if "gamma" in posterior:
        gamma = stacked(posterior["gamma"])
    geographic = 0.0 if geography is None else pdist(geography)

    def draw(index: int) -> np.ndarray:
        return neighbour_probabilities(alpha[index], gamma[index], geographic, z[index])

    if not np.allclose(squareform(draw(0)).sum(axis=1), stacked(posterior["degree"])[0], rtol=1e-5):
        return None
    return squareform(sum(weight * draw(index) for index, weight in enumerate(fit.weights)))


def strongest_neighbours(fit: "Fit", probabilities: np.ndarray, count: int) -> pd.DataFrame:
    ids = np.array(fit._layout.ids)
    count = min(count, len(ids) - 1)
    areas = np.repeat(np.arange(len(ids)), count)
    others = np.argsort(-probabilities, axis=1, kind="stable")[:, :count].ravel()
    return pd.DataFrame(
        {
            "id": ids[areas],
            "neighbour": ids[others],
            "rank": np.tile(np.arange(1, count + 1), len(ids)),
            "probability": probabilities[areas, others],
            "shares_border": fit._layout.graph.adjacency[areas, others] > 0,
        }
    )
