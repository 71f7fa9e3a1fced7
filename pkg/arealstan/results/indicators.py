"""The indicators of each area's population, from a fit of records."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from arealstan.algebra.threads import in_threads, threads
from arealstan.design.design import Design
from arealstan.design.sample import Population
from arealstan.estimands.indicators import Indicator, read_indicators
from arealstan.estimands.units import Tabulated, simulated
from arealstan.families import family_named
from arealstan.model import Model
from arealstan.progress import Advance
from arealstan.results.new_rows import NewMeans

_MOST_UNITS_SIMULATED, _MOST_IN_A_CELL = 40_000, 3_000
_VALUES_AT_ONCE, _PILOT_STEP, _CELLS_A_REPORT = 2_000_000, 100, 200


def indicator_draws(
    model: Model, draws: Mapping[str, np.ndarray], seed: int, cores: int | None, advance: Advance
) -> np.ndarray:
    """(indicator, draw, cell). `draws` are joint: of mu, beta, the effects and the rest."""
    design, count = model.design, len(draws["beta"])
    assert design.sample is not None
    population, cells = design.sample.population, design.cell_count
    indicators = read_indicators(design.sample.indicators)
    new = model.new_rows(population.columns, population.cell)
    values = {x.name: draws[x.name] for x in model.family_hyperparameters()}
    starts, known_starts = (
        np.searchsorted(x, np.arange(cells + 1)) for x in (population.cell, population.known_cell)
    )

    means = NewMeans(model, new, draws, (seed, 6))

    def parts(first: int, last: int, of: NewMeans) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        length = max(_VALUES_AT_ONCE // count, 1) * (1 if of is means else _PILOT_STEP)
        for start in range(first, last, length):
            rows = np.arange(start, min(start + length, last))
            yield of.of(rows), population.count[rows]

    is_small, table = _simulated_cells(population, cells), None
    if not is_small.all():
        few = NewMeans(model, new, {x: y[::_PILOT_STEP] for x, y in draws.items()}, (seed, 6))
        ends = np.array([(mu.min(), mu.max()) for mu, _ in parts(0, starts[-1], few)])
        # An area with no record strays far in a few draws, and those decide the sd of its mean.
        middles = draws["mu"].mean(axis=0)
        strays = (
            (draws["mu"].min(axis=0) - middles).min(),
            (draws["mu"].max(axis=0) - middles).max(),
        )
        table = Tabulated(design, indicators, np.add([ends.min(), ends.max()], strays), values)

    def of_cell(cell: int) -> np.ndarray:
        rng, own = (
            np.random.default_rng([seed, 7, cell]),
            parts(starts[cell], starts[cell + 1], means),
        )
        known = population.known_value[slice(*known_starts[cell : cell + 2])]
        if table is not None and not is_small[cell]:
            return table.indicators(own, known, rng if population.kind == "units" else None)
        units = [np.repeat(mu, counts.astype(int), axis=1) for mu, counts in own]
        mu = np.hstack([np.empty((count, 0)), *units])
        return simulated(design, indicators, mu, values, known, rng)

    found = np.empty((len(indicators), count, cells), np.float32)
    with threads(cores):
        for some in np.array_split(np.arange(cells), 1 + cells // _CELLS_A_REPORT):
            found[..., some] = np.stack(in_threads(of_cell, list(some)), axis=-1)
            advance(some[-1] + 1)
    for own, indicator in zip(found, indicators, strict=True):
        own *= _multiplier(design, indicator)
        np.clip(own, *_span(design, indicator), out=own)
    return found


def _simulated_cells(population: Population, cells: int) -> np.ndarray:
    """The smallest, if their units are whole."""
    units = np.bincount(population.cell, population.count, cells)
    able = np.bincount(population.cell, population.count % 1, cells) == 0
    able &= (units <= _MOST_IN_A_CELL) & (population.kind == "units")
    order = np.argsort(np.where(able, units, np.inf), kind="stable")
    able[order[units[order].cumsum() > _MOST_UNITS_SIMULATED]] = False
    return able


def _multiplier(design: Design, indicator: Indicator) -> np.ndarray | float:
    assert design.sample is not None
    is_total = indicator.kind == "total"
    return design.sample.population.sizes(design.cell_count) if is_total else 1.0


def _span(design: Design, indicator: Indicator) -> tuple[float, float]:
    undo: Callable[[np.ndarray], np.ndarray] = design.transform.undo
    with np.errstate(all="ignore"):
        return indicator.span(*np.sort(undo(np.array([-np.inf, np.inf]))))


def shown(design: Design, which: int) -> Design:
    """One row a cell, with its direct estimate of an indicator: to show beside the model's."""
    assert design.sample is not None
    indicator, cells = Indicator.parse(design.sample.indicators[which]), design.cell_count
    direct, direct_se = design.sample.direct[which] * _multiplier(design, indicator)
    of_records: dict[str, Any] = dict.fromkeys(
        ("at_risk", "columns", "placing", "sample", "row_weights", "noisy")
    )
    return replace(
        design,
        expression=f"`{indicator.describe(design.response_column)}`",
        family=family_named("gaussian"),
        raw=direct,
        raw_se=direct_se,
        X=design.X.iloc[:cells],
        span=_span(design, indicator),
        calls=(),
        **of_records,
    )
