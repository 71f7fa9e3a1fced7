"""A model's plain Stan program, with the chosen priors written in, and whose priors are whose."""

from collections.abc import Mapping

from arealstan.models.base import Model
from arealstan.models.priors import Prior, shared_priors
from arealstan.programs.prior_lines import prior_line, with_prior
from arealstan.programs.program import Program

SET_BY_PROGRAM = "set by the program"
_CARRIERS = {
    "beta": ("beta_mean", "beta_precision", "beta_covariance"),
    "sigma_z": ("sigma_z",),
}
"""The data that bring a prior to a program, where that is not prior_<name>."""


def plain_program(model: Model, priors: Mapping[str, Prior], tuned: bool = False) -> Program:
    program = Program.plain(model.plain_name + "_tuned" * tuned)
    preset, source = model.plain_preset, program.source
    written = model.preset_priors(preset) | shared_priors(model.design, preset)
    for name, prior in priors.items():
        if _carriers(name) == (f"prior_{name}",) and prior != Prior.parse(name, written[name]):
            source = with_prior(source, name, prior.stan_statement(name))
    return program if source == program.source else Program.from_source(program.name, source)


def set_by_program(program: Program, priors: Mapping[str, Prior]) -> dict[str, str]:
    """For each prior that never reaches the program's model block, what stands in its place."""
    found = {}
    for name in priors:
        if not any(program.model_uses(carrier) for carrier in _carriers(name)):
            line = prior_line(program.source, name)
            found[name] = f"{SET_BY_PROGRAM}: {line}" if line else SET_BY_PROGRAM
    return found


def _carriers(name: str) -> tuple[str, ...]:
    return _CARRIERS.get(name.partition("[")[0], (f"prior_{name}",))
