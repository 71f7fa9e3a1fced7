"""Options that say what a row is: a period, a stratum, or a survey's record."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from arealstan.errors import InputError, require_choice
from arealstan.keywords import Group, listed, option

INTERACTIONS = ("none", "independent", "temporal", "spatial", "both")
TRENDS = ("walk", "none")
LONE_CLUSTER_RULES = ("refuse", "certain", "conservative")


@dataclass(frozen=True)
class Splitting(Group):
    """Which columns tell one area's rows apart."""

    heading = "Periods and strata"

    time: str | Sequence[str] | None = option(
        None,
        "COL",
        "The column of periods, in a table with a row for each area and period; or two, such as "
        "year and month.",
    )
    trend: str | None = option(
        None, "KIND", "What all areas share over time: walk (a random walk with drift) or none."
    )
    interaction: str | None = option(
        None,
        "KIND",
        "How areas differ over time: none, independent, temporal, spatial or both. By default "
        "the area effect itself is autoregressive.",
    )
    period_length: float | None = option(
        None, "YEARS", "The time that each survey period covers, if they overlap, as the ACS's do."
    )
    forecast: int = option(0, "N", "How many later periods to add.")
    strata: str | Sequence[str] | None = option(
        None, "COL", "Columns of groups, such as age, by which counts and populations are given."
    )
    standard: Any = option(
        None,
        "TABLE",
        "For directly standardised rates: us2000, esp2013, who, or a table with a weight for each "
        "stratum.",
    )

    def __post_init__(self) -> None:
        if len(time := listed(self.time)) > 2 or not all(isinstance(x, str) for x in time):
            raise InputError("time must be the name of a column; or of two, as year and month.")
        for name, choices in (("trend", TRENDS), ("interaction", INTERACTIONS)):
            if (choice := getattr(self, name)) is not None:
                require_choice(name, choice, choices)
        keys = [*listed(self.time), *listed(self.strata)]
        if not all(isinstance(x, str) for x in keys) or len(set(keys)) < len(keys):
            raise InputError("strata takes names of columns: each once, and not the time's.")
        if self.standard is not None and not self.strata:
            raise InputError("--standard needs --strata, the columns that its weights are for.")
        if not isinstance(self.forecast, Integral) or self.forecast < 0:
            raise InputError(f"--forecast is a number of periods, not {self.forecast}.")
        length = self.period_length
        if length is not None and not (isinstance(length, Real) and 0 < float(length) < math.inf):
            raise InputError(f"--period-length must be a positive number, not {length}.")
        if not time and (length or self.forecast):
            flag = "period-length" if length else "forecast"
            raise InputError(f"--{flag} needs --time, the column of periods.")


@dataclass(frozen=True)
class People(Group):
    """A row for each person, household or plot; and the population that they stand for."""

    heading = "Records of people"

    records: Any = option(
        None, "FILE", "A table with a row for each person, household or plot, and its area's id."
    )
    weights: str | None = option(None, "COL", "The records' column of survey weights.")
    poststratify: Any = option(
        None,
        "FILE",
        "The population: a row for each unit, or for each cell with --count; or each area's means.",
    )
    count: str | None = option(None, "COL", "The population's column of units in each cell.")
    indicator: str | Sequence[str] | None = option(
        None,
        "NAME",
        "What to estimate from records: mean (the default), total, below=LINE, gap=LINE, "
        "quantile=P or gini. The first is the fit's estimate.",
    )

    def __post_init__(self) -> None:
        for name in ("weights", "poststratify", "count", "indicator"):
            if self.records is None and getattr(self, name) is not None:
                raise InputError(f"--{name} goes with --records, a table with a row a person.")
        if self.count is not None and self.poststratify is None:
            raise InputError("--count is a column of --poststratify, the population; give that.")
        for name in ("weights", "count"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be the name of a column.")


@dataclass(frozen=True)
class Survey(Group):
    """Which columns say how the records were sampled."""

    heading = "The survey's design"

    weights: str | None = option(None, "COL", "The column of sampling weights.")
    strata: str | Sequence[str] | None = option(None, "COL", "Columns that name the strata.")
    clusters: str | Sequence[str] | None = option(
        None, "COL", "The clusters: a column for each stage of sampling, the first stage first."
    )
    fpc: str | Sequence[str] | None = option(
        None, "COL", "For each stage, how many units there were to draw from, or the share drawn."
    )
    lone_cluster: str = option(
        "refuse", "RULE", "For a stratum with one cluster: refuse, certain or conservative."
    )
    replicates: str | Sequence[str] | None = option(
        None, "COL", "Columns of replicate weights, or a pattern such as 'PWGTP*'."
    )
    replicate_scale: str | float | Sequence[float] | None = option(
        None, "NAME", "acs, sdr, brr, fay(0.5), jackknife or bootstrap; or the multipliers."
    )

    def __post_init__(self) -> None:
        for name in ("strata", "clusters", "fpc", "replicates"):
            object.__setattr__(self, name, listed(getattr(self, name)))
        for name in ("weights", "strata", "clusters", "fpc", "replicates"):
            if not all(isinstance(column, str) for column in listed(getattr(self, name))):
                raise InputError(f"{name} takes names of columns.")
        require_choice("--lone-cluster rule", self.lone_cluster, LONE_CLUSTER_RULES)
        if self.replicates and (self.strata or self.clusters or self.fpc or not self.weights):
            raise InputError(
                "--replicates goes with --weights, and no --strata, --clusters or --fpc."
            )
        if self.replicate_scale is not None and not self.replicates:
            raise InputError("--replicate-scale needs --replicates, the columns of those weights.")
