"""How far an estimate can be leaned on: its coefficient of variation, and whose data it is."""

import numpy as np
import pandas as pd

from arealstan.design.guesses import derivatives
from arealstan.results.left_out import typical_values
from arealstan.results.record import Record

FLAGS = ("reliable", "use with care", "unreliable")
NOT_RATED = "not rated"
OWN_SHARE = (
    "the share of the estimate that comes from the area's own response. The rest is borrowed, "
    "from the covariates and from other areas or periods."
)
_MOSTLY_BORROWED = 0.5


def reliability(mean: np.ndarray, sd: np.ndarray, limits: list[float]) -> pd.DataFrame:
    """A ratio to the estimate means nothing on a scale that runs through 0 in earnest."""
    with np.errstate(divide="ignore", invalid="ignore"):
        cv = np.where(sd == 0, 0.0, sd / np.abs(mean))
    flags = np.array(FLAGS, dtype=object)[np.searchsorted(limits, cv)]
    if (mean > 2 * sd).any() and (mean < -2 * sd).any():
        flags[:] = NOT_RATED
    return pd.DataFrame({"cv": cv, "reliability": list(flags)})


def own_shares(fit: Record, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """How far each mu would follow a small move in its own direct estimate, from 0 to 1."""
    is_exact = fit.design.direct[1] == 0
    return np.where(is_exact, 1, sd**2 * _information(fit, mean)).clip(0, 1)


def standardised_shares(fit: Record, strata: Record, mean: np.ndarray) -> np.ndarray:
    """The same, for a move in all of an area's strata. `mean` is that of the strata's mu."""
    information, mu = _information(strata, mean), fit.area_draws()
    gaps, shares = fit.weights[:, None] * (mu - fit.weights @ mu), np.zeros(mu.shape[1])
    for numbers, block in strata.area_blocks(original=False):
        pulls = ((block - mean) * information).reshape(len(block), -1, mu.shape[1]).sum(axis=1)
        shares += (gaps[numbers] * pulls).sum(axis=0)
    return shares.clip(0, 1)


def _information(fit: Record, mean: np.ndarray) -> np.ndarray:
    """How sharply each row's own log likelihood bends at its estimate."""
    design, values = fit.design, typical_values(fit)
    if design.family.link:
        return np.where(design.informed, derivatives(design, mean, values)[2], 0)
    noise = design.known**2 + values.get("sigma_y", 0) ** 2
    near = mean[:, None] + np.sqrt(noise)[:, None] * [-0.1, 0, 0.1]
    return design.log_likelihood(np.arange(len(mean)), near, values) @ [-100, 200, -100] / noise


def rule(estimates: pd.DataFrame, limits: list[float], when: str = "") -> str:
    """`estimates` are those of one period, and `when` says which."""
    flags, shares = estimates["reliability"], estimates["own_share"]
    if (flags == NOT_RATED).all():
        return (
            "Reliability is not rated: some estimates are clearly above 0 and some clearly below, "
            "so a coefficient of variation says nothing of their precision."
        )
    low, high = (f"{100 * limit:g}%" for limit in limits)
    counts = [f"{(flags == flag).sum():,}" for flag in FLAGS]
    borrowed = int((shares[flags == FLAGS[0]] < _MOSTLY_BORROWED).sum())
    return (
        f"An estimate is flagged reliable if its coefficient of variation is at most {low} "
        f"({counts[0]} are{when}), use with care up to {high} ({counts[1]}), and unreliable "
        f"above that ({counts[2]}). The flag rates the model's precision, not the area's own data"
        + f": {borrowed:,} of those flagged reliable are mostly borrowed" * bool(borrowed)
        + "."
    )
