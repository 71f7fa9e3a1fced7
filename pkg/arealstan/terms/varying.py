"""Slopes that vary over the map: for each, a second field, whose rows are weighted by x."""

from collections.abc import Collection
from functools import cached_property, partial
from typing import Any

import numpy as np

from arealstan.errors import listing
from arealstan.hyperparameters import Coordinates, Hyperparameter, Priors, Values
from arealstan.structures.base import Block, View, incidence
from arealstan.structures.precisions import Icar
from arealstan.terms.areas.base import AreaTerm
from arealstan.terms.base.term import Draws, Fragment, NewRows, StanData, Term


class Varying(Term):
    label, flag = "varying", "--varying"

    def __init__(self, area: AreaTerm) -> None:
        super().__init__(area.layout, area.design, area.preset)
        self._area, self.names = area, list(area.design.varying)
        self._x = self.design.X[self.names]
        self._sds = self._x.std().to_numpy()
        self._columns = self.design.X.columns.get_indexer(self.names)

    @property
    def stan_input(self) -> str:
        return "varying"

    @cached_property
    def hyperparameters(self) -> list[Hyperparameter]:
        scale = self.design.scale
        meaning = "Sd of this slope between areas, for one sd of the covariate"
        return [
            Hyperparameter("sigma_slope", f"exponential({2 / scale})", meaning, start=0.3 * scale)
        ]

    def coordinates(self, priors: Priors) -> Coordinates:
        return _OneEach(self.hyperparameters * len(self.names), priors)

    @cached_property
    def blocks(self) -> list[Block]:
        rows, weights = self.design.rows, ((self._x - self._x.mean()) / self._x.std()).to_numpy()
        structure = self._area.slope_structure
        return [
            Block(
                f"slope_{at}",
                incidence(rows.area, rows.areas, x),
                structure,
                partial(_sd, at),
                is_kept=True,
                is_spatial=True,
            )
            for at, x in enumerate(weights.T)
        ]

    @cached_property
    def views(self) -> list[View]:
        """Each area's slope, for one unit of each covariate."""
        areas, found = self.design.rows.areas, []
        for block, column, sd in zip(self.blocks, self._columns, self._x.std(), strict=True):
            beta = np.zeros((areas, self.design.X.shape[1]))
            beta[:, column] = 1
            found.append(View({block.name: incidence(np.arange(areas), areas, 1 / sd)}, beta))
        return found

    def block_draws(self, sampled: Draws) -> dict[str, np.ndarray]:
        fields = sampled["area_slope"] - sampled["beta"][:, None, self._columns]
        fields = np.moveaxis(fields * self._x.std().to_numpy(), -1, 0)
        return {block.name: field for block, field in zip(self.blocks, fields, strict=True)}

    def change(self, new: NewRows, draws: Draws, rng: np.random.Generator) -> np.ndarray:
        gaps = (new.X[self.names].to_numpy() - self._x.iloc[new.like].to_numpy()) / self._sds
        area = self.design.rows.area[new.like]
        pairs = zip(self.blocks, gaps.T, strict=True)
        return np.sum([draws[block.name][:, area] * gap for block, gap in pairs], axis=0)

    @property
    def fragment(self) -> Fragment:
        return Fragment("terms/varying")

    @property
    def stan_dimensions(self) -> dict[str, dict[str, list[Any]]]:
        areas, names = (
            {"place" if self.design.split or self.design.sample else "area": self.layout.ids},
            self.names,
        )
        return {"sigma_slope": {"varying": names}, "area_slope": {**areas, "varying": names}}

    def stan_data(self, priors: Priors, declared: Collection[str], given: StanData) -> StanData:
        data = {"V": len(self.names), "N_varying": len(self.names), "varying": self._columns + 1}
        if isinstance(structure := self._area.slope_structure, Icar):
            data["slope_scale"] = structure.field.area_scale
        return data

    def describe(self) -> str:
        return f"The slopes of {listing(self.names)} vary over the same neighbourhoods."


def _sd(which: int, values: Values) -> np.ndarray:
    return values["sigma_slope"][which]


class _OneEach(Coordinates):
    """A vector of sds, with one prior."""

    def values(self, points: np.ndarray) -> Values:
        return {"sigma_slope": np.exp(points)}

    def log_prior(self, values: Values) -> float:
        prior = self.priors["sigma_slope"]
        return sum(prior.log_density_of_log(float(sd)) for sd in values["sigma_slope"])
