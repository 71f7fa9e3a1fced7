"""WAIC and DIC, as INLA and CARBayes give them: from each row's likelihood at its own mu."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from arealstan.results.importance import sum_with_error
from arealstan.results.posterior import stacked
from arealstan.results.record import Record

NAMES = ("waic", "waic_se", "waic_parameters", "dic", "dic_parameters")
_MOMENTS = ("log_lik_mean", "log_lik_variance", "log_mean_lik")
_VALUES_AT_ONCE = 4_000_000


def information_criteria(fit: Record) -> Sequence[float]:
    """On the scale of deviance. NaN if the likelihood is a user's, or is not one a row."""
    design, integral, posterior = fit.design, fit.integral, fit.posterior
    worked_out = integral is not None and _MOMENTS[0] in integral
    if fit.run.edited or design.has_overlap or (fit.redrawn and not worked_out):
        return [np.nan] * len(NAMES)
    rows = np.flatnonzero(design.informed)
    own = {x.name: stacked(posterior[x.name]) for x in fit.model.family_hyperparameters()}
    if integral is not None and worked_out:
        names = *_MOMENTS, "row_mean" if design.sample else "mean"
        mean, variance, log_mean, mu = (integral[x].values[rows] for x in names)
    else:
        draws = stacked(posterior["mu"])
        parts = np.array_split(rows, 1 + draws.size // _VALUES_AT_ONCE)
        found = [_moments(fit, design.log_likelihood(x, draws[:, x].T, own)) for x in parts]
        (mean, variance, log_mean), mu = np.hstack(found), (fit.weights @ draws)[rows]
    medians = {name: np.median(x) for name, x in own.items()}
    at_centre = design.log_likelihood(rows, mu[:, None], medians).sum()
    parameters = 2 * float(at_centre - mean.sum())
    waic = sum_with_error(-2 * (log_mean - variance))
    return *waic, float(variance.sum()), parameters - 2 * float(mean.sum()), parameters


def _moments(fit: Record, logs: np.ndarray) -> np.ndarray:
    mean = logs @ fit.weights
    variance = (logs - mean[:, None]) ** 2 @ fit.weights
    return np.array([mean, variance, logsumexp(logs, axis=1, b=fit.weights)])
