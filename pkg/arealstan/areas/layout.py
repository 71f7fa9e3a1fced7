"""The areas of a fit: their ids, names, shapes and neighbours."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from arealstan.areas.border_lines import border_lines
from arealstan.areas.cells import WHOLE, Split
from arealstan.areas.geometry import Plane, flatten, require_shapes
from arealstan.areas.graph import Graph
from arealstan.files.compound_ids import id_keys, id_table


@dataclass(eq=False)
class Layout:
    id_column: str
    ids: list[str]
    graph: Graph
    shapes: gpd.GeoSeries | None = None
    """As the user gave them."""
    names: list[str] | None = None
    regions: list[str] | None = None

    def place(self, area: int) -> str:
        """As a reader would name it."""
        name = (self.names and self.names[area]) or f"area {self.ids[area]}"
        region = self.regions[area] if self.regions else ""
        return name if name.endswith(region) else f"{name}, {region}"

    @property
    def id_keys(self) -> list[str]:
        return id_keys(self.id_column, self.ids)

    @cached_property
    def plane(self) -> Plane:
        return flatten(require_shapes(self.shapes), self.ids)

    def frame(
        self, columns: pd.DataFrame, *more: pd.DataFrame, split: Split = WHOLE
    ) -> gpd.GeoDataFrame:
        """The id, any period or stratum, `columns`, each area's name, any `more`, and its shape."""
        ids = split.keyed(id_table(self.id_column, self.ids))
        area = np.arange(len(ids)) % len(self.ids)
        names = pd.DataFrame({} if self.names is None else {"name": [self.names[x] for x in area]})
        table = pd.concat([ids, columns.reset_index(drop=True), names, *more], axis=1)
        shapes = gpd.GeoSeries([None] * len(self.ids)) if self.shapes is None else self.shapes
        return gpd.GeoDataFrame(table, geometry=shapes.values[area])

    def border_frame(self, columns: pd.DataFrame, split: Split = WHOLE) -> gpd.GeoDataFrame:
        """The two ids of each neighbour pair, then `columns`, then the border in the map's CRS."""
        first, second = np.array(self.ids)[self.graph.edges.T]
        pairs = split.keyed(pd.DataFrame({"id_a": first, "id_b": second}))
        table = pd.concat([pairs, columns], axis=1)
        if self.shapes is None:
            return gpd.GeoDataFrame(table, geometry=[None] * len(table))
        lines = np.tile(border_lines(self.plane.as_drawn, self.graph.edges), split.layers)
        return gpd.GeoDataFrame(table, geometry=lines, crs=self.shapes.crs)

    def to_dataset(self) -> xr.Dataset:
        """As it is kept in a saved fit."""
        edges = {"edges": (("edge", "end"), self.graph.edges)}
        saved = xr.Dataset(edges, {"area": self.ids}, {"id_column": self.id_column})
        if self.graph.origin:
            saved.attrs["graph_origin"] = self.graph.origin
        if self.names is not None:
            saved["name"] = ("area", self.names)
        if self.regions is not None:
            saved["region_name"] = ("area", self.regions)
        if self.shapes is not None:
            shapes = self.shapes.to_wkb()
            saved["wkb"] = ("byte", np.frombuffer(b"".join(shapes), dtype=np.uint8))
            saved["wkb_length"] = ("area", [len(shape) for shape in shapes])
            saved.attrs["crs"] = self.shapes.crs.to_wkt() if self.shapes.crs else ""
        return saved

    @classmethod
    def from_dataset(cls, saved: xr.Dataset) -> "Layout":
        ids, shapes = saved["area"].values.tolist(), None
        if "wkb" in saved:
            pieces = np.split(saved["wkb"].values, np.cumsum(saved["wkb_length"].values)[:-1])
            crs = saved.attrs["crs"] or None
            shapes = gpd.GeoSeries.from_wkb([piece.tobytes() for piece in pieces], crs=crs)
        words = (saved[x].values.tolist() if x in saved else None for x in ("name", "region_name"))
        graph = Graph(len(ids), saved["edges"].values, saved.attrs.get("graph_origin", ""))
        return cls(saved.attrs["id_column"], ids, graph, shapes, *words)
