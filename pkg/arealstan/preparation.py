"""From the user's files and options to the problem that an engine takes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from arealstan.areas.contiguity import contiguity_graph
from arealstan.areas.given_neighbours import given_graph
from arealstan.areas.graph import Graph
from arealstan.areas.join import TableSource, join
from arealstan.areas.joined import Joined
from arealstan.areas.layout import Layout
from arealstan.areas.long_tables import MOST_LAYERS, key_columns, require_split_by
from arealstan.errors import InputError, listing, named_areas, require_choice, warn_of
from arealstan.files.columns import Use
from arealstan.files.maps import MapSource
from arealstan.keywords import takes
from arealstan.models import MODELS, Model, model_class
from arealstan.models.covariates import by_area, covariate_columns, latent_terms, standardised
from arealstan.models.design import Design, build_design, note_gaps, split_formula
from arealstan.models.formula import read_formula
from arealstan.models.layers import Layers
from arealstan.models.noisy_covariates import calibrated, column_of, covariate_errors
from arealstan.models.plain import set_by_program
from arealstan.models.priors import resolve_priors, shared_priors
from arealstan.models.problem import Problem
from arealstan.models.standardising import standardise
from arealstan.options import (
    FAMILIES,
    READING,
    Modelling,
    Neighbours,
    Reading,
    Response,
    Splitting,
    listed,
)
from arealstan.programs.amendments import ADDITIONS, OPTIONS, VARYING_MODELS
from arealstan.programs.extra_data import as_mapping, extra_data
from arealstan.programs.program import Program
from arealstan.programs.shipped import model_for
from arealstan.results.result import RESERVED_COLUMNS

MOST_CELLS = 200_000
_MOST_EMPTY = 0.2
_FLAGS = {
    "carar": "--model leroux --preset carbayes",
    "overlap": "--period-length",
    "poisson": "--family poisson",
    "binomial": "--family binomial",
}
"""Options whose programs would otherwise run without them, or fail for lack of their data."""


@takes(READING)
def read_areas(
    areas: MapSource,
    data: TableSource | Sequence[TableSource] | None = None,
    **options: Any,
) -> gpd.GeoDataFrame:
    """A map and its tables, read and joined as `fit` would, for you to look at or add to.

    A column that cannot be read with certainty stays as text. Codes with leading
    zeros stay as text too.

    Args:
        areas: A GeoDataFrame or a map file.
        data: Frames or table files to join to the map.

    Example:
        >>> florida[["GEOID", "geometry"]].to_file("map.gpkg")
        >>> florida[["GEOID", "income"]].to_csv("table.csv", index=False)
        >>> areas = arealstan.read_areas("map.gpkg", "table.csv")
    """
    joined = join(areas, data, Reading.of(options))
    columns: dict[str, Any] = {joined.id_column: joined.ids}
    for name in joined.column_names:
        if name in columns:
            continue
        cells = joined.cells(name)[0][1]
        if cells.astype(str).str.fullmatch(r"0\d+").any():
            columns[name] = cells.to_numpy()
            continue
        try:
            columns[name] = joined.column(name).to_numpy()
        except InputError as reason:
            joined.note(f"{reason} It is left as text, from the first table that has it.")
            columns[name] = cells.to_numpy()
    warn_of(joined.notes)
    shapes = gpd.GeoSeries([None] * len(joined.ids)) if joined.shapes is None else joined.shapes
    return gpd.GeoDataFrame(columns, geometry=shapes.values)


def build_problem(
    formula: str,
    areas: MapSource,
    data: TableSource | Sequence[TableSource] | None,
    options: Mapping[str, Any],
    sampled: bool = True,
) -> Problem:
    """`sampled` says that it is for Stan, which takes smaller maps."""
    asked, neighbours = Modelling.of(options), Neighbours.of(options)
    program = None if asked.stan_file is None else Program.read(Path(asked.stan_file).expanduser())
    splitting = Splitting.of(options)
    kind = _model_kind(asked, options["family"], splitting, program)

    require_size = partial(kind.require_size, sampled=sampled or program is not None)
    # What is left of a map without its incomplete areas may be small enough.
    early_limit = None if asked.drop_incomplete else require_size
    joined = join(areas, data, Reading.of(options), early_limit, splitting)
    formula, response = read_formula(formula, joined, options)
    for role, column in (
        ("the id", joined.id_column),
        *(("that", x) for x in key_columns(splitting)),
    ):
        if column.lower() in RESERVED_COLUMNS:
            raise InputError(f"The results have a column '{column}'; rename {role} column.")
    terms = [asked.latent] if isinstance(asked.latent, str) else list(asked.latent or ())
    if terms and not kind.has_latent_space:
        joined.note(f"The {kind.name} model has no latent space, so --latent is not used.")
        terms = []
    graph = user_graph(neighbours.edges, joined, areas, neighbours.edges_by)
    joined, graph = without_empty_shapes(joined, graph, asked.drop_incomplete)
    if asked.drop_incomplete:
        errors = [*(asked.covariate_se or {}).values(), *(asked.covariate_moe or {}).values()]
        keep = complete_areas(joined, formula, terms, errors)
        joined, graph = joined.subset(keep), graph and graph.subset(keep)
    require_size(len(joined.ids))
    design = build_design(
        formula, joined, response, terms, _layers(joined, splitting, response, asked.preset)
    )
    if kind.has_latent_space and not terms and asked.preset != "paper":
        design = replace(design, S=standardised(by_area(design.X, joined)))
    if splitting.strata:
        design = standardise(design, joined, splitting.standard)
        note_gaps(design, joined)
    _require_few_cells(design)
    layout = build_layout(joined, graph, neighbours.contiguity, neighbours.snap)
    design = _with_additions(design, asked, joined, layout, response.moe_level)
    _require_able(kind, design, asked.preset, program)
    model = kind(layout, design)
    joined.note(*model.notes(asked.preset))

    offered = model.preset_priors(asked.preset) | shared_priors(design, asked.preset)
    priors = resolve_priors(offered, asked.priors or {}, design, kind.name)
    model.check_priors(priors)
    own_priors = set_by_program(program, priors) if program else {}
    joined.note(*_unused_priors(asked, model, program, own_priors))
    weighted = asked.preset == "paper" if asked.discrete is None else asked.discrete
    return Problem(
        formula,
        response,
        model,
        asked.preset,
        priors,
        weighted and kind.learns_neighbours,
        neighbours.rule,
        program,
        own_priors,
        extra_data(asked.stan_data, program or _shipped_for(model), joined),
        joined.notes,
        joined.unmatched,
    )


def _layers(joined: Joined, splitting: Splitting, response: Response, preset: str) -> Layers | None:
    if strata := joined.split.strata:
        if response.family != "poisson" or not response.exposure:
            raise InputError("--strata needs --family poisson, and --exposure for the populations.")
        require_split_by(joined, response.exposure, strata.columns)
    if (periods := joined.split.periods) is None:
        return Layers(joined.split) if joined.split else None
    with_errors = response.family == "gaussian" and bool(response.se or response.moe)
    if periods.length and (not with_errors or preset == "carbayes"):
        raise InputError(
            f"The periods overlap, as each is {periods.length:g} long. That is allowed for only "
            "in estimates with --se or --moe, under --family gaussian and not the carbayes preset. "
            "Keep periods that do not overlap; or, if they share no data, give --period-length 1."
        )
    if periods.length and splitting.period_length is None:
        joined.note(
            f"The periods are {periods.length:g} years long and overlap, so their sampling errors "
            "are taken to correlate. If their samples are separate, give --period-length 1."
        )
    return Layers(joined.split, as_carar=preset == "carbayes")


def _require_few_cells(design: Design) -> None:
    layers, cells = design.split.layers, len(design.raw)
    if design.layers and (layers > MOST_LAYERS or cells > MOST_CELLS):
        raise InputError(
            f"There are {len(design.S):,} areas with {layers:,} cells each. A fit takes at most "
            f"{MOST_LAYERS} an area, and {MOST_CELLS:,} in all; fit fewer, or merge some."
        )


def _with_additions(
    design: Design, asked: Modelling, joined: Joined, layout: Layout, moe_level: float
) -> Design:
    X = design.X
    if joined.split and (asked.covariate_se or asked.covariate_moe):
        raise InputError(
            "--covariate-se and --covariate-moe cannot be used with --time or --strata."
        )
    chosen = {column_of(name, X, "--varying") for name in listed(asked.varying)}
    design = replace(design, varying=tuple(name for name in X.columns if name in chosen))
    errors = covariate_errors(
        X, joined, asked.covariate_se or {}, asked.covariate_moe or {}, moe_level
    )
    if both := chosen.intersection(errors):
        raise InputError(f"{listing(both)} cannot both have errors and be in --varying.")
    if not errors:
        return design
    X, noisy = calibrated(X, errors, layout.graph)
    S = design.S if asked.latent or not design.S.shape[1] else standardised(X)
    return replace(design, X=X, S=S, noisy=noisy, noisy_names=tuple(errors))


def _require_able(kind: type[Model], design: Design, preset: str, program: Program | None) -> None:
    if design.varying and kind.name not in VARYING_MODELS:
        raise InputError(f"--varying needs --model {listing(VARYING_MODELS)}; not {kind.name}.")
    if program and design.layers and "T" not in program.data:
        raise InputError(
            f"{program.name}.stan does not declare T, the cells an area, and would ignore "
            "--time or --strata. Start from the program that `arealstan prepare` writes."
        )
    for option, flag in _FLAGS.items():
        if program and OPTIONS[option].telltale in program.source and option not in design.options:
            raise InputError(f"{program.name}.stan is written for {flag}; give that too.")
    for option in (x for x in design.options if x in (*ADDITIONS, "overlap", "carar")):
        flag = _FLAGS.get(option, f"--{option.replace('_', '-')}")
        if design.layers and option in ADDITIONS:
            raise InputError(f"{flag} cannot be used with --time or --standard.")
        if kind.learns_neighbours and preset == "paper":
            raise InputError(f"The paper's {kind.name} takes no {flag}; leave out --preset paper.")
        if program and OPTIONS[option].telltale not in program.source:
            raise InputError(
                f"{program.name}.stan has no lines for {flag}, and would ignore it. Start from "
                "the program that `arealstan prepare` writes with these options."
            )


def _shipped_for(model: Model) -> Program:
    return Program.tuned(model.tuned_name) if model.tuned_name else Program.plain(model.plain_name)


def _unused_priors(
    asked: Modelling, model: Model, program: Program | None, own: Mapping[str, str]
) -> list[str]:
    if program is None:
        return []
    given = [name for name in own if name in (asked.priors or {})]
    preset = [name for name in own if name not in given and asked.preset != model.plain_preset]
    return [
        f"{source} for {listing(names)} is not used, because {program.name}.stan sets that prior "
        "itself. Edit its line there; or let `arealstan prepare` write the priors into a program."
        for source, names in (
            ("The --prior", given),
            (f"The {asked.preset} preset's prior", preset),
        )
        if names
    ]


def _model_kind(
    asked: Modelling, family: str, splitting: Splitting, program: Program | None
) -> type[Model]:
    name = asked.model or (model_for(program, as_mapping(asked.stan_data)) if program else "nnsd")
    preset = asked.preset
    require_choice("model", name, MODELS)
    able = [other for other, kind in MODELS.items() if preset in kind.presets]
    if name not in able:
        raise InputError(f"The {preset} preset needs --model {' or '.join(able)}, not {name}.")
    kind = model_class(name, preset, fixed_positions=family != "gaussian" and not splitting.time)
    if splitting.time and kind.learns_neighbours and preset == "paper":
        raise InputError(f"The paper's {name} model takes no --time; leave out --preset paper.")
    if family in FAMILIES and family not in kind.families:
        raise InputError(
            f"The paper's {name} model takes no counts or shares; leave out --preset paper."
        )
    if asked.discrete and not (kind.learns_neighbours and preset == "paper"):
        raise InputError("--discrete is for nnsd, nn and sd under --preset paper.")
    if program and "discrete" in program.data and preset != "paper":
        raise InputError(f"{program.name}.stan is the paper's form; fit it with --preset paper.")
    return kind


def complete_areas(
    joined: Joined, formula: str, latent: Sequence[str], errors: Sequence[str]
) -> np.ndarray:
    """Which areas have every covariate. The others are noted as left out."""
    terms = f"{split_formula(formula)[1]} + {latent_terms(latent, joined)}"
    names = covariate_columns(terms, joined)
    keep = np.ones(len(joined.ids), dtype=bool)
    for values in (*names.values(), *(joined.column(name, Use.ERRORS) for name in errors)):
        keep &= values.notna().to_numpy().reshape(-1, len(keep)).all(axis=0)
    if not keep.any():
        raise InputError(f"No area has all of the covariates {', '.join(names)}; use fewer.")
    if dropped := [area for area, kept in zip(joined.ids, keep, strict=True) if not kept]:
        joined.unmatched["left out for a missing covariate"] = dropped
        joined.note(f"For a missing covariate, {named_areas(dropped)} will be left out.")
    return keep


def without_empty_shapes(
    joined: Joined, graph: Graph | None, any_number: bool = False
) -> tuple[Joined, Graph | None]:
    """Simplified maps lose the shapes of a few tiny areas; the loss of many is damage."""
    if joined.shapes is None:
        return joined, graph
    empty = (joined.shapes.isna() | joined.shapes.is_empty).to_numpy()
    if not empty.any():
        return joined, graph
    named = named_areas(np.array(joined.ids)[empty])
    if empty.mean() > _MOST_EMPTY and not any_number:
        raise InputError(
            f"The map has no shape for {named}, and may be damaged; download it "
            "again, or delete those rows."
        )
    joined.unmatched["left out for having no shape"] = np.array(joined.ids)[empty].tolist()
    joined.note(f"The map has no shape for {named}, which will be left out.")
    return joined.subset(~empty), graph and graph.subset(~empty)


def user_graph(
    edges: Any, joined: Joined, source: MapSource, by: str | None = None
) -> Graph | None:
    index = list(source.index) if isinstance(source, pd.DataFrame) else []
    return None if edges is None else given_graph(edges, joined, index, by)


def build_layout(
    joined: Joined, graph: Graph | None, contiguity: str, snap: float | None
) -> Layout:
    """With `graph` if given; else with the shared borders, or no neighbours for a bare table."""
    unlinked = Graph.from_pairs(len(joined.ids), [])
    layout = Layout(joined.id_column, joined.ids, graph or unlinked, joined.shapes, joined.labels())
    if joined.shapes is not None:
        joined.note(*layout.plane.notes)
        if graph is None:
            layout.graph, notes = contiguity_graph(layout.plane, joined.ids, contiguity, snap)
            joined.note(*notes)
    return layout
