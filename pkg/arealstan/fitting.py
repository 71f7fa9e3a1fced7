"""`fit` and `refit`: hand a prepared problem to an engine, and wrap what comes back."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from arealstan.areas.join import TableSource
from arealstan.engines import EXACT, QUADRATURE, WITHOUT_STAN, named_engine
from arealstan.engines.assigning import assign, chain_defaults
from arealstan.engines.interface import Draws, Engine
from arealstan.errors import StanError, require_choice, warn_of
from arealstan.files.maps import MapSource
from arealstan.fitted import Fit
from arealstan.keywords import takes
from arealstan.models.design import Design
from arealstan.models.problem import Problem
from arealstan.options import FITTING, Running, Sampling, read_cv_limits
from arealstan.output.rescue import rescue_arrays
from arealstan.preparation import build_problem
from arealstan.programs.shipped import is_shipped
from arealstan.progress import track
from arealstan.results.convergence import warn_if_untrusted
from arealstan.results.failures import Failures, cause
from arealstan.results.posterior import label_draws, label_sample_stats
from arealstan.results.run import Run
from arealstan.version import __version__


@takes(FITTING)
def fit(
    formula: str,
    areas: MapSource,
    *,
    data: TableSource | Sequence[TableSource] | None = None,
    **options: Any,
) -> Fit:
    """Fit a model of areal data.

    Args:
        formula: For example "log(income) ~ log(housing_cost)".
        areas: A GeoDataFrame or a map file. A plain table will do if no shapes are needed.
        data: Frames or table files to join to the map.

    Raises:
        InputError: For data or options that cannot be used.
        StanError: If the program does not compile or sample.

    Example:
        >>> formula = "log(income) ~ log(housing_cost)"
        >>> bym2 = arealstan.fit(formula, florida, moe="income_moe", model="bym2", seed=1)
    """
    sampling, running = Sampling.of(options), Running.of(options)
    name = named_engine(running.engine)
    sampled = name not in ("auto", QUADRATURE)
    engine, problem = assign(build_problem(formula, areas, data, options, sampled), name, sampling)
    unset = {x: value for x, value in chain_defaults(problem).items() if options[x] is None}
    sampling = replace(sampling, **unset)
    warn_of(problem.notes)
    return _solve(problem, engine, sampling, running)


def refit(earlier: Fit, *, engine: str = "auto", progress: bool = True, **sampling: Any) -> Fit:
    """Make a fit again, from the data, priors and Stan source that it holds.

    Pass any of `fit`'s seed, chains, warmup, draws, target_accept, max_depth and
    cores to change them. Unless `engine` names another, it is made by the same kind of engine:
    NUTS, quadrature or exact. A benchmarked fit is benchmarked again.

    Example:
        >>> again = arealstan.refit(fit, seed=2, target_accept=0.9)
    """
    done = fit_again(earlier, engine, progress, sampling)
    return done._benchmarked(earlier._moved.benchmark) if earlier._moved else done


def fit_again(
    earlier: Fit,
    engine: str,
    progress: bool,
    sampling: Mapping[str, Any],
    design: Design | None = None,
) -> Fit:
    """With `design`, to other data."""
    for name in sampling:
        require_choice("sampling setting", name, earlier.run.sampling)
    settings = Sampling(**{**earlier.run.sampling, **sampling})
    running = Running(engine, earlier.run.level, progress, earlier.run.cv_limits)
    name, before = named_engine(engine), earlier._problem()
    if design is not None:
        before = replace(before, model=type(before.model)(before.model.layout, design))
    if name == "auto" and earlier.run.engine == EXACT:
        name = EXACT
    if name == "auto":
        unchanged = settings.chain_settings == Sampling(**earlier.run.sampling).chain_settings
        name = QUADRATURE if earlier.run.engine == QUADRATURE and unchanged else "nuts"
    if name in WITHOUT_STAN and is_shipped(earlier.run.program_source):
        before = replace(before, own_program=None)
    chosen, problem = assign(before, name, settings)
    fixed = problem.model.has_latent_space and problem.model.fixes_positions
    if fixed and name != QUADRATURE and problem.model.design.periods:
        warn_of(["A refit keeps the model, so the positions stay fixed. A new fit learns them."])
    warn_of(note for note in problem.notes if note not in before.notes)
    return _solve(problem, chosen, settings, running)


def _solve(problem: Problem, engine: Engine, sampling: Sampling, running: Running) -> Fit:
    if running.progress:
        print(problem.model.describe_map(), file=sys.stderr)
    draws = engine.solve(problem, sampling, running.progress)
    try:
        return wrap(problem, draws, (engine.name, engine.version), sampling, running)
    except (StanError, MemoryError) as error:
        kept = rescue_arrays(draws.variables) if draws.variables else None
        if kept is None:
            raise
        raise StanError(f"{cause(error)}. The draws are kept in {kept}.") from error


def wrap(
    problem: Problem, draws: Draws, engine: tuple[str, str], sampling: Sampling, running: Running
) -> Fit:
    """Label the draws, record how they were made, and warn if they cannot be trusted."""
    model = problem.model
    with track("Summarising", show=running.progress):
        p = _pop_p(draws, problem)
        posterior, dropped = label_draws(
            draws.variables, model.design, draws.program, has_areas=draws.integral is None
        )
        notes = [x for x in (*draws.notes, *dropped) if x not in problem.notes]
        draws.variables.clear()  # frees the sampler's own coordinates
        run = Run(
            formula=problem.formula,
            model=model.name,
            preset=problem.preset,
            priors={name: str(prior) for name, prior in problem.priors.items()}
            | problem.own_priors,
            response=asdict(problem.response),
            latent=list(model.design.S.columns),
            discrete=problem.discrete and ("log_weight" in posterior or engine[0] == EXACT),
            neighbours=problem.neighbours,
            level=running.level,
            sampling=asdict(sampling),
            engine=engine[0],
            engine_version=engine[1],
            package_version=__version__,
            program_name=draws.program.name,
            program_source=draws.program.source,
            stan_data=problem.extra_data,
            notes=[*problem.notes, *notes],
            unmatched=problem.unmatched,
            sampling_seconds=draws.seconds,
            fixed_positions=model.fixes_positions,
            cv_limits=read_cv_limits(running.cv_limits),
        )
        stats = label_sample_stats(draws.sample_stats)
        done = Fit(
            model.layout, model.design, run, posterior, stats, model, draws.mean_p, draws.integral
        )
        if p is not None:
            done._mean_p = np.tensordot(done.weights.reshape(p.shape[:2]), p, 2)
        done = done._standardised()
        lacking = problem.own_program and Failures().attempt("", done._why_no_links, None)
        if lacking and lacking not in run.notes:  # a failure there is reported on saving
            notes.append(lacking)
            run.notes.append(lacking)
        diagnostics = done.diagnostics
    warn_of(notes)
    warn_if_untrusted(diagnostics)
    return done


def _pop_p(draws: Draws, problem: Problem) -> np.ndarray | None:
    """A network program's own neighbour probabilities, if it returns them."""
    p, areas = draws.variables.get("p"), len(problem.model.layout.ids)
    if p is None or not problem.model.learns_neighbours or p.shape[2:] != (areas, areas):
        return None
    return draws.variables.pop("p")
