"""Area means for the spectral programs, which never see the N x N eigenvectors."""

from collections.abc import Mapping

import numpy as np

from arealstan.models.design import Design
from arealstan.models.field import Field

_DRAWS_AT_ONCE = 250


def area_draws(
    draws: Mapping[str, np.ndarray], design: Design, field: Field, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """eps, mu, mu_mean, mu_sd and log_lik, given beta and the three scales."""
    spectrum, vectors = field.eigen
    squared_vectors = vectors**2
    X, y = design.X.to_numpy(), design.y
    rotated_X, rotated_y = vectors.T @ X, vectors.T @ y
    shape = (*draws["sigma_mu"].shape, len(y))
    found = {name: np.empty(shape) for name in ("eps", "mu", "mu_mean", "mu_sd", "log_lik")}

    for chain in range(shape[0]):
        for start in range(0, shape[1], _DRAWS_AT_ONCE):
            block = (chain, slice(start, start + _DRAWS_AT_ONCE))
            beta = draws["beta"][block]
            spatial, independent, noise = (
                draws[name][block].reshape(-1, 1) ** 2
                for name in ("sigma_eps", "sigma_mu", "sigma_y")
            )
            spatial = spatial * spectrum
            total = spatial + independent + noise
            weighted = (rotated_y - beta @ rotated_X.T) / total

            # With Sigma the covariance of y given beta: Sigma^-1 (y - X beta), and diag(Sigma^-1).
            pull = weighted @ vectors.T
            precision = (1 / total) @ squared_vectors.T
            found["mu_mean"][block] = y - noise * pull
            found["mu_sd"][block] = np.sqrt(np.maximum(noise * (1 - noise * precision), 0))
            found["log_lik"][block] = (np.log(precision / (2 * np.pi)) - pull**2 / precision) / 2

            eps_sd = np.sqrt(spatial * (independent + noise) / total)
            eps = (spatial * weighted + eps_sd * rng.standard_normal(total.shape)) @ vectors.T
            eta = beta @ X.T + eps
            own_share = independent / (independent + noise)
            scatter = np.sqrt(own_share * noise) * rng.standard_normal(total.shape)
            found["eps"][block] = eps
            found["mu"][block] = eta + own_share * (y - eta) + scatter
    return found
