"""Coefficients of variation, and the rule that flags them."""

import numpy as np
import pandas as pd

FLAGS = ("reliable", "use with care", "unreliable")
NOT_RATED = "not rated"


def reliability(mean: np.ndarray, sd: np.ndarray, limits: list[float]) -> pd.DataFrame:
    """A ratio to the estimate means nothing on a scale that runs through 0 in earnest."""
    with np.errstate(divide="ignore", invalid="ignore"):
        cv = np.where(sd == 0, 0.0, sd / np.abs(mean))
    flags = np.array(FLAGS, dtype=object)[np.searchsorted(limits, cv)]
    if (mean > 2 * sd).any() and (mean < -2 * sd).any():
        flags[:] = NOT_RATED
    return pd.DataFrame({"cv": cv, "reliability": list(flags)})


def rule(flags: pd.Series, limits: list[float]) -> str:
    if (flags == NOT_RATED).all():
        return (
            "Reliability is not rated: some estimates are clearly above 0 and some clearly below, "
            "so a coefficient of variation says nothing of their precision."
        )
    low, high = (f"{100 * limit:g}%" for limit in limits)
    counts = [f"{(flags == flag).sum():,}" for flag in FLAGS]
    return (
        f"An estimate is flagged reliable if its coefficient of variation is at most {low} "
        f"({counts[0]} are), use with care up to {high} ({counts[1]}), and unreliable above that "
        f"({counts[2]})."
    )
