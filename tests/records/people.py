"""A made-up population on a small map, and a sample of it."""

import numpy as np
import pandas as pd

from tests.maps import grid, quiet_fit

AREAS = grid(4, 3).drop(columns=["y", "se"]).assign(region=["west", "east"] * 6)


def population(size=40, seed=0):
    rng = np.random.default_rng(seed)
    area = np.repeat(np.arange(len(AREAS)), size)
    units = pd.DataFrame({"id": AREAS["id"].to_numpy()[area]})
    units["age"] = rng.integers(18, 80, len(area)) + 3.0 * area
    units["kind"] = rng.choice(["a", "b", "c"], len(area))
    mu = 0.01 * units["age"] + 0.3 * (units["kind"] == "b") + 0.3 * AREAS["x"].to_numpy()[area]
    mu = mu.to_numpy() + rng.normal(0, 0.3, len(AREAS))[area]
    return units.assign(
        score=mu + rng.normal(0, 0.5, len(mu)),
        income=np.exp(mu + rng.normal(0, 0.5, len(mu))),
        visits=rng.poisson(np.exp(mu)),
        voted=rng.binomial(1, 1 / (1 + np.exp(1 - mu))),
        weight=rng.uniform(1, 5, len(mu)),
    )


def sample(units, each=12):
    """The last two areas have none."""
    return units[units["id"] <= "010"].groupby("id").head(each).reset_index(drop=True)


def fit_of(formula, records, areas=AREAS, **options):
    usual = {"model": "iid", "engine": "quadrature", "chains": 4, "draws": 1000, "warmup": None}
    return quiet_fit(formula, areas, records=records, **usual | options)
