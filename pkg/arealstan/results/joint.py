"""Questions about several areas at once, which need the joint draws."""

import numpy as np
import pandas as pd
from scipy import sparse

from arealstan.areas.ids import id_text
from arealstan.areas.join import TableSource, join
from arealstan.errors import InputError, listing, named_areas
from arealstan.options import Reading
from arealstan.results.mixture import describe
from arealstan.results.record import Record

_CELLS_AT_ONCE = 5_000_000


def ranks(fit: Record) -> pd.DataFrame:
    from scipy.stats import rankdata  # slow to import

    draws = np.empty((len(fit.weights), len(fit._layout.ids)), dtype=np.int32)
    for numbers, block in fit._area_blocks():
        draws[numbers] = rankdata(-block, axis=1, method="min")
    parts = np.array_split(draws, 1 + draws.size // _CELLS_AT_ONCE, axis=1)
    summary = pd.concat(pd.DataFrame(describe(x, fit.weights, fit.run.level)) for x in parts)
    return summary.astype({"lower": int, "upper": int}).add_prefix("rank_")


def read_regions(
    fit: Record, data: TableSource | None, by: str | None, weights: str | None, total: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The regions' names; and for each area, its region's number and its share in that sum."""
    layout = fit._layout
    regions, sizes = np.full(len(layout.ids), "all the areas", object), np.ones(len(layout.ids))
    if data is None and (by or weights):
        raise InputError(f"Give `data`, a table with the areas' ids and '{by or weights}'.")
    if data is not None:
        areas = join(pd.DataFrame({layout.id_column: layout.ids}), data, Reading(layout.id_column))
        if by is not None:
            areas.tables[-1][0].require(by)
            # Read as ids are, so that a code such as 01 keeps its zero.
            regions = areas.cells(by)[-1][1].map(id_text).to_numpy()
        sizes = sizes if weights is None else areas.numbers(weights)
    for faulty, fault in (
        (regions == "", f"'{by}' is missing"),
        (~(sizes >= 0), f"'{weights}' is missing or negative"),
    ):
        if faulty.any():
            raise InputError(f"{fault} for {named_areas(np.array(layout.ids)[faulty])}.")

    names, region = np.unique(regions, return_inverse=True)
    if not total:
        sums = np.bincount(region, sizes)
        if (sums == 0).any():
            raise InputError(f"'{weights}' is zero throughout {listing(names[sums == 0])}.")
        sizes = sizes / sums[region]
    return names, region, sizes


def aggregate(
    fit: Record, data: TableSource, by: str, weights: str | None, total: bool
) -> pd.DataFrame:
    names, region, sizes = read_regions(fit, data, by, weights, total)
    shares = sparse.csc_array((sizes, (np.arange(len(region)), region)))
    draws = np.empty((len(fit.weights), len(names)))
    for numbers, block in fit._area_blocks():
        draws[numbers] = block @ shares
    frame = pd.DataFrame(
        {"areas": np.bincount(region), **describe(draws, fit.weights, fit.run.level)}
    )
    frame.insert(0, by, names, allow_duplicates=True)
    return frame
