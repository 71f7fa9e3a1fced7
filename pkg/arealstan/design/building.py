"""From joined tables to a design, with the checks that it can be fitted."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from arealstan.areas.joined import Joined
from arealstan.areas.long_tables import key_columns, note_comings_and_goings, require_split_by
from arealstan.design.design import Design
from arealstan.design.finite import finite_sd
from arealstan.design.panel import Panel
from arealstan.errors import InputError, counted, named_areas
from arealstan.families import family_named
from arealstan.formula.calls import Call, split_formula
from arealstan.formula.columns import Columns, read_columns
from arealstan.formula.covariates import (
    latent_matrix,
    model_matrix,
    require_full_rank,
    with_drift,
    with_line,
)
from arealstan.formula.transforms import Transform
from arealstan.options import Response
from arealstan.responses.observations import Observations

Lines = Callable[[Call, Columns], dict[str, np.ndarray]]
"""The straight lines that a call leaves to the regression, by name."""


def build_design(
    formula: str,
    areas: Joined,
    response: Response,
    latent: Sequence[str] = (),
    panel: Panel | None = None,
    calls: Sequence[Call] = (),
    lines: Lines = lambda call, columns: {},
    observations: Observations | None = None,
) -> Design:
    """`formula` is without its `calls`. The `observations` of records have been read already."""
    expression, covariates = split_formula(formula)
    column, family = Transform.parse(expression).column, family_named(response.family)
    if not (of_records := observations is not None):
        require_split_by(areas, column, key_columns(areas.split))
    observations = observations or family.read(expression, areas, response)
    X, S = model_matrix(covariates, areas), latent_matrix(latent, areas)
    if panel and panel.has_trend:
        X = with_drift(X, areas)
    columns = read_columns(covariates, calls, areas)
    for name, line in (x for call in calls for x in lines(call, columns).items()):
        X = with_line(X, name, line - line[~areas.is_forecast].mean())
    design = Design(
        **vars(observations),
        family=family,
        X=X,
        S=S,
        calls=tuple(calls),
        columns=columns,
        panel=panel,
        placing=areas.rows if of_records else None,
    )
    informed = design.informed
    if areas.split.periods:
        present = np.zeros((len(areas.split.periods), len(areas.ids)), bool)
        present[design.rows.period[informed], design.rows.area[informed]] = True
        if present.any(axis=1).sum() < 2:
            raise InputError(f"'{column}' has usable values in fewer than two periods.")
        if not of_records:
            note_comings_and_goings(areas, present)
    _require_information(design, column, "record" if of_records else "area")
    if response.population:
        design = replace(design, finite_sd=finite_sd(design, areas, response))
    if not (areas.split.strata or of_records):  # which may yet be added up
        note_gaps(design, areas)
    return design


def note_gaps(design: Design, areas: Joined) -> None:
    if (gaps := ~design.informed & ~design.is_forecast).any():
        unobserved = named_areas(design.X.index[gaps], design.split.unit)
        areas.note(f"With no usable '{design.response_column}', {unobserved} will be predicted.")


def _require_information(design: Design, column: str, unit: str) -> None:
    informed = design.informed
    observed, coefficients = int(informed.sum()), design.X.shape[1]
    if coefficients == 0:
        raise InputError("The formula needs an intercept or at least one covariate.")
    if observed < coefficients + 2:
        raise InputError(
            f"'{column}' has a usable value in {counted(observed, unit)}, too few for "
            f"{counted(coefficients, 'coefficient')}; at least {coefficients + 2} are needed."
        )
    require_full_rank(design.X)
    if len(later := design.X.columns[~design.X[~design.is_forecast].any()]):
        raise InputError(
            f"{later[0]} is zero outside the forecast, so the data say nothing of it. The model "
            "has a trend of its own: leave that term out."
        )
    require_full_rank(design.X[informed], f" among the {unit}s with a response")
    if not design.family.link and design.scale <= 1e-10 * np.nanmax(np.abs(design.y)):
        raise InputError(
            f"{design.expression} is constant, or the covariates determine it exactly, "
            "so there is nothing left to model."
        )
