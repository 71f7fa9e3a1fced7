"""What a way of integrating over the scales gives back."""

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

    @property
    def effective_points(self) -> float:
        return float(1 / (self.weights @ self.weights))
