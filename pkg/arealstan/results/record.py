"""What a fit holds: its inputs, its settings and its weighted draws."""

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from arealstan.areas.layout import Layout
from arealstan.engines import WITHOUT_STAN
from arealstan.errors import InputError
from arealstan.models import Model, model_class
from arealstan.models.design import Design
from arealstan.models.plain import SET_BY_PROGRAM
from arealstan.models.priors import Prior, shared_priors
from arealstan.models.problem import Problem
from arealstan.models.standardising import shown
from arealstan.options import Response
from arealstan.programs.program import Program
from arealstan.results.benchmarking import Benchmark, Moved, move
from arealstan.results.importance import smooth
from arealstan.results.posterior import stacked
from arealstan.results.redrawn import MOST_CELLS_HELD, Redrawn
from arealstan.results.run import Run

_MOST_CELLS_MOVED = 300_000_000


class Record:
    def __init__(
        self,
        layout: Layout,
        design: Design,
        run: Run,
        posterior: xr.Dataset,
        sample_stats: xr.Dataset,
        model: Model | None = None,
        mean_p: np.ndarray | None = None,
        integral: xr.Dataset | None = None,
    ) -> None:
        self._layout = layout
        self._design = design
        self.run = run
        self.posterior = posterior
        self.sample_stats = sample_stats
        # The posterior mean of a program's own p, or of B, whose draws would be too many to keep.
        self._mean_p = mean_p
        # Distances and scaling factors are needed again; Stan's eigenvectors would fill memory.
        if model is not None and (model.learns_neighbours or integral is not None):
            self._model = model
        # A quadrature fit's areas, which are worked out and not sampled.
        self._integral = integral
        self._redrawn: Redrawn | None = None
        """Set if the draws of the areas are too many to hold."""
        self._moved: Moved | None = None
        self._source: Self | None = None
        """These are set on a fit whose draws are made from another's."""
        if integral is not None and "mu" not in posterior:
            self._add_area_draws(integral)

    def _add_area_draws(self, integral: xr.Dataset) -> None:
        design = self._design
        apart = "overlap" not in design.options  # or no cell has a likelihood of its own
        names = ["mu", *["eps"] * ("sigma_eps" in self.posterior and not design.layers)]
        names += ["mu_mean", "mu_sd"] * (design.family == "gaussian" and apart)
        names += ["log_lik", *["gap", "spread"] * apart]
        beta, seed = self.posterior["beta"].values, self.run.sampling["seed"]
        redrawn = Redrawn(self._problem, integral, beta, seed, names)
        if np.prod(redrawn.shape) > MOST_CELLS_HELD:
            self._redrawn = redrawn
        draws = redrawn.on_demand() if self._redrawn else redrawn.held()
        self.posterior = self.posterior.assign(draws).assign_coords(area=design.cell_ids)

    def _frame(self, columns: pd.DataFrame, *more: pd.DataFrame) -> gpd.GeoDataFrame:
        """With one row a cell."""
        return self._layout.frame(columns, *more, split=self._design.split)

    def _area_blocks(self, original: bool = True) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """`area_draws`, a block at a time, with the numbers of its draws."""
        numbers = np.arange(len(self.weights))
        if self._redrawn is None:
            yield numbers, self.area_draws(original)
            return
        for some, block in self._redrawn.blocks(["mu"], numbers):
            yield some, self._design.transform.undo(block["mu"]) if original else block["mu"]

    @property
    def _as_fitted(self) -> Self:
        """Before any standardising or benchmark. It answers for the model itself, and is saved."""
        return self._source._as_fitted if self._source else self

    @property
    def _models_strata(self) -> bool:
        """Whether each stratum has a rate of its own, behind the estimates."""
        return self._as_fitted._design.split.strata is not None

    def _with(self, run: Run, posterior: xr.Dataset) -> Self:
        """A fit that shares this one's inputs, and has worked out no answer yet."""
        parts = self._layout, self._design, run, posterior, self.sample_stats
        return type(self)(*parts, vars(self).get("_model"), self._mean_p, self._integral)

    def _standardised(self) -> Self:
        """If each stratum was modelled, the fit of the areas' standardised values."""
        if (weights := self._design.standard) is None:
            return self
        design, posterior = shown(self._design), self.posterior
        mu = np.empty((len(self.weights), len(design.raw)))
        for numbers, block in self._area_blocks():
            mu[numbers] = np.log((block * weights).reshape(len(block), -1, mu.shape[1]).sum(axis=1))
        mu = mu.reshape(*posterior["mu"].shape[:2], -1)
        posterior = posterior.drop_dims("area").assign(mu=(posterior["mu"].dims, mu))
        posterior = posterior.assign_coords(area=design.cell_ids)
        parts = self._layout, design, self.run, posterior, self.sample_stats
        new = type(self)(*parts, self._model, self._mean_p, self._integral)
        new._source = self
        return new

    def _benchmarked(self, plan: Benchmark, farthest: float = np.inf) -> Self:
        mu = self.posterior["mu"]
        if mu.size > _MOST_CELLS_MOVED:
            raise InputError(
                f"Benchmarking holds every draw of every area, and takes at most "
                f"{_MOST_CELLS_MOVED:,} of them; this fit has {mu.size:,}. Use fewer --draws."
            )
        draws = np.empty((len(self.weights), len(self._design.raw)))
        for numbers, block in self._area_blocks(original=False):
            draws[numbers] = block
        undo, seed = self._design.transform.undo, self.run.sampling["seed"]
        moved = move(plan, draws, self.weights, undo, seed, farthest)
        posterior = self.posterior.drop_vars(["mu_mean", "mu_sd"], errors="ignore")
        new = self._with(self.run, posterior.assign(mu=(mu.dims, moved.joint.reshape(mu.shape))))
        new._moved, new._source = moved, self
        return new

    @property
    def _model_class(self) -> type[Model]:
        return model_class(self.run.model, self.run.preset, self.run.fixed_positions)

    @cached_property
    def _model(self) -> Model:
        return self._model_class(self._layout, self._as_fitted._design)

    def _problem(self) -> Problem:
        """The problem that this fit solved."""
        run, model = self.run, self._model
        own = {name: text for name, text in run.priors.items() if text.startswith(SET_BY_PROGRAM)}
        stated = {name: text for name, text in run.priors.items() if name not in own}
        if own:  # the program may still declare the data of a prior that it does not use
            stated = (
                model.preset_priors(run.preset) | shared_priors(model.design, run.preset) | stated
            )
        return Problem(
            run.formula,
            Response(**run.response),
            model,
            run.preset,
            {name: Prior.parse(name, text) for name, text in stated.items()},
            run.discrete,
            run.neighbours,
            None
            if run.engine in WITHOUT_STAN
            else Program.from_source(run.program_name, run.program_source),
            own,
            run.stan_data,
            run.notes,
            run.unmatched,
        )

    @property
    def _has_beta(self) -> bool:
        """Whether the program returns a coefficient for each column of X."""
        posterior = self.posterior
        return "beta" in posterior and posterior["beta"].shape[2:] == self._design.X.shape[1:]

    def _beta(self) -> np.ndarray:
        if not self._has_beta:
            raise InputError(
                f"{self.run.program_name}.stan does not return beta, one a column of X."
            )
        return stacked(self.posterior["beta"])

    @property
    def _weighted(self) -> bool:
        """Whether the draws are of the relaxed model, and the results of the discrete one."""
        return self.run.discrete and "log_weight" in self.posterior

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each draw, chains end to end: equal, but for a discrete fit by NUTS.

        Example:
            >>> fit.weights @ fit.area_draws()
        """
        if self._weighted:
            return np.exp(smooth(stacked(self.posterior["log_weight"]))[0])
        count = self.posterior.sizes["chain"] * self.posterior.sizes["draw"]
        return np.full(count, 1 / count)

    def area_draws(self, original: bool = False) -> np.ndarray:
        """Joint draws, to be averaged with `weights`: one column for each row of `estimates`.

        Example:
            >>> incomes = fit.area_draws(original=True)
            >>> fit.weights @ (incomes[:, 0] > incomes[:, 1])
        """
        draws = stacked(self.posterior["mu"])
        return self._design.transform.undo(draws) if original else draws
