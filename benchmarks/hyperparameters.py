"""What more hyperparameters cost. Run nothing else meanwhile.

terms adds curves and group slopes to the dengue model, and slopes lets one vary over 34 tracts.
Times are of a second fit in the same process, from a table in memory.
"""

import time
import warnings
from pathlib import Path
from typing import Any
from unittest import mock

import jobs
import numpy as np
from large import Rows
from measure import publish_tables

import arealstan
from arealstan.engines.quadrature import exploring
from arealstan.engines.quadrature.target import Target

SERIES = "dengue_cases ~ cyclic(month, by=meso_code) + rw1(year)"
CURVES = "s(tmin_l1) + s(pdsi_l1)"
ADDED = {
    "lines": "tmin_l1 + pdsi_l1",
    "curves": CURVES,
    "curves and group slopes": f"{CURVES} + (1 + tmin_l1 + pdsi_l1 || meso_code)",
    "those, and years within places": f"{CURVES} + (1 + tmin_l1 + pdsi_l1 || meso_code)"
    " + (1 | micro_code:year) + (1 | meso_code:year)",
}


def timed(**job: Any) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    for _ in range(2):
        started = time.perf_counter()
        done = arealstan.fit(**job, seed=1, progress=False)
    found = {"engine": done.diagnostics["engine"], "converged": done.converged}
    return found | {"seconds": time.perf_counter() - started}


def search(job: dict[str, Any], by_slopes: bool) -> dict[str, float]:
    target = Target(arealstan.prepare(**job)._problem)
    with mock.patch.object(target, "has_slopes", by_slopes):
        started = time.perf_counter()
        exploring.find_modes(target)
    way = "gradients" if by_slopes else "differences"
    return {
        "hyperparameters": len(target.starts[0]),
        f"search_by_{way}": target.evaluations,
        f"search_by_{way}_seconds": time.perf_counter() - started,
    }


def terms(validation: Path, _: Path) -> Rows:
    job = jobs.dengue(validation)
    for name, added in ADDED.items():
        job["formula"] = f"{SERIES} + {added}"
        yield {"terms": name} | timed(**job) | search(job, True) | search(job, False)


def slopes(validation: Path, _: Path) -> Rows:
    job = jobs.nyc_tracts(str(validation)) | {"formula": "y ~ density", "priors": None}
    job["areas"] = areas = jobs.middle(job["areas"], 34).to_crs(5070)
    areas["density"] = jobs.standard(np.log(areas["people"] / areas.area))
    for engine in ("auto", "quadrature"):
        for varying in (None, "density"):
            yield {"varying": bool(varying)} | timed(**job, engine=engine, varying=varying)


if __name__ == "__main__":
    publish_tables(__doc__, "hyperparameters", [terms, slopes])
