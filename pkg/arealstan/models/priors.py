"""Priors as users write them, such as "half_normal(0.1)", and as the Stan programs take them."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from arealstan.errors import InputError, listing, suggestion
from arealstan.models.covariates import INTERCEPT
from arealstan.models.design import Design

Families = Mapping[str, tuple[str, ...]]
"""The families that a parameter may have, and their arguments."""

_NORMAL = {"normal": ("mean", "sd")}
_BETA = {"beta": ("a", "b"), "uniform": ()}
_PC = {"pc": ("limit", "probability")}
_FAMILIES: dict[str, Families] = {
    "scale": {
        "half_normal": ("sd",),
        "exponential": ("rate",),
        "half_student_t": ("df", "scale"),
        "half_cauchy": ("scale",),
        "lognormal": ("mean", "sd"),
        "inv_gamma_variance": ("shape", "scale"),
        "gamma_precision": ("shape", "rate"),
        **_PC,
    },
    "beta": {**_NORMAL, "flat": ()},
    "alpha": _NORMAL,
    "delta": _NORMAL,
    **dict.fromkeys(("gamma", "lasting", "rho_time", "common"), _BETA),
    "rho": _BETA | _NORMAL,
    "phi": _PC | _BETA,
    "sigma_z": {"fixed": ("value",)},
}
_WIDTH_IN_SDS = 10
_FLAT_IN_WIDTHS = 1e4


@dataclass(frozen=True)
class Prior:
    family: str
    arguments: tuple[float, ...] = ()

    @classmethod
    def parse(cls, name: str, text: object, families: Families | None = None) -> "Prior":
        families = families or _FAMILIES.get(name.partition("[")[0], _FAMILIES["scale"])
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
        if (family, arguments) == ("uniform", (0, 1)):
            arguments = ()
        if len(arguments) != len(families[family]):
            raise refusal
        for label, value in zip(families[family], arguments, strict=True):
            fraction = label == "probability" or (name, label) == ("phi", "limit")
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
        """Up to a constant, of a scale or of alpha."""
        if self.family == "normal":
            return -0.5 * ((value - self.arguments[0]) / self.arguments[1]) ** 2
        kind, a, b = self.scale_code
        return scale_log_density(kind, a, b, value)

    def log_density_of_log(self, value: float) -> float:
        """The same, of a scale's logarithm."""
        return self.log_density(value) + math.log(value)

    def log_density_of_logit(self, log_odds: float) -> float:
        """The same, of the log odds of a share with a beta prior."""
        a, b = self.pair
        return float(-a * np.logaddexp(0, -log_odds) - b * np.logaddexp(0, log_odds))

    def stan_statement(self, name: str) -> str:
        """As a line of a plain program."""
        a, b = (f"{value:.15g}" for value in (*self.pair, 0)[:2])
        if self.family in ("inv_gamma_variance", "gamma_precision"):
            return f"square({name}) ~ inv_gamma({a}, {b}); target += log({name});"
        penalised = f"pc({a}, {b}, spectrum)" if name == "phi" else f"exponential(-log({b}) / {a})"
        distribution = {
            "half_normal": f"normal(0, {a})",
            "exponential": f"exponential({a})",
            "half_student_t": f"student_t({a}, 0, {b})",
            "half_cauchy": f"cauchy(0, {a})",
            "uniform": "beta(1, 1)",
            "pc": penalised,
        }.get(self.family, f"{self.family}({a}, {b})")
        return f"{'to_vector(delta)' if name == 'delta' else name} ~ {distribution};"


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


def shared_priors(design: Design, preset: str) -> dict[str, str]:
    """A preset's priors for the coefficients and the unknown noise, whatever the model."""
    priors = {
        "default": {},
        "paper": {"beta": "normal(0, 10)"},
        "inla": {"beta": f"normal(0, {math.sqrt(1000)})"},
        "carbayes": {"beta": f"normal(0, {math.sqrt(100_000)})"},
    }[preset]
    if preset == "inla" and INTERCEPT in design.X:
        priors[f"beta[{INTERCEPT}]"] = "flat"
    if design.layers:
        priors |= design.layers.priors(design.scale, design.family != "gaussian")
    if design.varying:
        priors["sigma_slope"] = f"exponential({2 / design.scale})"
    if design.noise_unknown:
        priors["sigma_y"] = {
            "default": f"half_normal({design.scale})",
            "paper": PAPER_VARIANCE,
            "inla": "gamma_precision(1, 5e-5)",
            "carbayes": CARBAYES_VARIANCE,
        }[preset]
    return priors


def resolve_priors(
    preset_priors: Mapping[str, str], chosen: Mapping[str, object], design: Design, model: str
) -> dict[str, Prior]:
    """The preset's priors, overridden by the user's."""
    settable = dict.fromkeys([*preset_priors, "beta", *(f"beta[{name}]" for name in design.X)])
    for name in chosen:
        if name not in settable:
            raise InputError(
                f"This {model} model has no prior '{name}'; {suggestion(name, settable)}"
            )
    kept = {
        name: text
        for name, text in preset_priors.items()
        if not (name.startswith("beta[") and "beta" in chosen)
    }
    return {name: Prior.parse(name, text) for name, text in {**kept, **chosen}.items()}


def coefficient_prior(priors: Mapping[str, Prior], design: Design) -> dict[str, np.ndarray]:
    """The mean, precision and covariance of beta, by their names in Stan.

    A coefficient with no stated prior gets a wide one in the data's own units. The
    intercept's is then placed on the fitted value at the covariates' means, so that
    neither the units nor the origin of any column matters.
    """
    X, y = design.X.to_numpy(), design.rough_y[design.informed]
    names = list(design.X.columns)
    centred = INTERCEPT in names
    spread = np.sqrt(np.mean((y - centred * y.mean()) ** 2))
    width = _WIDTH_IN_SDS * (spread if design.family == "gaussian" else 1.0)

    # Row j of `contrasts` is the combination of coefficients that prior j describes.
    contrasts, means, precisions = np.eye(len(names)), np.zeros(len(names)), np.zeros(len(names))
    for j, name in enumerate(names):
        prior = priors.get(f"beta[{name}]", priors.get("beta"))
        if prior is None and name == INTERCEPT:
            contrasts[j], means[j], precisions[j] = X.mean(axis=0), y.mean(), width**-2
        elif prior is None:
            precisions[j] = np.mean((X[:, j] - centred * X[:, j].mean()) ** 2) / width**2
        elif prior.family == "normal":
            means[j], precisions[j] = prior.arguments[0], prior.arguments[1] ** -2
    root = np.sqrt(precisions)[:, None] * contrasts
    # A covariance cannot be infinite, so there a flat prior is only far wider than the data.
    flat = (_FLAT_IN_WIDTHS * (width + np.abs(y).max()) / np.sqrt(np.mean(X**2, axis=0))) ** -2
    spread = np.linalg.inv(contrasts) / np.sqrt(np.where(precisions > 0, precisions, flat))
    covariance = spread @ spread.T
    return {
        "beta_mean": np.linalg.solve(contrasts, means),
        "beta_precision": root.T @ root,
        "beta_covariance": (covariance + covariance.T) / 2,
    }
