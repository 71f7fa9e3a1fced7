"""What the rest of the package knows about a term."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from arealstan.areas.layout import Layout
from arealstan.design.design import Design
from arealstan.formula.columns import Columns
from arealstan.hyperparameters import Coordinates, Hyperparameter, Priors, Values
from arealstan.structures.base import Block

StanData = dict[str, Any]
Draws = Mapping[str, np.ndarray]
"""Blocks and hyperparameters by name, with one row a draw."""


@dataclass(frozen=True)
class Fragment:
    """A file of stan/parts/, and what fills its blanks."""

    file: str
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class NewRows:
    """Rows to predict. Each is told as a change from a row that was fitted."""

    like: np.ndarray
    """That row, which has the same area, period and stratum wherever the model needs it to."""
    X: pd.DataFrame
    columns: Columns

    def take(self, rows: np.ndarray) -> "NewRows":
        return NewRows(self.like[rows], self.X.iloc[rows], self.columns.take(rows))


class Term:
    """One of the things that add up to mu."""

    label: str
    keys: tuple[str, ...] = ("area",)
    """Which of a row's area, period and stratum its value depends on."""
    flag: str = ""
    """What a user gave to get it."""
    stan_steps: ClassVar[tuple[str, ...]] = ()
    """What its fragment works out on the way to mu. A fit does not keep these."""
    derived: ClassVar[Mapping[str, str]] = {}
    """The meanings of what it reports, besides its hyperparameters."""

    def __init__(self, layout: Layout, design: Design, preset: str = "default") -> None:
        self.layout, self.design, self.preset = layout, design, preset

    @property
    def stan_input(self) -> str:
        """A datum that any program with this term must declare."""
        return ""

    @cached_property
    def hyperparameters(self) -> list[Hyperparameter]:
        return []

    def coordinates(self, priors: Priors) -> Coordinates:
        return Coordinates(self.hyperparameters, priors)

    @cached_property
    def blocks(self) -> list[Block]:
        """Its Gaussian effects."""
        return []

    def offset(self, values: Values) -> np.ndarray | float:
        """What it adds to mu for certain."""
        return 0.0

    def held(self, values: Values) -> dict[int, np.ndarray]:
        """The coefficients that are among its hyperparameters, by their column of X."""
        return {}

    def holding(self, beta: np.ndarray) -> Values:
        """The values from which `held` gives these coefficients."""
        return {}

    @property
    def fragment(self) -> Fragment:
        raise NotImplementedError

    def stan_data(self, priors: Priors, declared: Collection[str], given: StanData) -> StanData:
        """The data on offer, after those `given`. Costly items are made only if `declared`."""
        return {}

    @property
    def stan_dimensions(self) -> dict[str, dict[str, list[Any]]]:
        """For its program's arrays, the name and the labels of each dimension."""
        return {}

    def check_priors(self, priors: Priors) -> None:
        """Refuse any that do not suit it."""

    def notes(self) -> list[str]:
        """What the user should know about this term on these data."""
        return []

    def describe(self) -> str:
        """For a paragraph of methods."""
        return ""

    def block_draws(self, sampled: Draws) -> dict[str, np.ndarray]:
        """Its kept blocks, from what its Stan program returns."""
        return {block.name: sampled[block.name] for block in self.blocks if block.is_kept}

    def change(self, new: NewRows, draws: Draws, rng: np.random.Generator) -> np.ndarray | float:
        """(draw, row): its value in new rows, less that in the rows that they are like."""
        return 0.0

    def row_precisions(self, given: StanData) -> np.ndarray:
        """Roughly how much each row says of its mu, once other terms have had their say."""
        return self.design.informed / (given["guess_se"] ** 2 + (self.design.scale / 2) ** 2)
