"""What each option costs on the 3,220 counties, over the same fit without it.

Times are of the fit and its estimates alone, with no start-up, figures or files to hide them. Run
nothing else meanwhile.
"""

import time
import warnings
from typing import Any

import jobs
import numpy as np
import pandas as pd
from measure import measure, parser, publish

import arealstan

POVERTY = {"formula": "poverty_pct ~ log(housing_cost)", "moe": None, "se": "poverty_se"}
SIZES = {"sample_size": "n"}
OPTIONS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "sample_size": ({}, SIZES),
    "population": ({}, SIZES | {"population": "households"}),
    "proportion": (POVERTY, {"family": "proportion"}),
    "covariate_se": ({}, {"covariate_se": {"poverty_pct": "poverty_se"}}),
    "varying": ({}, {"varying": "poverty_pct"}),
    "benchmark": ({}, {"target": 1.002}),
}
"""The fit without the option, and the option."""


def fit(validation: str, target: float | None = None, **options: Any) -> dict[str, Any]:
    """The file has no sample sizes, or errors for poverty: these are of one household in eight."""
    warnings.simplefilter("ignore")
    areas = jobs.us_counties(validation).assign(n=lambda x: np.ceil(x["households"] / 8))
    areas["poverty_se"] = np.sqrt(areas["poverty_pct"] * (100 - areas["poverty_pct"]) / areas["n"])
    settings = jobs.INCOME | {"engine": "quadrature", "seed": 1, "progress": False} | options
    arealstan.fit(areas=areas[:150], **settings)  # loads the compiled code
    started = time.perf_counter()
    done = arealstan.fit(areas=areas, **settings)
    if target:
        mean = np.average(areas["income"], weights=areas["households"])
        done = done.benchmark(target * mean, areas, "households")
    assert done.estimates["mean"].notna().all()
    return {"seconds": time.perf_counter() - started, "converged": done.converged}


if __name__ == "__main__":
    chosen, costs, rows = parser(__doc__).parse_args(), {}, []
    trials = [(model, x, *pair) for model in ("bym2", "nnsd") for x, pair in OPTIONS.items()]
    trials += [("bym2", other, {}, {"model": other}) for other in ("leroux", "sar")]
    for model, name, without, option in trials:
        plain = {"validation": chosen.validation, "model": model} | without
        if str(plain) not in costs:
            costs[str(plain)] = measure("options", "fit", **plain)
        base, found = costs[str(plain)], measure("options", "fit", **plain | option)
        ratios = {f"{x}_ratio": found[x] / base[x] for x in ("seconds", "peak_gb")}
        rows.append({"model": model, "option": name} | found | ratios)
        print(rows[-1], flush=True)
    publish(pd.DataFrame(rows).drop(columns="total_seconds"), chosen.out, "options")
