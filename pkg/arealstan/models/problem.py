"""Everything that is assumed and given, ready for any engine."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from arealstan.errors import InputError, listing, named_areas
from arealstan.models import case_studies
from arealstan.models.base import Model
from arealstan.models.plain import plain_program
from arealstan.models.priors import Prior
from arealstan.options import Response
from arealstan.programs.program import Program

_MARKS_OF_MISSING = ("observed", "is_observed", "missing_rotated", "error_precision")


@dataclass(frozen=True, eq=False)
class Problem:
    formula: str
    response: Response
    model: Model
    """With the map and the numbers that it is fitted to."""
    preset: str
    priors: dict[str, Prior]
    discrete: bool
    """Whether results are to be for discrete neighbours."""
    neighbours: str
    own_program: Program | None = None
    """A Stan program that stands in for the model's."""
    own_priors: dict[str, str] = field(default_factory=dict)
    """The priors that it sets for itself, in words."""
    extra_data: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unmatched: dict[str, list[str]] = field(default_factory=dict)

    def plain_program(self) -> Program:
        """The definition of what is to be fitted."""
        return self.own_program or plain_program(self.model, self.priors)

    def quickest_program(self) -> Program:
        layers = self.model.design.layers
        if layers and layers.options == ["time"] and not self.own_program:
            return plain_program(self.model, self.priors, tuned=True)
        tuned = None if self.own_program else self.model.tuned_name
        return Program.tuned(tuned) if tuned else self.plain_program()

    def data_for(self, program: Program) -> dict[str, Any]:
        """Exactly the data that the program declares."""
        self._require_gaps_handled(program)
        offered = self.model.stan_data(self.priors, program.data)
        offered |= case_studies.case_study_data(self.model, program)
        offered |= {"discrete": int(self.discrete)} | self.extra_data
        if absent := [name for name in program.data if name not in offered]:
            if "scaling_factor" in absent:
                case_studies.require_connected(self.model, program)
            raise InputError(
                f"{program.name}.stan declares {listing(absent)}, which the {self.model.name} "
                f"model with a {self.response.family} response does not supply; check --model "
                f"and --family, or pass it with --stan-data. On offer are {self._offer()}."
            )
        return {name: offered[name] for name in program.data}

    def _offer(self) -> str:
        plain = Program.plain(self.model.plain_name).data
        return (
            f"{', '.join(plain)}; from Stan's case studies, {', '.join(case_studies.NAMES)} (x as "
            "a vector only for one covariate, and E only for counts); and whatever the model's "
            "tuned programs declare"
        )

    def _require_gaps_handled(self, program: Program) -> None:
        """A program that takes every response as exact would fit the zeros that fill the gaps."""
        design = self.model.design
        ids, start = np.array(design.cell_ids), f"arealstan stan-code {self.model.plain_name}"
        if design.suppressed.any() and not program.model_uses("count_most"):
            raise InputError(
                f"The count is suppressed in {named_areas(ids[design.suppressed])}, and "
                f"{program.name}.stan does not use count_most, the top of each range. Start from "
                f"`{start}`, which does."
            )
        reads = {"y", "count", "share"} & (program.data.keys() - self.extra_data.keys())
        # The user's own whole numbers may say which areas have a response.
        own_marks = [name for name, x in self.extra_data.items() if _lists(x, design.informed)]
        marked = any(program.model_uses(name) for name in (*_MARKS_OF_MISSING, *own_marks))
        if reads and not design.informed.all() and not marked:
            raise InputError(
                f"There is no response for {named_areas(ids[~design.informed])}, and "
                f"{program.name}.stan would take it as 0. Declare N_observed and observed, "
                f"and use only those areas in the likelihood, as `{start}` does."
            )


def _lists(value: Any, informed: np.ndarray) -> bool:
    """Whether this marks or numbers the areas that have a response, or those that have none."""
    forms = [form for x in (informed, ~informed) for form in (x, np.flatnonzero(x) + 1)]
    return any(np.array_equal(value, form) for form in forms)
