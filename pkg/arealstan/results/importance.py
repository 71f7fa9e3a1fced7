"""Importance sampling: back to discrete neighbours, and out of each area in turn."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.special import logsumexp

PARETO_K_LIMIT = 0.7
LEAST_EFFECTIVE_FRACTION = 0.1


def smooth(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Normalised, Pareto-smoothed log weights, and k: NaN if there is no tail to fit."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # psislw is written for leave-one-out: it takes log likelihoods, and negates them.
            smoothed, k = array_stats.psislw(-log_weights)
    except ValueError:
        return log_weights - logsumexp(log_weights), np.nan
    return smoothed, float(k)


def correction_report(log_weights: np.ndarray, applied: bool) -> dict[str, Any]:
    """How well the weights take the draws from the relaxed model to the discrete one."""
    smoothed, k = smooth(log_weights)
    fraction = float(1 / np.exp(2 * smoothed).sum() / len(smoothed))
    trusted = not k > PARETO_K_LIMIT and fraction >= LEAST_EFFECTIVE_FRACTION
    figures = f"Pareto k {k:.2f}, {fraction:.1%} of draws effective"
    verdict = f"{'can' if trusted else 'cannot'} be trusted ({figures})"
    if not applied:
        statement = (
            "The results are for the relaxed model, whose neighbours are probabilities. "
            f"The correction to discrete neighbours (--discrete) {verdict}."
        )
    else:
        statement = f"The results are weighted to discrete neighbours; the correction {verdict}."
        if not trusted:
            statement += " Use --relaxed, which needs no correction."
    return {
        "pareto_k": k,
        "importance_effective_fraction": fraction,
        "importance_applied": applied,
        "importance_trusted": trusted,
        "importance_statement": statement,
    }


def leave_one_out(log_lik: np.ndarray, log_weights: np.ndarray | float = 0.0) -> pd.DataFrame:
    """`elpd` and `pareto_k` for each column of a (draw, area) array."""
    rows = []
    for pointwise in log_lik.T:
        smoothed, k = smooth(log_weights - pointwise)
        rows.append((logsumexp(smoothed + pointwise), k))
    return pd.DataFrame(rows, columns=["elpd", "pareto_k"])


def sum_with_error(pointwise: np.ndarray) -> tuple[float, float]:
    """A total over areas, and its standard error."""
    return float(pointwise.sum()), float(np.sqrt(len(pointwise) * pointwise.var(ddof=1)))
