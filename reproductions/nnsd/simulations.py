"""The paper's two simulation studies (sections 4.1 and 4.2): their data, and one fit."""

import argparse
import tempfile
import time
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
from settings import HERE, MODELS, SIZES

import arealstan

PSEUDO_DATA = 0
"""The scenario number that stands for section 4.1."""
GAMMA = {1: 1.0, 2: 0.5, 3: 0.0}
SEED = 2023
AS_STATED, NO_LAYER, SMALL_NOISE = "as stated", "no independent layer", "0.12 is an sd"
READING_REPLICATES = 10
"""Enough for the two readings that need fits of their own: the gaps are orders of magnitude."""
# Held as text, so that workers on other machines have it too.
WITHOUT_LAYER = (HERE / "icar_without_layer.stan").read_text()


def network(scenario: int) -> arealstan.Network:
    """As in the paper, one B serves all the data sets of a scenario."""
    seed = np.random.SeedSequence([SEED, scenario])
    florida = arealstan.datasets.florida()
    return arealstan.simulate_network(florida, alpha=-2.5, gamma=GAMMA[scenario], seed=seed)


def data_set(scenario: int, replicate: int, variance: float = 0.12) -> gpd.GeoDataFrame:
    """Florida, with the response `y`, its `se`, and the `truth` that y measures."""
    florida = arealstan.datasets.florida()
    rng = np.random.default_rng([SEED, scenario, replicate])
    if scenario == PSEUDO_DATA:
        truth = np.log(florida["income"])
        se = florida["income_moe"] / 1.645 / florida["income"]
        return florida.assign(truth=truth, se=se, y=rng.normal(truth, se))
    mean = -6.2 + 2.5 * np.log(florida["housing_cost"])
    sd = np.sqrt(variance)
    drawn = network(scenario).simulate(mean, sigma_eps=1, sigma_mu=sd, se=sd, seed=rng)
    return florida.assign(truth=drawn["mu"], se=drawn["se"], y=drawn["y"])


def fit_replicate(
    scenario: int,
    replicate: int,
    model: str,
    priors: str,
    reading: str,
    warmup: int,
    draws: int,
) -> dict[str, Any]:
    """Fit one model to one data set, and keep each area's estimates."""
    started = time.process_time()
    areas = data_set(scenario, replicate, 0.12**2 if reading == SMALL_NOISE else 0.12)
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as scratch:
        # Counted below, and reported in the tables.
        warnings.simplefilter("ignore", arealstan.ConvergenceWarning)
        program = Path(scratch, "icar_without_layer.stan")
        program.write_text(WITHOUT_LAYER)
        fit = arealstan.fit(
            "y ~ log(housing_cost)",
            areas,
            se="se",
            model=model,
            preset=priors,
            stan_file=program if reading == NO_LAYER else None,
            seed=1000 * scenario + replicate,
            chains=2,
            warmup=warmup,
            draws=draws,
            cores=1,
            progress=False,
        )
    estimates, checks = fit.estimates, fit.diagnostics
    beta = fit.summary()["mean"].filter(like="beta[").to_numpy()
    regression = beta[0] + beta[1] * np.log(areas["housing_cost"])
    # Each chain's own estimates show how much Monte Carlo error there is.
    weights = fit.weights.reshape(2, -1, 1)
    by_chain = (weights * fit.posterior["mu_mean"].to_numpy()).sum(axis=1) / weights.sum(axis=1)
    return {
        **{name: areas[name] for name in ("y", "se", "truth")},
        **{name: estimates[name] for name in ("mean", "sd", "lower", "upper")},
        "median": fit.quantile(0.5),
        "regression": regression,
        "smooth": regression + fit.effects()["spatial"],
        "by_chain": by_chain,
        **{name: checks[name] for name in ("converged", "max_rhat", "min_ess_bulk", "divergences")},
        "pareto_k": checks.get("pareto_k", np.nan),
        "effective_fraction": checks.get("importance_effective_fraction", np.nan),
        "untrusted": checks.get("importance_applied", False) and not checks["importance_trusted"],
        "core_seconds": time.process_time() - started,
    }


def tasks(options: argparse.Namespace) -> list[dict[str, Any]]:
    """Every fit behind the tables and the other readings, one a row."""
    size = SIZES[options.size]
    found = []
    for priors, replicate, scenario in product(
        options.priors, range(1, size.replicates + 1), (PSEUDO_DATA, *GAMMA)
    ):
        if priors == "default" and replicate > size.default_replicates:
            continue
        fits = [(model, AS_STATED) for model in MODELS]
        if priors == "paper" and replicate <= READING_REPLICATES:
            fits.append(("icar", NO_LAYER))
            if scenario == 2:
                fits += [("icar", SMALL_NOISE), ("nnsd", SMALL_NOISE)]
        found += [
            {"scenario": scenario, "replicate": replicate, "model": model, "priors": priors}
            | {"reading": reading, "warmup": size.warmup, "draws": size.draws_for(model)}
            for model, reading in fits
        ]
    return found
