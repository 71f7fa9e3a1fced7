"""A fitted model, and the questions it answers."""

from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from arealstan.areas.join import TableSource
from arealstan.errors import InputError, warn_of
from arealstan.models.quantiles import Quantiles
from arealstan.results import integral, joint, network
from arealstan.results.diagnostics import diagnose
from arealstan.results.importance import leave_one_out
from arealstan.results.links import NO_BORDERS, FixedLinks, Links, OwnLinks
from arealstan.results.mixture import Mixture, weighted_moments
from arealstan.results.posterior import PROGRAM_MU, parameter_table, stacked
from arealstan.results.record import Record
from arealstan.results.reliability import reliability
from arealstan.results.slopes import area_slopes
from arealstan.results.steps import steps

_ESTIMATES = ("direct", "direct_se", "mean", "sd", "lower", "upper")
RESERVED_COLUMNS = (*_ESTIMATES, *(f"{name}_original" for name in _ESTIMATES), "geometry")
_USUAL_NEIGHBOURS = 3


class Result(Record):
    @cached_property
    def _mixture(self) -> Mixture | Quantiles:
        if self._moved is not None:
            return Mixture(self._moved.marginal, None, self.weights)
        if self._integral is not None and self._source is None:
            return integral.quantiles(self._integral)
        if "mu_mean" in self.posterior and "mu_sd" in self.posterior:
            means, sds = (stacked(self.posterior[name]) for name in ("mu_mean", "mu_sd"))
            return Mixture(means, sds, self.weights)
        return Mixture(stacked(self.posterior["mu"]), None, self.weights)

    @cached_property
    def estimates(self) -> gpd.GeoDataFrame:
        """One row an area, in the map's order: on the model's scale, then in original units.

        With `time`, the areas come once for each period.

        Example:
            >>> fit.estimates[["name", "direct_original", "mean_original"]]
        """
        design, level = self._design, self.run.level
        interval = np.array([self.quantile((1 + side * level) / 2) for side in (-1, 1)])
        columns = [design.y, design.reported[0], *self._mixture.moments(), *interval]
        columns += [design.direct_original[0], design.reported[1]]
        columns += list(self._mixture.moments(design.transform.undo))
        columns += list(np.sort(design.transform.undo(interval), axis=0))
        table = pd.DataFrame(dict(zip(RESERVED_COLUMNS, columns, strict=False)))
        if design.hidden is not None:
            table["suppressed"] = design.suppressed
        mean, sd = (table[f"{name}_original"].to_numpy() for name in ("mean", "sd"))
        more = reliability(mean, sd, self.run.cv_limits)
        if design.variances is not None:
            more["smoothed_se_original"] = design.raw_se
        if design.family == "proportion":
            more["effective_size"] = design.at_risk
        if design.standardised == "indirectly" and design.standard is None:
            more["expected"] = design.at_risk
        if design.is_forecast.any():
            more["forecast"] = design.is_forecast
        return self._frame(table, more)

    def stratum_rates(self) -> gpd.GeoDataFrame:
        """The estimates of each stratum in each area, behind directly standardised rates.

        Example:
            >>> groups = florida[["GEOID"]].assign(age=[["young", "old"]] * 67).explode("age")
            >>> groups = groups.assign(people=1000, deaths=[3, 20, 5, 14] * 33 + [2, 25])
            >>> settings = {"family": "poisson", "exposure": "people", "model": "iid"}
            >>> settings |= {"strata": "age", "standard": {"young": 3, "old": 1}}
            >>> arealstan.fit("deaths ~ 1", florida, data=groups, **settings).stratum_rates()
        """
        if not self._models_strata:
            raise InputError("This fit has no rates by stratum; fit with `strata` and `standard`.")
        if self._moved is not None:
            warn_of(["The strata's rates are the model's own: the benchmark does not move them."])
        return self._as_fitted.estimates.copy()

    def quantile(self, probability: float) -> np.ndarray:
        """A posterior quantile of each area's mean, on the model's scale.

        Example:
            >>> medians = fit.quantile(0.5)
        """
        if not 0 < probability < 1:
            raise InputError(f"A quantile's probability is between 0 and 1, not {probability}.")
        return self._mixture.quantile(probability)

    def effects(self) -> gpd.GeoDataFrame:
        """Each area's departure from the regression, mu - X beta, and its spatial part.

        Example:
            >>> fit.effects().nlargest(5, "effect")
        """
        if self._source is not None:
            return self._source.effects()
        if self._integral is not None:
            return self._frame(integral.effects(self._integral, "eps" in self.posterior))
        mu = stacked(self.posterior[PROGRAM_MU if PROGRAM_MU in self.posterior else "mu"])
        whole = mu - self._beta() @ self._design.X.to_numpy().T
        if self._design.layers and "trend" in self.posterior:
            whole -= np.repeat(stacked(self.posterior["trend"]), len(self._layout.ids), axis=1)
        columns = dict(
            zip(("effect", "effect_sd"), weighted_moments(whole, self.weights), strict=True)
        )
        if "eps" in self.posterior:
            spatial = weighted_moments(stacked(self.posterior["eps"]), self.weights)
            columns["spatial"], columns["spatial_sd"] = spatial
        return self._frame(pd.DataFrame(columns))

    def coefficients(self, covariate: str) -> gpd.GeoDataFrame:
        """Each area's slope on a covariate that is `varying`, with its sd and interval.

        Example:
            >>> settings = {"moe": "income_moe", "model": "bym2", "engine": "quadrature"}
            >>> varied = arealstan.fit(formula, florida, varying="housing_cost", **settings)
            >>> varied.coefficients("housing_cost").plot("mean", legend=True)
        """
        return self._layout.frame(area_slopes(self, covariate))

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return parameter_table(self.posterior, self.weights, self.run.level, self._integral is None)

    def summary(self) -> pd.DataFrame:
        """Each parameter's mean, sd, interval and, under NUTS, R-hat and effective sample sizes.

        Example:
            >>> fit.summary().loc["gamma"]
        """
        return self._summary.copy()

    @cached_property
    def diagnostics(self) -> dict[str, Any]:
        """Convergence, predictive score and checks: the contents of diagnostics.json.

        Example:
            >>> fit.diagnostics["elpd_loo"]
        """
        return diagnose(self, self.summary, lambda: self.estimates, self.loo)

    @property
    def converged(self) -> bool:
        """Whether the fit passes every one of its engine's checks.

        Example:
            >>> fit.converged or print(fit.diagnostics["problems"])
        """
        return bool(self.diagnostics["converged"])

    @cached_property
    def _loo(self) -> pd.DataFrame:
        if self._source is not None:
            return self._source._loo
        if "log_lik" not in self.posterior:
            raise InputError(
                f"{self.run.program_name}.stan has no score: it returns no log_lik, or one that "
                "was withheld. See the fit's notes."
            )
        scored = self._design.informed
        if self._integral is not None:
            scores = integral.scores(self._integral)[scored]
        else:
            prior_weights = stacked(self.posterior["log_weight"]) if self._weighted else 0.0
            scores = leave_one_out(stacked(self.posterior["log_lik"])[:, scored], prior_weights)
        if split := self._design.split:
            keys = split.keyed(pd.DataFrame({self._layout.id_column: self._layout.ids}))
            return scores.set_axis(pd.MultiIndex.from_frame(keys[scored]))
        return scores.set_axis(self._design.X.index[scored]).rename_axis(self._layout.id_column)

    def loo(self) -> pd.DataFrame:
        """For each area with a response, its log density given the others, and Pareto k.

        Example:
            >>> fit.loo().nsmallest(5, "elpd")
        """
        return self._loo.copy()

    def exceedance(self, threshold: float) -> gpd.GeoDataFrame:
        """The probability that each area is above `threshold`, in original units.

        Example:
            >>> fit.exceedance(60_000).query("probability > 0.9")
        """
        transform = self._design.transform
        (level,), _ = transform.apply(np.array([threshold], dtype=float))
        if np.isnan(level):
            raise InputError(f"The threshold {threshold} is outside the response's range.")
        above = self._mixture.probability_above(level)
        rising = np.subtract(*transform.undo(np.array([0.6, 0.4]))) > 0
        return self._frame(pd.DataFrame({"probability": above if rising else 1 - above}))

    def ranks(self) -> gpd.GeoDataFrame:
        """The mean, sd and interval of each area's rank, where 1 is the period's highest.

        Example:
            >>> fit.ranks().nsmallest(5, "rank_mean")
        """
        return self._frame(joint.ranks(self))

    def change(self, start: object, end: object) -> gpd.GeoDataFrame:
        """Each area's change between two periods, and the `probability` that it is a rise.

        As in `estimates`, it is on the model's scale, and then in original units.

        Example:
            >>> states = arealstan.datasets.states(2000, 2009)
            >>> panel = arealstan.fit("log(income) ~ 1", states, time="year", model="bym2")
            >>> panel.change(2008, 2009).query("probability > 0.95")
        """
        return self._layout.frame(joint.change(self, start, end))

    def aggregate(
        self, data: TableSource, by: str, weights: str | None = None, total: bool = False
    ) -> pd.DataFrame:
        """Weighted means, or totals, of the areas in each region, in original units.

        Args:
            data: A frame or table file with the areas' ids and the two columns below.
            by: The column that names each area's region.
            weights: A column such as population; equal weights if left out.
            total: Whether to sum weight times value, rather than average.

        Example:
            >>> fit.aggregate(florida, by="state", weights="households")
        """
        return joint.aggregate(self, data, by, weights, total)

    def steps(
        self, amount: float, scale: str = "original", false_share: float = 0.05
    ) -> gpd.GeoDataFrame:
        """For each border, the probability that its two areas differ by more than `amount`.

        Args:
            amount: The least difference that matters.
            scale: original; model, such as the log; or effect, which is that less the regression.
            false_share: Of the borders marked as a `step`, the most that are expected not to be.

        Example:
            >>> fit.steps(10_000).query("step")
        """
        return self._layout.border_frame(
            steps(self, amount, scale, false_share), self._design.split
        )

    def latent_positions(self) -> gpd.GeoDataFrame:
        """Each area's mean aligned position, and the root mean square scatter around it.

        Example:
            >>> fit.latent_positions().plot.scatter("z1", "z2")
        """
        return self._latent_positions.copy()

    @cached_property
    def _positions(self) -> np.ndarray:
        return network.aligned_positions(self)

    @cached_property
    def _latent_positions(self) -> gpd.GeoDataFrame:
        if self._integral is not None:
            mean, sd = network.fixed_positions(self)
        else:
            draws = self._positions
            flat = weighted_moments(draws.reshape(len(draws), -1), self.weights)
            mean, sd = (x.reshape(draws.shape[1:]) for x in flat)
        table = pd.DataFrame(mean, columns=[f"z{x + 1}" for x in range(mean.shape[1])])
        return self._layout.frame(table.assign(scatter=np.linalg.norm(sd, axis=1)))

    @cached_property
    def _links(self) -> Links | OwnLinks | None:
        if not self._model_class.learns_neighbours:
            return None
        if self._integral is not None:
            return FixedLinks.of_fixed(self)
        if self._mean_p is not None:
            return OwnLinks.of(self, self._mean_p)
        return Links.of(self, self._positions if network.has_positions(self) else None)

    def _why_no_links(self) -> str | None:
        """If a network model's program gives no neighbours, or no borders."""
        if not self._model_class.learns_neighbours:
            return None
        if self._links is None:
            return (
                f"There are no neighbours or borders, because {self.run.program_name}.stan neither "
                "returns its matrix p nor computes it as the tuned program does. The plain program "
                f"returns it: `arealstan stan-code {self._model.plain_name}`."
            )
        expected = self._model_class.has_latent_space and len(self._layout.graph.edges)
        expected = expected and (len(self.run.latent) or not self.run.fixed_positions)
        return NO_BORDERS if expected and not self._links.has_borders else None

    def _require_links(self) -> Links | OwnLinks:
        if self._links is None:
            raise InputError(self._why_no_links() or "Only nnsd, nn and sd fits learn neighbours.")
        return self._links

    def neighbours(self, count: int = _USUAL_NEIGHBOURS) -> pd.DataFrame:
        """Each area's `count` most probable neighbours under a network model.

        Example:
            >>> fit.neighbours(2).query("not shares_border")
        """
        if count < 1:
            raise InputError(f"count must be at least 1, not {count}.")
        if count == _USUAL_NEIGHBOURS:
            return self._usual_neighbours.copy()
        return self._require_links().strongest(count)

    @cached_property
    def _usual_neighbours(self) -> pd.DataFrame:
        return self._require_links().strongest(_USUAL_NEIGHBOURS)

    def borders(self) -> gpd.GeoDataFrame:
        """Each shared border, and whether a network model finds it weak; see docs/outputs.md.

        Example:
            >>> fit.borders().query("boundary")
        """
        return self._borders.copy()

    @cached_property
    def _borders(self) -> gpd.GeoDataFrame:
        return self._layout.border_frame(self._require_links().borders())
