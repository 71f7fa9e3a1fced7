"""tidycensus's long layout, with a row for each variable in each area."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from arealstan.errors import listing
from arealstan.files.cells import clean_text
from arealstan.files.tables import Table

# The columns of a survey and of a census, with the endings that the wide layout gives them.
_ENDINGS = ({"estimate": "E", "moe": "M"}, {"estimate": "E"}, {"value": ""})


def widened(table: Table, ids: Sequence[str]) -> Table | None:
    """The table with a column for each variable, or None if it is not in the long layout.

    It keeps its rows, and those of one area are now alike.
    """
    cells = table.cells
    endings = next((some for some in _ENDINGS if {"variable", *some} <= set(cells)), None)
    if endings is None or not cells.columns.is_unique:
        return None
    variables = cells["variable"].map(clean_text)
    keys = pd.MultiIndex.from_arrays([ids, variables])
    if not keys.is_unique or (len(set(ids)) == len(ids) and variables.nunique() > 1):
        return None

    spread = {column: cells[column].set_axis(keys).unstack().reindex(ids) for column in endings}
    columns = {
        f"{variable}{ending}": spread[column][variable].to_numpy()
        for variable in variables.unique()
        for column, ending in endings.items()
        if variable and f"{variable}{ending}" not in cells
    }
    wide = pd.DataFrame(columns, index=cells.index)
    if len(set(ids)) == len(ids):
        return replace(table, cells=pd.concat([cells, wide], axis=1))
    alike = cells.astype(str).groupby(list(ids)).nunique().max() <= 1
    shared = [column for column in cells if alike[column] and column not in endings]
    note = f"{table.source} has a row for each variable, and is read as {listing(columns)}."
    return replace(
        table, cells=pd.concat([cells[shared], wide], axis=1), notes=[*table.notes, note]
    )
