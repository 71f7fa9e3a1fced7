"""A simulation that the paper lacks: neighbours that really follow a latent space.

The data come from the paper's own model on Florida's map, with a new graph for each data set. Only
the spread of the positions changes: on the unit disk, distance can hardly matter.
"""

import argparse
from itertools import product
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
from converging import converged_fit, estimates
from scipy import optimize
from settings import MODELS, SIZES
from simulations import SEED

import arealstan

NEIGHBOURS = 6
"""Of an area, on average."""
SIGMA_MU, SE, COVARIATE_NOISE = 0.12**0.5, 0.5**0.5, 0.1


class Truth(NamedTuple):
    radius: float
    """Of the disk that holds the positions."""
    geographic: bool = False
    """Whether the positions are the areas' places on the map."""
    seen: bool = True
    """Whether the two covariates are the latent positions, with noise, or are unrelated."""


TRUTHS = {
    "latent, faint": Truth(radius=1),
    "latent, sharp": Truth(radius=10),
    "latent, sharp, unseen": Truth(radius=10, seen=False),
    "geographic, sharp": Truth(radius=10, geographic=True, seen=False),
}


def data_set(name: str, replicate: int) -> gpd.GeoDataFrame:
    """With `oracle`: the posterior mean for one who knows the graph and every parameter."""
    truth, florida = TRUTHS[name], arealstan.datasets.florida()
    rng = np.random.default_rng([SEED, 100 + list(TRUTHS).index(name), replicate])

    def network(alpha: float, positions: np.ndarray | None = None) -> arealstan.Network:
        return arealstan.simulate_network(
            florida, alpha=alpha, gamma=0, positions=positions, seed=rng
        )

    z, unrelated = network(0).positions, network(0).positions
    covariates = rng.normal(z if truth.seen else unrelated, COVARIATE_NOISE)
    if truth.geographic:
        z = florida.to_crs(florida.estimate_utm_crs()).centroid.get_coordinates().to_numpy()
        z = z / np.linalg.norm(z[:, None] - z, axis=2).max() * 2
    z = truth.radius * z
    alpha = optimize.brentq(
        lambda x: network(x, z).probabilities.sum(axis=1).mean() - NEIGHBOURS, -10, 10, xtol=0.01
    )
    graph = network(alpha, z)
    drawn = graph.simulate(0, sigma_eps=1, sigma_mu=SIGMA_MU, se=SE, seed=rng)

    B, identity = graph.neighbours.astype(float), np.eye(len(florida))
    prior = np.linalg.pinv(np.diag(B.sum(axis=1)) - B, 1e-9) + SIGMA_MU**2 * identity
    oracle = prior @ np.linalg.solve(prior + SE**2 * identity, drawn["y"])
    return florida.assign(
        s1=covariates[:, 0], s2=covariates[:, 1], truth=drawn["mu"], y=drawn["y"], se=SE
    ).assign(oracle=oracle)


def fit_latent(
    truth_name: str, replicate: int, model: str, priors: str, length: dict[str, Any]
) -> dict[str, Any]:
    """Every model has both covariates as regressors. NNSD and SD also place the areas by them."""
    areas = data_set(truth_name, replicate)
    fit, record = converged_fit(
        "y ~ s1 + s2", areas, model, priors, length, se="se", seed=replicate
    )
    return {name: areas[name] for name in ("y", "truth", "oracle")} | estimates(fit) | record


def tasks(options: argparse.Namespace) -> list[dict[str, Any]]:
    size = SIZES[options.size]
    return [
        {"truth_name": name, "replicate": replicate, "model": model, "priors": priors}
        | {"length": size.length(size.draws * (2 if (model, priors) == ("nnsd", "default") else 1))}
        for replicate, name, priors, model in product(
            range(1, size.latent_replicates + 1), TRUTHS, options.priors, MODELS
        )
    ]
