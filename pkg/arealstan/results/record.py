"""What a fit holds: its inputs, its settings and its weighted draws."""

from functools import cached_property

import numpy as np
import xarray as xr

from arealstan.areas.layout import Layout
from arealstan.models import Model, model_class
from arealstan.models.design import Design
from arealstan.models.plain import SET_BY_PROGRAM
from arealstan.models.priors import Prior, shared_priors
from arealstan.models.problem import Problem
from arealstan.options import Response
from arealstan.programs.program import Program
from arealstan.results.importance import smooth
from arealstan.results.posterior import stacked
from arealstan.results.run import Run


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
    ) -> None:
        self._layout = layout
        self._design = design
        self.run = run
        self.posterior = posterior
        self.sample_stats = sample_stats
        # The posterior mean of the program's own p, whose draws would be too many to keep.
        self._mean_p = mean_p
        # A network model's distances are needed again; another's algebra would only fill memory.
        if model is not None and model.learns_neighbours:
            self._model = model

    @property
    def _model_class(self) -> type[Model]:
        return model_class(self.run.model, self.run.preset)

    @cached_property
    def _model(self) -> Model:
        return self._model_class(self._layout, self._design)

    def _problem(self) -> Problem:
        """The problem that this fit solved."""
        run, model = self.run, self._model
        own = {name: text for name, text in run.priors.items() if text.startswith(SET_BY_PROGRAM)}
        stated = {name: text for name, text in run.priors.items() if name not in own}
        if own:  # the program may still declare the data of a prior that it does not use
            stated = (
                model.preset_priors(run.preset) | shared_priors(self._design, run.preset) | stated
            )
        return Problem(
            run.formula,
            Response(**run.response),
            model,
            run.preset,
            {name: Prior.parse(name, text) for name, text in stated.items()},
            run.discrete,
            run.neighbours,
            Program.from_source(run.program_name, run.program_source),
            own,
            run.stan_data,
            run.notes,
            run.unmatched,
        )

    @cached_property
    def weights(self) -> np.ndarray:
        """The weight of each draw, chains end to end: equal, unless the fit is discrete.

        Example:
            >>> fit.weights @ fit.area_draws()
        """
        if self.run.discrete:
            return np.exp(smooth(stacked(self.posterior["log_weight"]))[0])
        count = self.posterior.sizes["chain"] * self.posterior.sizes["draw"]
        return np.full(count, 1 / count)

    def area_draws(self, original: bool = False) -> np.ndarray:
        """Joint (draw, area) draws of the area means, to be averaged with `weights`.

        Example:
            >>> incomes = fit.area_draws(original=True)
            >>> fit.weights @ (incomes[:, 0] > incomes[:, 1])
        """
        draws = stacked(self.posterior["mu"])
        return self._design.transform.undo(draws) if original else draws
