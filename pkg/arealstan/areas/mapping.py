"""From joined areas to a layout: their shapes and their neighbours."""

from typing import Any

import numpy as np
import pandas as pd

from arealstan.areas.contiguity import contiguity_graph
from arealstan.areas.given_neighbours import given_graph
from arealstan.areas.graph import Graph
from arealstan.areas.joined import Joined
from arealstan.areas.layout import Layout
from arealstan.areas.regions import regions_of
from arealstan.errors import InputError, named_areas
from arealstan.files.maps import MapSource

_MOST_EMPTY = 0.2


def without_empty_shapes(
    joined: Joined, graph: Graph | None, any_number: bool = False
) -> tuple[Joined, Graph | None]:
    """Simplified maps lose the shapes of a few tiny areas; the loss of many is damage."""
    if joined.shapes is None:
        return joined, graph
    empty = (joined.shapes.isna() | joined.shapes.is_empty).to_numpy()
    if not empty.any():
        return joined, graph
    named = named_areas(np.array(joined.ids)[empty])
    if empty.mean() > _MOST_EMPTY and not any_number:
        raise InputError(
            f"The map has no shape for {named}, and may be damaged; download it "
            "again, or delete those rows."
        )
    joined.unmatched["left out for having no shape"] = np.array(joined.ids)[empty].tolist()
    joined.note(f"The map has no shape for {named}, which will be left out.")
    return joined.subset(~empty), graph and graph.subset(~empty)


def user_graph(
    edges: Any, joined: Joined, source: MapSource, by: str | None = None
) -> Graph | None:
    index = list(source.index) if isinstance(source, pd.DataFrame) else []
    return None if edges is None else given_graph(edges, joined, index, by)


def build_layout(
    joined: Joined, graph: Graph | None, contiguity: str, snap: float | None
) -> Layout:
    """With `graph` if given; else with the shared borders, or no neighbours for a bare table."""
    unlinked = Graph.from_pairs(len(joined.ids), [])
    words = joined.labels(), regions_of(joined)
    layout = Layout(joined.id_column, joined.ids, graph or unlinked, joined.shapes, *words)
    if joined.shapes is not None:
        joined.note(*layout.plane.notes)
        if graph is None:
            layout.graph, notes = contiguity_graph(layout.plane, joined.ids, contiguity, snap)
            joined.note(*notes)
    return layout
