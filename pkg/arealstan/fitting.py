"""`fit`: read, prepare, sample, and wrap the result."""

import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import psutil

from arealstan.areas.join import TableSource, join
from arealstan.areas.maps import MapSource
from arealstan.areas.tables import TableOptions
from arealstan.editing import extra_data, model_for
from arealstan.engines import choose_engine
from arealstan.engines.interface import Engine, Sampling, seed_or_random
from arealstan.engines.program import Program
from arealstan.errors import InputError, listing, require_choice
from arealstan.models import MODELS, Model, model_class
from arealstan.models.covariates import standardised
from arealstan.models.design import Response, build_design
from arealstan.models.priors import PRESETS, Prior, resolve_priors, shared_priors
from arealstan.preparation import build_layout, complete_areas, user_graph, warn_of
from arealstan.progress import track
from arealstan.results.convergence import warn_if_untrusted
from arealstan.results.fit import RESERVED_COLUMNS, Fit
from arealstan.results.posterior import label_draws, label_sample_stats
from arealstan.results.run import Run
from arealstan.version import __version__

_BYTES_PER_AREA_DRAW = 120


def fit(
    formula: str,
    areas: MapSource,
    *,
    data: TableSource | Sequence[TableSource] | None = None,
    id: str | None = None,
    se: str | None = None,
    moe: str | None = None,
    moe_level: float = 0.9,
    family: str = "gaussian",
    exposure: str | None = None,
    trials: str | None = None,
    model: str | None = None,
    latent: str | Sequence[str] | None = None,
    preset: str = "default",
    priors: Mapping[str, str | float] | None = None,
    discrete: bool | None = None,
    contiguity: str = "queen",
    snap: float | None = None,
    edges: Any = None,
    drop_incomplete: bool = False,
    data_id: str | None = None,
    layer: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    stan_file: str | os.PathLike[str] | None = None,
    stan_data: Mapping[str, Any] | str | os.PathLike[str] | None = None,
    engine: str = "auto",
    seed: int | None = None,
    chains: int = 4,
    warmup: int = 500,
    draws: int = 1000,
    target_accept: float = 0.85,
    max_depth: int = 10,
    cores: int | None = None,
    level: float = 0.95,
    progress: bool = True,
) -> Fit:
    """Fit a model of areal data.

    Args:
        formula: For example "log(income) ~ log(housing_cost)".
        areas: A GeoDataFrame or a map file. A plain table will do if no shapes are needed.
        data: Frames or table files to join to the map.
        id: The map's id column. By default its named index, GEOID, or the row number.
        se: The column of standard errors, in the raw response's units.
        moe: The column of margins of error, in place of `se`. With neither, one
            sampling variance is estimated.
        moe_level: The confidence level of the margins.
        family: gaussian, poisson or binomial.
        exposure: The column of expected counts or population, for a Poisson response.
        trials: The column of totals, for a binomial response.
        model: nnsd (the default), nn, sd, icar, bym2 or iid.
        latent: Columns, or terms, that place the areas in the latent space. By default
            the formula's covariates, or none under the paper preset; "1" for none.
        preset: default, paper or inla.
        priors: For example {"sigma_mu": "half_normal(0.1)"}; see docs/priors.md.
        discrete: Whether to weight a network model's results to discrete neighbours.
            By default, only under the paper preset.
        contiguity: queen or rook.
        snap: Treat areas this close, in metres, as touching.
        edges: Your own neighbours: pairs of ids, a file of them, a GAL file or a libpysal graph.
        drop_incomplete: Leave out, and list, the areas that lack a covariate.
        data_id: The tables' id column, if it is not evident.
        layer: The layer to read from a map file that has several.
        sheet: The sheet to read from a workbook that has several.
        encoding: The tables' text encoding.
        decimal: The tables' decimal mark, if it is not evident.
        stan_file: An edited Stan program to fit; see docs/editing.md.
        stan_data: More data for that program, or a JSON file of it.
        engine: auto, cmdstan or stanli.
        seed: By default a random one, which the fit records.
        chains: Markov chains.
        warmup: Warm-up iterations in each chain.
        draws: Draws kept from each chain.
        target_accept: Raise it if transitions diverge.
        max_depth: NUTS's greatest tree depth.
        cores: Chains to run at once; by default, as many as there are cores.
        level: The probability inside each interval.
        progress: Whether to show progress on standard error.

    Raises:
        InputError: For data or options that cannot be used.
        StanError: If the program does not compile or sample.
    """
    program = None if stan_file is None else Program.read(Path(stan_file).expanduser())
    kind = _model_kind(model or (model_for(program) if program else "nnsd"), family, preset)
    response = Response(family, se, moe, moe_level, exposure, trials)
    sampling = Sampling(
        seed_or_random(seed), chains, warmup, draws, target_accept, max_depth, cores
    )
    if not 0 < level < 1:
        raise InputError(f"level is a fraction such as 0.95, not {level}.")
    if discrete and not (kind.learns_neighbours and preset == "paper"):
        raise InputError("--discrete is for nnsd, nn and sd under --preset paper.")
    if program and "discrete" in program.data_names and preset != "paper":
        raise InputError(f"{program.name}.stan is the paper's form; fit it with --preset paper.")
    sampler = choose_engine(engine)

    options = TableOptions(encoding, decimal, sheet)
    joined = join(areas, data, id_column=id, data_id=data_id, layer=layer, options=options)
    if joined.id_column.lower() in RESERVED_COLUMNS:
        raise InputError(f"The results have a column '{joined.id_column}'; rename the id column.")
    terms = [latent] if isinstance(latent, str) else list(latent or ())
    if terms and not kind.has_latent_space:
        joined.note(f"The {kind.name} model has no latent space, so --latent is not used.")
        terms = []
    graph = None if edges is None else user_graph(edges, joined, areas)
    if drop_incomplete:
        keep = complete_areas(joined, formula, terms)
        joined, graph = joined.subset(keep), graph and graph.subset(keep)
    kind.require_size(len(joined.ids))
    design = build_design(formula, joined, response, terms)
    if kind.has_latent_space and not terms and preset != "paper":
        design = replace(design, S=standardised(design.X))
    prepared = kind(build_layout(joined, graph, contiguity, snap), design)
    joined.note(*prepared.notes(preset))

    offered = prepared.preset_priors(preset) | shared_priors(design, preset)
    chosen = resolve_priors(offered, priors or {}, design, kind.name)
    program = program or Program.shipped(prepared.program_name)
    extra = extra_data(stan_data, program, joined)
    weighted = preset == "paper" if discrete is None else discrete
    run = Run(
        formula=formula,
        model=kind.name,
        preset=preset,
        priors={name: str(prior) for name, prior in chosen.items()},
        response=asdict(response),
        latent=list(design.S.columns),
        discrete=weighted and kind.learns_neighbours,
        neighbours=contiguity if edges is None else "given",
        level=level,
        sampling=asdict(sampling),
        engine=sampler.name,
        engine_version=sampler.version,
        package_version=__version__,
        program_name=program.name,
        program_source=program.source,
        stan_data=extra,
        notes=joined.notes,
        unmatched=joined.unmatched,
    )
    warn_of(run.notes)
    return _sample(prepared, program, run, sampler, progress)


def refit(earlier: Fit, *, engine: str = "auto", progress: bool = True, **sampling: Any) -> Fit:
    """Sample a fit again, from the data, priors and Stan source that it holds.

    Pass any of `fit`'s seed, chains, warmup, draws, target_accept, max_depth and
    cores to change them.
    """
    for name in sampling:
        require_choice("sampling setting", name, earlier.run.sampling)
    sampler = choose_engine(engine)
    run = replace(
        earlier.run,
        sampling=asdict(Sampling(**earlier.run.sampling | sampling)),
        engine=sampler.name,
        engine_version=sampler.version,
        package_version=__version__,
    )
    prepared = earlier._model
    program = Program.from_source(run.program_name, run.program_source)
    return _sample(prepared, program, run, sampler, progress)


def _model_kind(name: str, family: str, preset: str) -> type[Model]:
    require_choice("model", name, MODELS)
    require_choice("preset", preset, PRESETS)
    for what, choice, attribute in (("family", family, "families"), ("preset", preset, "presets")):
        able = [other for other, kind in MODELS.items() if choice in getattr(kind, attribute)]
        if able and name not in able:
            raise InputError(f"The {choice} {what} needs --model {' or '.join(able)}, not {name}.")
    return model_class(name, preset)


def stan_data_for(prepared: Model, program: Program, run: Run) -> dict[str, Any]:
    """Exactly the data that the program declares."""
    declared = program.data_names
    priors = {name: Prior.parse(name, text) for name, text in run.priors.items()}
    offered = prepared.stan_data(priors, declared) | {"discrete": int(run.discrete)}
    offered |= run.stan_data
    if absent := [name for name in declared if name not in offered]:
        raise InputError(
            f"{program.name}.stan declares {listing(absent)}, which the {run.model} model with a "
            f"{prepared.design.family} response does not supply; check --model and --family, "
            "or pass it with --stan-data."
        )
    return {name: offered[name] for name in declared}


def _sample(prepared: Model, program: Program, run: Run, engine: Engine, progress: bool) -> Fit:
    layout, sampling = prepared.layout, Sampling(**run.sampling)
    needed = _BYTES_PER_AREA_DRAW * sampling.chains * sampling.draws * len(layout.ids)
    if needed > (memory := psutil.virtual_memory().total):
        raise InputError(
            f"{sampling.chains} x {sampling.draws:,} draws of {len(layout.ids):,} areas need about "
            f"{needed / 1e9:.0f} GB, and this computer has {memory / 1e9:.0f}; use fewer --draws."
        )
    if progress:
        print(layout.graph.describe(layout.ids), file=sys.stderr)
    with track("Preparing", show=progress):
        data = stan_data_for(prepared, program, run)
    result = engine.sample(program, data, sampling, progress)

    with track("Summarising", show=progress):
        result.variables.update(prepared.derive(result.variables, sampling.seed))
        posterior = label_draws(result.variables, prepared.design, program.name)
        result.variables.clear()  # frees the sampler's own coordinates
        discrete = run.discrete and "log_weight" in posterior
        run = replace(run, sampling_seconds=result.seconds, discrete=discrete)
        done = Fit(layout, prepared.design, run, posterior, label_sample_stats(result.sample_stats))
        if prepared.learns_neighbours:
            done._model = prepared  # keeps its distances
        diagnostics = done.diagnostics
    warn_if_untrusted(diagnostics)
    return done
