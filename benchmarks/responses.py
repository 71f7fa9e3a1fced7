"""Several responses at once. Run nothing else meanwhile.

held_out scores NNSD's learned positions against a multivariate BYM2, and resumes if it is stopped.
cancers times Spain's three against one, and rare shows what a rare outcome gains from a common one.

On real maps the six responses are the logs of income, housing costs, poverty, age, inequality and
the Hispanic share, each given an error of 0.15 sd. A fifth of the values is held out, twice. rare
simulates oral cancer eight times for each correlation, with West Yorkshire's expected counts.
"""

import warnings
from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from large import Rows, fit
from measure import publish_tables
from scipy import stats

import arealstan

VARIABLES = ("income", "housing_cost", "poverty_pct", "median_age", "gini", "hispanic_pct")
MAPS = {"Florida": 2, "Alabama": 2, "a hidden divide": 2, "geography alone": 2}
"""With the number of times that a fifth of the values is held out."""
ERROR = 0.15
"""Of each value, in sds. The table has no margins for most of these variables."""
QUIET = {"seed": 1, "progress": False}


def _real(folder: str, state: str) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    counties = gpd.read_file(Path(folder, "us_counties/us_counties_2019.gpkg"))
    counties = counties[counties["state"] == state].reset_index(drop=True)
    return counties[["GEOID", "geometry"]], np.log(counties[list(VARIABLES)].to_numpy() + 0.1)


def _made_up(has_divide: bool, rng: np.random.Generator) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """64 squares, in three scattered kinds that no column names. Likeness is within a kind."""
    places = np.array(list(product(range(8), repeat=2)))
    squares = shapely.box(*(1e3 * places.T), *(1e3 * (places.T + 1)))
    near = np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / (12 if has_divide else 3))
    kind = rng.integers(0, 3, 64) * has_divide
    covariance = 0.85 * near * np.equal.outer(kind, kind) + 0.15 * np.eye(64)
    between = np.linalg.cholesky(0.3 + 0.7 * np.eye(len(VARIABLES)))
    values = np.linalg.cholesky(covariance) @ rng.standard_normal((64, len(VARIABLES))) @ between.T
    areas = gpd.GeoDataFrame({"GEOID": range(64)}, geometry=squares, crs=32617)
    return areas, values + rng.normal(0, ERROR, values.shape)


def one_split(folder: str, where: str, split: int, method: str) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([split, 27])
    is_real = where[0].isupper()
    areas, values = _real(folder, where) if is_real else _made_up("divide" in where, rng)
    values = stats.zscore(values)
    fold = np.random.default_rng(5).permutation(values.size).reshape(values.shape) % 5
    held = fold == split
    areas = areas.assign(
        se=ERROR, **dict(zip(VARIABLES, np.where(held, np.nan, values).T, strict=True))
    )
    formulas, options = [f"{x} ~ 1" for x in VARIABLES], {"se": "se", "cores": 1, **QUIET}
    if method == "each alone":
        fits = [
            arealstan.fit(x, areas, model="bym2", engine="quadrature", **options) for x in formulas
        ]
    else:
        engine = "nuts" if method == "nnsd" else "quadrature"
        fits = [arealstan.fit(formulas, areas, model=method, engine=engine, draws=400, **options)]
    table = pd.concat(x.estimates for x in fits)[held.T.ravel()]
    gaps, spread = values.T[held.T] - table["mean"], np.hypot(table["sd"], ERROR)
    return {
        "scores": stats.norm.logpdf(gaps, scale=spread).tolist(),
        "squares": (gaps**2).tolist(),
        "converged": all(x.converged for x in fits),
        "seconds": sum(x.run.sampling_seconds for x in fits),
    }


def held_out(validation: Path, _: Path) -> Rows:
    methods = ("nnsd", "bym2", "nn", "each alone")
    tasks = [
        {"folder": str(validation), "where": where, "split": split, "method": method}
        for where, count in MAPS.items()
        for split, method in product(range(count), methods)
    ]
    found = arealstan.run_study(one_split, tasks, "output/studies/responses")
    if found["error"].notna().any():
        raise SystemExit(found["error"].dropna().iloc[0])
    for where, own in found.groupby("where", sort=False):
        scores = {x: np.concatenate(own.query("method == @x")["scores"].tolist()) for x in methods}
        for method, fits in own.groupby("method", sort=False):
            gaps = scores[method] - scores["bym2"]
            row = {"map": where, "method": method, "values": len(gaps), "lead": gaps.sum()}
            row |= {"lead_se": gaps.std() * np.sqrt(len(gaps))}
            row |= {"mse": np.concatenate(fits["squares"].tolist()).mean()}
            yield row | {"converged": fits["converged"].sum(), "seconds": fits["seconds"].mean()}


def cancers(validation: Path, scratch: Path) -> Rows:
    folder = validation / "spain_municipalities"
    table = pd.read_csv(folder / "three_cancers.csv.gz", dtype={"ID": str})
    table.query("disease == 1").to_csv(scratch / "one.csv", index=False)
    job = {"areas": folder / "municipalities.gpkg", "id": "ID", "formula": "obs ~ 1"}
    job |= {"family": "poisson", "exposure": "exp", "model": "bym2"}
    one = fit(job | {"data": scratch / "one.csv"}, scratch)
    yield {"cancers": 1} | one
    three = fit(job | {"data": folder / "three_cancers.csv.gz", "outcome": "disease"}, scratch)
    yield {"cancers": 3, "ratio": three["total_seconds"] / one["total_seconds"]} | three


def rare(validation: Path, _: Path) -> Rows:
    """Oral cancer beside lung cancer: as it was, and simulated with a known likeness to lung's."""
    warnings.simplefilter("ignore")
    folder = validation / "yorkshire_two_cancers"
    wards = arealstan.read_areas(folder / "wards.gpkg", folder / "cancers.csv", id="ward")
    options = {"id": "ward", "family": "poisson", "model": "bym2", "engine": "quadrature", **QUIET}
    sizes = ["oral_expected", "lung_expected"]

    def both(areas: gpd.GeoDataFrame) -> dict[str, pd.DataFrame]:
        alone = arealstan.fit("oral ~ 1", areas, exposure=sizes[0], **options)
        joint = arealstan.fit(["oral ~ 1", "lung ~ 1"], areas, exposure=sizes, **options)
        return {"alone": alone.estimates, "with lung": joint.estimates[: len(areas)]}

    whole, rng, errors = both(wards), np.random.default_rng(1), []
    lung = np.log(wards["lung"] / wards["lung_expected"]).to_numpy()
    for correlation, _ in product((0, 0.8), range(8)):
        other = stats.zscore(rng.standard_normal(len(lung)))
        truth = 0.25 * (correlation * stats.zscore(lung) + np.sqrt(1 - correlation**2) * other)
        made = both(wards.assign(oral=rng.poisson(wards["oral_expected"] * np.exp(truth))))
        for method, x in made.items():
            covered = ((x["lower"] < truth) & (truth < x["upper"])).mean()
            errors.append((correlation, method, ((x["mean"] - truth) ** 2).mean(), covered))
    for method, x in whole.items():
        clear = ((x["lower"] > 0) | (x["upper"] < 0)).sum()
        yield {"data": "real", "method": method, "mean_sd": x["sd"].mean(), "clear_wards": clear}
    table = pd.DataFrame(errors, columns=["correlation", "method", "mse", "coverage"])
    for row in table.groupby(["correlation", "method"]).mean().reset_index().to_dict("records"):
        yield {"data": "simulated"} | row


if __name__ == "__main__":
    publish_tables(__doc__, "responses", [held_out, cancers, rare])
