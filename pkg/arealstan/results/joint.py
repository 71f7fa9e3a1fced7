"""Questions about several areas at once, which need the joint draws."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from arealstan.areas.ids import id_text
from arealstan.areas.join import TableSource, join
from arealstan.errors import InputError, listing, named_areas, warn_of
from arealstan.options import Reading
from arealstan.results.mixture import describe
from arealstan.results.record import Record

_CELLS_AT_ONCE = 5_000_000


def ranks(fit: Record) -> pd.DataFrame:
    from scipy.stats import rankdata  # slow to import

    draws = np.empty((len(fit.weights), len(fit.design.raw)), dtype=np.int32)
    for numbers, block in fit.area_blocks():
        by_period = block.reshape(len(block), -1, len(fit.layout.ids))
        draws[numbers] = rankdata(-by_period, axis=2, method="min").reshape(block.shape)
    return _described(draws, fit).astype({"lower": int, "upper": int}).add_prefix("rank_")


def _described(draws: np.ndarray, fit: Record) -> pd.DataFrame:
    parts = np.array_split(draws, 1 + draws.size // _CELLS_AT_ONCE, axis=1)
    return pd.concat(
        (pd.DataFrame(describe(x, fit.weights, fit.run.level)) for x in parts), ignore_index=True
    )


def change(fit: Record, start: object, end: object) -> pd.DataFrame:
    if (periods := fit.design.periods) is None:
        raise InputError("A change needs periods; fit with `time`.")
    chosen, areas = [periods.position(start), periods.position(end)], len(fit.layout.ids)
    if chosen[0] == chosen[1]:
        raise InputError(f"A change needs two periods, not {start} twice.")
    own, original = np.empty((2, len(fit.weights), areas))
    pairs = (fit.redrawn and fit.redrawn.pairs(chosen)) or (
        (numbers, block.reshape(len(block), -1, areas)[:, chosen])
        for numbers, block in fit.area_blocks(original=False)
    )
    for numbers, ends in pairs:
        own[numbers] = np.diff(ends, axis=1)[:, 0]
        original[numbers] = np.diff(fit.design.transform.undo(ends), axis=1)[:, 0]
    table = _described(own, fit).join(_described(original, fit).add_suffix("_original"))
    return table.assign(probability=(fit.weights @ (original > 0)).clip(0, 1))


class Regions(NamedTuple):
    """With `time`, each region in each period."""

    names: np.ndarray
    """Of the regions on the map."""
    labels: np.ndarray
    of_cell: np.ndarray
    shares: np.ndarray
    """Each cell's, in its region's sum."""


def read_regions(
    fit: Record, data: TableSource | None, by: str | None, weights: str | None, total: bool
) -> Regions:
    layout, design, periods = fit.layout, fit.design, fit.design.periods
    regions, sizes = np.full(len(design.raw), "all the areas", object), np.ones(len(design.raw))
    sample = fit.as_fitted.design.sample
    if fit.indicator and not fit.indicator.is_additive:
        warn_of(
            [f"This averages the areas' {fit.indicator}, which does not give the region's own."]
        )
    if data is None and weights == "population" and sample and not by:
        data = pd.DataFrame({layout.id_column: layout.ids})
    if data is None and (by or weights):
        raise InputError(f"Give `data`, a table with the areas' ids and '{by or weights}'.")
    if data is not None:
        ids = pd.DataFrame({layout.id_column: layout.ids})
        areas = join(ids, data, Reading(layout.id_column), split=design.split)
        areas.notes.clear()
        if by is not None:
            areas.tables[1][0].require(by)
            # Read as ids are, so that a code such as 01 keeps its zero.
            regions = areas.carried(by, areas.cells(by)[-1][1].map(id_text)).to_numpy()
        has_expected = design.standardised == "indirectly"
        if weights == "population" and sample and not areas.cells(weights):
            if sample.population.kind != "units":
                raise InputError("This fit was not given the numbers of its population.")
            sizes = sample.population.sizes(len(sizes))
        elif weights == "expected" and has_expected and not areas.cells(weights):
            assert design.at_risk is not None
            sizes = design.at_risk[design.split.nearest(design.at_risk > 0)]
        elif weights is not None:
            if weights == "population" and sample and sample.population.kind == "units":
                warn_of(
                    [
                        "The weights are the table's column 'population'. To use the "
                        "population that was poststratified, give a table without that column."
                    ]
                )
            sizes = areas.carried(weights, pd.Series(areas.numbers(weights))).to_numpy()
        warn_of(note for note in areas.notes if periods)
    for faulty, fault in (
        (regions == "", f"'{by}' is missing"),
        (~(sizes >= 0), f"'{weights}' is missing or negative"),
    ):
        if faulty.any():
            raise InputError(
                f"{fault} for {named_areas(design.X.index[faulty], design.split.unit)}."
            )

    names, region = np.unique(regions, return_inverse=True)
    region += len(names) * (np.arange(len(region)) // len(layout.ids))
    labels = np.array(design.split.cell_ids(list(names)), dtype=object)
    sums = np.bincount(region, sizes, len(labels))
    if (empty := np.bincount(region, minlength=len(labels)) == 0).any():
        raise InputError(f"No area is in {listing(labels[empty])}; give each area one '{by}'.")
    if not total and (sums == 0).any():
        raise InputError(f"'{weights}' is zero throughout {listing(labels[sums == 0])}.")
    return Regions(names, labels, region, sizes if total else sizes / sums[region])


def aggregate(
    fit: Record, data: TableSource, by: str, weights: str | None, total: bool
) -> pd.DataFrame:
    names, labels, region, sizes = read_regions(fit, data, by, weights, total)
    shares = sparse.csc_array((sizes, (np.arange(len(region)), region)))
    draws = np.empty((len(fit.weights), len(labels)))
    for numbers, block in fit.area_blocks():
        draws[numbers] = block @ shares
    keys = fit.design.split.keyed(pd.DataFrame({by: names}))
    return pd.concat(
        [keys, pd.DataFrame({"areas": np.bincount(region)}), _described(draws, fit)], axis=1
    )
