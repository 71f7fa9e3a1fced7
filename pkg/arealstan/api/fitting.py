"""`fit` and `refit`: hand a prepared problem to an engine, and wrap what comes back."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, Unpack

import numpy as np

from arealstan.api.building import read_problem
from arealstan.api.changing import changed
from arealstan.api.fit import Fit, result_of
from arealstan.api.keywords import FittingOptions, SamplingOptions
from arealstan.areas.join import TableSource
from arealstan.design.design import Design
from arealstan.engines import EXACT, QUADRATURE, WITHOUT_STAN, exact, named_engine
from arealstan.engines.assigning import assign, chain_defaults
from arealstan.engines.interface import Draws, Engine
from arealstan.engines.problem import Problem
from arealstan.errors import StanError, require_choice, warn_of
from arealstan.files.maps import MapSource
from arealstan.keywords import takes
from arealstan.options import FITTING, Modelling, Running, Sampling, Showing, read_cv_limits
from arealstan.output.rescue import rescue_arrays
from arealstan.output.unfinished import drawn_once
from arealstan.progress import track
from arealstan.results.convergence import warn_if_untrusted
from arealstan.results.failures import Failures, cause
from arealstan.results.posterior import label_draws, label_sample_stats
from arealstan.results.responses import result_for
from arealstan.results.result import Result
from arealstan.results.run import Run
from arealstan.results.scales import require_suited
from arealstan.version import __version__
from arealstan.workbench.changes import Changes


@takes(FITTING)
def fit(
    formula: str | Sequence[str],
    areas: MapSource,
    *,
    data: TableSource | Sequence[TableSource] | None = None,
    **options: Unpack[FittingOptions],
) -> Fit:
    """Fit a model of areal data.

    Args:
        formula: For example "log(income) ~ log(housing_cost)". It may add groups, curves and
            series, as in "(1 | state) + s(poverty_pct) + rw1(year)"; see docs/terms.md.
            For several responses, give a list.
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
    problem = read_problem(formula, areas, data, options, sampled)[0]
    showing = Showing.of(options).given()
    require_suited(showing, problem.model.design)
    engine, problem = assign(problem, name, sampling)
    unset = {x: value for x, value in chain_defaults(problem).items() if options.get(x) is None}
    sampling = replace(sampling, **unset)
    warn_of(problem.notes)
    is_seeded = options.get("seed") is not None
    return Fit(_solve(problem, engine, sampling, running, showing, is_seeded))


def refit(
    earlier: Fit,
    *,
    engine: str = "auto",
    progress: bool = True,
    priors: Mapping[str, str | float] | None = None,
    stan_file: str | os.PathLike[str] | None = None,
    model: str | None = None,
    **sampling: Unpack[SamplingOptions],
) -> Fit:
    """Make a fit again, from the data, priors and Stan source that it holds.

    Pass any of `fit`'s seed, chains, warmup, draws, target_accept, max_depth and
    cores to change them. Unless `engine` names another, it is made by the same kind of engine:
    NUTS, quadrature or exact. A benchmarked fit is benchmarked again.

    `priors`, `stan_file` and `model` change the model itself, and are as in `fit`. The new fit's
    `changes` then shows the parameters and the areas that moved.

    Example:
        >>> again = arealstan.refit(fit, seed=2, target_accept=0.9)
    """
    before = result_of(earlier)
    is_changed = bool(priors or stan_file or model)
    asked = Modelling(priors=priors, stan_file=stan_file, model=model) if is_changed else None
    done = fit_again(before, engine, progress, sampling, asked=asked)
    done = done.benchmarked(before.moved.benchmark) if before.moved else done
    return Fit(done, Changes(before, done) if is_changed else None)


def fit_again(
    earlier: Result,
    engine: str,
    progress: bool,
    sampling: Mapping[str, Any],
    design: Design | None = None,
    asked: Modelling | None = None,
) -> Result:
    """With `design`, to other data; and with `asked`, of another model."""
    for name in sampling:
        require_choice("sampling setting", name, earlier.run.sampling)
    settings = Sampling(**{**earlier.run.sampling, **sampling})
    running = Running(engine, earlier.run.level, progress, earlier.run.cv_limits)
    name, before = named_engine(engine), earlier.problem()
    if design is not None:
        before = before.with_design(design)
    is_own, said = bool(earlier.run.edited or before.own_priors), before.notes
    if asked:
        # What was said of the earlier program, or of its fit, need not hold for this one.
        own = f"{earlier.run.program_name}.stan"
        before = replace(before, notes=[x for x in before.notes if own not in x])
        before = changed(before if is_own else replace(before, own_program=None), asked)
        is_own = before.own_program is not None
    if name == "auto" and earlier.run.engine == EXACT and not (asked and exact.obstacle(before)):
        name = EXACT
    if name == "auto":
        unchanged = settings.chain_settings == Sampling(**earlier.run.sampling).chain_settings
        name = QUADRATURE if earlier.run.engine == QUADRATURE and unchanged else "nuts"
    if name in WITHOUT_STAN and not is_own:
        before = replace(before, own_program=None)
    chosen, problem = assign(before, name, settings)
    area = problem.model.area
    fixed = area.has_latent_space and area.fixes_positions and not problem.positions
    if fixed and name != QUADRATURE and area.is_repeated:
        warn_of(["A refit keeps the model, so the positions stay fixed. A new fit learns them."])
    warn_of(note for note in problem.notes if note not in said)
    return _solve(problem, chosen, settings, running, earlier.run.showing)


def _solve(
    problem: Problem,
    engine: Engine,
    sampling: Sampling,
    running: Running,
    showing: Mapping[str, list[Any]],
    seeded: bool = True,
) -> Result:
    if edits := [
        x for x in problem.unused_edits(engine.name not in WITHOUT_STAN) if x not in problem.notes
    ]:
        warn_of(edits)
        problem = replace(problem, notes=[*problem.notes, *edits])
    if running.progress:
        print(problem.model.describe_map(), file=sys.stderr)

    def draw() -> tuple[Draws, tuple[str, str], Sampling]:
        draws = engine.solve(problem, sampling, running.progress)
        # Named only now, since one engine may hand over to another.
        return draws, (engine.name, engine.version), sampling

    settings = asdict(sampling) | {"cores": None, "seed": sampling.seed if seeded else None}
    tuned = [] if engine.name in WITHOUT_STAN else [problem.quickest_program()]
    inputs = problem.definition(*tuned), engine.name, engine.version, settings
    with drawn_once(inputs, draw) as (draws, made_by, as_drawn):
        try:
            return wrap(problem, draws, made_by, as_drawn, running, showing)
        except (StanError, MemoryError) as error:
            kept = rescue_arrays(draws.variables) if draws.variables else None
            if kept is None:
                raise
            raise StanError(f"{cause(error)}. The draws are kept in {kept}.") from error


def wrap(
    problem: Problem,
    draws: Draws,
    engine: tuple[str, str],
    sampling: Sampling,
    running: Running,
    showing: Mapping[str, list[Any]] | None = None,
) -> Result:
    """Label the draws, record how they were made, and warn if they cannot be trusted."""
    model = problem.model
    with track("Summarising", show=running.progress):
        p = _pop_p(draws, problem)
        posterior, dropped = label_draws(
            draws.variables, model, draws.program, has_areas=draws.integral is None
        )
        notes = [x for x in (*draws.notes, *dropped) if x not in problem.notes]
        draws.variables.clear()  # frees the sampler's own coordinates
        run = Run(
            formula=problem.formula,
            model=model.area.name,
            preset=model.area.preset,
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
            fixed_positions=model.area.fixes_positions,
            cv_limits=read_cv_limits(running.cv_limits),
            edited=(engine[0] not in WITHOUT_STAN or problem.own_program is not None)
            and not problem.is_shipped(draws.program),
            positions=problem.positions,
            terms=[term.label for term in model.terms],
            chosen_priors=problem.chosen_priors,
            showing=dict(showing or {}),
        )
        stats = label_sample_stats(draws.sample_stats)
        done = result_for(
            model.layout, model.design, run, posterior, stats, model, draws.mean_p, draws.integral
        )
        if p is not None:
            done.mean_p = np.tensordot(done.weights.reshape(p.shape[:2]), p, 2)
        if not model.design.sample:
            done = _checked(done.reported(), problem, notes)
    if model.design.sample:
        with track(
            "Predicting the population", model.design.cell_count, show=running.progress
        ) as advance:
            done = _checked(done.reported(advance), problem, notes)
    warn_of(notes)
    warn_if_untrusted(done.diagnostics)
    return done


def _checked(done: Result, problem: Problem, notes: list[str]) -> Result:
    lacking = problem.own_program and Failures().attempt("", done.why_no_links, None)
    if lacking and lacking not in done.run.notes:  # a failure there is reported on saving
        notes.append(lacking)
        done.run.notes.append(lacking)
    _ = done.diagnostics
    return done


def _pop_p(draws: Draws, problem: Problem) -> np.ndarray | None:
    """A network program's own neighbour probabilities, if it returns them."""
    p, areas = draws.variables.get("p"), len(problem.model.layout.ids)
    if p is None or not problem.model.area.learns_neighbours or p.shape[2:] != (areas, areas):
        return None
    return draws.variables.pop("p")
