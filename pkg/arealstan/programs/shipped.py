"""The shipped programs, as users get them to edit."""

import hashlib
import os
import shutil
from pathlib import Path

from arealstan.errors import InputError, listing, require_choice
from arealstan.programs.program import Program, stan_folder, tuned_folder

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
# Saved fits hold their source. These are programs of version 0.1.0 that have since changed.
_EARLIER_DIGESTS = (
    *("b4f8400b657568eb", "5ef615b2c5512f93", "c71f6016285744a7", "15145b9f8984ccbd"),
    *("4dded79d5c8f47b0", "47a1bae4d37deb83", "40b016573b28c165"),
)


def is_shipped(source: str) -> bool:
    """Whether this is an unedited program of this version or an earlier one."""
    if hashlib.sha256(source.encode()).hexdigest().startswith(_EARLIER_DIGESTS):
        return True
    files = (*stan_folder().glob("*.stan"), *tuned_folder().glob("*.stan"))
    return any(Program.read(file).source == source for file in files)


def copy_stan(program: str, folder: str | os.PathLike[str]) -> Path:
    """Copy a shipped program, such as "bym2" or "bym2_poisson", and its includes to `folder`.

    Returns the copy, to edit and pass to `fit` as `stan_file`. An edited file is
    never overwritten.
    """
    require_choice("Stan program", program, sorted(x.stem for x in tuned_folder().glob("*.stan")))
    destination = Path(folder).expanduser()
    copies = {
        destination / file.relative_to(tuned_folder()): file
        for file in Program.tuned(program).files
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
