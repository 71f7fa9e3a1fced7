"""Does the default NNSD learn? Recovery, social divides, and withheld areas.

A divide is a step of 2 along a straight or winding line, on a smooth field with sd 0.3. Sampling
sds run from 0.3 to 0.7. The covariate is 0 on one side and 1 on the other, plus noise, which puts
2%, 8% or 16% of the areas on the wrong side. Each case has 8 data sets, fitted by quadrature.

Recovery draws 30 data sets from the default NNSD at each gamma, with alpha 2.5, kappa 0.5, sigma 1
and sampling sds from 0.1 to 0.3. Each gets one chain of 400 draws.

Withheld areas tests the leave-one-out score, by refitting Florida without each county in turn.
"""

import warnings
from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import jobs
import numpy as np
import pandas as pd
from measure import parser, publish
from scipy import special, stats
from scipy.spatial.distance import cdist

import arealstan
from arealstan.areas.join import join
from arealstan.areas.mapping import build_layout
from arealstan.structures.field import Field
from arealstan.terms.areas.distance import geographic_distances

SHORT = {"chains": 1, "warmup": 150, "draws": 400}
GAMMAS = (0.1, 0.5, 0.9)
FIELDS = [("icar", 0.0), ("smooth", 0.0)]
FIELDS += [(shape, blur) for shape in ("straight", "winding") for blur in (0.25, 0.35, 0.5)]
"""Each truth, and the noise on the covariate that marks the two sides, 1 apart."""
ON_DIVIDES = {
    "nnsd": {"model": "nnsd"},
    "straight": {"model": "bym2"},
    "curve_and_slope": {"model": "bym2", "formula": "y ~ s(x)", "varying": "x"},
}


def fit(**settings: Any) -> arealstan.Fit:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # each study records its own diagnostics
        return arealstan.fit(**{"cores": 1, "progress": False, "seed": 1} | settings)


@cache
def carolinas() -> tuple[gpd.GeoDataFrame, Any]:
    areas = arealstan.datasets.carolinas()
    return areas, build_layout(join(areas), None, "queen", None)


def recovery(gamma: float, replicate: int) -> dict[str, Any]:
    rng, (areas, layout) = np.random.default_rng([1, replicate, round(10 * gamma)]), carolinas()
    z = rng.normal(np.outer(jobs.standard(areas["poverty_pct"]), [1, 0]), 0.125)
    distance = gamma * geographic_distances(layout) + (1 - gamma) * (np.hypot(1, cdist(z, z)) - 1)
    p = special.expit(2.5) * np.exp(-0.5 * distance)
    np.fill_diagonal(p, 1)
    mu, se = np.linalg.cholesky(p) @ rng.normal(size=len(p)), rng.uniform(0.1, 0.3, len(p))
    data = areas.assign(y=rng.normal(mu, se), se=se)
    done = fit(formula="y ~ 1", areas=data, se="se", latent="poverty_pct", level=0.9, **SHORT)
    row, table = done.summary().loc["gamma"], done.estimates
    return {
        "posterior_mean": row["mean"],
        "covered": row["lower"] <= gamma <= row["upper"],
        "width_over_prior": (row["upper"] - row["lower"]) / 0.9,
        "areas_covered": ((table["lower"] <= mu) & (mu <= table["upper"])).mean(),
        "ess": row["ess_bulk"],
        "diverged": done.diagnostics["divergences"] > 0,
    }


def divide(field: str, blur: float, replicate: int) -> dict[str, Any]:
    rng, (areas, layout) = np.random.default_rng([2, replicate]), carolinas()
    places, count = layout.plane.centroids / layout.plane.typical_width, len(areas)
    smooth = np.linalg.cholesky(np.exp(-((cdist(places, places) / 4) ** 2)) + 1e-8 * np.eye(count))
    if field in ("icar", "smooth"):
        root = smooth if field == "smooth" else Field(layout.graph, scaled=True).root
        mu, covariate = root @ rng.normal(size=count), rng.normal(size=count)
    else:
        height = (
            places @ rng.normal(size=2) if field == "straight" else smooth @ rng.normal(size=count)
        )
        side = height > np.median(height)
        mu, covariate = 2 * side + 0.3 * smooth @ rng.normal(size=count), rng.normal(side, blur)
    se = rng.uniform(0.3, 0.7, count)
    data = areas.assign(y=rng.normal(mu, se), se=se, x=covariate)
    common = {"formula": "y ~ x", "areas": data, "se": "se", "engine": "quadrature"}
    fits = {name: fit(**common | changes) for name, changes in ON_DIVIDES.items()}
    found = {f"{x}_mse": ((done.estimates["mean"] - mu) ** 2).mean() for x, done in fits.items()}
    return found | {"converged": all(done.converged for done in fits.values())}


def florida_scores() -> dict[str, Any]:
    done = fit(areas=arealstan.datasets.florida(), latent="poverty_pct", **jobs.INCOME)
    return {"pointwise": done.loo()["elpd"]}


def withheld(row: int) -> dict[str, Any]:
    areas = arealstan.datasets.florida()
    income, margin = areas.loc[row, ["income", "income_moe"]]
    without = areas.assign(income=areas["income"].drop(row))
    done = fit(areas=without, latent="poverty_pct", **jobs.INCOME, **SHORT)
    draws = done.posterior.isel(area=row)
    sd = np.hypot(draws["mu_sd"], margin / 1.645 / income)
    return {"elpd": np.log(stats.norm.pdf(np.log(income), draws["mu_mean"], sd).mean())}


def study(function: Any, tasks: list[dict[str, Any]], work: Path) -> pd.DataFrame:
    results = arealstan.run_study(function, tasks, work / "learning")
    if results["error"].notna().any():
        raise SystemExit(results["error"].dropna().iloc[0])
    return results.drop(columns=["error", "replicate"], errors="ignore")


def _ratio(rows: pd.DataFrame, rival: str) -> pd.Series:
    """With its paired standard error."""
    ratio = rows["nnsd_mse"].sum() / rows[rival].sum()
    return pd.Series([ratio, (rows["nnsd_mse"] - ratio * rows[rival]).sem() / rows[rival].mean()])


def divides_table(work: Path) -> pd.DataFrame:
    tasks = [{"field": f, "blur": b, "replicate": r} for r in range(8) for f, b in FIELDS]
    groups = study(divide, tasks, work).groupby(["field", "blur"], sort=False)
    table = groups.mean()
    for rival in list(ON_DIVIDES)[1:]:
        table[[f"over_{rival}", f"its_se_{rival}"]] = groups.apply(_ratio, f"{rival}_mse")
    return table.assign(replicates=groups.size()).reset_index()


def withheld_table(work: Path) -> pd.DataFrame:
    estimate = np.array(study(florida_scores, [{}], work)["pointwise"][0])
    refits = study(withheld, [{"row": row} for row in range(67)], work)["elpd"]
    gap = abs(estimate - refits).max()
    return pd.DataFrame([{"estimate": estimate.sum(), "refits": refits.sum(), "largest_gap": gap}])


def recovery_table(work: Path) -> pd.DataFrame:
    tasks = [{"gamma": g, "replicate": r} for r in range(30) for g in GAMMAS]
    groups = study(recovery, tasks, work).groupby("gamma")
    return groups.mean().assign(replicates=groups.size()).reset_index()


TABLES = {
    "divides": divides_table,
    "withheld": withheld_table,
    "recovery": recovery_table,
}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}")
    arguments.add_argument("--work", type=Path, default=Path("output/studies"))
    options = arguments.parse_args()
    for name in options.tables or TABLES:
        publish(TABLES[name](options.work), options.out, f"learning_{name}")


if __name__ == "__main__":
    main()
