"""Options that say what is assumed."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from arealstan.errors import InputError, require_choice
from arealstan.keywords import Group, option

POSITIONS = ("free", "fixed")
PRESETS = ("default", "paper", "inla", "carbayes")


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
