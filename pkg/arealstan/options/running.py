"""Options for how a fit is computed, and how it is shown."""

import math
import os
import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from arealstan.errors import InputError
from arealstan.keywords import Group, listed, option

CV_LIMITS = (0.15, 0.3)
USUAL_CHAIN = {"warmup": 500, "target_accept": 0.85, "max_depth": 10}
"""What only a Markov chain has. To learn positions from periods, the defaults are others."""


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
