"""Tables with several rows an area, one for each period or stratum, laid out as cells."""

from dataclasses import replace

import numpy as np
import pandas as pd

from arealstan.areas.cells import Split
from arealstan.areas.joined import Joined
from arealstan.areas.parts import repeats
from arealstan.areas.periods import Periods, is_usual_cycle, usual_step
from arealstan.areas.strata import Strata, key_texts
from arealstan.errors import InputError, counted, listing, named_areas, suggestion
from arealstan.files.calendar import read_calendar
from arealstan.files.tables import Table, loose
from arealstan.options import Splitting, listed

MOST_PERIODS, MOST_CELLS_READ = 5_000, 5_000_000
Long = dict[int, np.ndarray]
"""For each table with several rows an area, by its place in `Joined.tables`: each row's area."""


def time_columns(split: Split | Splitting) -> list[str]:
    if isinstance(split, Splitting):
        return listed(split.time)
    return split.periods.keys if split.periods else []


def key_columns(split: Split | Splitting) -> list[str]:
    if isinstance(split, Splitting):
        return [*time_columns(split), *listed(split.strata)]
    return [*time_columns(split), *(split.strata.columns if split.strata else [])]


def require_keys(tables: list[Table], keys: list[str]) -> None:
    for name in keys:
        if all(table.find(name) is None for table in tables):
            sources = " or ".join(table.source for table in tables)
            close = suggestion(name, dict.fromkeys(x for table in tables for x in table.cells))
            raise InputError(f"There is no column '{name}' in {sources}; {close}")


def read_split(joined: Joined, long: Long, asked: Splitting) -> Split:
    periods = strata = None
    if asked.time:
        rows = _keys_used(joined, long, listed(asked.time))
        periods = (_periods if rows.shape[1] == 1 else _paired)(joined, rows, asked)
        if len(periods) > MOST_PERIODS:
            raise InputError(
                f"There are {len(periods):,} periods, and a fit takes at most {MOST_PERIODS:,}; "
                "fit fewer, or merge them into longer ones."
            )
    if asked.strata:
        strata = Strata.of(_keys_used(joined, long, listed(asked.strata)))
    split = Split(periods, strata)
    if (cells := split.layers * len(joined.ids)) > MOST_CELLS_READ:
        raise InputError(
            f"The areas, periods and strata make {cells:,} cells, and at most "
            f"{MOST_CELLS_READ:,} are read; merge some of them."
        )
    return split


def _keys_used(joined: Joined, long: Long, names: list[str]) -> pd.DataFrame:
    """From the rows that are on the map, in the tables that have all these columns."""
    found = [_keys(joined, number, areas, names)[areas >= 0] for number, areas in long.items()]
    if not (whole := [x for x in found if x.shape[1] == len(names)]):
        raise InputError(f"No one table has all of the columns {listing(names)}.")
    return pd.concat(whole)


def _keys(joined: Joined, number: int, areas: np.ndarray, names: list[str]) -> pd.DataFrame:
    """Those of these columns that the table has, as text."""
    table = joined.tables[number][0]
    columns = {x: key_texts(cells) for x in names if (cells := table.find(x)) is not None}
    for name, texts in columns.items():
        if (blank := (texts == "") & (areas >= 0)).any():
            ids = dict.fromkeys(np.array(joined.ids)[areas[blank]])
            raise InputError(
                f"Column '{name}' of {table.source} is blank in {counted(int(blank.sum()), 'row')}"
                f", of {named_areas(ids)}; fill them in, or delete them."
            )
    return pd.DataFrame(columns, range(len(areas)))


def _periods(joined: Joined, rows: pd.DataFrame, asked: Splitting) -> Periods:
    name, spellings = str(rows.columns[0]), list(rows.iloc[:, 0].unique())
    where = f"Column '{name}'"
    calendar = read_calendar(spellings, where)
    times, first = np.unique(calendar.times, return_index=True)
    if len(times) < len(spellings):
        other = np.delete(spellings, first)[0]
        raise InputError(f"{where} spells a period in two ways, as with {other}; use one.")
    if len(times) < 2:
        raise InputError(f"{where} has only one period, {spellings[0]}; leave out --time.")
    if partial := [x for x in spellings if "partial" in x.casefold()]:
        joined.note(
            f"The period {listing(partial)} is incomplete. Against a whole period's population, "
            "its counts give too low a rate, which then bends the trend; leave it out."
        )
    later = times[-1] + usual_step(times) * np.arange(1, asked.forecast + 1)
    length = calendar.length if asked.period_length is None else asked.period_length
    overlap = length > 1.001 * np.diff(times).min()
    if length > 1 and asked.period_length and not overlap:
        joined.note(
            f"Periods {length:g} long do not overlap here, so their errors are independent."
        )
    labels = [*(spellings[at] for at in first), *map(calendar.label, later)]
    return Periods(name, labels, np.append(times, later), asked.forecast, float(length * overlap))


def _paired(joined: Joined, rows: pd.DataFrame, asked: Splitting) -> Periods:
    """From a column such as the year, and one such as the month that runs round within it."""
    numbers = rows.drop_duplicates().apply(pd.to_numeric, errors="coerce")
    if not (numbers % 1 == 0).all(axis=None) or len(numbers) < 2 or asked.period_length:
        raise InputError(
            f"Two columns of time ({listing(rows.columns)}) must both hold whole numbers, for two "
            "or more periods that do not overlap. Otherwise give one column, as 2019-07."
        )
    whole, part = numbers.to_numpy(int).T
    count = np.ptp(part) + 1
    spacing_matters = asked.forecast or (
        np.ptp(whole) and {asked.trend, asked.interaction} != {"none"}
    )
    if spacing_matters and count > 1 and not is_usual_cycle(part.min(), count):
        longer, shorter = rows.columns
        joined.note(
            f"'{shorter}' is taken to run round from {part.min()} to {part.max()}, so {part.max()} "
            f"is one step before {part.min()} of the next '{longer}'. If others lie between them, "
            "give the periods in one column, as 2019-07."
        )
    steps = np.unique(whole * count + part - part.min())
    later = steps[-1] + int(usual_step(steps)) * np.arange(1, asked.forecast + 1)
    steps = np.append(steps, later)
    parts = pd.DataFrame(np.column_stack(np.divmod(steps, count)), columns=rows.columns)
    parts.iloc[:, 1] += part.min()
    labels = [f"{a}-{b:02}" for a, b in parts.to_numpy()]
    return Periods("-".join(rows.columns), labels, steps / count, asked.forecast, 0.0, parts)


def layer_texts(split: Split) -> pd.DataFrame:
    """Each layer's period and stratum, as a table would spell them."""
    layers = split.keyed(pd.DataFrame(index=[0]))
    texts = layers.assign(**{x: key_texts(layers[x]) for x in layers})
    if split.periods:
        texts[split.periods.column] = split.by_period(np.array(split.periods.labels), 1)
    return texts


def as_cells(joined: Joined, long: Long, split: Split) -> Joined:
    """A table that lacks the time, or a column of strata, gives its row to all that share it."""
    size, names, tables = len(joined.ids), key_columns(split), []
    layers, texts = split.keyed(pd.DataFrame(index=[0])), layer_texts(split)
    for number, (table, rows) in enumerate(joined.tables):
        if number not in long:
            tables.append((table, np.tile(rows, split.layers)))
            continue
        keys = _keys(joined, number, long[number], names)
        kinds = pd.MultiIndex.from_frame(texts[keys.columns].drop_duplicates())
        kind = kinds.get_indexer(pd.MultiIndex.from_frame(keys))
        used = np.flatnonzero((long[number] >= 0) & (kind >= 0))
        places = kind[used] * size + long[number][used]
        if len(np.unique(places)) < len(places):
            ids = [f"{joined.ids[x % size]} in {' '.join(kinds[x // size])}" for x in places]
            raise repeats(table, ids, used.tolist(), table.source, " and ".join(["area", *keys]))
        rows = np.full(len(kinds) * size, -1)
        rows[places] = used
        rows = rows.reshape(-1, size)[
            kinds.get_indexer(pd.MultiIndex.from_frame(texts[keys.columns]))
        ]
        others = [loose(str(header)) not in map(loose, names) for header in table.cells]
        tables.append(
            (replace(table, cells=table.cells.loc[:, others], keys=list(keys)), rows.ravel())
        )
    if split.periods and not pd.api.types.is_numeric_dtype(split.periods.values):
        layers = texts
    own = Table(layers, "", keys=names)
    tables.append((own, np.repeat(np.arange(split.layers), size)))
    return replace(joined, tables=tables, split=split)


def require_split_by(joined: Joined, name: str, keys: list[str]) -> None:
    """Or one value would be counted once for each period or stratum."""
    for table, _ in joined.cells(name):
        if lacking := [key for key in keys if key not in table.keys]:
            raise InputError(
                f"'{name}' is in {table.source}, which has no column '{lacking[0]}', so it would "
                "be the same for each. Give it only in a table that has that column."
            )


def note_comings_and_goings(joined: Joined, present: np.ndarray) -> None:
    """`present` is (period, area), and says where there is a response."""
    assert joined.split.periods is not None
    labels, present = (
        x[present.any(axis=1)] for x in (np.array(joined.split.periods.labels), present)
    )
    for verb, edge, order in (("start late", "from", 1), ("end early", "to", -1)):
        pairs = zip(joined.ids, present[::order].argmax(axis=0), strict=True)
        if found := [f"{area} {edge} {labels[::order][at]}" for area, at in pairs if at]:
            joined.unmatched[f"with data that {verb}"] = found
            joined.note(
                f"The data {verb} in {named_areas(found)}. If an area's borders or its id changed, "
                "its estimates for the other periods are of no real place."
            )
