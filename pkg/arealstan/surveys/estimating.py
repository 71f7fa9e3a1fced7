"""`direct`: each area's design-based estimate, from survey records."""

import os
from typing import Any

import numpy as np
import pandas as pd

from arealstan.areas.ids import id_text
from arealstan.areas.join import TableSource
from arealstan.errors import InputError, listing, named_areas, require_choice, warn_of
from arealstan.files.records import described, named_records
from arealstan.files.tables import read_table
from arealstan.keywords import takes
from arealstan.options import ESTIMATING, Reading, Survey
from arealstan.surveys.columns import Columns
from arealstan.surveys.replicates import replicate_names, replicate_variance
from arealstan.surveys.stages import Stage, degrees_of_freedom, linearised_variance, read_stages

STATISTICS = ("mean", "proportion", "total")
_BESIDE = ("se", "n", "df")
_ROUNDING = 1e-12


@takes(ESTIMATING)
def direct(
    value: str,
    records: TableSource,
    *,
    by: str | None = None,
    statistic: str = "mean",
    category: str | float | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Each area's direct estimate from survey records, as a table that `fit` takes.

    The columns are `by`, the estimate under the name of `value`, its standard error `se`, the
    number of records `n`, and the degrees of freedom `df`.

    Args:
        value: The column to estimate.
        records: A frame or table file with one row a record. Give the whole sample.
        by: The column of area ids. With none, there is one row, for the whole population.
        statistic: mean, proportion or total.
        category: The answer to count, unless the answers are yes and no, or 1 and 0.

    Example:
        >>> homes = {"GEOID": ["12001"] * 3 + ["12003"] * 2, "rent": [9, 7, 8, 5, 6], "w": 20}
        >>> import pandas as pd
        >>> arealstan.direct("rent", pd.DataFrame(homes), by="GEOID", weights="w")
    """
    require_choice("statistic", statistic, STATISTICS)
    reading, survey = Reading.of(options), Survey.of(options)
    source = records if isinstance(records, pd.DataFrame) else os.fspath(records)
    table = read_table(source, reading, by or value)
    columns = Columns(table, reading, list(table.notes))
    names = [columns.name(x) for x in (by, value) if x]
    if len({*names, *_BESIDE}) < len(names) + len(_BESIDE):
        raise InputError(
            f"The result would have the columns {listing([*names, *_BESIDE])}; rename one of yours."
        )
    if not len(columns):
        raise InputError(f"{table.source} has no records.")

    y = _values(columns, value, statistic, category)
    stages = [] if survey.replicates else read_stages(columns, survey)
    weights = _weights(columns, survey, stages, statistic)
    ids, area = _areas(columns, by, value, usable=~np.isnan(y) & (weights > 0))
    inside = area >= 0

    def totals(x: np.ndarray) -> np.ndarray:
        return np.bincount(area[inside], x[inside], len(ids))

    def estimate(weights: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return totals(weights * y) / (1 if statistic == "total" else totals(weights))

    found, count = estimate(weights), np.bincount(area[inside])
    if survey.replicates:
        variance = replicate_variance(columns, survey, weights, estimate)
        freedom = np.minimum(count, len(replicate_names(columns, survey))) - 1
    else:
        scores = y if statistic == "total" else (y - found[area]) / totals(weights)[area]
        variance = linearised_variance(stages, area, weights * scores, survey.lone_cluster)
        freedom = degrees_of_freedom(stages[0], area)
    # A standard error of 1e-15 would be believed, where one of 0 is questioned.
    se = np.sqrt(variance) * (np.sqrt(variance) > _ROUNDING * np.abs(y[inside]).max())
    if by and (se == 0).any():
        columns.notes.append(
            f"The standard error is 0 in {named_areas(ids[se == 0])}. Unless the whole area was "
            "surveyed, that says only that it has one record or cluster, or that its records agree."
        )
    warn_of(columns.notes)
    result = pd.DataFrame(
        {names[-1]: found} | dict(zip(_BESIDE, (se, count, freedom), strict=True))
    )
    if by:
        result.insert(0, names[0], list(ids))
    return result


def _values(columns: Columns, value: str, statistic: str, category: object) -> np.ndarray:
    y = columns.values(value, category)
    given = np.unique(y[~np.isnan(y)])
    if statistic == "proportion" and not np.isin(given, (0, 1)).all():
        raise InputError(
            f"{described(columns.table, value)} has the values {listing(map(id_text, given), 5)}; "
            "for a proportion, name the one to count with --category."
        )
    return y


def _weights(columns: Columns, survey: Survey, stages: list[Stage], statistic: str) -> np.ndarray:
    if survey.weights:
        weights = columns.design_numbers(survey.weights)
        columns.refuse(survey.weights, weights < 0, "has a negative weight")
        return weights
    if survey.fpc and all(stage.fraction.all() for stage in stages):
        return 1 / np.prod([stage.fraction for stage in stages], axis=0)
    if statistic == "total":
        raise InputError("A total needs --weights, or --fpc for every stage of sampling.")
    if survey.strata or survey.clusters:
        columns.notes.append("With no --weights, every record counts equally.")
    return np.ones(len(columns))


def _areas(
    columns: Columns, by: str | None, value: str, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The ids, and each record's place among them: -1 if it counts only as part of the design."""
    labels = columns.labels(by) if by else np.full(len(columns), "all", dtype=object)
    if by and (nowhere := labels == "").any():
        columns.notes.append(
            f"{described(columns.table, by)} is missing in {named_records(nowhere)}, "
            "which no area counts."
        )
    if not (used := usable & (labels != "")).any():
        raise InputError(f"No record has a value of '{value}', a positive weight and an area.")
    if not usable.all():
        lost = sorted(set(labels) - set(labels[used]) - {""})
        columns.notes.append(
            f"With no value of '{value}' or no weight, {named_records(~usable)} went unused."
            + f" That leaves no estimate for {named_areas(lost)}." * bool(lost)
        )
    area, ids = pd.factorize(pd.Series(labels).where(used).to_numpy(), sort=True)
    return ids, area
