"""Variances from strata and clusters, by linearisation.

Each cluster is a stratum of the next stage, whose sum is multiplied by the share that was drawn.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from arealstan.errors import InputError, listing
from arealstan.files.records import described
from arealstan.options import Survey, listed
from arealstan.surveys.columns import Columns
from arealstan.surveys.domains import require_one_code_a_label, shown, spelt_alike


@dataclass(frozen=True)
class Stage:
    """One stage of sampling, with an entry for each record."""

    group: np.ndarray
    """What the units were drawn from: a stratum, or a unit of the stage before."""
    unit: np.ndarray
    drawn: np.ndarray
    """How many units the record's group gave."""
    fraction: np.ndarray
    """What share of the group's units that is; 0 if it is not known."""


def _within(outer: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Codes, of which no two groups of `outer` share one."""
    inner = pd.factorize(labels)[0]
    return pd.factorize(outer * (inner.max() + 1) + inner)[0]


def _units(columns: Columns, name: str) -> np.ndarray:
    labels = columns.design_labels(name)
    require_one_code_a_label(columns, name, labels)
    if alike := spelt_alike(labels):
        columns.note(
            f"{described(columns.table, name)} has labels that look alike ({shown(alike)}), and "
            "are kept apart; if they are the same, spell them one way."
        )
    return labels


def read_stages(columns: Columns, survey: Survey) -> list[Stage]:
    clusters, sizes = listed(survey.clusters), listed(survey.fpc)
    if len(sizes) > len(clusters) + 1:
        raise InputError(
            f"--fpc names {len(sizes)} columns, and takes one for each stage: "
            "each column of --clusters, and then perhaps the records."
        )
    group, path, stages = np.zeros(len(columns), int), listed(survey.strata), []
    for name in path:
        group = _within(group, _units(columns, name))
    # A later stage adds variance only where the one before it has a correction.
    for depth in range(max(len(sizes), min(len(clusters), len(sizes) + 1), 1)):
        cluster = clusters[depth : depth + 1]
        labels = _units(columns, *cluster) if cluster else np.arange(len(columns))
        unit = _within(group, labels)
        drawn = np.bincount(group[np.unique(unit, return_index=True)[1]])[group]
        size = sizes[depth : depth + 1]
        fraction = _fraction(columns, size[0], group, drawn, path) if size else 0.0 * drawn
        if survey.lone_cluster == "refuse" and (lone := (drawn == 1) & (fraction < 1)).any():
            raise InputError(
                f"Only one {'cluster' if cluster else 'record'} was sampled in "
                f"{_named(columns, path, lone)}, so its variance cannot be estimated. Merge it "
                "with a like one, or give --lone-cluster certain if it was sure to be chosen, or "
                "--lone-cluster conservative."
            )
        stages.append(Stage(group, unit, drawn, fraction))
        group, path = unit, path + cluster
    return stages


def _named(columns: Columns, path: list[str], chosen: np.ndarray) -> str:
    """The groups of the chosen records, such as "region 3 with district 12"."""
    parts = [f"{columns.name(name)} " + columns.given_labels(name)[chosen] for name in path]
    return listing(dict.fromkeys(map(" with ".join, zip(*parts, strict=True))), 4) or "the survey"


def _fraction(
    columns: Columns, name: str, group: np.ndarray, drawn: np.ndarray, path: list[str]
) -> np.ndarray:
    given = columns.design_numbers(name)
    columns.refuse(
        name, given <= 0, "is not positive", "it counts the units there were to draw from"
    )
    if (varies := ~np.isclose(given, pd.Series(given).groupby(group).transform("first"))).any():
        raise InputError(
            f"--fpc {name} varies within {_named(columns, path, varies)}; it is the number of "
            "units that the sample there was drawn from."
        )
    fraction = given if given.max() <= 1 else drawn / given
    if (over := fraction > 1).any():
        raise InputError(
            f"--fpc {name} is less than the number of units sampled in "
            f"{_named(columns, path, over)}."
        )
    return fraction


def linearised_variance(
    stages: list[Stage], area: np.ndarray, influence: np.ndarray, lone_cluster: str
) -> np.ndarray:
    """For each area from 0 on. A unit with no record in an area counts there as a total of 0."""
    variance, reach, inside = np.zeros(area.max() + 1), np.ones(len(area)), area >= 0
    for stage in stages:
        spare = stage.drawn / np.maximum(stage.drawn - 1, 1)
        spare[stage.drawn == 1] = lone_cluster == "conservative"
        records = {"area": area, "group": stage.group, "unit": stage.unit, "total": influence}
        records |= {"drawn": stage.drawn, "scale": reach * (1 - stage.fraction) * spare}
        units = (
            pd.DataFrame(records)[inside]
            .groupby(["area", "group", "unit"])
            .agg({"total": "sum", "drawn": "first", "scale": "first"})
        )
        totals, drawn = units["total"].groupby(["area", "group"]), units["drawn"]
        centre = (totals.transform("sum") / drawn).where(drawn > 1, 0)
        absent = drawn / totals.transform("size") - 1
        squares = units["scale"] * ((units["total"] - centre) ** 2 + absent * centre**2)
        variance += np.bincount(units.index.get_level_values("area"), squares, len(variance))
        reach = reach * stage.fraction
    return variance


def degrees_of_freedom(first: Stage, area: np.ndarray) -> np.ndarray:
    """The clusters that an area has records in, less their strata."""
    distinct = pd.DataFrame({"unit": first.unit, "group": first.group}).groupby(area).nunique()
    return (distinct["unit"] - distinct["group"]).drop(-1, errors="ignore").to_numpy()
