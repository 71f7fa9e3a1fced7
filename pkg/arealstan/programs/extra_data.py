"""The data that users add for their own programs."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arealstan.areas.joined import Joined
from arealstan.errors import InputError, first_line
from arealstan.programs.program import Program


def extra_data(
    given: Mapping[str, Any] | str | os.PathLike[str] | None, program: Program, areas: Joined
) -> dict[str, Any]:
    """The user's values as plain JSON. A string names a column, passed in the map's order."""
    extra = {}
    for name, value in as_mapping(given).items():
        if name not in program.data:
            raise InputError(f"{program.name}.stan does not declare '{name}' in its data block.")
        numbers = areas.numbers(value) if isinstance(value, str) else np.asarray(value)
        if numbers.dtype.kind not in "biuf":
            raise InputError(f"The Stan data '{name}' must be numbers, or the name of a column.")
        if isinstance(value, str) and (missing := pd.isna(numbers)).any():
            raise InputError(f"'{value}' is missing for {areas.named(missing)}.")
        # Stan takes an integer where it wants a real, but not the reverse.
        whole = (np.abs(numbers) < 2**31).all() and (numbers % 1 == 0).all()
        extra[name] = numbers.astype(int if whole else float).tolist()
    return extra


def as_mapping(given: Mapping[str, Any] | str | os.PathLike[str] | None) -> Mapping[str, Any]:
    if isinstance(given, str | os.PathLike):
        return read_stan_data(Path(given).expanduser())
    return given or {}


def read_stan_data(path: Path) -> dict[str, Any]:
    try:
        values = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"Could not read {path} as JSON: {first_line(error)}.") from error
    if not isinstance(values, dict):
        raise InputError(f"{path} should hold one JSON object of names and values.")
    return values
