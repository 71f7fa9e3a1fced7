"""Random effects of groups: (1 | g), slopes by group, and the two together."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from arealstan.areas.layout import Layout
from arealstan.design.design import Design
from arealstan.errors import InputError, listing
from arealstan.formula.calls import GROUPS, INTERCEPT_ONLY, Call
from arealstan.formula.columns import Columns
from arealstan.hyperparameters import Hyperparameter, Priors, Values
from arealstan.priors import CORRELATION
from arealstan.structures.base import Block, Dense, Independent, View, incidence, named
from arealstan.structures.products import Product
from arealstan.terms.base.called import Called, Display
from arealstan.terms.base.term import Draws, Fragment, StanData


class Groups(Called):
    kind, file, most_variables = GROUPS, "groups", 2

    @cached_property
    def _title(self) -> str:
        return ":".join(self.call.by)

    @cached_property
    def _parts(self) -> list[str]:
        return [self._title + f":{x}" * (x != INTERCEPT_ONLY) for x in self.call.variables]

    def _weights(self, columns: Columns) -> np.ndarray:
        """(row, effect)."""
        ones = np.ones(len(columns.values))
        variables = self.call.variables
        return np.column_stack(
            [ones if x == INTERCEPT_ONLY else columns.numbers(x, self.label) for x in variables]
        )

    @cached_property
    def _scales(self) -> np.ndarray:
        """Of the sds' priors. An intercept that lies far outside its slope's data varies more."""
        weights = self._weights(self.columns)
        spreads, is_slope = weights.std(axis=0), np.array(self.call.variables) != INTERCEPT_ONLY
        if (is_slope & (np.ptp(weights, axis=0) == 0)).any():
            raise InputError(f"In {self.label}, a covariate is the same in every row.")
        reach = np.hypot(1, np.linalg.norm(weights.mean(axis=0)[is_slope] / spreads[is_slope]))
        return self.design.scale / np.where(is_slope, spreads, 1 / reach)

    @cached_property
    def hyperparameters(self) -> list[Hyperparameter]:
        found, by = [], ":".join(self.call.by)
        for at, (x, part) in enumerate(zip(self.call.variables, self._parts, strict=True)):
            what = "effects" if x == INTERCEPT_ONLY else f"slopes on {x}"
            variable = f"sd_{self.name}" + f"_{at + 1}" * (len(self._parts) > 1)
            found.append(
                self.sd(part, self._scales[at], f"Sd of the {what} of each {by}", variable)
            )
        if len(found) > 1:
            meaning, name = f"Correlation of the two effects of each {by}", f"cor[{self._title}]"
            variable = f"cor_{self.name}"
            found.append(Hyperparameter(name, "lkj(2)", meaning, CORRELATION, 0, -1, 1, variable))
        return found

    def _covariance(self, values: Values) -> np.ndarray:
        first, second, correlation = (values[x.name] for x in self.hyperparameters)
        across = correlation * first * second
        return np.array([[first**2, across], [across, second**2]])

    @cached_property
    def blocks(self) -> list[Block]:
        count, weights = len(self.levels), self._weights(self.columns)
        design = sparse.csr_array(
            sparse.hstack([incidence(self.level, count, x) for x in weights.T])
        )
        if len(self._parts) == 1:
            sd = named(self.hyperparameters[0].name)
            return [Block(self.name, design, Independent(count), sd, "regression", True)]
        structure = Product(Dense(2, self._covariance), Independent(count))
        return [Block(self.name, design, structure, role="regression", is_kept=True)]

    @cached_property
    def displays(self) -> list[Display]:
        count, points = len(self.levels), pd.DataFrame({"level": self.levels})
        picks = sparse.eye_array(count * len(self._parts), format="csr")
        return [
            Display(
                part,
                points,
                View({self.name: picks[at * count : (at + 1) * count]}),
                per="" if x == INTERCEPT_ONLY else x,
            )
            for at, (x, part) in enumerate(zip(self.call.variables, self._parts, strict=True))
        ]

    def at(self, columns: Columns, draws: Draws, rng: np.random.Generator) -> np.ndarray:
        """A level that was not fitted gets an effect from the groups' distribution.

        That depends on its name and on `rng` alone, so that rows may be taken a few at a time.
        """
        levels = self.levels.append(pd.Index(self.new_levels(columns), dtype=object))
        fitted = draws[self.name].reshape(-1, len(self._parts), len(self.levels))
        new, seed = (
            np.empty((*fitted.shape[:2], len(levels) - len(self.levels))),
            rng.integers(2**62),
        )
        for at, label in enumerate(levels[len(self.levels) :]):
            own = np.random.default_rng([seed, *label.encode()])
            new[..., at] = own.standard_normal(fitted.shape[:2])
        if len(self._parts) > 1:
            new = np.linalg.cholesky(self._covariance(dict(draws)).T) @ new
        else:
            new *= draws[self.hyperparameters[0].name][:, None, None]
        level = levels.get_indexer(columns.groups(self.call.by))
        effects = fitted[..., np.minimum(level, len(self.levels) - 1)]
        is_new = level >= len(self.levels)
        effects[..., is_new] = new[..., level[is_new] - len(self.levels)]
        return np.einsum("der,re->dr", effects, self._weights(columns))

    def notes_on_new(self, columns: Columns) -> list[str]:
        if not (new := self.new_levels(columns)):
            return []
        return [f"{self.label} has not seen {listing(new)}; each is predicted as any new group is."]

    @property
    def fragment(self) -> Fragment:
        slopes = [x != INTERCEPT_ONLY for x in self.call.variables]
        return Fragment(super().fragment.file, {**super().fragment.settings, "slopes": slopes})

    def stan_data(self, priors: Priors, declared: Collection[str], given: StanData) -> StanData:
        name, weights, single = self.name, self._weights(self.columns), len(self._parts) == 1
        information = (self.row_precisions(given) @ self.blocks[0].design.power(2)).reshape(
            len(self._parts), -1
        )
        return {
            f"N_{name}": len(self.levels),
            f"{name}_level": self.level + 1,
            f"{name}_x": weights[:, 0] if single else weights,
            f"{name}_scale": self._scales[0] if single else self._scales,
            f"{name}_information": information[0] if single else information.T,
        }

    def notes(self) -> list[str]:
        if len(self.levels) < len(self.level) or INTERCEPT_ONLY not in self.call.variables:
            return []
        return [
            f"{self.label} has a group for each row. Any other effect that is independent from "
            "row to row is then told from it only by the priors."
        ]

    def describe(self) -> str:
        return f"The term {self.label} gives random effects to {len(self.levels):,} groups."


class GroupSlopes(Groups):
    """For a curve by group: how each group's straight line differs from the regression's."""

    def __init__(
        self, layout: Layout, design: Design, call: Call, name: str, owner: Called
    ) -> None:
        super().__init__(layout, design, call, name)
        self._owner, self.flag = owner, owner.label

    @cached_property
    def _title(self) -> str:
        return self._owner.label

    def _line(self, columns: Columns) -> np.ndarray:
        lines = self._owner.lines(self._owner.call, columns)
        return list(lines.values())[self._owner.call.variables.index(self.call.variables[0])]

    @cached_property
    def centre(self) -> float:
        return float(self._line(self.columns)[self.seen].mean())

    def _weights(self, columns: Columns) -> np.ndarray:
        return self._line(columns)[:, None] - self.centre

    @cached_property
    def displays(self) -> list[Display]:
        return []

    def notes(self) -> list[str]:
        return []

    def describe(self) -> str:
        return ""
