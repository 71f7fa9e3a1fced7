"""The interval that each area's own data give, with no model."""

import numpy as np
from scipy import stats

from arealstan.models.design import Design


def direct_intervals(design: Design, level: float) -> np.ndarray:
    """(end, area), in original units. Counts and shares get exact ones, which never leave range."""
    tails = np.array([[1 - level], [1 + level]]) / 2
    if design.at_risk is None:
        return design.raw + stats.norm.ppf(tails) * design.reported[1]
    events, size, step = design.raw, design.at_risk, np.array([[0], [1]])
    if design.is_bounded:
        ends = stats.beta.ppf(tails, events + step, size - events + 1 - step)
        ends[1, events == size] = 1
    else:
        ends = stats.gamma.ppf(tails, events + step) / size
    ends[0, events == 0] = 0
    return design.whole * ends
