"""Users' own copies of the Stan programs, and the extra data those take."""

import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arealstan.areas.join import Joined
from arealstan.engines.program import Program, stan_folder
from arealstan.errors import InputError, first_line, listing, named_areas, require_choice

# The first of these that a program declares shows which model it began as.
_TELLTALE_DATA = (
    ({"prior_phi"}, "bym2"),
    ({"prior_gamma"}, "nnsd"),
    ({"sigma_z"}, "sd"),
    ({"prior_alpha"}, "nn"),
    ({"field_root"}, "icar"),
    ({"field_scale"}, "icar"),
    ({"spectrum"}, "icar"),
)


def copy_stan(program: str, folder: str | os.PathLike[str]) -> Path:
    """Copy a shipped program, such as "bym2" or "bym2_poisson", and its includes to `folder`.

    Returns the copy, to edit and pass to `fit` as `stan_file`. An edited file is
    never overwritten.
    """
    require_choice("Stan program", program, sorted(x.stem for x in stan_folder().glob("*.stan")))
    destination = Path(folder).expanduser()
    copies = {
        destination / file.relative_to(stan_folder()): file
        for file in Program.shipped(program).files
    }
    if edited := [
        x for x, file in copies.items() if x.exists() and x.read_bytes() != file.read_bytes()
    ]:
        raise InputError(
            f"Copying would overwrite changes in {listing(edited)}; use another folder."
        )
    for copy, file in copies.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)  # not its permissions: the install may be read-only
    return destination / f"{program}.stan"


def model_for(program: Program) -> str:
    declared = set(program.data_names)
    return next((model for names, model in _TELLTALE_DATA if names <= declared), "iid")


def extra_data(
    given: Mapping[str, Any] | str | os.PathLike[str] | None, program: Program, areas: Joined
) -> dict[str, Any]:
    """The user's values as plain JSON. A string names a column, passed in the map's order."""
    if isinstance(given, str | os.PathLike):
        given = read_stan_data(Path(given).expanduser())
    extra = {}
    for name, value in (given or {}).items():
        if name not in program.data_names:
            raise InputError(f"{program.name}.stan does not declare '{name}' in its data block.")
        numbers = areas.numbers(value) if isinstance(value, str) else np.asarray(value)
        if numbers.dtype.kind not in "biuf":
            raise InputError(f"The Stan data '{name}' must be numbers, or the name of a column.")
        if isinstance(value, str) and (missing := pd.isna(numbers)).any():
            raise InputError(
                f"'{value}' is missing for {named_areas(np.array(areas.ids)[missing])}."
            )
        # Stan takes an integer where it wants a real, but not the reverse.
        whole = (np.abs(numbers) < 2**31).all() and (numbers % 1 == 0).all()
        extra[name] = numbers.astype(int if whole else float).tolist()
    return extra


def read_stan_data(path: Path) -> dict[str, Any]:
    try:
        values = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"Could not read {path} as JSON: {first_line(error)}.") from error
    if not isinstance(values, dict):
        raise InputError(f"{path} should hold one JSON object of names and values.")
    return values
