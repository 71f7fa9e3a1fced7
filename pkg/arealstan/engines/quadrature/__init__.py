"""The engine with no Markov chain. docs/quadrature.md has the method.

Only this module may be imported where numba and qdldl are missing.
"""

import time
from importlib.util import find_spec

import numpy as np

from arealstan import algebra
from arealstan.engines.following import followed
from arealstan.engines.interface import Draws
from arealstan.engines.problem import Problem
from arealstan.options import Sampling
from arealstan.progress import track
from arealstan.version import __version__

MOST_LATENT_COVARIATES, MOST_RESPONSES = 12, 6


class Quadrature:
    name = "quadrature"
    version = __version__

    def solve(self, problem: Problem, sampling: Sampling, progress: bool) -> Draws:
        with track("Preparing", show=progress):
            from arealstan.algebra.threads import threads
            from arealstan.engines.quadrature.integration import integrate, load

            load()
        started = time.perf_counter()
        with threads(sampling.cores):
            variables, integral, notes = integrate(followed(problem), sampling, progress)
        seconds = time.perf_counter() - started
        # For programs and plots that look for divergences: with no chain there are none.
        stats = {"diverging": np.zeros((sampling.chains, sampling.draws))}
        return Draws(variables, stats, seconds, problem.plain_program(), notes, integral)


def obstacle(problem: Problem) -> str | None:
    """Why this engine cannot fit a problem, if it cannot."""
    model = problem.model
    if not algebra.is_installed():
        return "it needs the packages numba and qdldl, which are not installed"
    if problem.extra_data and not problem.own_program:
        return "it would ignore --stan-data, with no --stan-file"
    if model.area.is_as_published:
        return "the paper's network models have too many parameters to integrate over"
    if model.area.has_latent_space and (count := model.design.S.shape[1]) > MOST_LATENT_COVARIATES:
        return (
            f"it takes at most {MOST_LATENT_COVARIATES} latent covariates, and there are {count}; "
            "choose some with --latent"
        )
    if (count := len(model.design.parts)) > MOST_RESPONSES:
        return f"it takes at most {MOST_RESPONSES} responses, and there are {count}"
    scatter = problem.priors.get("sigma_z")
    if scatter and scatter.arguments != (0,) and scatter != model.priors()["sigma_z"]:
        return "it fixes the positions, so sigma_z must be 0"
    if problem.positions == "free":
        return "it integrates over a few hyperparameters only, and --positions free adds many"
    return None


def unfollowable(problem: Problem) -> str | None:
    """Why this engine's model would not be that of the user's program. Positions are fixed."""
    if (program := problem.own_program) is None:
        return None
    if find_spec("stanli") is None:
        return "it runs a program's own code through stanli, which is not installed"
    from arealstan.engines.following.edit import Unfollowable
    from arealstan.engines.following.proof import prove
    from arealstan.engines.following.running import check_syntax

    check_syntax(program)
    try:
        prove(followed(problem))
    except Unfollowable as error:
        return f"in {program.name}.stan {error}"
    return None
