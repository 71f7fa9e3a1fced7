"""mu in rows that were not fitted: other covariates, new groups, or later in a series."""

import os

import numpy as np
import pandas as pd
from scipy.special import ndtri

from arealstan.areas.ids import locate, require_ids
from arealstan.areas.join import TableSource
from arealstan.areas.records import Listed
from arealstan.areas.strata import key_texts
from arealstan.errors import InputError, listing, warn_of
from arealstan.files.compound_ids import id_table
from arealstan.files.tables import Table, read_table
from arealstan.formula.columns import columns_like
from arealstan.formula.covariates import columns_used, evaluate
from arealstan.options import Reading
from arealstan.results import integral
from arealstan.results.mixture import describe
from arealstan.results.new_rows import NewMeans
from arealstan.results.posterior import stacked
from arealstan.results.record import Record
from arealstan.terms.base.term import NewRows

_VALUES_AT_ONCE = 40_000_000


def predict(fit: Record, source: TableSource) -> pd.DataFrame:
    if fit.moved is not None:
        warn_of(["Predictions are the model's own: the benchmark does not move them."])
    fit = fit.as_fitted
    if fit.design.columns is None:
        raise InputError(
            "This fit was saved before its covariates' columns were kept, and new rows need them; "
            "fit it again from its tables."
        )
    if fit.run.edited:
        raise InputError(
            f"{fit.run.program_name}.stan is your own program, so how its mu follows from new rows "
            "is unknown. Add them to the data, with no response, and it will predict them."
        )
    place = source if isinstance(source, pd.DataFrame) else os.fspath(source)
    table = read_table(place, Reading(), fit.layout.id_keys[0])
    if table.cells.empty:
        raise InputError(f"{table.source} has no rows to predict.")
    keys, like = _places(fit, table)
    rows = Listed.of(table, "row")
    columns = columns_like(fit.design.columns, fit.design.calls, rows, table.source)
    warn_of(rows.notes)
    new, count = fit.model.new_rows(columns, like), len(like)
    warn_of(note for term in fit.model.called for note in term.notes_on_new(columns))
    at_risk, found = _at_risk(fit, table), []
    for x in np.array_split(np.arange(count), 1 + count * len(fit.weights) // _VALUES_AT_ONCE):
        mu = _drawn(fit, new.take(x))
        parts = [_summary(fit, mu), _summary(fit, fit.design.transform.undo(mu), "{}_original")]
        if at_risk is not None:
            parts.append(_counts(fit, mu, at_risk[x]))
        found.append(pd.concat(parts, axis=1))
    result = keys.join(pd.concat(found, ignore_index=True))
    return result.set_axis(source.index) if isinstance(source, pd.DataFrame) else result


def _places(fit: Record, table: Table) -> tuple[pd.DataFrame, np.ndarray]:
    """The columns that say where each row is; and a fitted row that is there too."""
    split, layout = fit.design.split, fit.layout
    needed = {key for term in fit.model.terms for key in term.keys}
    keys, like = pd.DataFrame(index=range(len(table.cells))), np.zeros(len(table.cells), int)
    if "area" in needed:
        ids = require_ids(table, layout.id_keys)
        like += locate(ids, layout.ids, table.source)[0]
        if (like < 0).any():
            unknown = key_texts(ids)[like < 0]
            raise InputError(
                f"The fit has no area {listing(dict.fromkeys(unknown))}. To predict a new area, "
                "fit a map that has it, with its response left blank."
            )
        keys = id_table(layout.id_column, layout.ids).iloc[like].reset_index(drop=True)
    layers = split.keyed(pd.DataFrame(index=[0]))
    names = split.periods.keys if split.periods and "period" in needed else []
    if names := names + (split.strata.columns if split.strata else []):
        fitted = pd.MultiIndex.from_arrays([key_texts(layers[x]) for x in names])
        wanted = pd.MultiIndex.from_arrays([key_texts(table.require(x)) for x in names])
        distinct = np.flatnonzero(~fitted.duplicated())
        if ((layer := fitted[distinct].get_indexer(wanted)) < 0).any():
            absent = listing(map(" ".join, wanted[layer < 0].unique()))
            raise InputError(
                f"The fit has no {', '.join(names)} {absent}."
                + " For later periods, fit with --forecast." * bool(split.periods)
            )
        like += distinct[layer] * len(layout.ids)
        keys[names] = layers[names].iloc[distinct[layer]].reset_index(drop=True)
    return keys, like


def _at_risk(fit: Record, table: Table) -> np.ndarray | None:
    """The exposure or trials, if they are given. Standardising replaces them by its own."""
    design, response = fit.design, fit.run.response
    if not design.family.is_count or (design.standardised and design.standard is None):
        return None
    if (name := response.get("exposure") or response.get("trials")) is None:
        return np.ones(len(table.cells))
    rows, given = Listed.of(table, "row"), set(table.cells)
    if name in given:
        sizes = rows.numbers(name)
    elif _is_arithmetic_on(name, given):
        sizes = evaluate(name, rows)
    else:
        return None
    rows.refuse(sizes < 0, f"'{name}' is negative")
    rows.refuse(design.family.is_bounded & (sizes % 1 > 0), f"'{name}' is not a whole number")
    warn_of(rows.notes)
    return sizes


def _is_arithmetic_on(name: str, columns: set[str]) -> bool:
    """An offset may be an expression. A column's name need not parse as one."""
    try:
        used = set(columns_used(f"I({name})"))
    except InputError:
        return False
    return bool(used) and used <= columns


def _drawn(fit: Record, new: NewRows) -> np.ndarray:
    mu, design = np.empty((len(fit.weights), len(new.like))), fit.design
    is_moved = (new.X.to_numpy() != design.X.to_numpy()[new.like]).any()
    if not (is_moved or design.calls or design.noisy_names) and fit.integral is not None:
        # Each row is summarised alone, so the whole map need not be drawn.
        rng = np.random.default_rng([fit.run.sampling["seed"], 4])
        scores = ndtri((np.arange(len(mu)) + 0.5) / len(mu))
        shuffled = rng.permuted(np.broadcast_to(scores, mu.T.shape), axis=1)
        return integral.quantiles(fit.integral).of(new.like).at(shuffled).T
    for numbers, draws in fit.joint_draws(fit.model.others):
        seed = fit.run.sampling["seed"], 4, numbers[0]
        mu[numbers] = NewMeans(fit.model, new, draws, seed).of(np.arange(len(new.like)))
    return mu


def _summary(fit: Record, draws: np.ndarray, form: str = "{}") -> pd.DataFrame:
    return pd.DataFrame(describe(draws, fit.weights, fit.run.level)).rename(columns=form.format)


def _counts(fit: Record, mu: np.ndarray, at_risk: np.ndarray) -> pd.DataFrame:
    """With the family's own noise. Empty where the number at risk is unknown."""
    rng = np.random.default_rng([fit.run.sampling["seed"], 5])
    own = fit.model.family_hyperparameters()
    values = {x.name: stacked(fit.posterior[x.name])[:, None] for x in own}
    drawn = fit.design.family.simulate(rng, mu, np.where(at_risk > 0, at_risk, 1), values)
    summary = _summary(fit, np.where(at_risk > 0, drawn, 0.0), "count_{}")
    summary.loc[np.isnan(at_risk)] = np.nan
    return summary
