"""The numbers a model is fitted to: response, sampling error and covariates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from arealstan.areas.cells import WHOLE, Split
from arealstan.areas.joined import Joined
from arealstan.areas.long_tables import key_columns, note_comings_and_goings, require_split_by
from arealstan.areas.periods import Periods
from arealstan.errors import InputError, counted, named_areas
from arealstan.models.counts import read_counts
from arealstan.models.covariates import latent_matrix, model_matrix, require_full_rank, with_drift
from arealstan.models.estimates import read_estimates
from arealstan.models.layers import Layers
from arealstan.models.noisy_covariates import NoisyCovariates
from arealstan.models.proportions import read_proportions
from arealstan.models.transforms import Transform
from arealstan.models.variances import Variances
from arealstan.options import COUNT_FAMILIES, Response

_LINKS = {"poisson": "log", "binomial": "logit", "proportion": "logit"}


@dataclass(frozen=True, eq=False)
class Design:
    """Arrays have one entry a cell, an area or an area in a period. NaN is no response."""

    expression: str
    """The left of the formula."""
    family: str
    raw: np.ndarray
    """The response column as given; or counts, unless the family is Gaussian."""
    raw_se: np.ndarray | None
    """None if the noise is unknown, and for counts."""
    at_risk: np.ndarray | None
    """Exposure, trials, or a proportion's effective sample size."""
    X: pd.DataFrame
    S: pd.DataFrame
    """One row an area."""
    hidden: np.ndarray | None = None
    """For each area, the least and the greatest value of a suppressed count, or NaN twice.

    None if no count is suppressed. Where one is, `raw` is NaN and `at_risk` is not.
    """
    reported_se: np.ndarray | None = None
    """As given, where the model takes other standard errors."""
    variances: Variances | None = None
    """Where `raw_se` comes from, if it is smoothed."""
    whole: float = 1.0
    """What a proportion of 1 is in original units."""
    finite_sd: np.ndarray | None = None
    """Of a finite population's mean around the long-run one, on the model's scale."""
    noisy_names: tuple[str, ...] = ()
    noisy: NoisyCovariates | None = None
    """For those columns of X, which then hold a guess at the true values."""
    varying: tuple[str, ...] = ()
    """The columns of X whose slopes vary."""
    layers: Layers | None = None
    standardised: str = ""
    """directly or indirectly, if the counts came by stratum."""
    standard: np.ndarray | None = None
    """If each stratum is modelled: each cell's weight in its area's standardised value."""

    @property
    def split(self) -> Split:
        return self.layers.split if self.layers else WHOLE

    @property
    def periods(self) -> Periods | None:
        return self.split.periods

    @property
    def latest(self) -> slice:
        """The cells of the last period that has data."""
        period = np.flatnonzero(self.informed)[-1] // len(self.S)
        return slice(period * len(self.S), (period + 1) * len(self.S))

    @property
    def cell_ids(self) -> list[str]:
        return list(self.X.index)

    @property
    def is_forecast(self) -> np.ndarray:
        return self.split.is_forecast(len(self.S))

    @property
    def options(self) -> list[str]:
        """What a plain program must be amended for."""
        has = {
            self.family: self.family != "gaussian",
            "sample_size": self.variances is not None,
            "population": self.finite_sd is not None,
            "covariate_se": self.noisy is not None,
            "varying": bool(self.varying),
        }
        present = [name for name, present in has.items() if present]
        return [*(self.layers.options if self.layers else ()), *present]

    @cached_property
    def varying_covariates(self) -> np.ndarray:
        """(covariate, area), standardised."""
        chosen = self.X[list(self.varying)]
        return ((chosen - chosen.mean()) / chosen.std()).to_numpy().T[:, : len(self.S)]

    @property
    def is_count(self) -> bool:
        return self.family in COUNT_FAMILIES

    @property
    def is_bounded(self) -> bool:
        """Whether a count is at most `at_risk`."""
        return _LINKS.get(self.family) == "logit"

    @cached_property
    def transform(self) -> Transform:
        """From original units to the model's scale."""
        if self.family == "gaussian":
            return Transform.parse(self.expression)
        rate = "rate" if self.whole == 1 else f"rate / {self.whole}"
        return Transform.parse(f"{_LINKS[self.family]}({rate})")

    @property
    def response_column(self) -> str:
        return Transform.parse(self.expression).column

    @property
    def original_units(self) -> str:
        """Words for the response in original units."""
        if self.standardised and self.standard is None:
            kind = "rate" if self.standardised == "directly" else "ratio"
            return f"standardised {kind} of {self.expression}"
        per = {"poisson": " per unit of exposure", "binomial": " per trial"}.get(self.family)
        return f"{self.expression}{per}" if per else self.response_column

    @property
    def model_units(self) -> str:
        scale = "log odds of " if self.is_bounded else "log rate of " * self.is_count
        return f"{scale}{self.expression}"

    @property
    def observed(self) -> np.ndarray:
        return ~np.isnan(self.raw)

    @property
    def suppressed(self) -> np.ndarray:
        if self.hidden is None:
            return np.zeros(len(self.raw), dtype=bool)
        return ~np.isnan(self.hidden[:, 0])

    @property
    def informed(self) -> np.ndarray:
        """The areas whose response is known, if only as a range."""
        return self.observed | self.suppressed

    @property
    def count_range(self) -> np.ndarray:
        """For each area, the least and the greatest that its count can be."""
        exact = np.column_stack([self.raw, self.raw])
        return exact if self.hidden is None else np.fmax(exact, self.hidden)

    @property
    def rough_y(self) -> np.ndarray:
        """`y`, with a suppressed count at the middle of its range: to place a wide prior."""
        return replace(self, raw=self.count_range.mean(axis=1)).y

    @property
    def noise_unknown(self) -> bool:
        return self.family == "gaussian" and self.raw_se is None

    @cached_property
    def direct(self) -> tuple[np.ndarray, np.ndarray]:
        """Each area's own estimate and its standard error, on the model's scale.

        Half a count is added to counts, so that zero has a logarithm.
        """
        if self.at_risk is None:
            values, slope = self.transform.apply(self.raw)
            return values, slope * (np.nan if self.raw_se is None else self.raw_se)
        events = self.raw + 0.5
        if self.family == "poisson":
            return np.log(events / self.at_risk), events**-0.5
        failures = self.at_risk - self.raw + 0.5
        return np.log(events / failures), np.sqrt(1 / events + 1 / failures)

    @property
    def direct_original(self) -> tuple[np.ndarray, np.ndarray]:
        """The same in original units, which for counts are a rate or a proportion."""
        if self.at_risk is None:
            return self.raw, np.full_like(self.raw, np.nan) if self.raw_se is None else self.raw_se
        rate = self.raw / self.at_risk
        variance = rate if self.family == "poisson" else rate * (1 - rate)
        return self.whole * rate, self.whole * np.sqrt(variance / self.at_risk)

    @property
    def reported(self) -> tuple[np.ndarray, np.ndarray]:
        """The standard errors to show: on the model's scale, and in original units."""
        if self.reported_se is None:
            return self.direct[1], self.direct_original[1]
        if self.at_risk is not None:
            return self.direct[1], self.reported_se
        return self.transform.apply(self.raw)[1] * self.reported_se, self.reported_se

    @property
    def y(self) -> np.ndarray:
        return self.direct[0]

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
        if self.family != "gaussian":
            return 1.0
        freedom = self.observed.sum() - self.X.shape[1]
        return float(np.sqrt(np.nansum(self.least_squares_residuals**2) / freedom))


def split_formula(formula: str) -> tuple[str, str]:
    left, tilde, right = str(formula).partition("~")
    if not (left.strip() and tilde and right.strip()) or "~" in right:
        raise InputError(
            f"The formula '{formula}' should read 'response ~ covariates', or 'response ~ 1'."
        )
    return left.strip(), right.strip()


def build_design(
    formula: str,
    areas: Joined,
    response: Response,
    latent: Sequence[str],
    layers: Layers | None = None,
) -> Design:
    expression, terms = split_formula(formula)
    transform = Transform.parse(expression)
    require_split_by(areas, transform.column, key_columns(areas.split))
    read: dict[str, Any] = {"raw_se": None, "at_risk": None}
    if response.family == "gaussian":
        names = ("raw", "raw_se", "reported_se", "variances")
        read |= zip(names, read_estimates(expression, areas, response), strict=True)
    elif response.family == "proportion":
        names = ("raw", "at_risk", "reported_se", "whole")
        read |= zip(names, read_proportions(expression, areas, response), strict=True)
    elif transform.steps:
        raise InputError(f"A {response.family} response is a column of counts, not {expression}.")
    else:
        counts = read_counts(transform.column, areas, response)
        read |= zip(("raw", "at_risk", "hidden"), counts, strict=True)

    X, S = model_matrix(terms, areas), latent_matrix(latent, areas)
    if layers and layers.has_trend:
        X = with_drift(X, areas)
    design = Design(expression, response.family, X=X, S=S, layers=layers, **read)
    informed = design.informed
    if areas.split.periods:
        present = informed.reshape(*areas.split.shape, -1).sum(axis=0) > 0
        if present.any(axis=1).sum() < 2:
            raise InputError(f"'{transform.column}' has usable values in fewer than two periods.")
        note_comings_and_goings(areas, present)
    _require_information(design, informed, transform.column)
    if response.population:
        design = replace(design, finite_sd=_finite_sd(design, areas, response))
    if not areas.split.strata:  # which may yet be added up
        note_gaps(design, areas)
    return design


def note_gaps(design: Design, areas: Joined) -> None:
    if (gaps := ~design.informed & ~design.is_forecast).any():
        unobserved = named_areas(design.X.index[gaps], design.split.unit)
        areas.note(f"With no usable '{design.response_column}', {unobserved} will be predicted.")


def _finite_sd(design: Design, areas: Joined, response: Response) -> np.ndarray:
    """The mean of N units has 1 / N of one unit's variance."""
    assert response.population and response.sample_size
    units, sizes = areas.numbers(response.population), areas.numbers(response.sample_size)
    areas.refuse(~(units >= 1), f"The population '{response.population}' is missing or below 1")
    areas.refuse(design.observed & (sizes > units), "The sample is larger than the population")
    if design.at_risk is None:
        sampled = design.observed & (sizes < units) & (design.direct[1] > 0)
        each = design.direct[1][sampled] ** 2 / (1 / sizes - 1 / units)[sampled]
        return np.sqrt(np.median(each) / units)
    share = (np.nansum(design.raw) + 0.5) / (np.nansum(design.at_risk) + 1)
    # On the log odds. The logarithm matches the variance where few events are expected.
    return np.sqrt(np.log1p(1 / (units * share * (1 - share))))


def _require_information(design: Design, informed: np.ndarray, column: str) -> None:
    observed, coefficients = int(informed.sum()), design.X.shape[1]
    if coefficients == 0:
        raise InputError("The formula needs an intercept or at least one covariate.")
    if observed < coefficients + 2:
        raise InputError(
            f"'{column}' has a usable value in {counted(observed, 'area')}, too few for "
            f"{counted(coefficients, 'coefficient')}; at least {coefficients + 2} are needed."
        )
    require_full_rank(design.X)
    if len(later := design.X.columns[~design.X[~design.is_forecast].any()]):
        raise InputError(
            f"{later[0]} is zero outside the forecast, so the data say nothing of it. The model "
            "has a trend of its own: leave that term out."
        )
    require_full_rank(design.X[informed], " among the areas with a response")
    if design.family == "gaussian" and design.scale <= 1e-10 * np.nanmax(np.abs(design.y)):
        raise InputError(
            f"{design.expression} is constant, or the covariates determine it exactly, "
            "so there is nothing left to model."
        )
