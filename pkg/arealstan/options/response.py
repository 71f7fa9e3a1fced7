"""Options that describe the response, or several."""

import pkgutil
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from arealstan.errors import InputError, require_choice
from arealstan.keywords import Group, option

FAMILIES = tuple(
    module.name
    for module in pkgutil.iter_modules([str(Path(__file__).parents[1] / "families")])
    if not module.ispkg
)
"""Each module of families/ is one, and has its name."""
JOINT_MODELS = ("correlated", "shared")
ZERO_SE_RULES = ("exact", "largest", "missing")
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
