"""A model's hyperparameters as one point, with its prior.

A point holds each term's coordinates in turn, and then the family's. Where an area's own effect
stands beside unknown normal noise, the data fix only their total. The last two coordinates are
then the log of that total, and the log of sigma_mu over sigma_y.
"""

import math

import numpy as np
from scipy.special import log_expit

from arealstan.hyperparameters import Coordinates, Priors, Values
from arealstan.model import Model

_SPLITS = (0.0, 2.5, -2.5)
_FARTHEST = 80
"""Coordinates are logarithms, and beyond this their squares would overflow."""


class Space:
    def __init__(self, model: Model, priors: Priors) -> None:
        self.model, priors = model, model.for_terms(priors)
        self._parts = [term.coordinates(priors) for term in model.terms]
        self._parts.append(Coordinates(model.family_hyperparameters(), priors))
        self._area = self._parts[model.terms.index(model.area)]
        ends = np.cumsum([0, *(len(part.starts[0]) for part in self._parts)])
        self._places = list(map(slice, ends, ends[1:]))
        one_each = self._area.ends_in_own_sd and not (model.over_layers or model.area.is_pooled)
        self.is_split = model.design.is_normal and model.design.noise_unknown and one_each

    @property
    def starts(self) -> list[np.ndarray]:
        """One for each of the area term's; over periods, only for its first."""
        own = self._area.starts[: 1 if self.model.over_layers else None]
        starts = [
            np.concatenate([x if part is self._area else part.starts[0] for part in self._parts])
            for x in own
        ]
        if not self.is_split:
            return starts
        first, *others = (x[:-1] for x in starts)
        return [np.append(first, x) for x in _SPLITS] + [np.append(x, 0) for x in others]

    def values(self, points: np.ndarray) -> Values:
        if self.is_split:
            shares = log_expit(2 * points[..., -1:] * np.array([1, -1])) / 2
            points = np.concatenate([points[..., :-2], points[..., -2:-1] + shares], axis=-1)
        found = [x.values(points[..., at]) for x, at in zip(self._parts, self._places, strict=True)]
        # As they are listed: the area term's, then the family's, and then the rest.
        first = len(self.model.others)
        values = {name: x for part in found[first:] + found[:first] for name, x in part.items()}
        return values | {name: x for y in self._parts for name, x in y.following(values).items()}

    def held(self, values: Values) -> dict[int, np.ndarray]:
        return {at: x for term in self.model.others for at, x in term.held(values).items()}

    def log_prior(self, point: np.ndarray) -> float:
        if np.abs(point).max(initial=0) > _FARTHEST:
            return -math.inf
        with np.errstate(all="ignore"):
            return self.log_prior_of(self.values(point))

    def log_prior_of(self, values: Values) -> float:
        """As a density of each hyperparameter's own coordinate, too."""
        total = sum(part.log_prior(values) for part in self._parts)
        return total if math.isfinite(total) else -math.inf

    def holding(self, beta: np.ndarray) -> Values:
        return {name: x for term in self.model.others for name, x in term.holding(beta).items()}
