"""Everything that is assumed and given, ready for any engine."""

from dataclasses import dataclass, field
from typing import Any

from arealstan.errors import InputError, listing
from arealstan.models.base import Model
from arealstan.models.priors import Prior
from arealstan.options import Response
from arealstan.programs.program import Program


@dataclass(frozen=True, eq=False)
class Problem:
    formula: str
    response: Response
    model: Model
    """With the map and the numbers that it is fitted to."""
    preset: str
    priors: dict[str, Prior]
    discrete: bool
    """Whether results are to be weighted to discrete neighbours."""
    neighbours: str
    own_program: Program | None = None
    """A Stan program that stands in for the model's."""
    extra_data: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unmatched: dict[str, list[str]] = field(default_factory=dict)

    def data_for(self, program: Program) -> dict[str, Any]:
        """Exactly the data that the program declares."""
        declared = program.data_names
        offered = self.model.stan_data(self.priors, declared) | {"discrete": int(self.discrete)}
        offered |= self.extra_data
        if absent := [name for name in declared if name not in offered]:
            raise InputError(
                f"{program.name}.stan declares {listing(absent)}, which the {self.model.name} "
                f"model with a {self.response.family} response does not supply; check --model "
                "and --family, or pass it with --stan-data."
            )
        return {name: offered[name] for name in declared}
