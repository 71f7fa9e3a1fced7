"""The areas of a fit: their ids, names, shapes and neighbours."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import pandas as pd

from arealstan.areas.geometry import Plane, flatten
from arealstan.areas.graph import Graph
from arealstan.errors import InputError


@dataclass(eq=False)
class Layout:
    id_column: str
    ids: list[str]
    graph: Graph
    shapes: gpd.GeoSeries | None = None
    """As the user gave them."""
    names: list[str] | None = None

    @cached_property
    def plane(self) -> Plane:
        if self.shapes is None:
            raise InputError("This needs the areas' polygons, but a table was given, not a map.")
        return flatten(self.shapes, self.ids)

    def frame(self, columns: pd.DataFrame) -> gpd.GeoDataFrame:
        """The id, then `columns`, then each area's name and shape."""
        ids = pd.DataFrame({self.id_column: self.ids})
        names = pd.DataFrame({} if self.names is None else {"name": self.names})
        table = pd.concat([ids, columns.reset_index(drop=True), names], axis=1)
        shapes = gpd.GeoSeries([None] * len(ids)) if self.shapes is None else self.shapes
        return gpd.GeoDataFrame(table, geometry=shapes.values)
