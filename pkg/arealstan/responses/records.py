"""The response of each record, and its weight."""

from dataclasses import replace

import numpy as np
import pandas as pd

from arealstan.areas.records import Placed
from arealstan.errors import InputError, counted
from arealstan.files.columns import Use
from arealstan.options import RESPONSE_COLUMNS, Response
from arealstan.responses.observations import Observations

_ANSWERS = {"yes": 1.0, "true": 1.0, "y": 1.0, "no": 0.0, "false": 0.0, "n": 0.0}


def require_plain(response: Response) -> None:
    """Refuse the options that describe an area's estimate."""
    for name in (*RESPONSE_COLUMNS, "suppressed", "zero_se"):
        if getattr(response, name) is not None and name not in ("exposure", "trials"):
            raise InputError(
                f"--{name.replace('_', '-')} describes an area's estimate, and --records have "
                "each unit's own response; leave it out."
            )


def answered(records: Placed, column: str, size: str | None) -> Placed:
    """Those that have a response. Yes and No become 1 and 0."""
    table = records.own.table
    cells = table.require(column)
    words = {x: _ANSWERS.get(str(x).strip().casefold()) for x in cells.dropna().unique()}
    if sum(x is not None for x in words.values()) > 1 and cells.dtype != bool:
        numbers = cells.astype(object).map(lambda x: x if words.get(x) is None else words[x])
        table.cells = table.cells.assign(**{str(cells.name): numbers})
    present = ~np.isnan(records.numbers(column))
    if size:
        present &= records.numbers(size) != 0
    if not present.any():
        raise InputError(f"No record of {table.source} on the map has a value of '{column}'.")
    if not present.all():
        records.note(f"With no '{column}', {counted(int((~present).sum()), 'record')} went unused.")
    return records.taking(present)


def weighed(records: Placed, column: str | None) -> Placed:
    """With the survey's weights as their `sizes`. One of 0 is left out."""
    if column is None:
        return replace(records, sizes=np.ones(len(records.row)))
    records.own.table.require(column)
    weights = records.numbers(column, Use.VALUES)
    records.refuse(~(weights >= 0), f"The weight '{column}' is missing or negative")
    if not weights.any():
        raise InputError(f"The weight '{column}' is 0 in every record.")
    if not weights.all():
        records.note(f"With a weight of 0, {records.named(weights == 0)} went unused.")
    return replace(records, sizes=weights).taking(weights > 0)


def scaled_weights(weights: np.ndarray, cell: np.ndarray) -> np.ndarray | None:
    """In each cell they add up to Kish's effective sample size. None if all are then 1.

    The spread of a weighted mean is then what the likelihood takes it to be.
    """
    weights = weights / weights.max()
    scaled = weights * np.bincount(cell, weights)[cell] / np.bincount(cell, weights**2)[cell]
    return None if np.allclose(scaled, 1, rtol=1e-6) else scaled


def with_blanks_first(seen: Observations, count: int) -> Observations:
    def padded(values: np.ndarray) -> np.ndarray:
        return np.append(np.full(count, np.nan), values)

    at_risk = None if seen.at_risk is None else padded(seen.at_risk)
    return replace(seen, raw=padded(seen.raw), at_risk=at_risk)


def one_each(records: Placed, name: str) -> bool:
    """Whether every cell has records, mostly several, and they agree on this column."""
    values = pd.Series(pd.factorize(records.cells(name)[0][1])[0]).groupby(records.cell)
    is_seen = len(values) == records.cell_count and values.size().median() > 1
    return bool(is_seen and values.nunique().max() == 1)
