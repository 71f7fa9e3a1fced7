"""Which engine gets a problem."""

from dataclasses import replace
from typing import Any

from arealstan.engines import EXACT, QUADRATURE, choose_engine, exact, quadrature
from arealstan.engines.interface import Engine
from arealstan.errors import InputError, listing, warn_of
from arealstan.models import model_class
from arealstan.models.priors import Prior
from arealstan.models.problem import Problem
from arealstan.options import Sampling

LARGE_MAP = 500
"""Above this many areas, auto prefers quadrature. docs/speed.md has the measurement."""
MOST_AREAS_PLAIN_NETWORK = 150
"""A network model's plain program is dense, and takes many minutes beyond this."""
MOST_AREAS_LEARNED, MOST_AREAS_LAYERED = 150, 500
"""With periods, auto learns the positions up to the first; Stan takes no more than the second."""
_MOST_AREAS_DEEPER = 70


def assign(problem: Problem, name: str, sampling: Sampling) -> tuple[Engine, Problem]:
    """The engine, and the problem in the form that it fits."""
    if name == EXACT:
        return _exact(problem, sampling), problem
    model, obstacle = problem.model, quadrature.obstacle(problem)
    areas = len(model.layout.ids)
    if name == "auto" and areas > model.most_areas_sampled:
        name = QUADRATURE
    if name == "auto" and not obstacle and _suits_quadrature(problem, sampling):
        name = QUADRATURE
    if name != QUADRATURE:
        model.require_size(areas, sampled=True)
        if model.design.layers and not problem.own_program and areas > MOST_AREAS_LAYERED:
            raise InputError(
                f"The map has {areas:,} areas, and with periods or strata Stan takes at most "
                f"{MOST_AREAS_LAYERED}; use --engine quadrature."
            )
        return choose_engine(name), _for_stan(problem)

    if obstacle:
        too_many = f" Stan takes at most {model.most_areas_sampled:,} areas for this model."
        remedy = too_many if areas > model.most_areas_sampled else " Use --engine nuts."
        raise InputError(f"The quadrature engine cannot fit this, because {obstacle}.{remedy}")
    if unused := sampling.chain_settings:
        warn_of([f"The quadrature engine has no Markov chain, so it ignores {listing(unused)}."])
    if _learns_positions(problem):
        note = (
            "Under quadrature the positions are fixed by the latent covariates, not learned from "
            "the response. A new fit with --engine nuts learns them, for up to "
            f"{MOST_AREAS_LAYERED} areas."
        )
        problem = replace(problem, notes=[*problem.notes, note])
    return choose_engine(name), quadrature.recast(problem)


def chain_defaults(problem: Problem) -> dict[str, Any]:
    """Those that differ from the usual ones. Learning positions, a gradient is dear.

    Longer paths give no more for their cost. In a long warm-up the positions turn as a whole, the
    sampler takes that for spread, and its steps come out shorter.
    """
    if not _learns_positions(problem):
        return {}
    depth = 6 if len(problem.model.layout.ids) <= _MOST_AREAS_DEEPER else 5
    return {"warmup": 250, "target_accept": 0.75, "max_depth": depth}


def _exact(problem: Problem, sampling: Sampling) -> Engine:
    if obstacle := exact.obstacle(problem):
        raise InputError(f"The exact engine cannot fit this, because {obstacle}.")
    if unused := [name for name in sampling.chain_settings if name != "warmup"]:
        warn_of([f"The exact engine is not NUTS, so it ignores {listing(unused)}."])
    return choose_engine(EXACT)


def _learns_positions(problem: Problem) -> bool:
    model = problem.model
    return model.has_latent_space and not model.fixes_positions and bool(model.design.periods)


def _suits_quadrature(problem: Problem, sampling: Sampling) -> bool:
    model, design = problem.model, problem.model.design
    if sampling.chain_settings or sampling.chains != Sampling.chains:
        return False
    if design.layers:
        return not _learns_positions(problem) or len(model.layout.ids) > MOST_AREAS_LEARNED
    # --latent 1 asks for free positions, and the SD model is nothing without positions.
    free = model.has_latent_space and not model.fixes_positions and not design.S.shape[1]
    if free and (design.X.shape[1] > 1 or model.name == "sd"):
        return False
    only_plain = model.learns_neighbours and model.tuned_name is None
    return len(model.layout.ids) > (MOST_AREAS_PLAIN_NETWORK if only_plain else LARGE_MAP)


def _for_stan(problem: Problem) -> Problem:
    """A large map with fixed positions goes to the tuned program that is nearest its model."""
    model, design = problem.model, problem.model.design
    dense = model.fixes_positions and model.tuned_name is None and not problem.own_program
    large = len(model.layout.ids) > MOST_AREAS_PLAIN_NETWORK
    if not (dense and large and set(design.options) <= {"sample_size"}):
        return problem
    covariates = design.S.shape[1]
    note = (
        "Under NUTS on a map of this size, delta takes the latent covariates to two axes, where "
        "the quadrature engine gave each an axis of its own."
    )
    return replace(
        problem,
        model=model_class(model.name, problem.preset)(model.layout, design),
        priors=problem.priors | {"sigma_z": Prior("fixed", (0.0 if covariates else 1.0,))},
        notes=problem.notes + [note] * (covariates > 1),
    )
