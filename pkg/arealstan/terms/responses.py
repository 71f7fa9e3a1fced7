"""How several responses' area effects go together. docs/responses.md has the model.

The area term is in the first response's units. Each other response has its effects times a ratio.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import expit

from arealstan.errors import InputError
from arealstan.hyperparameters import Coordinates, Hyperparameter, Priors, Values
from arealstan.priors import CORRELATION, CORRELATIONS, Prior
from arealstan.terms.areas.base import AreaTerm
from arealstan.terms.base.term import Fragment, StanData, Term

_RATIOS, _MATRIX = "ratios_raw", "correlations_raw"
"""As in Stan, the ending keeps them out of the results."""


class Correlated(Term):
    """Any correlations."""

    label = flag = "responses"
    stan_steps = ("between", "sd_ratio", "correlations")

    def __init__(self, area: AreaTerm, alone: Sequence[AreaTerm]) -> None:
        """`alone` is the area term that each response would have by itself."""
        super().__init__(area.layout, area.design, area.preset)
        self.parts, self._area, self._alone = self.design.parts, area, alone
        self.sd = area.sds[0]
        self.sds = [f"{self.sd}[{part.label}]" for part in self.parts]

    @property
    def renamed(self) -> dict[str, Hyperparameter]:
        """The area term's sds, as the first response's."""
        own = {x.name: x for x in self._area.hyperparameters}
        return {name: self._of_part(own[name], 0) for name in self._area.sds}

    def _of_part(self, x: Hyperparameter, at: int) -> Hyperparameter:
        part = self.parts[at]
        variable = f"{x.variable}_{at + 1}" if at else x.variable
        others = "; the others' are in proportion" * (x.name != self.sd)
        meaning = f"{x.meaning}, for {part.name}{others}"
        return replace(x, name=f"{x.name}[{part.label}]", stan_name=variable, meaning=meaning)

    @cached_property
    def hyperparameters(self) -> list[Hyperparameter]:
        sds = [next(x for x in y.hyperparameters if x.name == self.sd) for y in self._alone]
        return [*(self._of_part(x, at) for at, x in enumerate(sds) if at), self._own]

    @property
    def _own(self) -> Hyperparameter:
        meaning = "Correlation of two responses' area effects"
        return Hyperparameter("correlation", "lkj(1)", meaning, CORRELATIONS, 0, -1, 1)

    def with_implied(self, chosen: Mapping[str, Prior], given: Collection[str]) -> dict[str, Prior]:
        """An inverse Wishart is these priors for the sds, times a factor with the correlations."""
        prior = chosen.get("correlation")
        if prior is None or prior.family != "inv_wishart":
            return dict(chosen)
        freedom, scale = prior.arguments
        each = Prior("inv_gamma_variance", (freedom / 2, scale / 2))
        if freedom <= len(self.sds) - 1:
            raise InputError(f"inv_wishart needs more than {len(self.sds) - 1} degrees of freedom.")
        if both := [x for x in self.sds if x in given and chosen[x] != each]:
            raise InputError(f"inv_wishart is a prior for {both[0]} too; give only one of them.")
        return dict(chosen) | dict.fromkeys(self.sds, each)

    def coordinates(self, priors: Priors) -> Coordinates:
        return _Correlations(self, priors)

    def covariance(self, values: Values) -> np.ndarray:
        """Between the responses, in units of the first one's variance."""
        return values[_MATRIX] * np.outer(values[_RATIOS], values[_RATIOS])

    @property
    def ratio_guess(self) -> np.ndarray:
        return np.array([part.design.scale for part in self.parts]) / self.design.scale

    @property
    def fragment(self) -> Fragment:
        settings = {"sd": self.sd, "count": len(self.parts), "shared": isinstance(self, Shared)}
        return Fragment("terms/responses", settings)

    @property
    def stan_dimensions(self) -> dict[str, dict[str, list[Any]]]:
        labels = [part.label for part in self.parts]
        pairs = {"pair": list(map(",".join, combinations(labels, 2)))}
        return {"correlation": pairs} | {x: {"response": labels} for x in ("loading", "shared")}

    def stan_data(self, priors: Priors, declared: Collection[str], given: StanData) -> StanData:
        count, periods = self._area.split.shape
        response = np.repeat(np.arange(count), periods) + 1
        return {"N_responses": count, "response_of": response, "ratio_guess": self.ratio_guess}

    def describe(self) -> str:
        return "The responses' area effects have one spatial pattern of correlation, and correlate."


class Shared(Correlated):
    """One component that all share, and one that each has alone (Knorr-Held and Best 2001)."""

    derived = {  # noqa: RUF012
        "correlation": "Correlation of two responses' area effects",
        "shared": "Share of the variance of this response's area effects that is shared",
    }

    @property
    def _own(self) -> Hyperparameter:
        meaning = "Correlation of this response's area effects with the shared component"
        return Hyperparameter("loading", "uniform", meaning, CORRELATION, 0.5, -1, 1)

    def coordinates(self, priors: Priors) -> Coordinates:
        return _Loadings(self, priors)

    def describe(self) -> str:
        return "Each response's area effect is a multiple of a shared component, plus its own."


class _Correlations(Coordinates):
    """The logs of the ratios; and the partial correlations of a C-vine, through their atanh."""

    def __init__(self, term: Correlated, priors: Priors) -> None:
        super().__init__([], priors)
        self._term, self._count = term, len(term.parts)
        self._pairs = np.triu_indices(self._count, 1)

    @property
    def starts(self) -> list[np.ndarray]:
        return [np.append(np.log(self._term.ratio_guess[1:]), self._start)]

    @property
    def _start(self) -> np.ndarray:
        return np.zeros(len(self._pairs[0]))

    def values(self, points: np.ndarray) -> Values:
        logs, rest = np.split(points, [self._count - 1], axis=-1)
        found = self._correlations(rest)
        found["correlation"] = found[_MATRIX][..., self._pairs[0], self._pairs[1]]
        return found | {_RATIOS: np.exp(np.concatenate([0 * logs[..., :1], logs], axis=-1))}

    def _correlations(self, points: np.ndarray) -> Values:
        root = np.zeros((*points.shape[:-1], self._count, self._count)) + np.eye(self._count)
        root[..., self._pairs[1], self._pairs[0]] = partial = np.tanh(points)
        root[..., 1:] *= np.sqrt(np.cumprod(1 - root**2, axis=-1))[..., :-1]
        return {_MATRIX: root @ root.mT, "partial_raw": partial}

    def following(self, values: Values) -> Values:
        ratios, first = np.moveaxis(values[_RATIOS], -1, 0), values[self._term.sd]
        return {name: first * x for name, x in zip(self._term.sds[1:], ratios[1:], strict=True)}

    def log_prior(self, values: Values) -> float:
        sds = values[self._term.sd] * values[_RATIOS]
        others = zip(self._term.sds[1:], sds[1:], strict=True)
        if not (np.isfinite(sds).all() and sds.all()):
            return -math.inf
        total = sum(self.priors[name].log_density_of_log(float(x)) for name, x in others)
        return total + self._of_correlations(values, sds)

    def _of_correlations(self, values: Values, sds: np.ndarray) -> float:
        prior, logs = self.priors["correlation"], np.log1p(-(values["partial_raw"] ** 2))
        # The uniform density of a matrix, in these coordinates (Lewandowski and others 2009).
        total = float(logs @ (self._count - self._pairs[0]) / 2)
        if prior.family == "lkj" or not math.isfinite(total):
            return total + (prior.arguments[0] - 1) * logs.sum()
        freedom, scale = prior.arguments
        excess = (np.linalg.inv(values[_MATRIX]).diagonal() - 1) @ sds**-2
        return float(total - (freedom + self._count + 1) / 2 * logs.sum() - scale / 2 * excess)


class _Loadings(_Correlations):
    """The first is positive, which settles the component's sign."""

    @property
    def _start(self) -> np.ndarray:
        """Each of the sign that the direct estimates suggest."""
        designs = [part.design for part in self._term.parts]
        left = np.nan_to_num([x.least_squares_residuals for x in designs])
        return 0.6 * np.where(left @ left[0] < 0, -1, 1)

    def _correlations(self, points: np.ndarray) -> Values:
        loading = np.concatenate([expit(2 * points[..., :1]), np.tanh(points[..., 1:])], axis=-1)
        products = loading[..., None] * loading[..., None, :]
        matrix = np.where(np.eye(self._count), 1, products)
        return {"loading": loading, "shared": loading**2, _MATRIX: matrix}

    def _of_correlations(self, values: Values, sds: np.ndarray) -> float:
        first, *others = loading = values["loading"]
        slopes = np.log([first * (1 - first), *(1 - np.square(others))]).sum()
        return float(slopes + sum(self.priors["loading"].log_density(x) for x in loading))


JOINT_TERMS: dict[str, type[Correlated]] = {"correlated": Correlated, "shared": Shared}
