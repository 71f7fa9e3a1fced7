"""The population whose responses a fit of records predicts. docs/records.md has the method."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from arealstan.areas.records import Placed
from arealstan.design.design import Design
from arealstan.design.sample import Population
from arealstan.errors import InputError, counted, listing, named_areas
from arealstan.estimands.indicators import Indicator
from arealstan.files.calendar import period_text
from arealstan.files.columns import Use
from arealstan.formula.columns import Columns, columns_like, written_labels
from arealstan.formula.covariates import columns_used

MOST_ROWS = 5_000_000
_MOST_PATTERNS, _MOST_ROWS_OF_MIX = 1_000, 300_000


def with_counts(population: Placed, column: str | None) -> Placed:
    if len(population.row) > MOST_ROWS:
        raise InputError(
            f"The population has {len(population.row):,} rows, and at most {MOST_ROWS:,} are "
            "taken. Add up the units that are alike, and give their number with --count."
        )
    if column is None:
        return population
    population.own.table.require(column)
    sizes = population.numbers(column)
    population.refuse(~(sizes >= 0), f"The population's '{column}' is missing or negative")
    return replace(population, sizes=sizes)


def levels(rows: Placed, name: str, is_fixed: bool) -> set[str]:
    """Told apart just as the model tells them: a group forgives a dash, and a category does not."""
    values = rows.column(name, Use.LABELS) if is_fixed else written_labels(rows, name)
    return {x if isinstance(x, str) else period_text(x) for x in values.dropna().unique()}


def unsampled_levels(records: Placed, population: Placed, name: str, is_fixed: bool) -> list[str]:
    """Those that only the population has. It must have all that the records do."""
    ours, theirs = (levels(x, name, is_fixed) for x in (records, population))
    if strays := sorted(ours - theirs):
        raise InputError(
            f"{records.own.table.source} has the {name} {listing(strays)}, and the population, "
            f"{population.own.table.source}, does not: it has {listing(sorted(theirs))}. Spell "
            "them alike, or leave out the records that are not of this population."
        )
    return sorted(theirs - ours)


def inhabited(records: Placed, population: Placed) -> np.ndarray:
    """Which areas have a population. Each that has a record must, and in every period."""
    source, areas = population.own.table.source, records.areas
    totals = np.bincount(population.cell, population.sizes, records.cell_count)
    has_any = totals.reshape(-1, len(areas.ids)).sum(axis=0) > 0
    sampled = np.bincount(records.cell, minlength=len(totals)) > 0
    remedy = "give them rows there, or leave out their records"
    areas.refuse(sampled & (totals == 0), f"There are records but no one in {source}", remedy)
    remedy = "give it every period, or leave out its column of periods"
    areas.refuse(
        np.tile(has_any, areas.split.layers) & (totals == 0), f"{source} has no one", remedy
    )
    if empty := list(np.array(areas.ids)[~has_any]):
        areas.unmatched[f"left out, with no one in {source}"] = empty
        areas.note(f"With no one in {source}, {named_areas(empty)} will be left out.")
    return has_any


def common_mix(
    records: Placed, design: Design, own: Sequence[str], weights: np.ndarray
) -> Population:
    """With no population: in every cell, the mix that all records have in their `own` columns."""
    assert design.columns is not None
    cells, patterns = records.stand_ins, design.columns.patterns(own)[records.stand_ins :]
    _, chosen, place = np.unique(patterns, return_index=True, return_inverse=True)
    shares = np.bincount(place, weights) / weights.sum()
    if len(chosen) > (most := max(min(_MOST_PATTERNS, _MOST_ROWS_OF_MIX // cells), 50)):
        # Evenly through them, in the order of a rough prediction.
        order = np.argsort(design.least_squares_fit[cells:][chosen])
        picks = np.searchsorted(shares[order].cumsum(), (np.arange(most) + 0.5) / most)
        chosen, shares = chosen[order[picks]], np.full(most, 1 / most)
    cell = np.repeat(np.arange(cells), len(chosen))
    columns, mix = design.columns.take(cell), design.columns.take(cells + np.tile(chosen, cells))
    values, labels = (
        ours.assign(**{x: theirs[x] for x in own if x in ours})
        for ours, theirs in ((columns.values, mix.values), (columns.labels, mix.labels))
    )
    if own:
        records.note(
            f"With no --poststratify, the areas' own mix of {listing(own)} is unknown. So each "
            "estimate is adjusted: it is of an area whose people have the mix of all the records."
        )
    columns = Columns(columns.covariates, values, labels, design.columns)
    return _unlinked(cell, np.tile(shares, cells), columns, "mix")


def _unlinked(cell: np.ndarray, count: np.ndarray, columns: Columns, kind: str) -> Population:
    return Population(cell, count, columns, np.empty(0, int), np.empty(0), kind)


def read_population(
    population: Placed, design: Design, own: Sequence[str], indicators: Sequence[Indicator]
) -> Population:
    """`design` has a row for each record. `own` are the formula's columns that are not areas'."""
    assert design.columns is not None
    source, cells = population.own.table.source, design.cell_count
    columns = columns_like(design.columns, design.calls, population, source)
    count = np.ones(len(population.row)) if population.sizes is None else population.sizes
    one_each, cell = len(count) == cells, population.cell
    sampled = np.bincount(design.rows.cells(design.split)[cells:], minlength=cells)
    totals = np.bincount(cell, count, cells)
    # Exposures and trials are not units, and shares or percentages are fewer than the records.
    has_sizes = design.at_risk is not None and (design.at_risk[cells:] != 1).any()
    is_finite = not has_sizes and not (one_each and population.sizes is None)
    if is_finite and (
        (totals < sampled).any() or (np.ptp(totals) < 1e-3 * totals.max() and (count % 1).any())
    ):
        population.note(
            f"The numbers in {source} are not those of a whole population, which is at least as "
            "large as its sample. They are taken as shares of a very large one."
        )
        is_finite = False
    if any(x.kind == "total" for x in indicators) and not (is_finite or has_sizes):
        raise InputError(f"A total needs the number of units, and {source} does not give it.")
    if one_each and own:
        _require_linear(design, own, indicators, source)
    order = np.argsort(cell, kind="stable")
    if not is_finite:
        order = order[count[order] > 0]
        return _unlinked(cell[order], count[order], columns.take(order), "shares")
    found = _unlinked(cell[order], count[order], columns.take(order), "units")
    return _less_means(found, design, own) if one_each else _less_records(found, design, population)


def _less_records(whole: Population, design: Design, rows: Placed) -> Population:
    """A record takes the place of a unit that is like it: its response is known, not predicted."""
    assert design.columns is not None
    cells, count = design.cell_count, len(whole.cell)
    record_cell, records = design.rows.cells(design.split)[cells:], design.columns
    values, labels = (
        pd.concat([ours, theirs.iloc[cells:]], ignore_index=True)
        for ours, theirs in (
            (whole.columns.values, records.values),
            (whole.columns.labels, records.labels),
        )
    )
    patterns = Columns("", values, labels).patterns()
    kind = pd.factorize(patterns * cells + np.append(whole.cell, record_cell))[0]
    units = np.bincount(kind[:count], whole.count, kind.max() + 1)
    is_known = (
        pd.Series(kind[count:]).groupby(kind[count:]).cumcount().to_numpy() + 1
        <= units[kind[count:]]
    )
    if is_known.mean() < 0.5:
        rows.note(
            f"{counted(int((~is_known).sum()), 'record')} have no unit in {rows.own.table.source} "
            "with the same area and covariates, so the records are not counted as part of it."
        )
        is_known[:] = False
    first = np.unique(kind[:count], return_index=True)[1]
    left = (units - np.bincount(kind[count:], is_known, len(units)))[: len(first)]
    first, known = first[left > 0], (record_cell[is_known], design.raw[cells:][is_known])
    order = np.lexsort(known[::-1])
    columns = whole.columns.take(first)
    return Population(
        whole.cell[first], left[left > 0], columns, known[0][order], known[1][order], "units"
    )


def _less_means(whole: Population, design: Design, own: Sequence[str]) -> Population:
    """With one row a cell, which holds its means: those of the units that were not sampled."""
    assert design.columns is not None
    cells, values = design.cell_count, whole.columns.values.copy()
    cell = design.rows.cells(design.split)[cells:]
    left = whole.count - np.bincount(cell, minlength=cells)
    for name in own:
        sampled = np.bincount(cell, design.columns.values[name].to_numpy()[cells:], cells)
        values[name] = (whole.count * values[name] - sampled) / left.clip(1e-9)
    kept, order = np.flatnonzero(left > 0), np.argsort(cell, kind="stable")
    columns = replace(whole.columns, values=values).take(kept)
    return Population(kept, left[kept], columns, cell[order], design.raw[cells:][order], "units")


def _require_linear(
    design: Design, own: Sequence[str], indicators: Sequence[Indicator], source: str
) -> None:
    if fault := next(_curves(design, own, indicators), None):
        raise InputError(
            f"{source} has one row an area, so it is taken as the areas' means. They are enough "
            f"only for the mean or the total under a linear model, and {fault}. Give a row for "
            "each unit, or for each cell with --count."
        )


def _curves(design: Design, own: Sequence[str], indicators: Sequence[Indicator]) -> Iterator[str]:
    """Why the mean of the responses is not the response at the means."""
    columns, slopes = design.columns, design.transform.apply(np.array([0.25, 0.75]))[1]
    assert columns is not None
    yield from (f"{x} is asked for" for x in indicators if x.kind not in ("mean", "total"))
    if design.family.link or not np.isclose(*slopes):
        yield f"the model is of {design.model_units}"
    for call in design.calls:
        used = {*call.by, *(x for y in call.variables for x in columns_used(f"I({y})"))}
        yield from [f"it has {call.label}"] * bool(used & set(own))
    yield from (f"{x} is a category" for x in own if columns.values[x].dtype != float)
    cell = design.rows.cells(design.split)
    means = columns.values.assign(**columns.values[list(own)].groupby(cell).transform("mean"))
    at_means = Columns(columns.covariates, means, columns.labels, columns).matrix(
        columns.covariates
    )
    gaps = (at_means - design.X[at_means.columns].to_numpy()).groupby(cell).mean().abs().max()
    yield from (f"{x} is not a line" for x in gaps.index[gaps > 1e-8 * at_means.abs().max()])
