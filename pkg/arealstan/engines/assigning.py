"""Which engine gets a problem."""

from dataclasses import replace
from typing import Any

from arealstan.engines import EXACT, QUADRATURE, choose_engine, exact, quadrature
from arealstan.engines.following import followed
from arealstan.engines.interface import Engine
from arealstan.engines.problem import Problem
from arealstan.errors import InputError, listing, warn_of
from arealstan.options import Sampling
from arealstan.priors import Prior
from arealstan.terms.areas import area_term
from arealstan.terms.separable import MOST_LAYERS_SAMPLED

LARGE_MAP = 500
"""Above this many areas, auto prefers quadrature even where NUTS would fit a freer model."""
MOST_AREAS_FOR_NUTS = {True: 80, False: 250}
"""Otherwise, by whether the response is normal. docs/speed.md has the measurement."""
MOST_AREAS_PLAIN_NETWORK = 150
"""A network model's plain program is dense, and takes many minutes beyond this."""
MOST_AREAS_LEARNED, MOST_AREAS_LAYERED = 150, 500
"""With periods, auto learns the positions up to the first; Stan takes no more than the second."""
FEWEST_RESPONSES_LEARNED = 4
"""Fewer say too little of the positions to be worth the sampler's time."""
MOST_ROWS_HEAVY_TAILED = 2_000
"""Up to here, auto keeps a posterior that may have two peaks for NUTS, whose chains can tell."""
MOST_RECORDS_SAMPLED = 10_000
_MOST_AREAS_DEEPER = 70


def assign(problem: Problem, name: str, sampling: Sampling) -> tuple[Engine, Problem]:
    """The engine, and the problem in the form that it fits."""
    if name == EXACT:
        return _exact(problem, sampling), problem
    model, obstacle = problem.model, quadrature.obstacle(problem)
    areas = len(model.layout.ids)
    if name == "auto" and areas > model.area.most_areas_sampled:
        name = QUADRATURE
    is_for_chains = sampling.chain_settings or sampling.chains != Sampling.chains
    suits = name == "auto" and not obstacle and _suits_quadrature(problem)
    if not obstacle and (name == QUADRATURE or (suits and not is_for_chains)):
        recast = problem.with_fixed_positions()
        if (obstacle := quadrature.unfollowable(recast)) is None:
            return choose_engine(QUADRATURE), _for_quadrature(problem, recast, sampling)
        note = f"NUTS will fit this. The quadrature engine is far quicker, but {obstacle}."
        problem = replace(problem, notes=[*problem.notes, note])
    if name != QUADRATURE:
        model.area.require_size(areas, sampled=True)
        if (sample := model.design.sample) and (count := sample.sizes.sum()) > MOST_RECORDS_SAMPLED:
            raise InputError(
                f"There are {count:,} records, and Stan takes at most {MOST_RECORDS_SAMPLED:,}; "
                "use --engine quadrature."
            )
        layers = (
            model.over_layers.split.layers if model.over_layers and not problem.own_program else 0
        )
        if layers and areas > MOST_AREAS_LAYERED:
            raise InputError(
                f"The map has {areas:,} areas, and with periods or strata Stan takes at most "
                f"{MOST_AREAS_LAYERED}; use --engine quadrature."
            )
        if layers > MOST_LAYERS_SAMPLED:
            raise InputError(
                f"Each area has {layers:,} cells, and with the default interaction Stan takes at "
                f"most {MOST_LAYERS_SAMPLED}; use --engine quadrature, or another --interaction."
            )
        if _is_free(problem) and suits and not obstacle:
            note = (
                "The sampler's settings ask for NUTS, which leaves the latent positions free. "
                "Without them they would be fixed; choose with --positions."
            )
            problem = replace(problem, notes=[*problem.notes, note])
        return choose_engine(name), _for_stan(problem)

    too_many = f" Stan takes at most {model.area.most_areas_sampled:,} areas for this model."
    remedy = too_many if areas > model.area.most_areas_sampled else " Use --engine nuts."
    raise InputError(f"The quadrature engine cannot fit this, because {obstacle}.{remedy}")


def _for_quadrature(problem: Problem, recast: Problem, sampling: Sampling) -> Problem:
    """With notes on what it will do otherwise than NUTS."""
    family, notes = followed(recast).model.family, list(recast.notes)
    if unused := sampling.chain_settings:
        warn_of([f"The quadrature engine has no Markov chain, so it ignores {listing(unused)}."])
    if _learns_positions(problem):
        notes.append(
            "Under quadrature the positions are fixed by the latent covariates, not learned from "
            "the response. A new fit with --engine nuts learns them, for up to "
            f"{MOST_AREAS_LAYERED} areas."
        )
    elif problem.own_program and _is_free(problem):
        notes.append(
            f"Under quadrature the positions in {problem.own_program.name}.stan are fixed by the "
            "latent covariates, as the shipped model's are. --engine nuts leaves them free."
        )
    if family.has_heavy_tails and _shares_effects(problem):
        kind = "this likelihood" if problem.own_program else f"a {family.title} response"
        notes.append(
            f"With {kind}, rows that share an effect and disagree can "
            "give its posterior two peaks. Quadrature finds only one, and cannot tell; check the "
            "fit with --engine nuts."
        )
    return replace(recast, notes=list(dict.fromkeys(notes)))


def chain_defaults(problem: Problem) -> dict[str, Any]:
    """Those that differ from the usual ones. Learning positions, a gradient is dear.

    Longer paths give no more for their cost. In a long warm-up the positions turn as a whole, the
    sampler takes that for spread, and its steps come out shorter.
    """
    if not _learns_positions(problem):
        return {}
    depth = 6 if len(problem.model.layout.ids) <= _MOST_AREAS_DEEPER else 5
    accept = 0.75 if problem.model.design.periods else 0.9  # a few responses leave funnels
    return {"warmup": 250, "target_accept": accept, "max_depth": depth}


def _exact(problem: Problem, sampling: Sampling) -> Engine:
    if obstacle := exact.obstacle(problem):
        raise InputError(f"The exact engine cannot fit this, because {obstacle}.")
    if unused := [name for name in sampling.chain_settings if name != "warmup"]:
        warn_of([f"The exact engine is not NUTS, so it ignores {listing(unused)}."])
    return choose_engine(EXACT)


def _is_free(problem: Problem) -> bool:
    return problem.model.area.has_latent_space and not problem.model.area.fixes_positions


def _learns_positions(problem: Problem) -> bool:
    return _is_free(problem) and problem.model.area.is_repeated


def _shares_effects(problem: Problem) -> bool:
    """Whether a row lacks an area effect of its own, which could take up its disagreement."""
    return problem.model.area.is_pooled or not problem.model.area.has_effect


def _suits_quadrature(problem: Problem) -> bool:
    model, design, areas = problem.model, problem.model.design, len(problem.model.layout.ids)
    if program := problem.own_program:
        # Outputs of the user's own would be lost.
        known = problem.assembled.flow.declared
        has_own = any(x not in known for x in program.declared_in("generated quantities"))
        is_placed = design.S.shape[1] or not _is_free(problem)
        return areas > LARGE_MAP and program.is_plain and bool(is_placed) and not has_own
    may_split = model.family.has_heavy_tails and _shares_effects(problem)
    if may_split and len(design.raw) <= MOST_ROWS_HEAVY_TAILED and not model.area.learns_neighbours:
        return False
    if design.sample and not (_is_free(problem) and not design.S.shape[1]):
        return True
    if design.panel:
        is_few = bool(design.parts) and design.split.layers < FEWEST_RESPONSES_LEARNED
        return not _learns_positions(problem) or areas > MOST_AREAS_LEARNED or is_few
    # --latent 1 asks for free positions, and with no geography a model is nothing without them.
    unplaced = _is_free(problem) and not design.S.shape[1]
    if unplaced and (design.X.shape[1] > 1 or not model.area.uses_geography):
        return False
    if not model.area.learns_neighbours:
        most = MOST_AREAS_FOR_NUTS[model.family.is_normal]
    else:
        most = MOST_AREAS_PLAIN_NETWORK if problem.tuned_name is None else LARGE_MAP
    return bool(model.called) or areas > most


def _for_stan(problem: Problem) -> Problem:
    """A large map with fixed positions goes to the tuned program that is nearest its model."""
    area, covariates = problem.model.area, problem.model.design.S.shape[1]
    dense = area.fixes_positions and problem.tuned_name is None and not problem.own_program
    if not dense or len(area.layout.ids) <= MOST_AREAS_PLAIN_NETWORK:
        return problem
    note = (
        "Under NUTS on a map of this size, delta takes the latent covariates to two axes, where "
        "the quadrature engine gave each an axis of its own."
    )
    nearest = replace(
        problem,
        model=problem.model.with_area(area_term(area.name, area.preset)),
        priors=problem.priors | {"sigma_z": Prior("fixed", (0.0 if covariates else 1.0,))},
        notes=problem.notes + [note] * (covariates > 1),
    )
    # It is the same model only with one covariate, and one that was chosen must stay as it is.
    return nearest if nearest.tuned_name and (covariates == 1 or not problem.positions) else problem
