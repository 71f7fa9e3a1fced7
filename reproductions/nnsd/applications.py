"""Fits to the real incomes of Florida (section 5) and the Carolinas (the talk)."""

import argparse
import warnings
from typing import Any

import pandas as pd
from settings import MODELS, SIZES

import arealstan

CAROLINA_MODELS = ("icar", "nnsd")


def fit_region(region: str, model: str, priors: str, warmup: int, draws: int) -> dict[str, Any]:
    with warnings.catch_warnings():
        # Convergence is recorded below; the only note is that ICAR and NN ignore poverty.
        warnings.simplefilter("ignore", arealstan.ConvergenceWarning)
        warnings.simplefilter("ignore", arealstan.DataWarning)
        fit = arealstan.fit(
            "log(income) ~ log(housing_cost)",
            getattr(arealstan.datasets, region)(),
            moe="income_moe",
            latent="poverty_pct",
            model=model,
            preset=priors,
            seed=1,
            chains=2,
            warmup=warmup,
            draws=draws,
            cores=1,
            progress=False,
        )
    checks = ("converged", "max_rhat", "min_ess_bulk", "divergences", "pareto_k", "elpd_loo")
    checks += ("mean_se_reduction_pct", "max_se_reduction_pct", "stable_gelman_rubin")
    gamma = fit.summary().reindex(["gamma"]).iloc[0]
    return {
        **{name: fit.estimates[name] for name in ("direct", "direct_se", "sd")},
        "median": fit.quantile(0.5),
        **{name: fit.diagnostics.get(name) for name in checks},
        **{f"gamma_{name}": gamma[name] for name in ("mean", "sd", "lower", "upper")},
    }


def tasks(options: argparse.Namespace) -> list[dict[str, Any]]:
    size = SIZES[options.size]
    return [
        {"region": region, "model": model, "priors": priors}
        | {"warmup": 2 * size.warmup, "draws": size.application_draws}
        for priors in options.priors
        for region, models in (("carolinas", CAROLINA_MODELS), ("florida", MODELS))
        for model in models
    ]


def summary(fits: pd.DataFrame) -> pd.DataFrame:
    """One row a fit, with the standard-error comparisons that the paper and talk make."""
    table = fits.set_index(["region", "priors", "model"]).sort_index()
    sds = table["sd"].map(pd.Series)
    for key, sd in sds.items():
        ratio = 100 * sd / table["direct_se"][key]
        table.loc[key, ["min_se_ratio_pct", "max_se_ratio_pct"]] = ratio.min(), ratio.max()
        for other in ("icar", "nn", "sd"):
            if (*key[:2], other) in sds.index:
                reduction = 100 * (1 - sd / sds[(*key[:2], other)]).mean()
                table.loc[key, f"se_reduction_over_{other}_pct"] = reduction
    arrays = ["direct", "direct_se", "sd", "median"]
    return table.drop(columns=arrays).reset_index()
