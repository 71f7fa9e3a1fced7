"""Several made-up responses on a small map."""

import numpy as np
import pandas as pd

from tests.maps import grid, quiet_fit


def responses(columns=4, rows=3, seed=0):
    rng, areas = np.random.default_rng(seed), grid(columns, rows, seed)
    count, common = len(areas), areas["y"].to_numpy() - 2 - 0.5 * areas["x"].to_numpy()
    return areas.assign(
        pay=5e4 + 8e3 * common + rng.normal(0, 4e3, count),
        pay_se=rng.uniform(1e3, 3e3, count),
        tiny=1e-3 * (-common + rng.normal(0, 0.5, count)),
        tiny_se=rng.uniform(2e-4, 4e-4, count),
        cases=rng.poisson(areas["people"] * 0.3 * np.exp(0.5 * common)),
        sick=rng.binomial(areas["people"], 1 / (1 + np.exp(-common))),
        g=[f"g{x % 4}" for x in range(count)],
    )


def over_time(years=3):
    tables = [
        responses(seed=x).drop(columns="geometry").assign(year=2010 + x) for x in range(years)
    ]
    return pd.concat(tables).drop(columns=["x", "s", "g"])


def fit_of(formulas, areas, **options):
    usual = {"model": "bym2", "engine": "quadrature", "chains": 4, "draws": 500, "warmup": None}
    return quiet_fit(formulas, areas, **usual | options)
