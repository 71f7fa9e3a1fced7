"""Neighbours that the user supplies: an edge list, a GAL file or a libpysal graph."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from arealstan.areas.graph import Graph
from arealstan.areas.ids import id_text, match_ids
from arealstan.errors import InputError, counted, listing
from arealstan.files.table_files import read_grids


def given_graph(
    source: Any, ids: Sequence[str], row_labels: Sequence[Any] = ()
) -> tuple[Graph, list[str]]:
    """The graph and notes on it. A libpysal graph may use the map's index, `row_labels`."""
    name, labels, directed = "The edge list", list(ids), False
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not path.is_file():
            raise InputError(f"There is no file of neighbours at {path}.")
        name, directed = path.name, path.suffix.lower() == ".gal"
        pairs = _gal_pairs(path) if directed else _listed_pairs(path, ids)
    elif isinstance(source, pd.DataFrame):
        pairs = source.iloc[:, :2].to_numpy().tolist()
    elif hasattr(source, "neighbors"):
        name, directed = "The graph", True
        pairs = [(area, other) for area, others in source.neighbors.items() for other in others]
        nodes = set(source.neighbors)
        if {id_text(node) for node in nodes} != set(ids) and nodes == set(row_labels):
            labels = [id_text(label) for label in row_labels]
    else:
        pairs = list(source)
    if not pairs or any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
        raise InputError(f"{name} should hold pairs of area ids, one pair a row.")

    ends = [id_text(end) for pair in pairs for end in pair]
    positions = match_ids(ends, labels)
    if unknown := dict.fromkeys(
        e or "a blank" for e, p in zip(ends, positions, strict=True) if p is None
    ):
        raise InputError(f"{name} has ids that are not on the map: {listing(unknown)}.")
    known = [position for position in positions if position is not None]
    links = set(zip(known[::2], known[1::2], strict=True))

    notes = []
    if directed and (one_way := sum((b, a) not in links for a, b in links)):
        notes.append(f"{name} has {counted(one_way, 'one-way link')}; all are made mutual.")
    if loops := [ids[a] for a, b in sorted(links) if a == b]:
        notes.append(f"{name} links these areas to themselves, which is ignored: {listing(loops)}.")
    return Graph.from_pairs(len(ids), list(links)), notes


def _listed_pairs(path: Path, ids: Sequence[str]) -> list[Any]:
    rows = [[cell for cell in row if id_text(cell)] for row in read_grids(path)[0].rows]
    rows = [list(str(row[0]).split()) if len(row) == 1 else row for row in rows if row]
    # Titles and a header, if there are any, end where the ids begin.
    for start, row in enumerate(rows[:20]):
        if any(position is not None for position in match_ids([id_text(x) for x in row[:2]], ids)):
            rows = rows[start:]
            break
    return [row[:2] for row in rows]


def _gal_pairs(path: Path) -> list[Any]:
    """After a header line, each area's id and number of neighbours, then those neighbours."""
    _, _, body = path.read_text(encoding="utf-8-sig", errors="replace").lstrip().partition("\n")
    words = body.split()
    pairs, at = [], 0
    while at < len(words):
        area, count = words[at], "".join(words[at + 1 : at + 2])
        if not count.isdecimal() or at + 2 + int(count) > len(words):
            raise InputError(f"{path.name} is not a whole GAL file: it breaks off at '{area}'.")
        pairs += [(area, other) for other in words[at + 2 : at + 2 + int(count)]]
        at += 2 + int(count)
    return pairs
