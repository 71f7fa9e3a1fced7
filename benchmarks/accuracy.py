"""The quadrature engine against long NUTS runs for counts, and its windows against dense algebra.

The slow references are kept in --work, so a second run costs only the quadrature fits.

Gaps are in posterior sds. NUTS has four chains of 6,000 draws, or 2,500 for NNSD and New York, and
its Monte Carlo error is part of each gap. The counts are simulated, except in Scotland and New
York. The windows' reference is the same engine with one window for the whole map.
"""

import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest import mock

import geopandas as gpd
import jobs
import numpy as np
import pandas as pd
from measure import parser, publish
from scipy.special import expit

import arealstan
from arealstan.areas.join import join
from arealstan.areas.mapping import build_layout
from arealstan.structures.field import Field
from arealstan.structures.solvers import windowing
from arealstan.terms.areas import nnsd_fixed

POISSON = {"family": "poisson", "exposure": "size", "formula": "y ~ x", "model": "bym2"}
COLUMNS = ["mean", "sd", "lower", "upper"]


def made_up(areas: gpd.GeoDataFrame, mean_count: float, phi: float, **more: Any) -> dict[str, Any]:
    """Counts from BYM2 with sigma 0.6, among as many people as the areas' households suggest."""
    rng, x = np.random.default_rng(1), jobs.standard(areas["poverty_pct"]).to_numpy()
    field = Field(build_layout(join(areas), None, "queen", None).graph, scaled=True).root
    u, e = field @ rng.normal(size=len(x)), rng.normal(size=len(x))
    mu = 0.3 * x + 0.6 * (phi**0.5 * u + (1 - phi) ** 0.5 * e)
    size = np.sqrt(areas["households"].to_numpy())
    if more.get("family") == "binomial":
        size = np.ceil(2 * size / size.mean()).astype(int)
        y, more = rng.binomial(size, expit(mu - 1.5)), more | {"exposure": None, "trials": "size"}
    else:
        size = size * mean_count / (size * np.exp(mu)).mean()
        y = rng.poisson(size * np.exp(mu))
    return POISSON | {"areas": areas.assign(x=x, y=y, size=size)} | more


def count_case(name: str, validation: str) -> dict[str, Any]:
    florida, four_states = arealstan.datasets.florida(), arealstan.datasets.counties()
    if name == "scotland":
        folder = Path(validation, "scotland_lip_cancer")
        files = {"areas": folder / "districts.gpkg", "data": folder / "districts.csv"}
        return POISSON | files | {"formula": "observed ~ aff_pct", "exposure": "expected"}
    if name == "suppressed":
        case = made_up(florida, 6, 0.5)
        areas = case["areas"]
        return case | {"areas": areas.assign(y=areas["y"].astype(str).mask(areas["y"] < 10, "<10"))}
    return {
        "rare": lambda: made_up(florida, 0.5, 0.5),
        "rare_372": lambda: made_up(four_states, 0.3, 0.5),
        "rare_binomial": lambda: made_up(florida, 0, 0.5, family="binomial", model="icar"),
        "very_few": lambda: made_up(florida, 0.1, 0.5),
        "twelve_areas": lambda: made_up(
            florida.loc[florida.bounds["minx"].nsmallest(12).index], 3, 0.5
        ),
        "phi_0": lambda: made_up(florida, 30, 0),
        "phi_1": lambda: made_up(four_states, 30, 1),
        "nnsd": lambda: made_up(florida, 2, 0.5, model="nnsd"),
        "new_york": lambda: jobs.nyc_tracts(validation),
    }[name]()


COUNT_CASES = ["rare", "rare_372", "rare_binomial", "very_few", "twelve_areas", "phi_0", "phi_1"]
COUNT_CASES += ["scotland", "suppressed", "nnsd", "new_york"]


def window_case(name: str, validation: str) -> dict[str, Any]:
    if name == "counts":
        counties = jobs.us_counties(validation)
        south = counties["GEOID"].str[:2].isin(["01", "12", "13", "21", "28", "37", "45", "47"])
        return made_up(counties[south].reset_index(drop=True), 2, 0.8, model="nnsd")
    return jobs.incomes(name, validation) | {"model": "nnsd"}


def fitted(case: dict[str, Any], **settings: Any) -> dict[str, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = arealstan.fit(**case, seed=1, cores=1, progress=False, **settings)
    checks, summary = fit.diagnostics, fit.summary()
    return {
        "areas": fit.estimates[COLUMNS].to_numpy().tolist(),
        "parameters": dict(zip(summary.index, summary[COLUMNS].to_numpy().tolist(), strict=True)),
        "scores": fit.loo()["elpd"].tolist(),
        "doubted": bool(checks.get("doubts")),
        **{x: checks[x] for x in ("converged", "min_ess_bulk", "divergences")},
    }


def by_nuts(name: str, validation: str) -> dict[str, Any]:
    long = {"draws": 2500} if name in ("new_york", "nnsd") else {"draws": 6000}
    accept = 0.85 if name == "new_york" else 0.95
    return fitted(count_case(name, validation), engine="stanli", target_accept=accept, **long)


def by_dense_algebra(name: str, validation: str) -> dict[str, Any]:
    case = window_case(name, validation)
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(windowing, "MOST_AREAS_WHOLE", 3300))
        stack.enter_context(mock.patch.object(nnsd_fixed, "_STARTS", nnsd_fixed._STARTS[:1]))
        return fitted(case, engine="quadrature", draws=1000)


def gaps(ours: dict[str, Any], truth: pd.Series) -> dict[str, Any]:
    """In the reference's posterior sds."""
    areas, exact = np.array(ours["areas"]), np.array(truth["areas"])
    errors = np.abs(areas - exact) / exact[:, [1]]
    scores = np.subtract(ours["scores"], truth["scores"])
    shared = [x for x in truth["parameters"] if x in ours["parameters"]]
    first, second = (np.array([x["parameters"][name] for name in shared]) for x in (ours, truth))
    return {
        "case": truth["name"],
        "areas": len(areas),
        "mean_gap": errors[:, 0].mean(),
        "worst_mean_gap": errors[:, 0].max(),
        "worst_end_gap": errors[:, 2:].max(),
        "sd_ratio": (areas[:, 1] / exact[:, 1]).mean(),
        "worst_parameter_gap": (np.abs(first - second)[:, 0] / second[:, 1]).max(),
        "score_gap": scores.sum(),
        "score_gap_se": scores.std(ddof=1) * np.sqrt(len(scores)),
        "converged": ours["converged"],
        "doubted": ours["doubted"],
        **{f"reference_{x}": truth[x] for x in ("converged", "min_ess_bulk", "divergences")},
    }


TABLES = {
    "counts": (count_case, by_nuts, COUNT_CASES),
    "windows": (window_case, by_dense_algebra, ["new_york", "counties", "counts"]),
}


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("tables", nargs="*", help=f"of {', '.join(TABLES)}")
    arguments.add_argument("--work", type=Path, default=Path("output/studies"))
    arguments.add_argument("--workers", type=int)
    options = arguments.parse_args()
    validation = str(options.validation)
    for table in options.tables or TABLES:
        case, reference, names = TABLES[table]
        tasks = [{"name": name, "validation": validation} for name in names]
        truths = arealstan.run_study(
            reference, tasks, options.work / "accuracy", workers=options.workers
        )
        if truths["error"].notna().any():
            raise SystemExit(truths["error"].dropna().iloc[0])
        rows = [
            gaps(fitted(case(truth["name"], validation), engine="quadrature"), truth)
            for _, truth in truths.iterrows()
        ]
        publish(pd.DataFrame(rows), options.out, f"accuracy_{table}")


if __name__ == "__main__":
    main()
