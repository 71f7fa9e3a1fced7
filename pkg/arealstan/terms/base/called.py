"""A term that the formula calls for, and that is reported level by level."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy import sparse

from arealstan.areas.layout import Layout
from arealstan.design.design import Design
from arealstan.errors import InputError, listing
from arealstan.formula.calls import Call
from arealstan.formula.columns import Columns
from arealstan.formula.covariates import columns_used
from arealstan.hyperparameters import Hyperparameter
from arealstan.structures.base import View
from arealstan.terms.base.term import Draws, Fragment, NewRows, Term


@dataclass(frozen=True, eq=False)
class Display:
    """The points at which a term is listed and drawn."""

    label: str
    points: pd.DataFrame
    """With some of the columns level, x, z and period."""
    view: View
    axes: Sequence[str] = ()
    """What x and z are."""
    per: str = ""
    """For slopes, the covariate that they multiply."""


def in_order(labels: np.ndarray) -> pd.Index:
    """The distinct labels, with 2 before 10."""

    def key(label: str) -> list[str]:
        return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", label)]

    return pd.Index(sorted(set(labels), key=lambda label: (key(label), label)), dtype=object)


class Called(Term):
    kind: ClassVar[str]
    """Its function's name in a formula."""
    file: ClassVar[str]
    """Its fragment's."""
    most_variables: ClassVar[int] = 1
    settings: ClassVar[tuple[str, ...]] = ()
    is_centred: ClassVar[bool] = False
    """Whether it averages 0 in each group, and so leaves the groups' levels to other terms."""
    keys = ()

    def __init__(self, layout: Layout, design: Design, call: Call, name: str) -> None:
        """`name` is its variable in Stan, and its block's."""
        super().__init__(layout, design)
        assert design.columns is not None
        self.call, self.name, self.columns = call, name, design.columns
        self.label = self.flag = call.label
        self.levels = in_order(labels := self.columns.groups(call.by))
        self.level = self.levels.get_indexer(labels)
        if call.by and len(self.levels) < 2:
            raise InputError(f"{self.label} has only one group, {self.levels[0]}; it needs two.")

    @property
    def stan_input(self) -> str:
        return f"{self.name}_level"

    @classmethod
    def check(cls, call: Call) -> None:
        if not 1 <= len(call.variables) <= cls.most_variables:
            count = "one or two columns" if cls.most_variables == 2 else "one column"
            raise InputError(f"{cls.kind}() takes {count}, unlike {call.label}.")
        if unknown := [x for x in call.settings if x not in cls.settings]:
            raise InputError(
                f"{cls.kind}() has no setting {unknown[0]}; "
                f"it has {listing(['by', *cls.settings])}."
            )

    @classmethod
    def lines(cls, call: Call, columns: Columns) -> dict[str, np.ndarray]:
        """The straight lines that it leaves to the regression, by name."""
        return {}

    @property
    def companions(self) -> Sequence[Term]:
        """Further terms that its call brings."""
        return []

    @property
    def displays(self) -> list[Display]:
        raise NotImplementedError

    def at(self, columns: Columns, draws: Draws, rng: np.random.Generator) -> np.ndarray:
        """(draw, row): its value in new rows."""
        raise NotImplementedError

    def change(self, new: NewRows, draws: Draws, rng: np.random.Generator) -> np.ndarray:
        """Rows that are alike to it are worked out once."""
        pairs = new.columns.patterns(self.reads) * (new.like.max() + 1) + new.like
        _, first, place = np.unique(pairs, return_index=True, return_inverse=True)
        fitted = draws[self.name] @ self.blocks[0].design[new.like[first]].T
        return (self.at(new.columns.take(first), draws, rng) - fitted).take(place, axis=1)

    @cached_property
    def reads(self) -> list[str]:
        """Its columns."""
        return [*self.call.by, *(x for y in self.call.variables for x in columns_used(f"I({y})"))]

    def notes_on_new(self, columns: Columns) -> list[str]:
        """What the user should know of its predictions for these rows."""
        return []

    def new_levels(self, columns: Columns) -> list[str]:
        labels = in_order(columns.groups(self.call.by))
        return list(labels[~labels.isin(self.levels)])

    def fitted_level(self, columns: Columns) -> np.ndarray:
        if unknown := self.new_levels(columns):
            raise InputError(f"{self.label} was not fitted for the group {listing(unknown)}.")
        return self.levels.get_indexer(columns.groups(self.call.by))

    def sd(self, label: str, scale: float, meaning: str, variable: str = "") -> Hyperparameter:
        """The usual prior is half a t on 3 degrees of freedom, which gives way to the data."""
        prior, variable = f"half_student_t(3, {scale})", variable or f"sd_{self.name}"
        return Hyperparameter(f"sd[{label}]", prior, meaning, start=scale / 3, stan_name=variable)

    @property
    def fragment(self) -> Fragment:
        return Fragment(f"terms/{self.file}", {"name": self.name, "label": self.label})

    @cached_property
    def seen(self) -> np.ndarray:
        return self.design.informed

    def require_spread_in_groups(self, places: np.ndarray, least: int) -> None:
        """`places` tells the rows' values apart."""
        counts = pd.Series(places).groupby(self.level).nunique()
        if self.call.by and counts.median() < least:
            raise InputError(
                f"In {self.label}, most of the {len(counts):,} groups have fewer than {least} "
                "distinct values. by= takes a column of groups, not a measurement."
            )

    def line_of(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(point, coefficient): the regression's straight line in these values, through 0 at
        their mean. It is 0 if no one column of X is that line."""
        X, centre = self.design.X.to_numpy(), values[self.seen].mean()
        gaps, found = values - values.mean(), np.zeros((len(points), X.shape[1]))
        slopes = gaps @ X / (gaps @ gaps)
        left = np.linalg.norm(X - X.mean(axis=0) - np.outer(gaps, slopes), axis=0)
        for column in np.flatnonzero(left < 1e-6 * np.abs(slopes) * np.linalg.norm(gaps))[:1]:
            found[:, column] = slopes[column] * (points - centre)
        return found

    def in_each_group(self, matrix: sparse.sparray | np.ndarray) -> sparse.csr_array:
        return sparse.csr_array(sparse.kron(sparse.eye_array(len(self.levels)), matrix))

    def points_in_each_group(self, points: pd.DataFrame) -> pd.DataFrame:
        table = pd.concat([points] * len(self.levels), ignore_index=True)
        return table.assign(level=np.repeat(self.levels, len(points))) if self.call.by else table
