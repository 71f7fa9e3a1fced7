"""Whether chains can be trusted: R-hat, effective sample sizes and a plain verdict."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from arealstan.errors import counted

RHAT_LIMIT = 1.01
LEAST_ESS = 400


def chain_statistics(quantities: Iterable[tuple[str, np.ndarray]]) -> pd.DataFrame:
    """Rank-normalised split R-hat and ESS of each (chain, draw) array; NaN for a constant."""
    rows = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, draws in quantities:
            if not np.ptp(draws) > 1e-12 * np.abs(draws).max():
                rows[name] = (np.nan, np.nan, np.nan)
                continue
            halves = draws if len(draws) > 1 else draws[0, draws.size % 2 :].reshape(2, -1)
            rows[name] = (
                float(array_stats.rhat(halves)),
                float(array_stats.ess(draws, method="bulk")),
                float(array_stats.ess(draws, method="tail", prob=(0.05, 0.95))),
            )
    return pd.DataFrame.from_dict(rows, orient="index", columns=["rhat", "ess_bulk", "ess_tail"])


def convergence_report(statistics: pd.DataFrame, divergences: int) -> dict[str, Any]:
    moving = statistics.dropna(subset="ess_bulk")
    problems = []
    if moving.empty:
        problems.append("the chains did not move")
    else:
        if not moving["rhat"].max() <= RHAT_LIMIT:
            worst = moving["rhat"].fillna(np.inf).idxmax()
            problems.append(f"R-hat is {moving['rhat'][worst]:.3f} for {worst}, above {RHAT_LIMIT}")
        if moving["ess_bulk"].min() < LEAST_ESS:
            worst = moving["ess_bulk"].idxmin()
            problems.append(
                f"the effective sample size is {moving['ess_bulk'][worst]:.0f} for {worst}, "
                f"below {LEAST_ESS}"
            )
    if divergences:
        problems.append(f"{counted(divergences, 'transition')} diverged")
    return {
        "converged": not problems,
        "problems": problems,
        "max_rhat": float(moving["rhat"].max()),
        "min_ess_bulk": float(moving["ess_bulk"].min()),
        "min_ess_tail": float(moving["ess_tail"].min()),
        "divergences": divergences,
    }


def verdict(report: Mapping[str, Any]) -> str:
    if report["converged"]:
        return (
            f"Converged: R-hat at most {report['max_rhat']:.3f}, effective sample size at least "
            f"{report['min_ess_bulk']:,.0f}, no divergences."
        )
    remedy = "a higher --target-accept, such as 0.99" if report["divergences"] else "more --draws"
    return (
        f"NOT CONVERGED: {'; '.join(report['problems'])}. "
        f"Do not rely on these results; fit again with {remedy}."
    )
