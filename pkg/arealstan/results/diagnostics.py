"""Everything that diagnostics.json says about a fit."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arealstan.areas.graph import Graph
from arealstan.results.convergence import chain_statistics, convergence_report
from arealstan.results.gelman_rubin import stable_gelman_rubin
from arealstan.results.importance import PARETO_K_LIMIT, correction_report, sum_with_error
from arealstan.results.network import has_positions
from arealstan.results.posterior import scalar_parameters, stacked
from arealstan.results.record import Record

_MOST_JOINT_PARAMETERS = 20


def diagnose(
    fit: Record, summary: pd.DataFrame, estimates: pd.DataFrame, loo: pd.DataFrame | None
) -> dict[str, Any]:
    stats = fit.sample_stats
    watched = pd.concat([summary, chain_statistics(_area_means(fit.posterior))])
    latent = chain_statistics(_latent_distances(fit.posterior)) if has_positions(fit) else None
    report = convergence_report(watched, int(stats["diverging"].sum()), latent)
    report |= {
        "max_depth_hits": int((stats["tree_depth"] >= fit.run.sampling["max_depth"]).sum()),
        "sampling_seconds": fit.run.sampling_seconds,
        **_joint_convergence(fit.posterior),
    }
    if "log_weight" in fit.posterior:
        report |= correction_report(stacked(fit.posterior["log_weight"]), fit.run.discrete)
    return (
        report
        | _predictive_score(loo)
        | _precision(estimates)
        | _autocorrelation(fit, estimates)
        | {
            **fit._layout.graph.facts(fit._layout.ids),
            "areas_predicted": int((~fit._design.observed).sum()),
            "model": fit.run.model,
            "engine": fit.run.engine,
            "seed": fit.run.sampling["seed"],
            "notes": fit.run.notes,
            "unmatched": fit.run.unmatched,
        }
    )


def _area_means(posterior: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    mu = posterior["mu"].values
    for position, area in enumerate(posterior["area"].values):
        yield f"the mean of {area}", mu[..., position]


def _latent_distances(posterior: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """Distances survive rotation, where coordinates do not. These pairs take in every area."""
    ids, z = posterior["area"].values, posterior["z"].values
    for position in range(0, len(ids), 2):
        distance = np.linalg.norm(z[:, :, position] - z[:, :, position - 1], axis=-1)
        yield f"the latent distance from {ids[position - 1]} to {ids[position]}", distance


def _joint_convergence(posterior: xr.Dataset) -> dict[str, float]:
    # BYM2's two part scales are functions of sigma and phi, so they add nothing.
    derived = ["sigma_eps", "sigma_mu"] if "phi" in posterior else []
    free = scalar_parameters(posterior.drop_vars(derived, errors="ignore"))
    moving = [draws for _, draws in free if np.ptp(draws) > 0][:_MOST_JOINT_PARAMETERS]
    result = stable_gelman_rubin(np.stack(moving, axis=-1)) if moving else None
    return {
        "stable_gelman_rubin": result.statistic if result else np.nan,
        "stable_gelman_rubin_threshold": result.threshold if result else np.nan,
        "multivariate_ess": result.ess if result else np.nan,
    }


def _predictive_score(pointwise: pd.DataFrame | None) -> dict[str, Any]:
    if pointwise is None:
        return {"elpd_loo": np.nan, "elpd_loo_se": np.nan, "loo_unreliable_areas": []}
    total, error = sum_with_error(pointwise["elpd"].to_numpy())
    unreliable = list(pointwise.index[pointwise["pareto_k"] > PARETO_K_LIMIT])
    return {"elpd_loo": total, "elpd_loo_se": error, "loo_unreliable_areas": unreliable}


def _precision(estimates: pd.DataFrame) -> dict[str, float]:
    measured = estimates[estimates["direct_se"] > 0]
    reduction = 100 * (1 - measured["sd"] / measured["direct_se"])
    return {
        "mean_se_reduction_pct": float(reduction.mean()),
        "max_se_reduction_pct": float(reduction.max()),
    }


def _autocorrelation(fit: Record, estimates: pd.DataFrame) -> dict[str, float]:
    graph = fit._layout.graph
    after = morans_i((estimates["direct"] - estimates["mean"]).to_numpy(), graph)
    before = morans_i(fit._design.least_squares_residuals, graph)
    return {
        "morans_i": after[0],
        "morans_i_p": after[1],
        "morans_i_least_squares": before[0],
        "morans_i_least_squares_p": before[1],
    }


def morans_i(residuals: np.ndarray, graph: Graph) -> tuple[float, float]:
    """With row-standardised weights, and its two-sided p-value under randomisation.

    Areas with no residual, or with no neighbour that has one, are left out.
    """
    # These two take a second to import.
    import esda
    from libpysal.weights import WSP

    present = ~np.isnan(residuals)
    graph = graph.subset(present)
    values = residuals[present][~graph.is_island]
    if len(values) < 4 or np.ptp(values) == 0:
        return np.nan, np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        weights = WSP(graph.subset(~graph.is_island).adjacency).to_W(silence_warnings=True)
        moran = esda.Moran(values, weights, transformation="r", permutations=0)
    return float(moran.I), float(moran.p_rand)
