"""Priors as users write them, such as "half_normal(0.1)", and as the Stan programs take them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, polygamma

from arealstan.errors import InputError, listing

Forms = Mapping[str, tuple[str, ...]]
"""The distributions that a parameter's prior may be, and their arguments."""

NORMAL: Forms = {"normal": ("mean", "sd")}
SHARE: Forms = {"beta": ("a", "b"), "uniform": ()}
PENALISED: Forms = {"pc": ("limit", "probability")}
SCALE: Forms = {
    "half_normal": ("sd",),
    "exponential": ("rate",),
    "half_student_t": ("df", "scale"),
    "half_cauchy": ("scale",),
    "lognormal": ("mean", "sd"),
    "inv_gamma_variance": ("shape", "scale"),
    "gamma_precision": ("shape", "rate"),
    **PENALISED,
}
SHAPE: Forms = {
    "lognormal": ("mean", "sd"),
    "gamma": ("shape", "rate"),
    "exponential": ("rate",),
    "half_normal": ("sd",),
    "pc_gamma": ("rate",),
}
"""For a family's own parameter, such as a size."""
CORRELATION: Forms = {"lkj": ("shape",), "uniform": (), **NORMAL}
CORRELATIONS: Forms = {"lkj": ("shape",), "inv_wishart": ("df", "scale")}
"""For a matrix of them. The second is of the covariances, and so of the sds too."""
COEFFICIENT: Forms = {**NORMAL, "flat": ()}
FIXED: Forms = {"fixed": ("value",)}


@dataclass(frozen=True)
class Prior:
    family: str
    arguments: tuple[float, ...] = ()

    @classmethod
    def parse(cls, name: str, text: object, families: Forms = SCALE) -> "Prior":
        forms = [f"{family}({', '.join(names)})" for family, names in families.items()]
        refusal = InputError(f"'{text}' is not a prior for {name}; use {listing(forms, 10)}.")
        if "fixed" in families and re.fullmatch(r"\s*[-+.\deE]+\s*", str(text)):
            text = f"fixed({text})"
        match = re.fullmatch(r"\s*(\w+)\s*(?:\((.*)\))?\s*", str(text))
        if match is None or match.group(1) not in families:
            raise refusal
        family, inside = match.group(1), (match.group(2) or "").strip()
        try:
            arguments = tuple(map(float, inside.split(","))) if inside else ()
        except ValueError:
            raise refusal from None
        if family == "uniform":
            ends = (-1.0, 1.0) if families == CORRELATION else (0.0, 1.0)
            if arguments not in ((), ends):
                raise InputError(f"A uniform prior for {name} runs from {ends[0]:g} to 1.")
            return cls(family, ends if ends[0] else ())
        if len(arguments) != len(families[family]):
            raise refusal
        for label, value in zip(families[family], arguments, strict=True):
            fraction = label == "probability" or (label == "limit" and "beta" in families)
            low, high = (-math.inf if label == "mean" else 0), (1 if fraction else math.inf)
            if not low < value < high and (label, value) != ("value", 0):
                raise InputError(
                    f"In the prior {text} for {name}, {label} must be between {low} and {high}."
                )
        return cls(family, arguments)

    def __str__(self) -> str:
        return (
            f"{self.family}({', '.join(str(value).removesuffix('.0') for value in self.arguments)})"
        )

    @property
    def pair(self) -> tuple[float, ...]:
        """The two arguments of a normal or beta prior."""
        return self.arguments or (1.0, 1.0)

    @property
    def scale_code(self) -> list[float]:
        """What scale_prior in stan/tuned/functions/priors.stan takes."""
        a, b = (*self.arguments, 1.0)[:2]
        if self.family == "pc":
            return [2, -math.log(b) / a, 0]
        codes = {
            "half_normal": [1, a, 0],
            "exponential": [2, a, 0],
            "half_student_t": [3, a, b],
            "half_cauchy": [3, 1, a],
            "lognormal": [4, a, b],
            "inv_gamma_variance": [5, a, b],
            "gamma_precision": [5, a, b],
        }
        return codes[self.family]

    def log_density(self, value: float) -> float:
        """Up to a constant."""
        a, b = (*self.pair, 0)[:2]
        match self.family:
            case "normal":
                return -0.5 * ((value - a) / b) ** 2
            case "uniform":
                return 0.0
            case "beta":
                return float((a - 1) * np.log(value) + (b - 1) * np.log1p(-value))
            case "lkj":
                return float((a - 1) * np.log1p(-(value**2)))
            case "gamma":
                return (a - 1) * math.log(value) - b * value
            case "pc_gamma":  # INLA's, by the distance of a gamma with this shape from a constant
                distance = np.sqrt(2 * (math.log(value) - digamma(value)))
                return float(np.log((polygamma(1, value) - 1 / value) / distance) - a * distance)
        kind, a, b = self.scale_code
        return scale_log_density(kind, a, b, value)

    def log_density_of_log(self, value: float) -> float:
        """The same, of a scale's logarithm."""
        return self.log_density(value) + math.log(value)

    def log_density_of_logit(self, log_odds: float) -> float:
        """The same, of the log odds of a share with a beta prior."""
        a, b = self.pair
        return float(-a * np.logaddexp(0, -log_odds) - b * np.logaddexp(0, log_odds))

    def stan_statement(self, name: str, penalised: str = "") -> str:
        """As a line of a program. `penalised` is the parameter's own pc prior, if it has one."""
        a, b = (f"{value:.15g}" for value in (*self.pair, 0)[:2])
        if self.family in ("inv_gamma_variance", "gamma_precision"):
            return f"square({name}) ~ inv_gamma({a}, {b}); target += log({name});"
        if self.family == "lkj":
            return f"target += ({a} - 1) * log1m(square({name}));"
        if self.family == "pc_gamma":
            squared = f"2 * (log({name}) - digamma({name}))"
            return (
                f"target += log((trigamma({name}) - inv({name})) / sqrt({squared}))\n"
                f"          - {a} * sqrt({squared});"
            )
        distribution = {
            "half_normal": f"normal(0, {a})",
            "exponential": f"exponential({a})",
            "half_student_t": f"student_t({a}, 0, {b})",
            "half_cauchy": f"cauchy(0, {a})",
            "uniform": f"uniform({a}, {b})" if self.arguments else "beta(1, 1)",
            "pc": penalised.format(a, b) or f"exponential(-log({b}) / {a})",
        }.get(self.family, f"{self.family}({a}, {b})")
        return f"{name} ~ {distribution};"


def scale_log_density(kind: float, a: float, b: float, value: float) -> float:
    """Up to a constant, from a `scale_code`. The exact engine compiles it."""
    if kind == 1:
        return -0.5 * (value / a) ** 2
    if kind == 2:
        return -a * value
    if kind == 3:
        return -(a + 1) / 2 * math.log1p((value / b) ** 2 / a)
    if kind == 4:
        return -0.5 * ((math.log(value) - a) / b) ** 2 - math.log(value)
    return -(2 * a + 1) * math.log(value) - b / value**2


PAPER_VARIANCE = "inv_gamma_variance(2, 1)"
CARBAYES_VARIANCE = "inv_gamma_variance(1, 0.01)"
