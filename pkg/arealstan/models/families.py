"""Each count family as one function: the log probability of a count, given its area's mu."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln, log_expit, logsumexp

from arealstan.models.design import Design

_VALUES_AT_ONCE = 2_000_000


def poisson(count: np.ndarray, mu: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    log_mean = np.minimum(mu + np.log(exposure), 300)
    return count * log_mean - np.exp(log_mean) - gammaln(count + 1)


def binomial(count: np.ndarray, mu: np.ndarray, trials: np.ndarray) -> np.ndarray:
    ways = gammaln(trials + 1) - gammaln(count + 1) - gammaln(trials - count + 1)
    return ways + count * mu + trials * log_expit(-mu)


LIKELIHOODS: dict[str, Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]] = {
    "poisson": poisson,
    "binomial": binomial,
    "proportion": binomial,
}


def log_likelihood(design: Design, areas: np.ndarray, mu: np.ndarray) -> np.ndarray:
    """Of these areas' counts or ranges, at a row of values of mu for each; 0 with no response."""
    assert design.at_risk is not None
    family, found = LIKELIHOODS[design.family], np.zeros(mu.shape)
    at_risk, exact = design.at_risk[areas, None], design.observed[areas]
    found[exact] = family(design.raw[areas[exact], None], mu[exact], at_risk[exact])
    if design.hidden is None:
        return found

    least, most = design.hidden[areas].T
    for width in np.unique((most - least)[~np.isnan(least)]) + 1:
        alike = np.flatnonzero(most - least + 1 == width)
        for rows in np.array_split(alike, 1 + len(alike) * width * mu.shape[1] // _VALUES_AT_ONCE):
            counts = least[rows, None] + np.arange(width)[:, None, None]
            found[rows] = logsumexp(family(counts, mu[rows], at_risk[rows]), axis=0)
    return found
