"""The paper's two simulation studies (sections 4.1 and 4.2): their data, and one fit."""

import argparse
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
from converging import converged_fit, estimates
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
    scenario: int, replicate: int, model: str, priors: str, reading: str, length: dict[str, Any]
) -> dict[str, Any]:
    """Fit one model to one data set, and keep each area's estimates."""
    areas = data_set(scenario, replicate, 0.12**2 if reading == SMALL_NOISE else 0.12)
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(scratch, "icar_without_layer.stan")
        program.write_text(WITHOUT_LAYER)
        fit, record = converged_fit(
            "y ~ log(housing_cost)",
            areas,
            model,
            priors,
            length,
            se="se",
            stan_file=program if reading == NO_LAYER else None,
            seed=1000 * scenario + replicate,
        )
    beta = fit.summary()["mean"].filter(like="beta[").to_numpy()
    regression = beta[0] + beta[1] * np.log(areas["housing_cost"])
    # Each chain's own estimates show how much Monte Carlo error there is.
    sampled = record["engine"] != "quadrature"
    by_chain = fit.posterior["mu_mean"].mean("draw") if sampled else [fit.estimates["mean"]] * 2
    return {
        **{name: areas[name] for name in ("y", "se", "truth")},
        **estimates(fit),
        "median": fit.quantile(0.5),
        "regression": regression,
        "smooth": regression + fit.effects()["spatial"],
        "by_chain": np.asarray(by_chain),
        **record,
    }


def _slowness(scenario: int, model: str, priors: str, reading: str) -> float:
    """Some fits need more draws for each effective one. Allowing for it spares a second try."""
    if priors == "paper" and model != "icar" and scenario in (2, 3):
        return 1.5 if scenario == 2 else 2
    slow = model == "nnsd" and (priors == "default" or scenario == PSEUDO_DATA)
    return 2 if slow or reading == NO_LAYER else 1


def tasks(options: argparse.Namespace) -> list[dict[str, Any]]:
    """Every fit behind the tables and the other readings, one a row."""
    size = SIZES[options.size]
    found = []
    for replicate, priors, scenario in product(
        range(1, size.replicates + 1), options.priors, (PSEUDO_DATA, *GAMMA)
    ):
        fits = [(model, AS_STATED) for model in MODELS]
        if priors == "paper" and replicate <= READING_REPLICATES:
            fits.append(("icar", NO_LAYER))
            if scenario == 2:
                fits += [("icar", SMALL_NOISE), ("nnsd", SMALL_NOISE)]
        for model, reading in fits:
            length = size.length(int(size.draws * _slowness(scenario, model, priors, reading)))
            labels = {"scenario": scenario, "replicate": replicate, "model": model}
            found.append(labels | {"priors": priors, "reading": reading, "length": length})
    return found
