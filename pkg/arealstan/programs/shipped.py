"""The shipped programs, as users get them to edit."""

import hashlib
import os
import shutil
from collections.abc import Collection
from functools import cache
from itertools import combinations
from pathlib import Path

from arealstan.errors import InputError, listing, require_choice
from arealstan.programs.amendments import LINKED, OPTIONS, amended, can_amend
from arealstan.programs.layered import STEPS
from arealstan.programs.prior_lines import without_priors
from arealstan.programs.program import Program, stan_folder, tuned_folder

# The first of these that a program's data and parameters hold shows which model it began as.
_TELLTALES = (
    ({"laplacian_spectrum"}, "leroux"),
    ({"lag_spectrum"}, "sar"),
    ({"laplacian", "T"}, "leroux"),
    ({"neighbour_mean", "T"}, "sar"),
    ({"field_covariance", "phi"}, "bym2"),
    ({"field_covariance"}, "icar"),
    ({"prior_phi"}, "bym2"),
    ({"prior_gamma"}, "nnsd"),
    ({"sigma_z", "distance", "gamma"}, "nnsd"),
    ({"sigma_z"}, "sd"),
    ({"S", "distance", "gamma"}, "nnsd"),
    ({"S", "alpha"}, "sd"),
    ({"prior_alpha"}, "nn"),
    ({"distance", "alpha"}, "nn"),
    ({"field_scale", "phi"}, "bym2"),
    ({"scaling_factor"}, "bym2"),
    ({"field_root"}, "icar"),
    ({"field_scale"}, "icar"),
    ({"spectrum"}, "icar"),
    ({"N_edges"}, "icar"),
)
# Saved fits hold their source. These are programs of version 0.1.0 that have since changed.
_EARLIER_DIGESTS = (
    *("b4f8400b657568eb", "5ef615b2c5512f93", "c71f6016285744a7", "15145b9f8984ccbd"),
    *("4dded79d5c8f47b0", "47a1bae4d37deb83", "40b016573b28c165"),
)


def is_shipped(source: str) -> bool:
    """Whether this is a program of this version or an earlier one, but for its scalars' priors."""
    if hashlib.sha256(source.encode()).hexdigest().startswith(_EARLIER_DIGESTS):
        return True
    options = tuple(name for name, option in OPTIONS.items() if option.telltale in source)
    return without_priors(source) in _tuned_code() | _plain_code(options)


@cache
def _tuned_code() -> set[str]:
    return {without_priors(Program.read(file).source) for file in tuned_folder().glob("*.stan")}


@cache
def _plain_code(options: tuple[str, ...]) -> set[str]:
    files = [name for name in _plain_files() if can_amend(name, options)]
    return {without_priors(amended(Program.plain(name).source, options)) for name in files}


def plain_names() -> list[str]:
    """Every model with every set of options that it takes."""
    choices = [name for name in OPTIONS if name != "tuned"]
    sets = [x for count in range(len(choices) + 1) for x in combinations(choices, count)]
    return [
        "_".join([file.removesuffix("_fixed") if set(options) & set(LINKED) else file, *options])
        for options in sets
        for file in _plain_files()
        if can_amend(file, options)
    ]


def _plain_files() -> list[str]:
    return sorted({*_names_in(stan_folder()), *STEPS})


def _names_in(folder: Path) -> list[str]:
    return sorted(file.stem for file in folder.glob("*.stan"))


def plain_twin(name: str) -> str:
    """The plain program that defines a tuned one's model."""
    return name.removesuffix("_sparse").removesuffix("_spectral").removesuffix("_suppressed")


def stan_code(name: str) -> str:
    """The text of a model's plain Stan program: one file, to read, edit and pass to `fit`.

    Args:
        name: A model, such as bym2 or nnsd_paper, and then any options, as in bym2_poisson.
            docs/editing.md lists them.

    Example:
        >>> from pathlib import Path
        >>> normal, heavy = "normal_lpdf(y | mu, se)", "student_t_lpdf(y | 4, mu, se)"
        >>> Path("heavy.stan").write_text(arealstan.stan_code("iid").replace(normal, heavy))
    """
    if name in _names_in(tuned_folder()):
        name = plain_twin(name)
    require_choice("Stan program", name, plain_names())
    return Program.plain(name).source


def copy_stan(program: str, folder: str | os.PathLike[str]) -> Path:
    """Copy a tuned program, such as "bym2_sparse", and its includes to `folder`.

    Returns the copy, which `fit` takes as `stan_file`. An edited file is never overwritten.
    The tuned programs state their assumptions in several places: to edit a model, start
    from `stan_code`.

    Example:
        >>> copy = arealstan.copy_stan("bym2", "my-model")
    """
    require_choice("tuned Stan program", program, _names_in(tuned_folder()))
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


def model_for(program: Program, own_data: Collection[str]) -> str:
    declared = set(program.declared_in("data", "parameters")) - set(own_data)
    return next((model for names, model in _TELLTALES if names <= declared), "iid")
