"""Comparing a given graph with the map's borders, which shows how its labels are meant."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from arealstan.areas.contiguity import NEAR_MISS
from arealstan.areas.graph import Graph
from arealstan.areas.meeting import touching_pairs

_LEAST_FIT = 0.5
_LEAST_SHARED = 8


@dataclass(frozen=True)
class Borders:
    shapes: np.ndarray
    graph: Graph

    @classmethod
    def of(cls, shapes: gpd.GeoSeries | None) -> "Borders | None":
        """None if there are no shapes, or none touch."""
        if shapes is None:
            return None
        drawn = shapely.make_valid(shapes.to_numpy())
        graph = Graph(len(drawn), touching_pairs(drawn))
        if len(graph.edges) < len(drawn):
            gap = NEAR_MISS * np.sqrt(np.nanmedian(shapely.area(drawn)))
            near = shapely.STRtree(drawn).query(drawn, "dwithin", gap)
            graph = Graph.from_pairs(len(drawn), near.T)
        return cls(drawn, graph) if len(graph.edges) else None

    def shared(self, given: Graph) -> int:
        return int(self.graph.adjacency.multiply(given.adjacency).sum()) // 2

    def fit(self, given: Graph) -> float:
        """1 if either graph holds the other, and about 0 if they are unrelated."""
        fewer, more = sorted([len(given.edges), len(self.graph.edges)])
        chance = more / (given.size * (given.size - 1) / 2)
        return (self.shared(given) / fewer - chance) / (1 - chance) if fewer and chance < 1 else 0

    def confirm(self, given: Graph) -> bool:
        """Whether the two agree too well for chance."""
        return self.fit(given) >= _LEAST_FIT and self.shared(given) >= _LEAST_SHARED

    def contradict(self, given: Graph) -> bool:
        return 2 * self.shared(given) < min(len(given.edges), len(self.graph.edges))

    def resemble(self, given: Graph) -> bool:
        """Whether the graph has the borders' numbers of neighbours, as it would if reordered."""
        sides = shapely.relate_pattern(*self.shapes[self.graph.edges.T], "****1****")
        return len(given.edges) >= _LEAST_SHARED and any(
            np.abs(np.sort(graph.degree) - np.sort(given.degree)).mean() < 0.25
            for graph in (self.graph, Graph(given.size, self.graph.edges[sides]))
        )
