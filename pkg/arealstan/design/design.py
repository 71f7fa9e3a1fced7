"""The numbers a model is fitted to: response, sampling error and covariates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from arealstan.areas.cells import WHOLE, Rows, Split
from arealstan.areas.periods import Periods
from arealstan.design.measurement_error import NoisyCovariates
from arealstan.design.panel import Panel
from arealstan.design.sample import Sample
from arealstan.families.base import Family
from arealstan.families.base.measured import NARROWEST_SE
from arealstan.formula.calls import Call
from arealstan.formula.columns import Columns
from arealstan.formula.transforms import Transform
from arealstan.hyperparameters import Hyperparameter, Values
from arealstan.options import Response
from arealstan.responses.observations import Observations

T = TypeVar("T")
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Observations):
    family: Family
    X: pd.DataFrame
    S: pd.DataFrame
    """The latent covariates, with one row an area."""
    calls: tuple[Call, ...] = ()
    """The formula's groups, curves and series."""
    columns: Columns | None = None
    """None in a fit saved before format 6."""
    panel: Panel | None = None
    placing: Rows | None = None
    """Needed only if the rows are not the cells, one each."""
    sample: Sample | None = None
    """If the rows are records. The first then stand for the cells, and have no response."""
    row_weights: np.ndarray | None = None
    """The power to which each row's likelihood is raised."""
    parts: "tuple[Part, ...]" = ()
    """If it has several responses. Each is a stratum of the whole."""
    span: tuple[float, float] = (-np.inf, np.inf)
    """What mu cannot leave, if it has no link to hold it."""
    finite_sd: np.ndarray | None = None
    """Of a finite population's mean around the long-run one, on the model's scale."""
    noisy_names: tuple[str, ...] = ()
    noisy: NoisyCovariates | None = None
    """For those columns of X, which then hold a guess at the true values."""
    varying: tuple[str, ...] = ()
    """The columns of X whose slopes vary."""
    standardised: str = ""
    """directly or indirectly, if the counts came by stratum."""
    standard: np.ndarray | None = None
    """If each stratum is modelled: each cell's weight in its area's standardised value."""
    real: "Design | None" = None
    """If the response is simulated: the data that the default priors take their scale from."""
    own_likelihood: Callable[[np.ndarray, np.ndarray, Values], np.ndarray] | None = None
    """A user's Stan code, in place of the family's density."""
    usual_mu: Callable[[np.ndarray], np.ndarray] | None = None
    """If that code has another link: from its mu to the scale of the direct estimates."""

    @cached_property
    def rows(self) -> Rows:
        return self.placing or Rows.of_cells(self.split, len(self.S))

    @property
    def split(self) -> Split:
        return self.panel.split if self.panel else WHOLE

    @property
    def unit(self) -> str:
        """What a message calls a row."""
        return "record" if self.sample else self.split.unit

    @property
    def cell_count(self) -> int:
        """The first rows, this many, are the cells."""
        return self.split.layers * len(self.S)

    @property
    def weights(self) -> np.ndarray:
        """Of each row's likelihood: 1, without survey weights."""
        return np.ones(len(self.raw)) if self.row_weights is None else self.row_weights

    @property
    def is_normal(self) -> bool:
        """Whether each row's likelihood of mu is exactly a normal density."""
        return self.family.is_normal and self.row_weights is None

    def with_latent(self, S: pd.DataFrame) -> "Design":
        parts = tuple(replace(x, design=x.design.with_latent(S)) for x in self.parts)
        return replace(self, S=S, parts=parts)

    def hyperparameters(self, preset: str = "default") -> list[Hyperparameter]:
        """The family's."""
        return self.family.hyperparameters(self, self.scale, preset)

    def scale_mixture(
        self, rows: np.ndarray, values: Values
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """As the family's, for these rows."""
        if self.row_weights is not None:
            return None
        return self.family.scale_mixture(self.known[rows], values)

    @property
    def periods(self) -> Periods | None:
        return self.split.periods

    @property
    def has_overlap(self) -> bool:
        """Whether periods overlap, so that an area's sampling errors correlate."""
        return bool(self.panel and self.panel.overlap)

    @property
    def latest(self) -> slice:
        """The cells of the last period that has data."""
        period = self.rows.period[self.informed].max(initial=0)
        return slice(period * len(self.S), (period + 1) * len(self.S))

    @property
    def cell_ids(self) -> list[str]:
        return list(self.X.index)

    @property
    def is_forecast(self) -> np.ndarray:
        return self.rows.is_forecast(self.split)

    @property
    def transform(self) -> Transform:
        """From original units to the model's scale."""
        return self.family.transform_of(self.expression, self.whole)

    def on_model_scale(self, means: np.ndarray) -> np.ndarray:
        """From original units. A mean that has rounded onto its bound stays finite."""
        if self.family.link:
            top = self.whole * (1 - 2 * np.finfo(float).epsneg) if self.family.is_bounded else None
            means = means.clip(np.finfo(float).tiny, top)
        return self.transform.apply(means)[0]

    @property
    def response_column(self) -> str:
        return Transform.parse(self.expression).column

    @property
    def original_units(self) -> str:
        """Words for the response in original units."""
        if self.standardised and self.standard is None:
            kind = "rate" if self.standardised == "directly" else "ratio"
            return f"standardised {kind} of {self.expression}"
        return self.family.units(self.expression)[0]

    @property
    def model_units(self) -> str:
        return self.family.units(self.expression)[1]

    @property
    def noise_unknown(self) -> bool:
        return not self.family.link and self.raw_se is None

    @cached_property
    def direct(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's own estimate and its standard error, on the model's scale."""
        return self.family.direct(self)

    @property
    def direct_original(self) -> tuple[np.ndarray, np.ndarray]:
        """The same in original units, which for counts are a rate or a proportion."""
        return self.family.direct_original(self)

    def direct_intervals(self, level: float) -> np.ndarray:
        """(end, row), in original units: what each row's own data give, with no model."""
        return self.family.direct_interval(self, np.array([[1 - level], [1 + level]]) / 2)

    @property
    def reported(self) -> tuple[np.ndarray, np.ndarray]:
        """The standard errors to show: on the model's scale, and in original units."""
        if self.reported_se is None:
            return self.direct[1], self.direct_original[1]
        if self.family.link:
            return self.direct[1], self.reported_se
        return self.transform.apply(self.raw)[1] * self.reported_se, self.reported_se

    @property
    def y(self) -> np.ndarray:
        return self.direct[0]

    @property
    def rough_y(self) -> np.ndarray:
        """`y`, with a suppressed count at the middle of its range: to place a wide prior."""
        return replace(self, raw=self.count_range.mean(axis=1)).y

    @cached_property
    def least_squares_fit(self) -> np.ndarray:
        X = self.X.to_numpy() / np.linalg.norm(self.X, axis=0)
        return X @ np.linalg.lstsq(X[self.observed], self.y[self.observed])[0]

    @property
    def least_squares_residuals(self) -> np.ndarray:
        return self.y - self.least_squares_fit

    @cached_property
    def scale(self) -> float:
        """The spread that the covariates leave unexplained; default priors follow it."""
        if self.family.link or self.real:
            return self.real.scale if self.real else 1.0
        freedom = self.observed.sum() - self.X.shape[1]
        return float(np.sqrt(np.nansum(self.least_squares_residuals**2) / freedom))

    @property
    def row_scales(self) -> np.ndarray | float:
        return self.scale

    @cached_property
    def outcome(self) -> np.ndarray:
        """What the family's density is of."""
        return self.family.outcome(self)

    @cached_property
    def known(self) -> np.ndarray:
        """Each row's standard error, exposure or trials."""
        known = self.family.known(self)
        return known if self.family.link else np.maximum(known, NARROWEST_SE * self.scale)

    def log_likelihood(self, rows: np.ndarray, mu: np.ndarray, values: Values) -> np.ndarray:
        """Of these rows' responses or ranges, at several values of mu each; 0 with no response."""
        if self.own_likelihood:
            return self.own_likelihood(rows, mu, values)
        logs = self._log_densities(rows, mu, values)
        return logs if self.row_weights is None else logs * self.row_weights[rows, None]

    def simulate(
        self, rng: np.random.Generator, rows: np.ndarray, mu: np.ndarray, values: Values
    ) -> np.ndarray:
        """An outcome for each mu. The rows are along the last axis."""
        return self.family.simulate(rng, mu, self.family.known(self)[rows], values)

    def _log_densities(self, rows: np.ndarray, mu: np.ndarray, values: Values) -> np.ndarray:
        density, y, known = (
            self.family.log_density,
            self.outcome[rows, None],
            self.known[rows, None],
        )
        if (exact := ~np.isnan(y[:, 0])).all():
            return density(y, mu, known, values)
        found = np.zeros(mu.shape)
        found[exact] = density(y[exact], mu[exact], known[exact], values)
        if self.hidden is None:
            return found

        least, most = self.hidden[rows].T
        for width in np.unique((most - least)[~np.isnan(least)]) + 1:
            alike = np.flatnonzero(most - least + 1 == width)
            parts = 1 + len(alike) * width * mu.shape[1] // _VALUES_AT_ONCE
            for some in np.array_split(alike, parts):
                counts = least[some, None] + np.arange(width)[:, None, None]
                found[some] = logsumexp(density(counts, mu[some], known[some], values), axis=0)
        return found


@dataclass(frozen=True, eq=False)
class Part:
    """One of several responses."""

    name: str
    formula: str
    response: Response
    design: Design
    number: int
    """From 0."""
    columns: slice
    """Its share of the whole's X."""

    @property
    def rows(self) -> slice:
        count = len(self.design.raw)
        return slice(self.number * count, (self.number + 1) * count)

    @property
    def label(self) -> str:
        """Its name, without the marks that parameters' names use."""
        return self.name.translate(str.maketrans("[],/:", "()   "))

    @property
    def tag(self) -> str:
        """It goes before the names of its own parameters."""
        return f"{self.label}:"

    @property
    def stan_tag(self) -> str:
        return f"y{self.number + 1}_"

    def own(self, named: Mapping[str, T]) -> dict[str, T]:
        """Values or priors, with its own also under the names that it would use alone."""
        forms = {self.tag: "", f"beta[{self.tag}": "beta["}
        return dict(named) | {
            plain + name.removeprefix(tagged): x
            for name, x in named.items()
            for tagged, plain in forms.items()
            if name.startswith(tagged)
        }

    def tagged(self, x: Hyperparameter) -> Hyperparameter:
        meaning = f"{x.meaning}, for {self.name}"
        return replace(
            x, name=self.tag + x.name, stan_name=self.stan_tag + x.variable, meaning=meaning
        )
