"""The few parameters of a family or a term, and the coordinates that quadrature gives them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, logit

from arealstan.priors import SCALE, Forms, Prior

Values = dict[str, np.ndarray]
"""Hyperparameters by name: at one point, or with a first axis for many points."""
Priors = Mapping[str, Prior]


@dataclass(frozen=True)
class Hyperparameter:
    name: str
    """As in --prior and the summary, such as size or sd[region]."""
    prior: str
    """The default."""
    meaning: str
    forms: Forms = field(default_factory=lambda: SCALE)
    start: float = 1.0
    """A plausible value, from which the mode is sought."""
    lower: float = 0.0
    upper: float = math.inf
    stan_name: str = ""
    """Its variable in the Stan program, if that is not its name."""
    has_any_size: bool = False
    """With no bounds, its coordinate is then its asinh, and not itself."""

    @property
    def variable(self) -> str:
        return self.stan_name or self.name

    def coordinate(self, value: float) -> float:
        """Its log distance from a single bound; its log odds between two."""
        if math.isinf(self.lower) and math.isinf(self.upper):
            return float(np.arcsinh(value)) if self.has_any_size else value
        if math.isinf(self.lower):
            return float(np.log(self.upper - value))
        if math.isinf(self.upper):
            return float(np.log(value - self.lower))
        return float(logit((value - self.lower) / (self.upper - self.lower)))

    def value(self, coordinate: np.ndarray) -> np.ndarray:
        if math.isinf(self.lower) and math.isinf(self.upper):
            return np.sinh(coordinate) if self.has_any_size else coordinate
        if math.isinf(self.lower):
            return self.upper - np.exp(coordinate)
        if math.isinf(self.upper):
            return self.lower + np.exp(coordinate)
        return self.lower + (self.upper - self.lower) * expit(coordinate)

    def log_slope(self, value: float) -> float:
        """Of the value in its coordinate, up to a constant."""
        rooms = [x for x in (value - self.lower, self.upper - value) if math.isfinite(x)]
        return float(np.log(math.prod(rooms or [math.hypot(1, value * self.has_any_size)])))


class Coordinates:
    """One unbounded coordinate for each hyperparameter. A term may subclass it for better ones."""

    def __init__(
        self,
        hyperparameters: Sequence[Hyperparameter],
        priors: Priors,
        ends_in_own_sd: bool = False,
    ) -> None:
        self.hyperparameters, self.priors = hyperparameters, priors
        self.ends_in_own_sd = ends_in_own_sd
        """Whether the last is the log sd of an effect that is independent from area to area."""

    @property
    def starts(self) -> list[np.ndarray]:
        """The mode is sought from each."""
        return [np.array([x.coordinate(x.start) for x in self.hyperparameters])]

    def values(self, points: np.ndarray) -> Values:
        """What to report, from coordinates along the last axis."""
        return {x.name: x.value(points[..., at]) for at, x in enumerate(self.hyperparameters)}

    def following(self, values: Values) -> Values:
        """What to report besides, that depends on other terms' values too."""
        return {}

    def log_prior(self, values: Values) -> float:
        """As a density of the coordinates, up to a constant."""
        total = 0.0
        for x in self.hyperparameters:
            if not x.lower < (value := float(values[x.name])) < x.upper:
                return -math.inf
            total += self.priors[x.name].log_density(value) + x.log_slope(value)
        return total
