"""A fitted model, and the questions it answers."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from arealstan.algebra.quantiles import Quantiles
from arealstan.areas.join import TableSource
from arealstan.design.finite import out_to_whole_units
from arealstan.errors import InputError, require_choice, warn_of
from arealstan.estimands.indicators import Indicator
from arealstan.results import integral, joint, left_out, network, prediction
from arealstan.results.checks import Checks
from arealstan.results.diagnostics import Answers, diagnose
from arealstan.results.importance import leave_one_out
from arealstan.results.links import NO_BORDERS, FixedLinks, FollowedLinks, Links, OwnLinks
from arealstan.results.mixture import Mixture, weighted_moments
from arealstan.results.posterior import PROGRAM_MU, parameter_table, stacked
from arealstan.results.reliability import own_shares, reliability, standardised_shares
from arealstan.results.residuals import Prediction
from arealstan.results.scales import RATE, SHARE, Scale, scale_of
from arealstan.results.slopes import area_slopes
from arealstan.results.steps import steps
from arealstan.results.terms import coefficient_ratios, term_table

_ESTIMATES = ("direct", "direct_se", "mean", "sd", "lower", "upper")
RESERVED_COLUMNS = (*_ESTIMATES, *(f"{name}_original" for name in _ESTIMATES), "geometry")
USUAL_NEIGHBOURS = 3
_FAR = 10


def labelled(tables: Mapping[str, pd.DataFrame], column: str, place: int) -> Any:
    """One after another, with a column that says which."""
    whole = pd.concat(tables.values(), ignore_index=True)
    whole.insert(place, column, np.repeat(list(tables), [len(x) for x in tables.values()]))
    last = [x for x in whole if x == "geometry"]
    return whole[[*whole.columns.drop(last), *last]]


class Result(Answers):
    first: "Result | None" = None
    """On a later indicator, or on one response of several: the fit that speaks for it."""

    @cached_property
    def _mixture(self) -> Mixture | Quantiles:
        if self.moved is not None:
            return Mixture(self.moved.marginal, None, self.weights)
        if self.integral is not None and self.source is None:
            return integral.quantiles(self.integral)
        if "mu_mean" in self.posterior and "mu_sd" in self.posterior:
            means, sds = (stacked(self.posterior[name]) for name in ("mu_mean", "mu_sd"))
            return Mixture(means, sds, self.weights)
        return Mixture(stacked(self.posterior["mu"]), None, self.weights)

    @cached_property
    def estimates(self) -> gpd.GeoDataFrame:
        design, level = self.design, self.run.level
        interval = np.array([self.quantile((1 + side * level) / 2) for side in (-1, 1)])
        columns = [design.y, design.reported[0], *self.moments, *interval]
        columns += [design.direct_original[0], design.reported[1]]
        columns += list(self._original_moments)
        columns += list(
            out_to_whole_units(design, np.sort(design.transform.undo(interval), axis=0))
        )
        table = pd.DataFrame(dict(zip(RESERVED_COLUMNS, columns, strict=False)))
        if design.hidden is not None:
            table["suppressed"] = design.suppressed
        mean, sd = (table[f"{name}_original"].to_numpy() for name in ("mean", "sd"))
        more = reliability(mean, sd, self.run.cv_limits)
        if design.variances is not None:
            more["smoothed_se_original"] = design.raw_se
        if design.reported_se is not None and design.at_risk is not None:
            more["effective_size"] = design.at_risk
        if design.standardised == "indirectly" and design.standard is None:
            more["expected"] = design.at_risk
        if design.is_forecast.any():
            more["forecast"] = design.is_forecast
        more["own_share"] = self._own_shares
        if sample := self.as_fitted.design.sample:
            more["records"] = sample.sizes
            if sample.population.kind == "units":
                more["population"] = sample.population.sizes(len(more))
        more = more.assign(**self._rates(table, "_original"))
        if (scale := self.scale).threshold is not None:
            more["exceedance"] = self.chance_above(scale.threshold / scale.per)
        return self.frame(table, more)

    def _rates(self, table: pd.DataFrame, suffix: str = "") -> dict[str, Any]:
        """The columns that show a table's mean and interval for a readable number of people."""
        scale = self.scale
        if not (scale.is_asked or (scale.kind in (RATE, SHARE) and scale.per != 1)):
            return {}
        names = {"rate": "mean", "rate_lower": "lower", "rate_upper": "upper"}
        rates = {ours: scale.per * table[theirs + suffix] for ours, theirs in names.items()}
        return rates | {"per": scale.per * self.design.whole}

    @cached_property
    def _original_moments(self) -> np.ndarray:
        return self._mixture.moments(self.design.transform.undo)

    @cached_property
    def scale(self) -> Scale:
        return scale_of(self, self._original_moments[0])

    def shown(self, column: str) -> np.ndarray:
        """mean, sd, lower, upper, direct or direct_se, in the reader's units."""
        return self.scale.per * self.estimates[f"{column}_original"].to_numpy()

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and sd of each mu."""
        if self.design.sample and self.integral is not None:
            return self.integral["row_mean"].values, self.integral["row_sd"].values
        mean, sd = self._mixture.moments()
        return mean, sd

    @cached_property
    def _own_shares(self) -> np.ndarray:
        if self.run.edited or self.as_fitted.design.sample:
            return np.full(len(self.design.raw), np.nan)
        if self.source is None:
            return own_shares(self, *self.moments)
        if self.moved is not None:
            return self.source.estimates["own_share"].to_numpy()
        return standardised_shares(self, self.source, self.source.moments[0])

    @cached_property
    def checks(self) -> Checks:
        if self.source is not None:
            return self.source.checks
        values = left_out.typical_values(self)
        prediction = Prediction(self.design, values, *left_out.moments(self), self.moments)
        return Checks(self, prediction, prediction.residuals(self.run.sampling["seed"]))

    def residuals(self) -> gpd.GeoDataFrame:
        fit, table = self.as_fitted, pd.DataFrame({"residual": self.checks.residuals})
        if (sample := fit.design.sample) is None:
            return fit.frame(table)
        cells = fit.design.cell_count
        own = fit.frame(pd.DataFrame(index=range(cells))).iloc[
            fit.design.rows.cells(fit.design.split)[cells:]
        ]
        return own.reset_index(drop=True).assign(
            record=sample.numbers, residual=table["residual"].to_numpy()[cells:]
        )

    @property
    def views(self) -> "dict[str, Result]":
        """What is estimated, by name: each indicator, or each response. Empty if there is one."""
        return self._indicators if len(self._indicators) > 1 else {}

    def view(self, response: str | None, indicator: str | None) -> "Result":
        """One of them by name; or with neither, the whole."""
        for name, what, has in (
            (response, "response", self.design.parts),
            (indicator, "indicator", self._indicators),
        ):
            if name is not None:
                if not has:
                    raise InputError(f"This fit has no {what}s to choose among.")
                name = str(Indicator.parse(name) if what == "indicator" else name)
                require_choice(what, name, views := self.views or self._indicators)
                return views[name]
        return self

    @property
    def responses(self) -> "list[Result]":
        """The fit of each, as it was modelled."""
        return list(self.views.values()) if self.design.parts else [self.as_fitted]

    @cached_property
    def _indicators(self) -> "dict[str, Result]":
        fit = self.as_fitted
        names = fit.design.sample.indicators if fit.design.sample and not self.place else ()
        found = {x: fit.of_indicator(at) if at else self for at, x in enumerate(names)}
        for other in list(found.values())[1:]:
            other.first = self
        return found

    def indicators(self) -> gpd.GeoDataFrame:
        if not self._indicators:
            raise InputError("Only a fit of records has indicators; fit with `records`.")
        dropped = [x for x in self.estimates if x.endswith("_original")] + ["own_share"]
        dropped += ["rate", "rate_lower", "rate_upper", "per"]
        tables = {
            name: x.estimates.drop(columns=dropped, errors="ignore")
            for name, x in self._indicators.items()
        }
        return labelled(tables, "indicator", len(self.layout.id_keys))

    def suppressed_counts(self) -> gpd.GeoDataFrame:
        fit = self.as_fitted
        if not fit.design.suppressed.any():
            raise InputError("No count is suppressed in this fit.")
        if self.run.edited:
            raise InputError(f"The likelihood of {self.run.program_name}.stan is unknown.")
        table = pd.DataFrame(fit.design.count_range, columns=["least", "most"])
        table["modelled_count"] = self.checks.left_out.suppressed_means
        return fit.frame(table)[fit.design.suppressed]

    def stratum_rates(self) -> gpd.GeoDataFrame:
        if not self.models_strata:
            raise InputError("This fit has no rates by stratum; fit with `strata` and `standard`.")
        if self.moved is not None:
            warn_of(["The strata's rates are the model's own: the benchmark does not move them."])
        # The threshold is for the standardised rate, and means nothing for one stratum.
        return self.as_fitted.estimates.drop(columns="exceedance", errors="ignore")

    def quantile(self, probability: float) -> np.ndarray:
        if not 0 < probability < 1:
            raise InputError(f"A quantile's probability is between 0 and 1, not {probability}.")
        return self._mixture.quantile(probability)

    def effects(self) -> gpd.GeoDataFrame:
        if self.source is not None:
            return self.source.effects()
        if self.integral is not None:
            has_spatial = "sigma_eps" in self.posterior and not self.model.over_layers
            has_spatial = has_spatial and self.whole is None
            return self.frame(integral.effects(self.integral, has_spatial))
        ((_, whole),) = self.effect_blocks(PROGRAM_MU if PROGRAM_MU in self.posterior else "mu")
        if self.design.panel and "trend" in self.posterior:
            whole -= np.repeat(stacked(self.posterior["trend"]), len(self.layout.ids), axis=1)
        columns = dict(
            zip(("effect", "effect_sd"), weighted_moments(whole, self.weights), strict=True)
        )
        if "eps" in self.posterior:
            spatial = weighted_moments(
                stacked(self.posterior["eps"])[:, : whole.shape[1]], self.weights
            )
            columns["spatial"], columns["spatial_sd"] = spatial
        return self.frame(pd.DataFrame(columns))

    def coefficients(self, covariate: str) -> gpd.GeoDataFrame:
        return self.layout.frame(area_slopes(self, covariate))

    @property
    def _parameters(self) -> pd.DataFrame:
        return parameter_table(self.posterior, self.weights, self.run.level, self.integral is None)

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return self._parameters.join(coefficient_ratios(self.as_fitted)).rename_axis("parameter")

    def predict(self, table: TableSource) -> pd.DataFrame:
        return prediction.predict(self, table)

    def require_one_response(self, what: str) -> None:
        """For a question that several would make ambiguous."""

    @cached_property
    def terms(self) -> pd.DataFrame:
        return term_table(self)

    def summary(self) -> pd.DataFrame:
        return self._summary.copy()

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        return diagnose(self) if self.first is None else self.first.diagnostics

    @property
    def converged(self) -> bool:
        return bool(self.diagnostics["converged"])

    @cached_property
    def _loo(self) -> pd.DataFrame:
        if self.source is not None:
            return self.source.loo()
        if not self.has_score:
            raise InputError(
                f"{self.run.program_name}.stan has no score: it returns no log_lik, or one that "
                "was withheld. See the fit's notes."
            )
        scored = self.design.informed
        if self.integral is not None:
            scores = integral.scores(self.integral)[scored]
        else:
            prior_weights = stacked(self.posterior["log_weight"]) if self._weighted else 0.0
            scores = leave_one_out(stacked(self.posterior["log_lik"])[:, scored], prior_weights)
        if self.design.sample:
            return scores.set_axis(self.design.X.index[scored]).rename_axis("record")
        if split := self.design.split:
            keys = split.keyed(pd.DataFrame({self.layout.id_column: self.layout.ids}))
            return scores.set_axis(pd.MultiIndex.from_frame(keys[scored]))
        return scores.set_axis(self.design.X.index[scored]).rename_axis(self.layout.id_column)

    def loo(self) -> pd.DataFrame:
        return self._loo.copy()

    def exceedance(self, threshold: float) -> gpd.GeoDataFrame:
        chances, scale = self.chance_above(threshold), self.scale
        if self.whole is None and self.is_astray(threshold * scale.per):
            meant = f": for {scale.text(threshold)}, give {threshold / scale.per:g}"
            hint = meant * (scale.per != 1 and not self.is_astray(threshold))
            warn_of(
                [f"{threshold:g} is far from every estimate. It must be in original units{hint}."]
            )
        return self.frame(pd.DataFrame({"probability": chances}))

    def is_astray(self, level: float | None) -> bool:
        """Whether a level is so far from the estimates that it cannot be in the reader's units."""
        low, high = self.shown("lower").min(), self.shown("upper").max()
        return bool(level and low >= 0 and not low / _FAR <= level <= high * _FAR)

    def chance_above(self, threshold: np.ndarray | float) -> np.ndarray:
        """In original units: one for all the cells, or one for each."""
        transform = self.design.transform
        level = transform.apply(np.array(threshold, dtype=float))[0]
        if np.isnan(level).any():
            raise InputError(f"The threshold {threshold} is outside the response's range.")
        above = self._mixture.probability_above(level)
        rising = np.subtract(*transform.undo(np.array([0.6, 0.4]))) > 0
        return above if rising else 1 - above

    def ranks(self) -> gpd.GeoDataFrame:
        return self.frame(joint.ranks(self))

    def change(self, start: object, end: object) -> gpd.GeoDataFrame:
        table = joint.change(self, start, end)
        return self.layout.frame(table, pd.DataFrame(self._rates(table, "_original"), table.index))

    def aggregate(
        self, data: TableSource, by: str, weights: str | None = None, total: bool = False
    ) -> pd.DataFrame:
        table = joint.aggregate(self, data, by, weights, total)
        rates = {} if total else self._rates(table)
        return table if by in rates else table.assign(**rates)

    def steps(
        self, amount: float, scale: str = "original", false_share: float = 0.05
    ) -> gpd.GeoDataFrame:
        return self.layout.border_frame(steps(self, amount, scale, false_share), self.design.split)

    def latent_positions(self) -> gpd.GeoDataFrame:
        return self._latent_positions.copy()

    @cached_property
    def _positions(self) -> np.ndarray:
        return network.aligned_positions(self)

    @cached_property
    def _latent_positions(self) -> gpd.GeoDataFrame:
        if self.integral is not None:
            mean, sd = network.fixed_positions(self)
        else:
            draws = self._positions
            flat = weighted_moments(draws.reshape(len(draws), -1), self.weights)
            mean, sd = (x.reshape(draws.shape[1:]) for x in flat)
        table = pd.DataFrame(mean, columns=[f"z{x + 1}" for x in range(mean.shape[1])])
        return self.layout.frame(table.assign(scatter=np.linalg.norm(sd, axis=1)))

    @cached_property
    def links(self) -> Links | OwnLinks | None:
        if not self.area_term.learns_neighbours:
            return None
        if self.integral is not None:
            is_own = self.integral.attrs.get("own_p")
            return FollowedLinks.of_edit(self) if is_own else FixedLinks.of_fixed(self)
        if self.mean_p is not None:
            return OwnLinks.of(self, self.mean_p)
        return Links.of(self, self._positions if network.has_positions(self) else None)

    def why_no_links(self) -> str | None:
        """If a network model's program gives no neighbours, or no borders."""
        if not self.area_term.learns_neighbours:
            return None
        if self.links is None and self.integral is not None:
            return (
                f"There are no neighbours or borders, because {self.run.program_name}.stan's p "
                "depends on more than a pair's two distances. --engine nuts gives them."
            )
        if self.links is None:
            return (
                f"There are no neighbours or borders, because {self.run.program_name}.stan neither "
                "returns its matrix p nor computes it as the tuned program does. The plain program "
                f"returns it: `{self.problem().starting_point}`."
            )
        expected = self.area_term.has_latent_space and len(self.layout.graph.edges)
        expected = expected and (len(self.run.latent) or not self.run.fixed_positions)
        return NO_BORDERS if expected and not self.links.has_borders else None

    def _require_links(self) -> Links | OwnLinks:
        if self.links is None:
            raise InputError(self.why_no_links() or "Only nnsd, nn and sd fits learn neighbours.")
        return self.links

    def neighbours(self, count: int = USUAL_NEIGHBOURS) -> pd.DataFrame:
        if count < 1:
            raise InputError(f"count must be at least 1, not {count}.")
        if count == USUAL_NEIGHBOURS:
            return self._usual_neighbours.copy()
        return self._require_links().strongest(count)

    @cached_property
    def _usual_neighbours(self) -> pd.DataFrame:
        return self._require_links().strongest(USUAL_NEIGHBOURS)

    def borders(self) -> gpd.GeoDataFrame:
        return self._borders.copy()

    @cached_property
    def _borders(self) -> gpd.GeoDataFrame:
        return self.layout.border_frame(self._require_links().borders())
