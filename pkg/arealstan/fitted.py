"""`Fit`: a result, with doors to its figures and its files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from arealstan.areas.join import TableSource
from arealstan.errors import InputError, warn_of
from arealstan.options import read_cv_limits
from arealstan.output import storage
from arealstan.results import comparison, predictive, wording
from arealstan.results.benchmarking import FARTHEST, SURPRISING
from arealstan.results.result import Result
from arealstan.results.targets import Targets, read_benchmark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CELLS_FOR_ARVIZ = 30_000_000
"""Draws times areas, of each of about ten arrays."""


class Fit(Result):
    """What `arealstan.fit` and `arealstan.load` return. `print` it for an overview.

    Attributes:
        posterior: The draws, with dimensions chain, draw, area and so on. They are
            unweighted; see `weights`. On a large map, a quadrature fit draws the areas
            only when their values are used.
        sample_stats: The sampler's own record of each draw.
        run: The settings, priors and Stan source that made the fit.

    Example:
        >>> print(fit)
    """

    def __repr__(self) -> str:
        return wording.overview(self)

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
        if self._moved is not None:
            raise InputError("This fit is already benchmarked; start from the one that was not.")
        plan = read_benchmark(self, target, data, weights, by, total, se, same_survey)
        new = self._benchmarked(plan, FARTHEST)
        assert new._moved is not None
        if abs(new._moved.gaps).max() > SURPRISING:
            warn_of([f"{new._moved.statement()} So large a gap casts doubt on one or the other."])
        return new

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

        flagged = self
        if cv_limits:
            run = replace(self.run, cv_limits=read_cv_limits(cv_limits))
            flagged = self._with(run, self.posterior)
            flagged._moved, flagged._source = self._moved, self._source
        return export(flagged, Path(path).expanduser())

    def plot(
        self,
        kind: str = "estimates",
        *,
        period: object = None,
        areas: Sequence[str] | str | None = None,
    ) -> "Figure":
        """A matplotlib figure.

        Args:
            kind: estimates, standard_errors, effects, coefficients, latent_space, neighbours,
                borders, traces or series.
            period: For the first three, with `time`: one period, in place of several.
            areas: For series: the ids of the areas to show.

        Example:
            >>> fit.plot("standard_errors").savefig("errors.png")
        """
        # Here and in `save`, so that a fit that is never drawn never waits for matplotlib.
        from arealstan.plots.fit_figures import draw

        return draw(self, kind, period, areas)

    def to_arviz(self) -> Any:
        """An InferenceData under ArviZ 0.x, and a DataTree under ArviZ 1.

        It has replicated responses for predictive checks; see docs/outputs.md.

        Example:
            >>> fit.to_arviz()["posterior"]["gamma"].mean()
        """
        fit = self._as_fitted._with_draws_held()
        tree = storage.to_tree(fit)
        if self._moved is not None and not self._models_strata:
            draws = tree["posterior"].to_dataset().drop_vars(["mu_mean", "mu_sd"], errors="ignore")
            tree["posterior"] = draws.assign(mu=self.posterior["mu"].sel(draw=draws["draw"]))
        areas = list(tree["observed_data"].indexes["area"])
        if (replicated := predictive.replicates(fit, areas)) is not None:
            tree["posterior_predictive"] = replicated
        return storage.to_arviz(tree)

    def _with_draws_held(self) -> Result:
        if self._redrawn is None:
            return self
        chains, draws, areas = self._redrawn.shape
        kept = slice(max(_MOST_CELLS_FOR_ARVIZ // (chains * areas), 1))
        if kept.stop < draws:
            warn_of(
                [f"To spare memory, ArviZ gets only the first {kept.stop} draws of each chain."]
            )
        posterior = self.posterior.isel(draw=kept).assign(self._redrawn.held(kept))
        stats = self.sample_stats.isel(draw=kept)
        return Result(self._layout, self._design, self.run, posterior, stats)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write a folder of results; or, to a path ending in .nc, only the file `load` needs.

        Example:
            >>> fit.save("fits/florida")
        """
        from arealstan.output.folder import save

        return save(self, Path(path).expanduser())


FitSource = Fit | str | os.PathLike[str]


def load(path: str | os.PathLike[str]) -> Fit:
    """Open a saved fit, from its folder or its .nc file.

    Example:
        >>> again = arealstan.load(fit.save("florida.nc"))
    """
    return storage.read(path, "areal", lambda tree: storage.from_tree(tree, Fit))


def compare(fits: Mapping[str, FitSource] | Sequence[FitSource]) -> pd.DataFrame:
    """Fits, or their folders, from best to worst leave-one-area-out score.

    `elpd_diff` is each fit's score less the best one's, and `elpd_diff_se` is the
    standard error of that difference, taken area by area.

    Example:
        >>> iid = arealstan.fit(fit.run.formula, florida, moe="income_moe", model="iid")
        >>> arealstan.compare({"NNSD": fit, "independent": iid})
    """
    return comparison.rank(load_all(fits))


def load_all(fits: Mapping[str, FitSource] | Sequence[FitSource]) -> dict[str, Fit]:
    if isinstance(fits, str | os.PathLike | Fit) or len(fits) < 2:
        raise InputError("A comparison needs at least two fits.")
    sources = fits if isinstance(fits, Mapping) else _named(fits)
    return {name: x if isinstance(x, Fit) else load(x) for name, x in sources.items()}


def _named(fits: Sequence[FitSource]) -> dict[str, FitSource]:
    names = [fit.run.model if isinstance(fit, Fit) else os.fspath(fit) for fit in fits]
    return {
        name if names.count(name) == 1 else f"{name} ({number})": fit
        for number, (name, fit) in enumerate(zip(names, fits, strict=True), start=1)
    }
