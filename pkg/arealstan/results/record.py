"""What a fit holds: its inputs, its settings and its weighted draws."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from arealstan.areas.layout import Layout
from arealstan.design.design import Design, Part
from arealstan.engines import WITHOUT_STAN
from arealstan.engines.problem import Problem
from arealstan.errors import InputError, listing
from arealstan.estimands.indicators import Indicator
from arealstan.estimands.standardising import shown
from arealstan.model import Model
from arealstan.options import Response
from arealstan.programs.own import SET_BY_PROGRAM
from arealstan.programs.program import Program
from arealstan.progress import Advance
from arealstan.results import indicators
from arealstan.results.benchmarking import Benchmark, Moved, move
from arealstan.results.importance import smooth
from arealstan.results.posterior import PROGRAM_MU, scalar_parameters, stacked
from arealstan.results.redrawn import MOST_CELLS_HELD, Redrawn
from arealstan.results.run import Run
from arealstan.terms.areas import area_term
from arealstan.terms.areas.base import AreaTerm
from arealstan.terms.base.term import Term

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
        self.layout = layout
        self.design = design
        self.run = run
        self.posterior = posterior
        self.sample_stats = sample_stats
        # The posterior mean of a program's own p, or of B, whose draws would be too many to keep.
        self.mean_p = mean_p
        # Distances and scaling factors are needed again; Stan's eigenvectors would fill memory.
        if model is not None and (model.area.learns_neighbours or integral is not None):
            self.model = model
        # A quadrature fit's areas, which are worked out and not sampled.
        self.integral = integral
        self.redrawn: Redrawn | None = None
        """Set if the draws of the areas are too many to hold."""
        self.moved: Moved | None = None
        self.source: Self | None = None
        """These are set on a fit whose draws are made from another's."""
        self.whole: Self | None = None
        self.part: Part | None = None
        """These are set on one response of several."""
        self.indicator_draws: np.ndarray | None = None
        """(indicator, draw, cell), on a fit of records."""
        self.place = 0
        """Among the responses, or the indicators."""
        if integral is not None and "mu" not in posterior:
            self._add_area_draws()

    def _redraws(self) -> Redrawn:
        assert self.integral is not None
        if self.whole is not None:
            return replace(self.whole._redraws(), part=self.part)  # noqa: SLF001
        model, design = self.model, self.design
        apart = not design.has_overlap  # or no cell has a likelihood of its own
        alone = not (design.panel or design.calls or model.area.is_pooled)
        names = ["mu", *["eps"] * ("sigma_eps" in self.posterior and alone)]
        own = self.integral.attrs.get  # what a user's program changed
        names += ["mu_mean", "mu_sd"] * (design.is_normal and apart and not own("own_likelihood"))
        names += ["log_lik"] * (not own("unscored")) + ["gap", "spread"] * apart
        names += [PROGRAM_MU] * bool(own("own_link"))
        names = names[:1] if design.sample else names  # only the cells are drawn
        terms = [x for term in model.called for x in (term, *term.companions)]
        effects = {x.name: x.structure.size for term in terms for x in term.blocks}
        beta, seed = self.posterior["beta"].values, self.run.sampling["seed"]
        return Redrawn(self.problem, self.integral, beta, seed, names, effects)

    def _add_area_draws(self) -> None:
        redrawn = self._redraws()
        if np.prod(redrawn.shape) > MOST_CELLS_HELD or self.design.sample:
            self.redrawn = redrawn
        draws = redrawn.on_demand() if self.redrawn else redrawn.held()
        ids = self.design.cell_ids[: redrawn.shape[2]]
        self.posterior = self.posterior.assign(draws).assign_coords(area=ids)

    @property
    def has_score(self) -> bool:
        return "log_lik" in self.posterior or bool(self.design.sample and self.integral is not None)

    def joint_draws(
        self, terms: Sequence[Term]
    ) -> Iterator[tuple[np.ndarray, dict[str, np.ndarray]]]:
        """mu, beta, the hyperparameters and these terms' effects, with the numbers of the draws."""
        numbers, blocks = (
            np.arange(len(self.weights)),
            [x for t in terms for x in t.blocks if x.is_kept],
        )
        scalars = dict(scalar_parameters(self.posterior))
        small = {name: x.ravel() for name, x in scalars.items()} | {"beta": self.beta()}
        if self.integral is not None:
            for some, found in self._redraws().blocks(["mu", *(x.name for x in blocks)], numbers):
                yield some, found | {name: x[some] for name, x in small.items()}
            return
        sampled = {str(name): stacked(x) for name, x in self.posterior.items()}
        try:
            effects = {name: x for term in terms for name, x in term.block_draws(sampled).items()}
        except KeyError as absent:
            raise InputError(f"{self.run.program_name}.stan does not return {absent}.") from None
        yield numbers, small | effects | {"mu": sampled["mu"]}

    def effect_blocks(self, mu_name: str = "mu") -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Draws of mu, less the regression and the formula's terms, with their numbers."""
        if self.source is not None and self.as_fitted.design.sample:
            yield from self.source.effect_blocks()
            return
        cells = slice(self.design.cell_count)
        X, called = self.design.X[cells].to_numpy(), self.model.called if self.design.calls else []
        terms = [x for term in called for x in (term, *term.companions)]
        if not terms and mu_name == "mu":
            for numbers, block in self.area_blocks(original=False):
                yield numbers, block[:, cells] - self.beta()[numbers] @ X.T
            return
        for numbers, draws in self.joint_draws(terms):
            mu = draws["mu"] if mu_name == "mu" else stacked(self.posterior[mu_name])
            added = (draws[x.name] @ x.design[cells].T for term in terms for x in term.blocks)
            yield numbers, mu[:, cells] - draws["beta"] @ X.T - sum(added)

    def frame(self, columns: pd.DataFrame, *more: pd.DataFrame) -> gpd.GeoDataFrame:
        """With one row a cell."""
        return self.layout.frame(columns, *more, split=self.design.split)

    def area_blocks(self, original: bool = True) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """`area_draws`, a block at a time, with the numbers of its draws."""
        numbers = np.arange(len(self.weights))
        if self.redrawn is None:
            yield numbers, self.area_draws(original)
            return
        for some, block in self.redrawn.blocks(["mu"], numbers):
            yield some, self.design.transform.undo(block["mu"]) if original else block["mu"]

    @property
    def as_fitted(self) -> Self:
        """Before any standardising or benchmark. It answers for the model itself, and is saved."""
        return self.source.as_fitted if self.source else self

    @property
    def models_strata(self) -> bool:
        """Whether each stratum has a rate of its own, behind the estimates."""
        design = self.as_fitted.design
        return design.split.strata is not None and not design.parts

    def sharing(self, run: Run, posterior: xr.Dataset) -> Self:
        """A fit that shares this one's inputs, and has worked out no answer yet."""
        parts = self.layout, self.design, run, posterior, self.sample_stats
        return type(self)(*parts, vars(self).get("model"), self.mean_p, self.integral)

    def with_run(self, run: Run) -> Self:
        """The same fit, with other settings for showing it."""
        new = self.sharing(run, self.posterior)
        new.redrawn, new.moved, new.place = self.redrawn, self.moved, self.place
        new.indicator_draws = self.indicator_draws
        new.source = self.source and self.source.with_run(run)
        return new

    def reported(self, advance: Advance = lambda done: None) -> Self:
        """The fit of what is estimated, if that is an indicator or a standardised rate."""
        if self.design.sample:
            if self.indicator_draws is None:
                seed, cores = (self.run.sampling[x] for x in ("seed", "cores"))
                draws = self._all_joint_draws()
                self.indicator_draws = indicators.indicator_draws(
                    self.model, draws, seed, cores, advance
                )
            return self.of_indicator(0)
        if (weights := self.design.standard) is None:
            return self
        design = shown(self.design)
        mu = np.empty((len(self.weights), len(design.raw)))
        for numbers, block in self.area_blocks():
            mu[numbers] = np.log((block * weights).reshape(len(block), -1, mu.shape[1]).sum(axis=1))
        return self._showing(design, mu)

    def _all_joint_draws(self) -> dict[str, np.ndarray]:
        """With mu in the cells alone."""
        found: dict[str, np.ndarray] = {}
        for numbers, draws in self.joint_draws(self.model.others):
            draws["mu"] = draws["mu"][:, : self.design.cell_count]
            for name, x in draws.items():
                if name not in found:
                    found[name] = np.empty((len(self.weights), *x.shape[1:]))
                found[name][numbers] = x
        return found

    def of_indicator(self, which: int) -> Self:
        assert self.indicator_draws is not None
        draws = self.indicator_draws[which].astype(float)
        new = self._showing(indicators.shown(self.design, which), draws)
        new.place = which
        return new

    @property
    def indicator(self) -> Indicator | None:
        """What this estimates, if it is of records."""
        sample = self.as_fitted.design.sample
        return Indicator.parse(sample.indicators[self.place]) if sample else None

    def _showing(self, design: Design, mu: np.ndarray) -> Self:
        posterior = self.posterior
        mu = mu.reshape(*posterior["mu"].shape[:2], -1)
        posterior = posterior.drop_dims("area").assign(mu=(posterior["mu"].dims, mu))
        posterior = posterior.assign_coords(area=design.cell_ids)
        parts = self.layout, design, self.run, posterior, self.sample_stats
        new = type(self)(*parts, self.model, self.mean_p, self.integral)
        new.source = self
        return new

    def benchmarked(self, plan: Benchmark, farthest: float = np.inf) -> Self:
        mu = self.posterior["mu"]
        if mu.size > _MOST_CELLS_MOVED:
            raise InputError(
                f"Benchmarking holds every draw of every area, and takes at most "
                f"{_MOST_CELLS_MOVED:,} of them; this fit has {mu.size:,}. Use fewer --draws."
            )
        draws = np.empty((len(self.weights), len(self.design.raw)))
        for numbers, block in self.area_blocks(original=False):
            draws[numbers] = block
        span, seed = self.design.span, self.run.sampling["seed"]
        undo = self.design.transform.undo
        moved = move(plan, draws, self.weights, lambda x: undo(x.clip(*span)), seed, farthest)
        for each in (moved.joint, moved.marginal):
            each.clip(*span, out=each)
        posterior = self.posterior.drop_vars(["mu_mean", "mu_sd"], errors="ignore")
        new = self.sharing(self.run, posterior.assign(mu=(mu.dims, moved.joint.reshape(mu.shape))))
        new.moved, new.source = moved, self
        return new

    @property
    def benchmarked_in(self) -> str:
        """For a title: whether it was, and in which periods if not in all."""
        if self.moved is None:
            return ""
        periods, region = self.design.periods, self.moved.benchmark.region
        moved = (region >= 0).reshape(-1, len(self.layout.ids)).any(axis=1)
        if periods is None or moved.all():
            return ", benchmarked"
        return f", benchmarked in {listing(np.array(periods.labels)[moved], 3)}"

    @property
    def area_term(self) -> type[AreaTerm]:
        return area_term(self.run.model, self.run.preset, self.run.fixed_positions)

    @cached_property
    def model(self) -> Model:
        return Model(self.area_term(self.layout, self.as_fitted.design, self.run.preset))

    def problem(self) -> Problem:
        """The problem that this fit solved."""
        run, model = self.run, self.model
        own = {name: text for name, text in run.priors.items() if text.startswith(SET_BY_PROGRAM)}
        stated = {name: text for name, text in run.priors.items() if name not in own}
        priors = {name: model.parse_prior(name, text) for name, text in stated.items()}
        return Problem(
            run.formula,
            Response(**run.response),
            model,
            # The program may still declare the data of a prior that it does not use.
            model.priors() | priors if own else priors,
            run.discrete,
            run.neighbours,
            None
            if run.engine in WITHOUT_STAN and not (own or run.edited)
            else Program.from_source(run.program_name, run.program_source),
            own,
            run.stan_data,
            run.notes,
            run.unmatched,
            run.positions,
            own_is_shipped=not run.edited,
            chosen_priors=run.chosen_priors,
        )

    @property
    def has_beta(self) -> bool:
        """Whether the program returns a coefficient for each column of X."""
        posterior = self.posterior
        return "beta" in posterior and posterior["beta"].shape[2:] == self.design.X.shape[1:]

    def beta(self) -> np.ndarray:
        if not self.has_beta:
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
        if self._weighted:
            return np.exp(smooth(stacked(self.posterior["log_weight"]))[0])
        count = self.posterior.sizes["chain"] * self.posterior.sizes["draw"]
        return np.full(count, 1 / count)

    def area_draws(self, original: bool = False) -> np.ndarray:
        draws = stacked(self.posterior["mu"])
        return self.design.transform.undo(draws) if original else draws
