"""The paper's simulated maps, and others that it does not have."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import special, stats

import arealstan


@dataclass(frozen=True)
class Blend:
    """A mixture of unit normals, with scipy's `rvs` and `pdf`."""

    means: tuple[float, ...]
    weights: tuple[float, ...]

    def rvs(self, size: int, random_state: np.random.Generator) -> np.ndarray:
        return random_state.normal(random_state.choice(self.means, size, p=self.weights))

    def pdf(self, values: np.ndarray) -> np.ndarray:
        return stats.norm.pdf(np.asarray(values)[:, None], self.means) @ self.weights


@dataclass(frozen=True)
class Design:
    areas: gpd.GeoDataFrame
    group: np.ndarray
    """A border is a true boundary if its two areas are in different groups."""
    laws: list[Any]
    sizes: np.ndarray | int
    edges: list[tuple[int, int]] | None = None

    def records(self, seed: int) -> pd.DataFrame:
        rng, sizes = np.random.default_rng(seed), np.broadcast_to(self.sizes, len(self.laws))
        values = [law.rvs(n, random_state=rng) for law, n in zip(self.laws, sizes, strict=True)]
        return pd.DataFrame(
            {"id": np.repeat(self.areas["id"].to_numpy(), sizes), "y": np.concatenate(values)}
        )

    def truth(self, borders: pd.DataFrame) -> np.ndarray:
        first, second = (self.group[borders[end].astype(int) - 1] for end in ("id_a", "id_b"))
        return first != second


def lattice(columns: int, rows: int) -> tuple[gpd.GeoDataFrame, np.ndarray, np.ndarray]:
    """Numbered from 1, row by row from the bottom left; with each cell's column and row."""
    row, column = np.divmod(np.arange(columns * rows), columns)
    cells = shapely.box(column, row, column + 1, row + 1)
    return gpd.GeoDataFrame({"id": np.arange(len(row)) + 1}, geometry=cells), column, row


def grouped(areas: gpd.GeoDataFrame, group: np.ndarray, laws: list[Any], sizes: Any) -> Design:
    return Design(areas, group.astype(int), [laws[k] for k in group.astype(int)], sizes)


def counties() -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """South Carolina's 46 counties, and how far west each lies."""
    areas = arealstan.datasets.counties("South Carolina")[["geometry"]]
    return areas.assign(id=np.arange(46) + 1), stats.rankdata(areas.bounds["minx"]) / 46


def design(name: str) -> Design:
    areas, column, row = lattice(6, 6)
    quadrant, rng = (column < 3) == (row < 3), np.random.default_rng(0)
    skew, heavy = stats.skewnorm(-3, 4, 1.3), stats.t(6, 4, 1.5)
    match name:
        case "4.1":
            areas, column, row = lattice(3, 3)
            weights = [special.softmax([tilt, 0, -tilt]) for tilt in column + row - 2.0]
            laws = [Blend((-5, 5, 0), tuple(w)) for w in weights]
            return Design(areas, np.zeros(9), laws, 100)
        case "4.2":
            return grouped(areas, quadrant, [skew, heavy], 100)
        case "4.3":
            laws = [stats.t(6, rng.normal(4, 0.12), 1.5) if t else skew for t in quadrant]
            return Design(areas, quadrant, laws, 3000)
        case "A.2":
            laws = [stats.t(6, -4), stats.skewnorm(1, 4, 4), stats.chi2(3)]
            group, pairs = np.arange(6) // 2, list(combinations(range(1, 7), 2))
            return Design(lattice(6, 1)[0], group, [laws[k] for k in group], 100, pairs)
        case "A.3":
            return grouped(
                areas, quadrant, [stats.skewnorm(-5, 4, 1.3), stats.t(6, 3.123188, 1.5)], 100
            )
        case "A.4.2":
            return grouped(
                areas, quadrant, [stats.norm(0, 5**0.5), Blend((-2, 2), (0.5, 0.5))], 200
            )
        case "three stripes":
            areas, column, _ = lattice(9, 4)
            return grouped(
                areas, column // 3, [stats.norm(0, 1), stats.norm(1, 1), stats.norm(1, 2)], 150
            )
        case "enclave":
            areas, column, row = lattice(7, 7)
            inside = np.maximum(abs(column - 3), abs(row - 2)) <= 1
            return grouped(
                areas, inside, [stats.gamma(2, scale=9e3), stats.gamma(5, scale=7e3)], 50
            )
        case "counties":
            areas, west = counties()
            laws = [stats.norm(10, 1), stats.skewnorm(-4, 11.5, 1)]
            return grouped(areas, west > 0.6, laws, rng.integers(30, 400, 46))
        case "diagonal":
            areas, column, row = lattice(5, 5)
            return grouped(areas, column > row, [stats.norm(0, 1), stats.norm(0.4, 1)], 1000)
        case "none, normal":
            return grouped(areas, 0 * row, [stats.norm()], 100)
        case "none, bimodal":
            return grouped(areas, 0 * row, [Blend((-2, 2), (0.3, 0.7))], 500)
        case "none, counties":
            return grouped(counties()[0], np.zeros(46), [heavy], rng.integers(5, 300, 46))
    raise ValueError(f"no design {name}")
