"""NNSD through windows, against the whole covariance."""

import numpy as np
import pytest

from arealstan.structures.solvers import windowing, windows
from arealstan.structures.solvers.base import Detail
from tests import dense
from tests.maps import grid
from tests.quadrature.reference import Reference, below, integrated
from tests.tiers import slow

TRUTH = {"sigma": 1.0, "alpha": 2.0, "gamma": 0.4, "kappa": 0.5}
PINNED = {
    "sigma": "lognormal(0, 0.001)",
    "alpha": "normal(2, 0.001)",
    "gamma": "beta(4e5, 6e5)",
    "kappa": f"lognormal({np.log(0.5)}, 0.001)",
}


def simulated(columns, rows):
    areas, rng = grid(columns, rows), np.random.default_rng(2)
    d1 = dense.geographic_distance(areas)
    p = dense.neighbour_probability(2, 0.4, 0.5, d1, areas[["s"]].to_numpy())
    mu = areas["x"] + np.linalg.cholesky(p) @ rng.standard_normal(len(p))
    areas["y"] = rng.normal(mu, areas["se"])
    areas.loc[[3, 50, 51, 52], "y"] = np.nan
    return areas, d1


@pytest.mark.parametrize("is_sharpened", [True, slow(False)])
def test_the_areas_and_their_draws_at_known_scales(is_sharpened, monkeypatch):
    monkeypatch.setattr(windows, "MOST_AREAS_SHARPENED", 1000 * is_sharpened)
    areas, d1 = simulated(32, 28)
    fit = integrated("y ~ x", areas, se="se", latent="s", priors=PINNED)
    assert fit.converged
    assert fit.diagnostics["windowed"]
    reference = Reference(fit, areas, d1=d1, scales={k: np.array([x]) for k, x in TRUTH.items()})
    (mean, covariance), draws = reference.moments(reference.mu), fit.area_draws()
    sd = np.sqrt(covariance.diagonal())
    gaps = np.abs(fit.estimates["mean"] - mean) / sd
    below("windows: typical mean", gaps.mean(), 0.01 / (1 + 2 * is_sharpened))
    below("windows: mean", gaps[areas["s"].abs() < 2], 0.02 if is_sharpened else 0.05)
    # Windows lose most at the far ends of the latent space.
    below("windows: outlier's mean", gaps, 0.03 if is_sharpened else 0.15)
    below("windows: sd", fit.estimates["sd"] / sd - 1, 0.03)
    below("windows: score", fit.loo()["elpd"].sum() - reference.left_out.sum(), 0.5)
    below("windows: draws' mean", (draws.mean(axis=0) - fit.estimates["mean"]) / sd, 0.08)
    below("windows: draws' sd", draws.std(axis=0) / sd - 1, 0.06)
    below("windows: draws' correlation", np.corrcoef(draws.T) - covariance / np.outer(sd, sd), 0.1)
    # Small errors in many correlations would add up here.
    for region in (sd > 0, np.arange(len(sd)) < 200, areas["s"].to_numpy() > 1):
        spread = np.sqrt(region @ covariance @ region)
        below("windows: total's sd", (draws @ region).std() / spread - 1, 0.06)


@pytest.mark.slow
def test_the_scales_from_a_chain_of_windows(monkeypatch):
    areas = simulated(14, 12)[0]
    whole = integrated("y ~ x", areas, se="se", latent="s")
    monkeypatch.setattr(windowing, "MOST_AREAS_WHOLE", 100)
    for detail in Detail:
        monkeypatch.setitem(windowing.SIZES, detail, (16, 96, len(areas)))
    chained = integrated("y ~ x", areas, se="se", latent="s")
    assert (chained.diagnostics["windowed"], whole.diagnostics["windowed"]) == (True, False)
    gaps = chained.summary()["mean"] - whole.summary()["mean"]
    below("windows: parameters", gaps / whole.summary()["sd"], 0.25)
