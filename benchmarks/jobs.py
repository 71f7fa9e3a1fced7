"""The data of each benchmark, as the keywords of `arealstan.fit`."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

import arealstan

INCOME = {"formula": "log(income) ~ log(housing_cost) + poverty_pct", "moe": "income_moe"}
RIVALS = {
    "nnsd": {"model": "nnsd", "latent": "poverty_pct"},
    "bym2": {"model": "bym2"},
    # Linking areas of like poverty lets NNSD bend its regression, so this BYM2 may too.
    "bym2_curved": {
        "model": "bym2",
        "formula": "log(income) ~ log(housing_cost) + bs(poverty_pct, df=5)",
    },
}
# Over the whole country it may also bend in housing cost, and set Puerto Rico apart.
COUNTRY_RIVALS = RIVALS | {
    "bym2_strongest": {
        "model": "bym2",
        "formula": "log(income) ~ bs(log(housing_cost), df=5)"
        " + bs(poverty_pct, df=5) + puerto_rico",
    },
}
# What baselines/bym2_usual.stan states, for standardised data.
BYM2 = {
    "model": "bym2",
    "priors": {"beta": "normal(0, 10)", "sigma": "half_normal(1)", "phi": "beta(0.5, 0.5)"},
}


def us_counties(validation: str | Path) -> gpd.GeoDataFrame:
    return gpd.read_file(Path(validation, "us_counties/us_counties_2019.gpkg"))


def standard(values: pd.Series) -> pd.Series:
    return (values - values.mean()) / values.std()


def florida(_: str) -> dict[str, Any]:
    formula = "log(income) ~ log(housing_cost)"
    return INCOME | {"areas": arealstan.datasets.florida(), "formula": formula, "preset": "paper"}


def southeast(_: str) -> dict[str, Any]:
    return INCOME | {"areas": arealstan.datasets.counties(), "latent": "poverty_pct"}


def nc_tracts(validation: str) -> dict[str, Any]:
    tracts = gpd.read_file(Path(validation, "nc_tracts/nc_tracts_acs2023.gpkg"))
    y, density = np.log(tracts["med_hh_inc"]), np.log((tracts["pop2020"] + 1) / tracts["ALAND"])
    priors = BYM2["priors"] | {"sigma_y": "half_normal(1)"}
    areas = tracts.assign(y=standard(y), density=standard(density))
    return BYM2 | {"areas": areas, "formula": "y ~ density", "priors": priors}


def counties(validation: str) -> dict[str, Any]:
    areas = us_counties(validation)
    y = np.log(areas["income"])
    areas = areas.assign(
        y=standard(y),
        se=areas["income_moe"] / 1.645 / areas["income"] / y.std(),
        cost=standard(np.log(areas["housing_cost"])),
        poverty=standard(areas["poverty_pct"]),
    )
    return BYM2 | {"areas": areas, "formula": "y ~ cost + poverty", "se": "se"}


def nyc_tracts(validation: str) -> dict[str, Any]:
    tracts = gpd.read_file(Path(validation, "nyc_pedestrian/nyc_2001_1921_tracts.gpkg"))
    areas = tracts.assign(y=tracts["events_2001"], people=tracts["pop_2001"].clip(10))
    return BYM2 | {"areas": areas, "formula": "y ~ 1", "family": "poisson", "exposure": "people"}


def ca_tracts(validation: str) -> dict[str, Any]:
    areas = Path(validation, "ca_tracts/ca_tracts_acs2017.gpkg")
    return {"areas": areas, "formula": "log(med_home_value) ~ 1", "model": "bym2"}


def country(validation: str) -> dict[str, Any]:
    areas = us_counties(validation)
    return INCOME | {"areas": areas.assign(puerto_rico=areas["GEOID"].str.startswith("72") * 1.0)}
