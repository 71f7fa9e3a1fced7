"""What a way of integrating over the hyperparameters gives back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Grid:
    points: np.ndarray
    weights: np.ndarray
    """They add up to 1."""
    draw: Callable[[np.random.Generator, int], np.ndarray]
    """Independent points, from the smooth density between the grid's."""
    problems: list[str]
    tried: "Grid | None" = None
    """Where the density was worked out, if it was only interpolated at `points`."""

    @classmethod
    def of_nothing(cls, log_density: Callable[[np.ndarray], np.ndarray]) -> "Grid":
        """For a model with no hyperparameter. Its one point is worked out, for the checks."""
        log_density(point := np.empty((1, 0)))
        return cls(point, np.ones(1), lambda rng, count: np.empty((count, 0)), [])

    @property
    def effective_points(self) -> float:
        return float(1 / (self.weights @ self.weights))
