"""The columns that a formula uses, kept so that it can be worked out again for other rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from arealstan.areas.joined import Joined
from arealstan.areas.strata import key_texts
from arealstan.errors import InputError, listing
from arealstan.files.calendar import are_dates, period_text
from arealstan.files.columns import Use
from arealstan.formula.calls import INTERCEPT_ONLY, Call, bare_name
from arealstan.formula.covariates import built_matrix, covariate_columns, require_complete


@dataclass(frozen=True, eq=False)
class Columns:
    covariates: str
    """The right of the formula, without its calls."""
    values: pd.DataFrame
    """Floats, or text."""
    labels: pd.DataFrame
    """Text, for the columns of groups."""
    fitted: "Columns | None" = None
    """For new rows: the fit's own, which settle what scale(x) or C(g) means."""

    def matrix(self, terms: str) -> pd.DataFrame:
        if self.fitted is None:
            return built_matrix(terms, self.values)
        return built_matrix(terms, self.fitted.values, self.values)

    def numbers(self, expression: str, label: str) -> np.ndarray:
        if (name := bare_name(expression)) and self.values[name].dtype != float:
            examples = listing(self.values[name].unique(), 3)
            raise InputError(f"{label} needs numbers, and '{name}' has {examples}.")
        found = self.values[[name]] if name else self.matrix(f"0 + I({expression})")
        if found.shape[1] != 1 or not np.isfinite(found).all(axis=None):
            cause = "; a logarithm needs positive values" * ("log" in expression)
            raise InputError(f"In {label}, {expression} is not one number in every row{cause}.")
        return found.to_numpy(float)[:, 0]

    def groups(self, by: Sequence[str]) -> np.ndarray:
        """Each row's group. With no columns, all are in one."""
        parts = [self.labels[name].to_numpy(object) for name in by]
        joined = parts[0] if parts else np.full(len(self.values), "", object)
        for part in parts[1:]:
            joined = joined + ":" + part
        return joined

    def patterns(self, names: Sequence[str] | None = None) -> np.ndarray:
        """A number for each row, which rows share if they are alike in these columns, or in all."""
        codes = np.zeros(len(self.values), int)
        for name, column in (*self.values.items(), *self.labels.items()):
            if names is None or name in names:
                own, distinct = pd.factorize(column)
                codes = pd.factorize(codes * len(distinct) + own)[0]
        return codes

    def take(self, rows: np.ndarray) -> "Columns":
        values, labels = (x.iloc[rows].reset_index(drop=True) for x in (self.values, self.labels))
        return replace(self, values=values, labels=labels)


def used_columns(
    covariates: str, calls: Sequence[Call], areas: Joined
) -> tuple[dict[str, pd.Series], dict[str, pd.Series]]:
    """The values and the labels, with NaN where they are missing."""
    values = covariate_columns(covariates, areas)
    for expression in (x for call in calls for x in call.variables if x != INTERCEPT_ONLY):
        name = bare_name(expression)
        texts = set(key_texts(areas.cells(name)[0][1])) - {""} if name else ()
        dated = [name] if name and are_dates([period_text(x) for x in texts]) else []
        found = covariate_columns(f"I({expression})", areas, True, dated)
        values = found | values
    labels = {}
    for name in dict.fromkeys(name for call in calls for name in call.by):
        labels[name] = areas.carried(name, written_labels(areas, name), by_period=True)
    return values, labels


def written_labels(areas: Joined, name: str) -> pd.Series:
    """As written, so that a code such as 01 keeps its zero."""
    decoded = areas.column(name, Use.LABELS)
    texts = pd.Series(key_texts(areas.cells(name)[0][1]), decoded.index)
    texts = texts.where(texts != "", pd.Series(key_texts(decoded), decoded.index))
    return texts.where(decoded.notna())


def columns_like(fitted: Columns, calls: Sequence[Call], rows: Joined, source: str) -> Columns:
    """Of new rows, each read as the fit read it, whatever these rows look like."""
    values, labels = used_columns(fitted.covariates, calls, rows)
    for name, column in (values | labels).items():
        if (absent := column.isna().to_numpy()).any():
            raise InputError(f"'{name}' is missing in {rows.named(absent)} of {source}.")
    for name, column in values.items():
        if fitted.values[name].dtype == float:
            values[name] = pd.Series(rows.numbers(name))
        elif column.dtype == float:
            values[name] = pd.Series(key_texts(rows.cells(name)[0][1]))
    frames = [
        pd.DataFrame({name: x.to_numpy() for name, x in part.items()}, range(len(rows.cell_ids)))
        for part in (values, labels)
    ]
    return Columns(fitted.covariates, frames[0], frames[1], fitted)


def read_columns(covariates: str, calls: Sequence[Call], areas: Joined) -> Columns:
    tables = []
    for columns in used_columns(covariates, calls, areas):
        require_complete(columns, areas)
        bare = {name: x.reset_index(drop=True) for name, x in columns.items()}
        tables.append(pd.DataFrame(bare, range(len(areas.cell_ids))))
    return Columns(covariates, tables[0], tables[1])
