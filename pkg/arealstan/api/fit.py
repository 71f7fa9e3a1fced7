"""`Fit`: a result, with doors to its figures and its files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from arealstan.api.keywords import ShowingOptions
from arealstan.areas.join import TableSource
from arealstan.errors import InputError, warn_of
from arealstan.keywords import takes
from arealstan.options import SHOWING, Showing, read_cv_limits
from arealstan.output import storage
from arealstan.results import comparison, predictive, wording
from arealstan.results.benchmarking import FARTHEST, SURPRISING
from arealstan.results.responses import result_for
from arealstan.results.result import USUAL_NEIGHBOURS, Result
from arealstan.results.scales import require_suited
from arealstan.results.targets import Targets, read_benchmark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from arealstan.workbench.changes import Changes
    from arealstan.workbench.sensitivity import Sensitivity

_MOST_CELLS_FOR_ARVIZ = 30_000_000
"""Draws times areas, of each of about ten arrays."""


class Fit:
    """What `arealstan.fit` and `arealstan.load` return. `print` it for an overview.

    Attributes:
        posterior: The draws, with dimensions chain, draw, area and so on. They are
            unweighted; see `weights`. On a large map, a quadrature fit draws the areas
            only when their values are used.
        sample_stats: The sampler's own record of each draw.
        run: The settings, priors and Stan source that made the fit.
        changes: What moved, if `refit` has just made it with another model; or else None.

    Example:
        >>> print(fit)
    """

    def __init__(self, result: Result, changes: "Changes | None" = None) -> None:
        self._result, self.changes = result, changes
        self.posterior, self.sample_stats, self.run = (
            result.posterior,
            result.sample_stats,
            result.run,
        )

    def __repr__(self) -> str:
        moved = f"\n\nAgainst the earlier fit:\n{self.changes}" if self.changes else ""
        return wording.overview(self._result) + moved

    @property
    def estimates(self) -> gpd.GeoDataFrame:
        """One row an area, in the map's order: on the model's scale, then in original units.

        With `time`, the areas come once for each period.

        Example:
            >>> fit.estimates[["name", "direct_original", "mean_original"]]
        """
        return self._result.estimates

    def indicators(self) -> gpd.GeoDataFrame:
        """For a fit of records: each indicator in each area, beside its direct estimate.

        Example:
            >>> homes = florida[["GEOID"]].assign(rooms=[[3, 4, 6, 7], [2, 4, 5]] * 33 + [[]])
            >>> settings = {"records": homes.explode("rooms"), "indicator": ["mean", "below=4"]}
            >>> arealstan.fit("rooms ~ 1", florida, model="iid", **settings).indicators()
        """
        return self._result.indicators()

    def stratum_rates(self) -> gpd.GeoDataFrame:
        """The estimates of each stratum in each area, behind directly standardised rates.

        Example:
            >>> groups = florida[["GEOID"]].assign(age=[["young", "old"]] * 67).explode("age")
            >>> groups = groups.assign(people=1000, deaths=[3, 20, 5, 14] * 33 + [2, 25])
            >>> settings = {"family": "poisson", "exposure": "people", "model": "iid"}
            >>> settings |= {"strata": "age", "standard": {"young": 3, "old": 1}}
            >>> arealstan.fit("deaths ~ 1", florida, data=groups, **settings).stratum_rates()
        """
        return self._result.stratum_rates()

    def suppressed_counts(self) -> gpd.GeoDataFrame:
        """Each suppressed cell's range, and the `modelled_count` that is expected within it.

        These are not data. They add up to the hidden total, as rates times exposures do not.

        Example:
            >>> deaths = florida.assign(deaths=["0-9", 12, 25] * 22 + [10], people=1000)
            >>> counts = {"family": "poisson", "exposure": "people", "engine": "quadrature"}
            >>> arealstan.fit("deaths ~ 1", deaths, model="iid", **counts).suppressed_counts()
        """
        return self._result.suppressed_counts()

    def quantile(self, probability: float) -> np.ndarray:
        """A posterior quantile of each area's mean, on the model's scale.

        Example:
            >>> medians = fit.quantile(0.5)
        """
        return self._result.quantile(probability)

    def effects(self) -> gpd.GeoDataFrame:
        """Each area's departure from the regression, and from any groups, curves and series.

        Its spatial part is given too.

        Example:
            >>> fit.effects().nlargest(5, "effect")
        """
        return self._result.effects()

    def coefficients(self, covariate: str) -> gpd.GeoDataFrame:
        """Each area's slope on a covariate that is `varying`, with its sd and interval.

        Example:
            >>> settings = {"moe": "income_moe", "model": "bym2", "engine": "quadrature"}
            >>> varied = arealstan.fit(formula, florida, varying="housing_cost", **settings)
            >>> varied.coefficients("housing_cost").plot("mean", legend=True)
        """
        return self._result.coefficients(covariate)

    def summary(self) -> pd.DataFrame:
        """Each parameter's mean, sd, interval and, under NUTS, R-hat and effective sample sizes.

        Under a log or a logit link, each slope also has its rate ratio or odds ratio.

        Example:
            >>> fit.summary().loc["gamma"]
        """
        return self._result.summary()

    @property
    def diagnostics(self) -> dict[str, Any]:
        """Convergence, predictive score and checks: the contents of diagnostics.json.

        Example:
            >>> fit.diagnostics["elpd_loo"]
        """
        return self._result.diagnostics

    @property
    def converged(self) -> bool:
        """Whether the fit passes every one of its engine's checks.

        Example:
            >>> fit.converged or print(fit.diagnostics["problems"])
        """
        return self._result.converged

    def loo(self) -> pd.DataFrame:
        """For each area with a response, its log density given the others, and Pareto k.

        Example:
            >>> fit.loo().nsmallest(5, "elpd")
        """
        return self._result.loo()

    def residuals(self) -> gpd.GeoDataFrame:
        """Each response's `residual` from what the others predict; standard normal if all is well.

        Example:
            >>> fit.residuals().plot("residual", cmap="PuOr_r", vmin=-3, vmax=3, legend=True)
        """
        return self._result.residuals()

    def sensitivity(self) -> "Sensitivity":
        """Which parameters and estimates come from the priors, and which from the data.

        Example:
            >>> print(fit.sensitivity())
        """
        from arealstan.workbench.sensitivity import Sensitivity

        return Sensitivity(self._result)

    def exceedance(self, threshold: float) -> gpd.GeoDataFrame:
        """The probability that each area is above `threshold`, in original units.

        Example:
            >>> fit.exceedance(60_000).query("probability > 0.9")
        """
        return self._result.exceedance(threshold)

    def ranks(self) -> gpd.GeoDataFrame:
        """The mean, sd and interval of each area's rank, where 1 is the period's highest.

        Example:
            >>> fit.ranks().nsmallest(5, "rank_mean")
        """
        return self._result.ranks()

    def change(self, start: object, end: object) -> gpd.GeoDataFrame:
        """Each area's change between two periods, and the `probability` that it is a rise.

        As in `estimates`, it is on the model's scale, then in original units, and then as a `rate`.

        Example:
            >>> states = arealstan.datasets.states(2000, 2009)
            >>> panel = arealstan.fit("log(income) ~ 1", states, time="year", model="bym2")
            >>> panel.change(2008, 2009).query("probability > 0.95")
        """
        return self._result.change(start, end)

    def aggregate(
        self, data: TableSource, by: str, weights: str | None = None, total: bool = False
    ) -> pd.DataFrame:
        """Weighted means, or totals, of the areas in each region, in original units.

        A mean of rates or shares is also given as a `rate`, as in `estimates`.

        Args:
            data: A frame or table file with the areas' ids and the two columns below.
            by: The column that names each area's region.
            weights: A column such as population; equal weights if left out.
            total: Whether to sum weight times value, rather than average.

        Example:
            >>> fit.aggregate(florida, by="state", weights="households")
        """
        return self._result.aggregate(data, by, weights, total)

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
        return self._result.steps(amount, scale, false_share)

    def latent_positions(self) -> gpd.GeoDataFrame:
        """Each area's mean aligned position, and the root mean square scatter around it.

        Example:
            >>> fit.latent_positions().plot.scatter("z1", "z2")
        """
        return self._result.latent_positions()

    def neighbours(self, count: int = USUAL_NEIGHBOURS) -> pd.DataFrame:
        """Each area's `count` most probable neighbours under a network model.

        Example:
            >>> fit.neighbours(2).query("not shares_border")
        """
        return self._result.neighbours(count)

    def borders(self) -> gpd.GeoDataFrame:
        """Each shared border, and whether a network model finds it weak; see docs/outputs.md.

        Write `["boundary"]` for that column, because `.boundary` is GeoPandas's outline.

        Example:
            >>> fit.borders().query("boundary")
        """
        return self._result.borders()

    @property
    def weights(self) -> np.ndarray:
        """The weight of each draw, chains end to end: equal, but for a discrete fit by NUTS.

        Example:
            >>> fit.weights @ fit.area_draws()
        """
        return self._result.weights

    def area_draws(self, original: bool = False) -> np.ndarray:
        """Joint draws, to be averaged with `weights`: one column for each row of `estimates`.

        Example:
            >>> incomes = fit.area_draws(original=True)
            >>> fit.weights @ (incomes[:, 0] > incomes[:, 1])
        """
        return self._result.area_draws(original)

    def terms(self) -> pd.DataFrame:
        """Each group's effect, and each curve and series at its points, with sd and interval.

        Example:
            >>> curved = arealstan.fit("log(income) ~ s(poverty_pct)", florida, moe="income_moe")
            >>> curved.terms().plot("x", ["lower", "mean", "upper"])
        """
        return self._result.terms.copy()

    def predict(self, table: TableSource) -> pd.DataFrame:
        """The mean of each new row, with its sd and interval: on the model's scale, then as a rate
        or in original units. For counts, if the table has the exposure or trials, `count_mean`,
        `count_sd`, `count_lower` and `count_upper` describe the count itself.

        Args:
            table: A frame or table file with the formula's columns. It needs the areas' ids too,
                unless the model is none; and the period, if there is a trend or an interaction.

        Example:
            >>> fit.predict(florida.assign(housing_cost=1.1 * florida["housing_cost"]))
        """
        return self._result.predict(table)

    def benchmark(
        self,
        target: Targets,
        data: TableSource | None = None,
        weights: str | None = None,
        *,
        by: str | None = None,
        total: bool = False,
        se: float | Mapping[str, float] | pd.Series | None = None,
        same_survey: bool | None = None,
    ) -> "Fit":
        """A new fit, whose weighted mean in original units meets a target in every joint draw.

        Args:
            target: A number. With `by`, a number for each region by name; or a frame or table
                file with the columns `by`, "target" and perhaps "se". With `time`, each is for a
                period: the keys are periods, or (region, period), and a table has that column.
            data: A frame or table file with the areas' ids and the two columns below.
            weights: A column such as population; equal weights if left out.
            by: The column that names each area's region, if each has a target.
            total: Whether the target is the sum of weight times value, rather than the average.
            se: The target's own standard error. The draws then move only part of the way.
            same_survey: Whether the target comes from the data that were fitted, and so must not
                narrow the intervals. By default, only if the direct estimates already meet it.

        Example:
            >>> fit.benchmark(56_500, florida, weights="households").estimates
        """
        self._result.require_one_response("A benchmark")
        if self._result.moved is not None:
            raise InputError("This fit is already benchmarked; start from the one that was not.")
        plan = read_benchmark(self._result, target, data, weights, by, total, se, same_survey)
        new = self._result.benchmarked(plan, FARTHEST)
        assert new.moved is not None
        if abs(new.moved.gaps).max() > SURPRISING:
            warn_of([f"{new.moved.statement()} So large a gap casts doubt on one or the other."])
        return Fit(new)

    def export(
        self, path: str | os.PathLike[str], cv_limits: Sequence[float] | str | None = None
    ) -> Path:
        """Write a workbook with the estimates, the notes and a paragraph of methods.

        Args:
            path: A file that ends in .xlsx.
            cv_limits: Two coefficients of variation for the flags, in place of the fit's own.

        Example:
            >>> fit.export("incomes.xlsx", cv_limits=(0.1, 0.2))
        """
        from arealstan.output.workbook import export

        fit = self._result
        if cv_limits:
            fit = fit.with_run(replace(self.run, cv_limits=read_cv_limits(cv_limits)))
        return export(fit, Path(path).expanduser())

    @takes(SHOWING)
    def shown_as(self, **options: Unpack[ShowingOptions]) -> "Fit":
        """The same fit, with another title, label, units or threshold. Nothing is fitted again.

        Args:

        Example:
            >>> fit.shown_as(label="median household income", units="$", threshold=60_000)
        """
        showing = self.run.showing | Showing.of(options).given()
        require_suited(showing, self._result.as_fitted.design)
        return Fit(self._result.with_run(replace(self.run, showing=showing)), self.changes)

    def plot(
        self,
        kind: str = "estimates",
        *,
        period: object = None,
        areas: Sequence[str] | str | None = None,
        response: str | None = None,
        indicator: str | None = None,
        values: ArrayLike | None = None,
        title: str | None = None,
        label: str | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        limits: tuple[float, float] | None = None,
        cmap: str | None = None,
        save: str | os.PathLike[str] | None = None,
    ) -> "Figure":
        """A matplotlib figure.

        Args:
            kind: estimates, exceedance, standard_errors, effects, coefficients, indicators,
                latent_space, neighbours, borders, terms, traces or series; or any column of
                `estimates`, to map it.
            period: For a map, with `time`: one period, in place of several.
            areas: For series: the ids of the areas to show.
            response: One of several, in place of all.
            indicator: One of several, in place of the first.
            values: Your own numbers to map, one for each row of `estimates`.
            title: The figure's.
            label: What a map's colours measure.
            xlabel: For the axes of a figure that has them.
            ylabel: Likewise.
            limits: The ends of a map's colour scale; or of another figure's upright axes.
            cmap: A colour map of matplotlib's, such as "magma".
            save: A file to write too, ending in .png, .svg or .pdf.

        Example:
            >>> fit.plot("cv", title="Precision", limits=(0, 0.1), cmap="magma", save="cv.svg")
        """
        # Here and in `save`, so that a fit that is never drawn never waits for matplotlib.
        from arealstan.figures.fit_figures import draw
        from arealstan.figures.styles import Style, save_figure

        fit = self._result.view(response, indicator)
        style = Style(title, label, xlabel, ylabel, limits, cmap)
        figure = draw(fit, kind, period, areas, values, style)
        if save is not None:
            save_figure(figure, Path(save).expanduser())
        return figure

    def to_arviz(self) -> Any:
        """An InferenceData under ArviZ 0.x, and a DataTree under ArviZ 1.

        It has replicated responses for predictive checks; see docs/outputs.md.

        Example:
            >>> fit.to_arviz()["posterior"]["gamma"].mean()
        """
        fit = _with_draws_held(self._result.as_fitted)
        tree = storage.to_tree(fit)
        if self._result.moved is not None and self._result.source is self._result.as_fitted:
            draws = tree["posterior"].to_dataset().drop_vars(["mu_mean", "mu_sd"], errors="ignore")
            tree["posterior"] = draws.assign(mu=self.posterior["mu"].sel(draw=draws["draw"]))
        areas, replicated = list(tree["observed_data"].indexes["area"]), None
        if "log_lik" in fit.posterior or fit.run.edited:
            replicated = predictive.replicates(fit, areas)
        if replicated is not None:
            tree["posterior_predictive"] = replicated
        return storage.to_arviz(tree)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a folder of results; or, to a path ending in .nc, only the file `load` needs.

        Example:
            >>> fit.save("fits/florida")
        """
        from arealstan.output.folder import save

        saved = save(self._result, Path(path).expanduser())
        if self.changes and saved.is_dir():
            self.changes.save(saved)
        return saved


def _with_draws_held(fit: Result) -> Result:
    if fit.redrawn is None:
        return fit
    chains, draws, areas = fit.redrawn.shape
    kept = slice(max(_MOST_CELLS_FOR_ARVIZ // (chains * areas), 1))
    if kept.stop < draws:
        warn_of([f"To spare memory, ArviZ gets only the first {kept.stop} draws of each chain."])
    posterior = fit.posterior.isel(draw=kept).assign(fit.redrawn.held(kept))
    stats = fit.sample_stats.isel(draw=kept)
    return result_for(fit.layout, fit.design, fit.run, posterior, stats)


def result_of(fit: Fit) -> Result:
    """For the other doors."""
    return fit._result  # noqa: SLF001


FitSource = Fit | str | os.PathLike[str]


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a saved fit, from its folder or its .nc file.

    Example:
        >>> again = arealstan.load(fit.save("florida.nc"))
    """
    return Fit(storage.read(path, "areal", lambda tree: storage.from_tree(tree, result_for)))


def compare(fits: Mapping[str, FitSource] | Sequence[FitSource]) -> pd.DataFrame:
    """Fits, or their folders, from best to worst leave-one-area-out score.

    `elpd_diff` is each fit's score less the best one's, and `elpd_diff_se` is the
    standard error of that difference, taken area by area. For `waic` and `dic`, lower is better.
    A `DataWarning` says if the fits were not all given the same covariates.

    Example:
        >>> iid = arealstan.fit(fit.run.formula, florida, moe="income_moe", model="iid")
        >>> arealstan.compare({"NNSD": fit, "independent": iid})
    """
    return comparison.rank(load_all(fits))


def load_all(fits: Mapping[str, FitSource] | Sequence[FitSource]) -> dict[str, Result]:
    if isinstance(fits, str | os.PathLike | Fit) or len(fits) < 2:
        raise InputError("A comparison needs at least two fits.")
    sources = fits if isinstance(fits, Mapping) else _named(fits)
    return {name: result_of(x if isinstance(x, Fit) else load(x)) for name, x in sources.items()}


def _named(fits: Sequence[FitSource]) -> dict[str, FitSource]:
    names = [fit.run.model if isinstance(fit, Fit) else os.fspath(fit) for fit in fits]
    return {
        name if names.count(name) == 1 else f"{name} ({number})": fit
        for number, (name, fit) in enumerate(zip(names, fits, strict=True), start=1)
    }
