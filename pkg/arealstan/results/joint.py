"""Questions about several areas at once, which need the joint draws."""

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from arealstan.areas.ids import id_text
from arealstan.areas.join import TableSource, join
from arealstan.errors import InputError, listing, named_areas
from arealstan.options import Reading
from arealstan.results.mixture import describe
from arealstan.results.record import Record


def ranks(fit: Record) -> pd.DataFrame:
    draws = rankdata(-fit.area_draws(original=True), axis=1, method="min")
    summary = pd.DataFrame(describe(draws, fit.weights, fit.run.level))
    return summary.astype({"lower": int, "upper": int}).add_prefix("rank_")


def aggregate(
    fit: Record, data: TableSource, by: str, weights: str | None, total: bool
) -> pd.DataFrame:
    layout = fit._layout
    areas = join(pd.DataFrame({layout.id_column: layout.ids}), data, Reading(layout.id_column))
    table, _ = areas.tables[-1]
    table.require(by)
    # Read as ids are, so that a code such as 01 keeps its zero.
    regions = areas.cells(by)[-1][1].map(id_text).to_numpy()
    sizes = np.ones(len(regions)) if weights is None else areas.numbers(weights)
    for faulty, fault in (
        (regions == "", f"'{by}' is missing"),
        (~(sizes >= 0), f"'{weights}' is missing or negative"),
    ):
        if faulty.any():
            raise InputError(f"{fault} for {named_areas(np.array(layout.ids)[faulty])}.")

    members = pd.get_dummies(regions, dtype=float)
    shares = members.mul(sizes, axis=0)
    if not total:
        if (empty := shares.sum() == 0).any():
            raise InputError(f"'{weights}' is zero throughout {listing(members.columns[empty])}.")
        shares /= shares.sum()
    draws = fit.area_draws(original=True) @ shares.to_numpy()
    summary = describe(draws, fit.weights, fit.run.level)
    frame = pd.DataFrame({"areas": members.sum().astype(int).to_numpy(), **summary})
    frame.insert(0, by, members.columns, allow_duplicates=True)
    return frame
