"""Small made-up maps and quick fits for the tests."""

import warnings

import geopandas as gpd
import numpy as np
import shapely

import arealstan

FORMULA = "log(income) ~ log(housing_cost)"
QUICK = {"chains": 2, "warmup": 100, "draws": 100, "seed": 1, "progress": False}


def squares(cells, seed=0):
    """Kilometre squares at these (column, row) cells, with a response and covariates."""
    rng = np.random.default_rng(seed)
    count = len(cells)
    x = rng.normal(size=count)
    return gpd.GeoDataFrame(
        {
            "id": [f"{number:03}" for number in range(1, count + 1)],
            "x": x,
            "s": rng.normal(size=count),
            "y": 2 + 0.5 * x + rng.normal(0, 0.6, count) + np.sin([c for c, _ in cells]),
            "se": rng.uniform(0.2, 0.5, count),
            "events": rng.poisson(6, count),
            "people": rng.integers(20, 60, count),
        },
        geometry=[
            shapely.box(5e5 + 1e3 * c, 4e6 + 1e3 * r, 5e5 + 1e3 * (c + 1), 4e6 + 1e3 * (r + 1))
            for c, r in cells
        ],
        crs=32617,
    )


def grid(columns, rows, seed=0):
    return squares([(c, r) for c in range(columns) for r in range(rows)], seed)


def archipelago():
    """A 3 x 3 block, a pair and two islands, with their rows interleaved."""
    block = [(c, r) for c in range(3) for r in range(3)]
    return squares([(9, 9), *block[:4], (5, 0), *block[4:7], (0, 7), (6, 0), *block[7:]])


def quiet_fit(formula, areas, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", arealstan.ConvergenceWarning)
        warnings.simplefilter("ignore", arealstan.DataWarning)
        return arealstan.fit(formula, areas, **QUICK | options)
