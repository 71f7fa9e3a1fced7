"""GPBoost's point estimate of a Gaussian process on location and both covariates."""

import json
import sys
import time

import geopandas as gpd
import gpboost
import numpy as np

counties = gpd.read_file(sys.argv[1]).dropna(subset=["income", "income_moe"])
places = counties.to_crs(5070).centroid.get_coordinates().to_numpy()
covariates = np.column_stack([np.log(counties["housing_cost"]), counties["poverty_pct"]])
covariates = (covariates - covariates.mean(axis=0)) / covariates.std(axis=0)
started = time.perf_counter()
model = gpboost.GPModel(
    gp_coords=np.column_stack([(places - places.mean(axis=0)) / places.std(), covariates]),
    cov_function="matern_ard",
    cov_fct_shape=0.5,
    gp_approx="vecchia",
    num_neighbors=30,
)
model.fit(np.log(counties["income"].to_numpy()), np.insert(covariates, 0, 1, axis=1))
print("\n" + json.dumps({"fitting_seconds": time.perf_counter() - started}))
