"""The areas' densities, from draws of the mixtures."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from arealstan.boundaries.records import Records
from arealstan.results.posterior import stacked

_MOST_DRAWS = 1000
_GRID_POINTS = 200
_DRAWS_AT_ONCE = 50


def _atoms_at(posterior: xr.Dataset, values: np.ndarray, draws: slice) -> np.ndarray:
    """(draw, component, value)."""
    means, sds = (stacked(posterior[name])[draws, :, None] for name in ("atom_mean", "atom_sd"))
    log_kernel = np.maximum(-(((values - means) / sds) ** 2) / 2, -200)
    return np.nan_to_num(np.exp(log_kernel) / (sds * np.sqrt(2 * np.pi)))


def area_densities(posterior: xr.Dataset, values: np.ndarray) -> Iterator[np.ndarray]:
    """For each area, (draw, value), from evenly spaced draws."""
    weights = stacked(posterior["weight"])
    draws = slice(None, None, max(1, len(weights) // _MOST_DRAWS))
    atoms = _atoms_at(posterior, values, draws)
    for area in range(weights.shape[2]):
        yield (weights[draws, None, :, area].astype(float) @ atoms)[:, 0]


def grid(records: Records) -> np.ndarray:
    """Evenly spaced values that cover all but the farthest outliers."""
    pooled = records.counts.sum(axis=0)
    ends = np.quantile(records.values, (0.001, 0.999), weights=pooled, method="inverted_cdf")
    return np.linspace(ends[0] - records.spread / 2, ends[1] + records.spread / 2, _GRID_POINTS)


def total_log_likelihood(posterior: xr.Dataset, records: Records) -> xr.DataArray:
    weights, (areas, values) = stacked(posterior["weight"]), np.nonzero(records.counts)
    totals = np.empty(len(weights))
    for start in range(0, len(weights), _DRAWS_AT_ONCE):
        draws = slice(start, start + _DRAWS_AT_ONCE)
        mixed = weights[draws].swapaxes(1, 2).astype(float) @ _atoms_at(
            posterior, records.values, draws
        )
        totals[draws] = np.log(mixed[:, areas, values]) @ records.counts[areas, values]
    return xr.DataArray(totals.reshape(posterior.sizes["chain"], -1), dims=("chain", "draw"))


def waic(posterior: xr.Dataset, records: Records) -> dict[str, float]:
    """Over records, on the deviance scale, with its effective number of parameters."""
    scores, penalty = np.empty(records.counts.shape), 0.0
    for area, densities in enumerate(area_densities(posterior, records.values)):
        variance = np.log(densities).var(axis=0, ddof=1)
        scores[area] = -2 * (np.log(densities.mean(axis=0)) - variance)
        penalty += records.counts[area] @ variance
    mean = np.average(scores, weights=records.counts)
    return {
        "waic": float(mean * records.counts.sum()),
        "waic_se": float(np.sqrt((records.counts * (scores - mean) ** 2).sum())),
        "p_waic": float(penalty),
    }


def area_means(posterior: xr.Dataset) -> np.ndarray:
    """(chain, draw, area)."""
    return np.einsum("cdh,cdha->cda", posterior["atom_mean"].fillna(0), posterior["weight"])
