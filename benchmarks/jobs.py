"""The data of each benchmark, as the keywords of `arealstan.fit`."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

import arealstan

INCOME = {"formula": "log(income) ~ log(housing_cost) + poverty_pct", "moe": "income_moe"}
COVARIATES = {
    "counties": ["log(housing_cost)", "poverty_pct"],
    "milwaukee": ["college_pct", "black_pct", "hispanic_pct"],
    "cook": ["poverty150_pct", "no_diploma_pct", "black_nh_pct"],
    "new_york": ["poverty_pct", "bachelor_pct", "black_nh_pct"],
    "tracts": ["log(home_value_2016)", "poverty_pct_2016"],
}
FILES = {
    "counties": "us_counties/us_counties_2019.gpkg",
    "milwaukee": "city_tracts/milwaukee_tracts.gpkg",
    "cook": "city_tracts/cook_tracts_acs2020.gpkg",
    "new_york": "city_tracts/nyc_tracts_acs2017.gpkg",
    "tracts": "us_tracts/us_tracts.csv.gz",
    "midwest": "us_tracts/midwest_tracts.gpkg",
}
COVARIATES["midwest"] = COVARIATES["tracts"]
# What baselines/bym2_usual.stan states, for standardised data.
BYM2 = {
    "model": "bym2",
    "priors": {"beta": "normal(0, 10)", "sigma": "half_normal(1)", "phi": "beta(0.5, 0.5)"},
}


def us_counties(validation: str | Path) -> gpd.GeoDataFrame:
    return gpd.read_file(Path(validation, "us_counties/us_counties_2019.gpkg"))


def middle(areas: gpd.GeoDataFrame, count: int) -> gpd.GeoDataFrame:
    """The areas that are nearest to the map's median place."""
    centres = areas.to_crs(5070).centroid
    gaps = np.hypot(centres.x - centres.x.median(), centres.y - centres.y.median())
    return areas.iloc[np.argsort(gaps)[:count]]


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


def dengue(validation: str | Path) -> dict[str, Any]:
    """Without a formula."""
    folder = Path(validation, "dengue_mato_grosso")
    job = {"areas": folder / "microregions.gpkg", "id": "micro_code", "model": "bym2"}
    job |= {"family": "negative_binomial", "exposure": "population"}
    return job | {"data": pd.read_csv(folder / "dengue.csv").fillna(0)}


def ca_tracts(validation: str) -> dict[str, Any]:
    areas = Path(validation, "ca_tracts/ca_tracts_acs2017.gpkg")
    return {"areas": areas, "formula": "log(med_home_value) ~ 1", "model": "bym2"}


def incomes(place: str, validation: str | Path) -> dict[str, Any]:
    """Log median income, with its margins, on the place's covariates."""
    income = "person_income" if place in ("tracts", "midwest") else "income"
    job = {
        "formula": f"log({income}) ~ {' + '.join(COVARIATES[place])}",
        "areas": Path(validation, FILES[place]),
        "moe": f"{income}_moe",
        "drop_incomplete": True,
    }
    if place == "tracts":
        job["edges"] = Path(validation, "us_tracts/us_tract_edges.csv.gz")
    return job
