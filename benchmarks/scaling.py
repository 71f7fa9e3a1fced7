"""Cost against the number of areas, on the counties nearest the middle of the country."""

import time
import warnings

import jobs
import numpy as np
import pandas as pd
from measure import parser, publish

import arealstan

LARGE, SMALL = (300, 1000, 3000), (20, 60, 200)
MODELS = [(model, "default", LARGE) for model in ("nnsd", "nn", "sd", "icar", "bym2", "iid")]
MODELS += [(model, "paper", SMALL) for model in ("nnsd", "nn", "sd")]
# Short trees and a short run: this measures a gradient's cost, not mixing.
SAMPLING = {"chains": 1, "warmup": 25, "draws": 25, "max_depth": 4, "seed": 1, "progress": False}


def main() -> None:
    options = parser(__doc__).parse_args()
    warnings.simplefilter("ignore")
    counties = jobs.us_counties(options.validation)
    centres = counties.to_crs(5070).centroid
    nearest_first = np.argsort(centres.distance(centres[counties["GEOID"] == "29019"].item()))
    rows = []
    for model, preset, sizes in MODELS:
        for size in sizes:
            areas, started = counties.iloc[nearest_first[:size]], time.perf_counter()
            settings = jobs.INCOME | SAMPLING | {"latent": "poverty_pct", "engine": "stanli"}
            fit = arealstan.fit(areas=areas, model=model, preset=preset, **settings)
            sampling = fit.run.sampling_seconds
            steps = 50 * float(fit.sample_stats["n_steps"].mean())
            rows.append(
                {"program": fit.run.program_name, "areas": size}
                | {"ms_per_gradient": 1000 * sampling / steps}
                | {"other_seconds": time.perf_counter() - started - sampling}
            )
    publish(pd.DataFrame(rows), options.out, "scaling")


if __name__ == "__main__":
    main()
