"""From the user's files and options to the problem that an engine takes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arealstan.api.records import Records, read_tables, require_alone
from arealstan.api.responses import (
    Wanted,
    named_responses,
    only_its_covariates,
    responses_wanted,
    stacked_design,
    with_outcome,
)
from arealstan.api.splitting import joined_over_time, panel_of, require_few_cells
from arealstan.areas.joined import Joined
from arealstan.areas.layout import Layout
from arealstan.areas.long_tables import key_columns
from arealstan.areas.mapping import build_layout, user_graph, without_empty_shapes
from arealstan.areas.sources import Sources, TableSource
from arealstan.design.building import build_design, note_gaps
from arealstan.design.design import Design
from arealstan.design.measurement_error import calibrated, column_of, covariate_errors
from arealstan.design.stacking import RESPONSE
from arealstan.engines.problem import Problem
from arealstan.errors import InputError, listing, named_areas, require_choice
from arealstan.estimands.standardising import standardise
from arealstan.families import check_options
from arealstan.families.base import Family
from arealstan.files.columns import Use
from arealstan.files.maps import MapSource
from arealstan.formula.calls import GROUPS
from arealstan.formula.columns import used_columns
from arealstan.formula.covariates import columns_used, latent_terms, standardised
from arealstan.formula.offsets import implied_options
from arealstan.model import Model
from arealstan.options import (
    Modelling,
    Neighbours,
    Outcomes,
    People,
    Reading,
    Response,
    Splitting,
    listed,
)
from arealstan.programs.extra_data import as_mapping, extra_data
from arealstan.programs.own import model_for, require_suited, set_by_program
from arealstan.programs.program import Program
from arealstan.results.result import RESERVED_COLUMNS
from arealstan.terms import lines_of
from arealstan.terms.areas import MODELS, area_term
from arealstan.terms.areas.base import AreaTerm


def read_problem(
    formula: str | Sequence[str],
    areas: MapSource,
    data: TableSource | Sequence[TableSource] | None,
    options: Mapping[str, Any],
    sampled: bool = True,
) -> tuple[Problem, pd.DataFrame]:
    """With the columns that it used. `sampled` says that it is for Stan, which takes less."""
    asked, neighbours, people = Modelling.of(options), Neighbours.of(options), People.of(options)
    program = None if asked.stan_file is None else Program.read(Path(asked.stan_file).expanduser())
    splitting, outcomes = Splitting.of(options), Outcomes.of(options)
    wanted, has_records = responses_wanted(formula, options), people.records is not None
    is_joint = len(wanted) > 1 or outcomes.outcome is not None
    first = wanted[0]
    in_series = splitting.interaction is None if splitting.time else is_joint
    kind = chosen_term(asked, first.family, program, bool(splitting.time), in_series)
    for is_given, flag in ((has_records, "--records"), (is_joint, "second response")):
        if is_given and kind.is_as_published:
            raise InputError(f"The paper's {kind.name} takes no {flag}; leave out --preset paper.")
    if has_records:
        require_alone(is_joint, program)

    require_size = partial(kind.require_size, sampled=sampled)
    # What is left of a map without its incomplete areas may be small enough.
    early_limit = None if asked.drop_incomplete else require_size
    sources = Sources.read(areas, data, Reading.of(options), early_limit, has_records)
    tables = read_tables(sources, people, splitting) if has_records else []
    keyed = with_outcome(splitting, outcomes)
    joined, keyed = joined_over_time(sources, keyed, [] if tables else first.calls, first.left)
    splitting = replace(keyed, strata=splitting.strata)
    wanted = (
        named_responses(wanted, joined, {**options, "formula": formula}) if is_joint else wanted
    )
    _require_unreserved(joined, splitting, is_joint)
    latent = listed(asked.latent)
    if latent and not kind.has_latent_space:
        joined.note(f"The {kind.name} model has no latent space, so --latent is not used.")
        latent = []
    records = (
        Records.read(first.left, first.right, tables, joined, first.options) if tables else None
    )
    graph = user_graph(neighbours.edges, joined, areas, neighbours.edges_by)
    keep = records.areas_kept(asked.drop_incomplete) if records else np.ones(len(joined.ids), bool)
    if not keep.all():
        joined, graph = joined.subset(keep), graph and graph.subset(keep)
    joined, graph = without_empty_shapes(joined, graph, asked.drop_incomplete)
    if asked.drop_incomplete:
        keep = _complete_areas(joined, wanted, latent, asked, records)
        joined, graph = joined.subset(keep), graph and graph.subset(keep)
    require_size(len(joined.ids))

    @cache
    def layout() -> Layout:
        return build_layout(joined, graph, neighbours.contiguity, neighbours.snap)

    if records:
        panel = panel_of(joined, splitting, records.response, asked.preset, kind)
        design, placed = records.design(joined, latent if kind.has_latent_space else None, panel)
        design = _with_additions(design, asked, placed, layout(), records.response.moe_level)
        text, response = f"{records.expression} ~ {records.right}", records.response
    else:
        shared = splitting, kind, latent, layout
        each = [_of_areas(x, x.table(joined), asked, *shared, is_joint) for x in wanted]
        text, response, design = each[0]
        if is_joint:
            text = "; ".join(dict.fromkeys(x[0] for x in each))
            design = stacked_design(wanted, each, outcomes, kind, bool(latent), joined)
    require_few_cells(design)
    model = Model(kind(layout(), design, asked.preset))
    if kind.is_as_published and model.others:
        flag = model.others[0].flag
        raise InputError(f"The paper's {kind.name} takes no {flag}; leave out --preset paper.")
    if program:
        require_suited(program, model)
    joined.note(*model.notes())
    if design.sample:  # any fault in the population is better found before the fit
        population = design.sample.population
        model.new_rows(population.columns, population.cell)
        for term in (x for x in model.called if x.kind != GROUPS):
            joined.note(*term.notes_on_new(population.columns))

    priors = model.priors(asked.priors)
    own_priors = set_by_program(program, model, priors) if program else {}
    joined.note(*unused_priors(asked, kind, program, own_priors))
    weighted = asked.preset == "paper" if asked.discrete is None else asked.discrete
    problem = Problem(
        text,
        response,
        model,
        priors,
        weighted and kind.learns_neighbours,
        neighbours.rule,
        program,
        own_priors,
        notes=joined.notes,
        unmatched=joined.unmatched,
        chosen_priors=model.unusual(priors),
        positions=asked.positions if kind.has_latent_space else None,
    )
    if asked.stan_data:
        extra = extra_data(asked.stan_data, problem.quickest_program(), joined)
        problem = replace(problem, extra_data=extra)
    return problem, joined.used()


def _require_unreserved(joined: Joined, splitting: Splitting, is_joint: bool) -> None:
    for role, column in (
        *(("the id", x) for x in joined.id_keys),
        *(("that", x) for x in key_columns(splitting)),
    ):
        if column.lower() in (*RESERVED_COLUMNS, *[RESPONSE] * is_joint):
            raise InputError(f"The results have a column '{column}'; rename {role} column.")


def _of_areas(
    wanted: Wanted,
    joined: Joined,
    asked: Modelling,
    splitting: Splitting,
    kind: type[AreaTerm],
    latent: Sequence[str],
    layout: Callable[[], Layout],
    is_joint: bool,
) -> tuple[str, Response, Design]:
    """One response's formula, options and design, with a row for each cell."""
    covariates, taken = wanted.covariates, wanted.family.options
    expression, response = implied_options(wanted.left, covariates, joined, wanted.options, taken)
    check_options(response)
    panel = panel_of(joined, splitting, response, asked.preset, kind)
    formula = f"{expression} ~ {covariates}"
    design = build_design(formula, joined, response, latent, panel, wanted.calls, lines_of)
    if kind.has_latent_space and not latent and asked.preset != "paper":
        design = replace(design, S=standardised(joined.by_area(design.X)))
    asked = only_its_covariates(asked, design) if is_joint else asked
    design = _with_additions(design, asked, joined, layout(), response.moe_level)
    if splitting.strata:
        design = standardise(design, joined, splitting.standard)
        note_gaps(design, joined)
    is_as_given = expression == wanted.left
    return wanted.formula if is_as_given else f"{expression} ~ {wanted.right}", response, design


def _with_additions(
    design: Design, asked: Modelling, joined: Joined, layout: Layout, moe_level: float
) -> Design:
    X = design.X
    chosen = {column_of(name, X, "--varying") for name in listed(asked.varying)}
    design = replace(design, varying=tuple(name for name in X.columns if name in chosen))
    noisy_columns = {**(asked.covariate_se or {}), **(asked.covariate_moe or {})}
    for call in design.calls:
        used = [name for x in call.variables for name in columns_used(f"I({x})")]
        if both := [name for name in noisy_columns if name in (*used, *call.variables)]:
            raise InputError(
                f"{both[0]} cannot both have errors and be in {call.label}. The errors are allowed "
                "for only through one slope, and that term would take the values as exact."
            )
    errors = covariate_errors(
        X, joined, asked.covariate_se or {}, asked.covariate_moe or {}, moe_level
    )
    if both := sorted(chosen.intersection(errors)):
        raise InputError(
            f"{listing(both)} cannot both have errors and be in --varying: a slope that varies "
            "cannot be told from an error in its covariate."
        )
    if not errors:
        return design
    X, noisy = calibrated(X, errors, layout.graph, design.rows)
    is_settled = asked.latent or design.sample or not design.S.shape[1]
    S = design.S if is_settled else standardised(joined.by_area(X))
    return replace(design, X=X, S=S, noisy=noisy, noisy_names=tuple(errors))


def unused_priors(
    asked: Modelling, kind: type[AreaTerm], program: Program | None, own: Mapping[str, str]
) -> list[str]:
    if program is None:
        return []
    chosen = [str(name).replace(" ", "") for name in asked.priors or {}]
    given = [name for name in own if name.replace(" ", "") in chosen]
    preset = [name for name in own if name not in given and asked.preset != kind.plain_preset]
    return [
        f"{source} for {listing(names)} is not used, because {program.name}.stan sets that prior "
        "itself. Edit its line there; or let `arealstan prepare` write the priors into a program."
        for source, names in (
            ("The --prior", given),
            (f"The {asked.preset} preset's prior", preset),
        )
        if names
    ]


def chosen_term(
    asked: Modelling,
    family: Family,
    program: Program | None,
    has_time: bool,
    in_series: bool,
) -> type[AreaTerm]:
    """`in_series` says that an area has an effect for each period or response."""
    name = asked.model or (model_for(program, as_mapping(asked.stan_data)) if program else "nnsd")
    preset = asked.preset
    require_choice("model", name, MODELS)
    if preset not in MODELS[name].presets:
        able = [x for x, kind in MODELS.items() if preset in kind.presets and kind.has_effect]
        raise InputError(f"The {preset} preset needs --model {' or '.join(able)}, not {name}.")
    positions = program.identity.get("positions") if program else None
    if asked.positions and positions not in (None, asked.positions):
        raise InputError(f"The program is written for --positions {positions}; give that.")
    # One count an area could not place it. A series of them can.
    usual = "fixed" if family.link and not in_series else "free"
    kind = area_term(name, preset, (asked.positions or positions or usual) == "fixed")
    if asked.positions and not kind.has_latent_space:
        raise InputError(f"--positions is for nnsd and sd; the {name} model has no latent space.")
    if kind.is_as_published:
        for is_given, what in (
            (has_time, "--time"),
            (not family.is_normal, "counts or shares" if family.link else family.name),
            (asked.positions == "fixed", "fixed positions"),
        ):
            if is_given:
                raise InputError(
                    f"The paper's {name} model takes no {what}; leave out --preset paper."
                )
    if asked.discrete and not kind.is_as_published:
        raise InputError("--discrete is for nnsd, nn and sd under --preset paper.")
    if program and "discrete" in program.data and preset != "paper":
        raise InputError(f"{program.name}.stan is the paper's form; fit it with --preset paper.")
    return kind


def _complete_areas(
    joined: Joined,
    wanted: Sequence[Wanted],
    latent: Sequence[str],
    asked: Modelling,
    records: Records | None,
) -> np.ndarray:
    """Which areas have every covariate. The others are noted as left out."""
    terms = [*(x.covariates for x in wanted), latent_terms(latent, joined)]
    calls = [call for x in wanted for call in x.calls]
    errors = [*(asked.covariate_se or {}).values(), *(asked.covariate_moe or {}).values()]
    if records:
        used = [*records.columns, *columns_used(terms[-1]), *errors]
        names = {x: joined.column(x, Use.LABELS) for x in used if not records.rows.owns(x)}
    else:
        values, labels = used_columns(" + ".join(terms), calls, joined)
        names = values | labels
    keep = np.ones(len(joined.ids), dtype=bool)
    for column in (*names.values(), *(joined.column(x, Use.ERRORS) for x in errors if not records)):
        keep &= column.notna().to_numpy().reshape(-1, len(keep)).all(axis=0)
    if not keep.any():
        raise InputError(f"No area has all of the covariates {', '.join(names)}; use fewer.")
    if dropped := [area for area, kept in zip(joined.ids, keep, strict=True) if not kept]:
        joined.unmatched["left out for a missing covariate"] = dropped
        joined.note(f"For a missing covariate, {named_areas(dropped)} will be left out.")
    return keep
