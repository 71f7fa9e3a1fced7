"""Each option, declared once for Python and the command line, in a few small groups.

This module imports nothing heavy, because `--help` is built from it.
"""

import math
import os
import pkgutil
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from arealstan.errors import InputError, require_choice
from arealstan.keywords import Group, Option, option, options_of

FAMILIES = tuple(
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).with_name("families"))])
    if not module.ispkg
)
"""Each module of families/ is one, and has its name."""
INTERACTIONS = ("none", "independent", "temporal", "spatial", "both")
TRENDS = ("walk", "none")
JOINT_MODELS = ("correlated", "shared")
POSITIONS = ("free", "fixed")
PRESETS = ("default", "paper", "inla", "carbayes")
ZERO_SE_RULES = ("exact", "largest", "missing")
CV_LIMITS = (0.15, 0.3)
USUAL_CHAIN = {"warmup": 500, "target_accept": 0.85, "max_depth": 10}
"""What only a Markov chain has. To learn positions from periods, the defaults are others."""
LONE_CLUSTER_RULES = ("refuse", "certain", "conservative")


@dataclass(frozen=True)
class Reading(Group):
    heading = "Reading the files"

    id: str | Sequence[str] | None = option(
        None,
        "COL",
        "The map's id column, or the columns that together make its ids. By default its named "
        "index, GEOID, id or the row number.",
    )
    data_id: str | Sequence[str] | None = option(
        None, "COL", "The tables' id column, or columns, if that is not evident."
    )
    layer: str | None = option(None, "NAME", "The map's layer, if it has several.")
    sheet: str | None = option(
        None, "NAME", "The workbook's sheet, or the R file's table, if it has several."
    )
    encoding: str | None = option(None, "NAME", "The tables' text encoding.")
    decimal: str | None = option(None, "MARK", "The tables' decimal mark, if it is not evident.")
    missing: str | float | Sequence[str | float] | None = option(
        None, "VALUE", "A number or word that stands for no value; COL=VALUE for one column only."
    )
    as_is: str | Sequence[str] | None = option(
        None, "COL", "A column in which no number, not even -999, is a missing-value code."
    )

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not '{self.decimal}'.")


@dataclass(frozen=True)
class Response(Group):
    """Which columns describe the response, besides the one the formula names."""

    heading = "The response"

    family: str = option("gaussian", "NAME", f"One of {', '.join(FAMILIES)}.")
    se: str | None = option(
        None, "COL", "The column of standard errors, in the raw response's units."
    )
    moe: str | None = option(
        None,
        "COL",
        "The column of margins of error, in place of standard errors. With neither, one "
        "sampling variance is estimated.",
    )
    variance: str | None = option(
        None, "COL", "The column of sampling variances, in place of standard errors."
    )
    moe_level: float = option(0.9, "P", "The confidence level of the margins.")
    sample_size: str | None = option(
        None, "COL", "The column of records behind each estimate, if the errors are estimates too."
    )
    df: str | None = option(
        None, "COL", "The errors' degrees of freedom, if not one less than the sample size."
    )
    population: str | None = option(
        None, "COL", "The column of units that each area has in all, if some areas have few."
    )
    exposure: str | None = option(
        None, "COL", "The column of expected counts or population, for counts."
    )
    trials: str | None = option(None, "COL", "The column of totals, for a binomial response.")
    suppressed: tuple[int, int] | str | None = option(
        None,
        "RANGE",
        "The least and the greatest count, such as 0-9, behind a mark like Suppressed.",
    )
    zero_se: str | None = option(
        None,
        "RULE",
        "What a standard error of 0 means: exact, largest (as uncertain as the least certain "
        "area) or missing. By default, exact for a controlled total and otherwise largest.",
    )

    def __post_init__(self) -> None:
        if self.suppressed is not None:
            object.__setattr__(self, "suppressed", _count_range(self.suppressed))
        if self.zero_se is not None:
            require_choice("--zero-se rule", self.zero_se, ZERO_SE_RULES)
        errors = {"se": "standard errors", "moe": "margins of error", "variance": "variances"}
        given = [f"{kind} (--{name})" for name, kind in errors.items() if getattr(self, name)]
        if len(given) > 1:
            raise InputError(f"Give {given[0]} or {given[1]}, not both.")
        if not 0 < self.moe_level < 1:
            raise InputError(f"--moe-level is a fraction such as 0.9, not {self.moe_level}.")
        for name in RESPONSE_COLUMNS:
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be the name of a column.")


RESPONSE_COLUMNS = (
    "se",
    "moe",
    "variance",
    "sample_size",
    "df",
    "population",
    "exposure",
    "trials",
)


def _count_range(given: Any) -> tuple[int, int]:
    ends = re.split(r"\s*(?:[-\u2013,:]|to)\s*", given.strip()) if isinstance(given, str) else given
    try:
        least, greatest = (float(end) for end in ends)
    except (TypeError, ValueError):
        least = greatest = -1.0
    if not (0 <= least <= greatest < 2**31 and least.is_integer() and greatest.is_integer()):
        raise InputError(
            "--suppressed takes the least and the greatest hidden count, such as 0-9, "
            f"or (0, 9) in Python; not {given!r}."
        )
    return int(least), int(greatest)


def listed(given: Any) -> list[Any]:
    """The values of an option that takes none, one or several."""
    if given is None:
        return []
    return [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)


@dataclass(frozen=True)
class Neighbours(Group):
    heading = "Neighbours"

    contiguity: str = option("queen", "RULE", "queen or rook.")
    snap: float | None = option(None, "METRES", "Treat areas this close, in metres, as touching.")
    edges: Any = option(
        None,
        "FILE",
        "Your own neighbours: a file of them, or in Python also pairs, a matrix or a graph.",
    )
    edges_by: str | None = option(
        None, "WHAT", "ids or rows: what names the areas in those neighbours, if it is not evident."
    )

    def __post_init__(self) -> None:
        if self.edges_by is not None:
            require_choice("way to name areas", self.edges_by, ("ids", "rows"))

    @property
    def rule(self) -> str:
        return self.contiguity if self.edges is None else "given"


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
class Outcomes(Group):
    """How several responses are told apart, and how they go together."""

    heading = "Several responses"

    outcome: str | None = option(
        None, "COL", "In a table with a row for each area and response, the column that says which."
    )
    joint: str | None = option(
        None,
        "KIND",
        "How several responses' area effects go together: correlated (the default), or shared, "
        "through one component.",
    )
    error_correlation: float | Mapping[str, float] | None = option(
        None, "R", "Between responses' sampling errors: one number, or for a pair, as in a,b=0.4."
    )

    def __post_init__(self) -> None:
        if self.joint is not None:
            require_choice("--joint model", self.joint, JOINT_MODELS)
        if not isinstance(self.outcome, str | None):
            raise InputError("outcome must be the name of a column.")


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


@dataclass(frozen=True)
class Modelling(Group):
    heading = "The model"

    model: str | None = option(
        None, "NAME", "nnsd (the default), nn, sd, icar, bym2, leroux, sar, iid or none."
    )
    latent: str | Sequence[str] | None = option(
        None,
        "COL",
        "Columns, or terms, that place the areas in the latent space. By default the formula's "
        "covariates, or none under the paper preset; 1 for none.",
    )
    positions: str | None = option(
        None,
        "KIND",
        "The latent positions: free, to be learned, or fixed at their covariates' place. By "
        "default fixed under quadrature, and under a link if the area effect is constant in time.",
    )
    varying: str | Sequence[str] | None = option(
        None, "COL", "Covariates whose slopes vary over the model's neighbourhoods."
    )
    covariate_se: Mapping[str, str] | None = option(
        None, "X=COL", "For a covariate that is a survey estimate, its column of standard errors."
    )
    covariate_moe: Mapping[str, str] | None = option(
        None, "X=COL", "The same, for a column of margins of error."
    )
    preset: str = option("default", "NAME", "The set of priors: default, paper, inla or carbayes.")
    priors: Mapping[str, str | float] | None = option(
        None, "NAME=PRIOR", "Priors to replace, such as sigma_mu by half_normal(0.1)."
    )
    discrete: bool | None = option(
        None,
        None,
        "Whether to weight a network model's results to discrete neighbours. By default, only "
        "under the paper preset.",
    )
    drop_incomplete: bool = option(
        False, None, "Leave out, and list, the areas that lack a covariate."
    )
    stan_file: str | os.PathLike[str] | None = option(
        None, "FILE", "Your own Stan program, such as an edited copy of what stan-code prints."
    )
    stan_data: Mapping[str, Any] | str | os.PathLike[str] | None = option(
        None, "DATA", "More data for that program: a JSON file, or names with numbers or columns."
    )

    def __post_init__(self) -> None:
        require_choice("preset", self.preset, PRESETS)
        if self.positions is not None:
            require_choice("kind of positions", self.positions, POSITIONS)
        for name in ("covariate_se", "covariate_moe"):
            pairs = {} if getattr(self, name) is None else getattr(self, name)
            if not (isinstance(pairs, Mapping) and all(isinstance(x, str) for x in pairs.values())):
                raise InputError(f'{name} pairs covariates with columns, as in {{"x": "x_se"}}.')


@dataclass(frozen=True)
class Sampling(Group):
    heading = "The sampler"

    seed: int = option(None, "N", "By default a random one, which the fit records.")
    chains: int = option(4, "N", "Markov chains.")
    warmup: int = option(None, "N", "Warm-up iterations in each chain; usually 500.")
    draws: int = option(1000, "N", "Draws kept from each chain.")
    target_accept: float = option(None, "P", "Usually 0.85. Raise it if transitions diverge.")
    max_depth: int = option(None, "N", "The sampler's greatest tree depth; usually 10.")
    cores: int | None = option(None, "N", "How many cores to use; by default, all.")

    def __post_init__(self) -> None:
        if self.seed is None:
            object.__setattr__(self, "seed", secrets.randbelow(2**31))
        for name, usual in USUAL_CHAIN.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, usual)
        least = {"seed": 0, "chains": 1, "warmup": 1, "draws": 25, "max_depth": 1, "cores": 1}
        for name, minimum in least.items():
            value = getattr(self, name)
            if value is None and name == "cores":
                continue
            if not isinstance(value, Integral) or not minimum <= int(value) < 2**31:
                raise InputError(
                    f"{name} must be a whole number from {minimum} to {2**31 - 1}, not {value}."
                )
            object.__setattr__(self, name, int(value))
        if not 0 < self.target_accept < 1:
            raise InputError(f"target_accept must be between 0 and 1, not {self.target_accept}.")

    @property
    def chain_settings(self) -> list[str]:
        """Those of a Markov chain that are not as usual."""
        return [name for name, usual in USUAL_CHAIN.items() if getattr(self, name) != usual]

    @property
    def parallel_chains(self) -> int:
        return min(self.chains, self.cores or available_cores())


@dataclass(frozen=True)
class Running(Group):
    heading = "The engine and the intervals"

    engine: str = option("auto", "NAME", "auto, quadrature, exact, nuts, cmdstan or stanli.")
    level: float = option(0.95, "P", "The probability inside each interval.")
    progress: bool = option(True, None, "Whether to show progress on standard error.")
    cv_limits: Sequence[float] | str = option(
        ",".join(map(str, CV_LIMITS)),
        "A,B",
        "The coefficients of variation up to which an estimate is reliable, and usable with care.",
    )

    def __post_init__(self) -> None:
        if not 0 < self.level < 1:
            raise InputError(f"level is a fraction such as 0.95, not {self.level}.")
        read_cv_limits(self.cv_limits)


@dataclass(frozen=True)
class Showing(Group):
    """For the reader. With several responses or indicators, a list has one entry for each."""

    heading = "The report"

    per: float | Sequence[float | None] | None = option(
        None, "N", "Show rates for this many, such as 100000. By default, a readable number."
    )
    title: str | None = option(None, "TEXT", "The title of the report.")
    label: str | Sequence[str | None] | None = option(
        None, "TEXT", "What is estimated, in your words, such as 'lung cancer deaths'."
    )
    units: str | Sequence[str | None] | None = option(
        None, "TEXT", "What follows a number, such as 'dollars' or 'per 100,000 men a year'."
    )
    threshold: float | Sequence[float | None] | None = option(
        None, "VALUE", "Map the chance of being above this, in the units of --per. For ratios, 1."
    )

    def __post_init__(self) -> None:
        for name in ("per", "threshold"):
            for x in filter(lambda x: x is not None, listed(getattr(self, name))):
                if not (
                    isinstance(x, Real) and math.isfinite(x) and (name != "per" or float(x) > 0)
                ):
                    raise InputError(
                        f"--{name} must be a {'positive ' * (name == 'per')}number, not {x}."
                    )
        for name in ("title", "label", "units"):
            if not all(isinstance(x, str | None) for x in listed(getattr(self, name))):
                raise InputError(f"{name} must be text.")
        if len(listed(self.title)) > 1:
            raise InputError("A fit has one title.")

    def given(self) -> dict[str, list[Any]]:
        """As a fit keeps them."""
        lists = {name: listed(value) for name, value in vars(self).items()}
        return {
            x: [float(y) if isinstance(y, Real) else y for y in own]
            for x, own in lists.items()
            if own
        }


def read_cv_limits(given: Sequence[float] | str) -> list[float]:
    try:
        low, high = map(float, given.split(",") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        low = high = 0
    if not 0 < low <= high <= 1:
        raise InputError(f"--cv-limits takes two rising fractions, such as 0.15,0.3; not {given}.")
    return [low, high]


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


READING = options_of(Reading)
PER_RESPONSE = ("family", *RESPONSE_COLUMNS)
"""With several responses, each of these is given once for all, or once for each."""
PREPARING = [
    replace(x, kind=x.kind | Sequence[str | None]) if x.name in PER_RESPONSE else x
    for x in options_of(Reading, Response, Outcomes, People, Splitting, Modelling, Neighbours)
]
SIMULATING = [x for x in PREPARING if x.heading != People.heading]
SHOWING = options_of(Showing)
FITTING = PREPARING + options_of(Sampling, Running) + SHOWING
# A refit keeps each setting that is not given.
REFITTING = [replace(x, default=None, kind=x.kind | None) for x in options_of(Sampling)]
REFITTING[0] = replace(REFITTING[0], help="By default, the earlier fit's.")
REFITTING += [x for x in options_of(Modelling) if x.name in ("priors", "stan_file")]
REFITTING.append(Option("model", str | None, None, "Another model, such as bym2.", "NAME"))
REFITTING += options_of(Running, but=["level", "cv_limits"])
ESTIMATING = options_of(Survey, Reading, but=["id", "data_id", "layer"])
FINDING_BOUNDARIES = options_of(
    *(Reading, Neighbours, Sampling, Running),
    but=[*USUAL_CHAIN, "engine", "cv_limits"],
    contiguity="rook",
)
FINDING_BOUNDARIES.append(Option("warmup", int, 200, "Warm-up iterations in each chain.", "N"))
