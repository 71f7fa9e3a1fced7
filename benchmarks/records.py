"""Fits of records, against populations that are known. Run nothing else meanwhile.

austria needs Rscript, with lme4. schools and weights run many small fits, and resume if stopped.

austria models income on 14 covariates, with a learned Box-Cox power. Its unsampled districts are
the 24 smallest, and one sample cannot pin down their coverage. schools draws 20 samples of 400.
weights makes up 20 surveys of 60 areas, with 10 to 60 records each, chosen at random or by their
response. million has five covariates, and is poststratified to 515,200 cells.
"""

import subprocess
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import schools as california
from large import Rows, fit
from measure import HERE, publish_tables

import arealstan

LINE, SAMPLES = 10885.33, 20
QUIET = {"seed": 1, "progress": False}


def _scores(found: pd.DataFrame, truth: np.ndarray, sampled: np.ndarray) -> Rows:
    for name, chosen in (("sampled", sampled), ("unsampled", ~sampled)):
        own, real = found[chosen], truth[chosen]
        row = {"areas": name, "rmse": np.sqrt(np.mean((own["mean"].to_numpy() - real) ** 2))}
        if "lower" in own:
            # A head count's ends are among its possible values, and are kept in single precision.
            slack = 1e-6 * np.abs(real) + 1e-6
            row["coverage"] = np.mean(
                (own["lower"] <= real + slack) & (real - slack <= own["upper"])
            )
        yield row


def austria(validation: Path, scratch: Path) -> Rows:
    """The strongest rival to NNSD has its latent covariates in its regression, as curves."""
    folder = validation / "austria_incomes"
    truth, units = (pd.read_csv(folder / x) for x in ("districts.csv", "population.csv.gz"))
    truths = {"mean": truth["true_mean"], "below": truth["true_head_count"]}
    names = units.columns.drop(["unit", "district", "eqIncome"])
    means = pd.get_dummies(units[names], drop_first=True).groupby(units["district"]).mean()
    axes = np.linalg.svd((means - means.mean()) / means.std(), full_matrices=False)[0]
    context = pd.DataFrame(10 * axes[:, :2], means.index, ["first", "second"]).reset_index()
    context.to_csv(scratch / "context.csv", index=False)
    job = {"areas": folder / "districts.gpkg", "id": "district", "records": folder / "sample.csv"}
    job |= {"weights": "weight", "poststratify": folder / "population.csv.gz"}
    job |= {"indicator": ["mean", f"below={LINE}"], "data": scratch / "context.csv"}

    def scored(method: str, tables: dict[str, pd.DataFrame], **more: Any) -> Rows:
        for name, table in tables.items():
            for row in _scores(table, truths[name].to_numpy(), (truth["n"] > 0).to_numpy()):
                yield {"method": method, "indicator": name} | row | more

    direct = {"mean": truth["direct_mean"], "below": truth["direct_head_count"]}
    yield from scored("direct", {x: y.to_frame("mean") for x, y in direct.items()})
    rival = [HERE / "baselines/ebp.R", folder, 0.6047, LINE, scratch / "ebp.csv"]
    subprocess.run(["Rscript", *map(str, rival)], check=True)
    best = pd.read_csv(scratch / "ebp.csv")
    yield from scored("empirical best", {x: best[x].to_frame("mean") for x in truths})
    for model, more in (
        ("iid", ""),
        ("bym2", ""),
        ("nnsd", ""),
        ("bym2", " + s(first) + s(second)"),
    ):
        formula = f"boxcox(eqIncome) ~ {' + '.join(names)}{more}"
        spent = fit(job | {"formula": formula, "model": model}, scratch)
        table = pd.read_csv(scratch / "fit/indicators.csv").sort_values("district", kind="stable")
        tables = {x.partition("=")[0]: own for x, own in table.groupby("indicator")}
        yield from scored(model + more, tables, seconds=spent["total_seconds"])


def one_sample(folder: str, variable: str, sample: int) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    units, counties = california.population(folder)
    table, truth = california.surveyed(folder, variable, sample)
    records = units.sample(california.RECORDS, random_state=1000 + sample)
    is_share, sampled = variable in california.SHARES, counties["GEOID"].isin(table["GEOID"])
    by_area = california.modelled(variable) | {"population": "schools"}
    fits = {"areas": california.fit(f"{variable} ~ meals", counties, table, **by_area)}
    options = {"family": "binomial" if is_share else "gaussian", "model": "iid", "draws": 250}
    options |= {"records": records, "poststratify": units, "engine": "quadrature", "cores": 1}
    counties = counties.rename(columns={"meals": "county_meals"})
    for name, right in (
        ("records", "meals"),
        ("records and context", "meals + county_meals + stype"),
    ):
        fits[name] = arealstan.fit(f"{variable} ~ {right}", counties, **options, **QUIET)
    rows = []
    for name, done in fits.items():
        found = done.estimates.filter(like="_original").rename(columns=lambda x: x[:-9])
        alarm = any("outlier" in x or "overdispersed" in x for x in done.diagnostics["notes"])
        rows += [
            {"method": name, "alarm": alarm} | x for x in _scores(found, truth, sampled.to_numpy())
        ]
    return {"rows": rows}


def _study(function: Any, tasks: list[dict[str, Any]], keys: list[str]) -> Rows:
    found = arealstan.run_study(function, tasks, "output/studies/records")
    if found["error"].notna().any():
        raise SystemExit(found["error"].dropna().iloc[0])
    found = found.explode("rows", ignore_index=True)
    found = found[keys].join(pd.DataFrame(list(found["rows"]))).eval("rmse = rmse ** 2")
    groups = found.groupby([*keys, "method", "areas"], sort=False)
    table = groups.mean().eval("rmse = rmse ** 0.5").assign(coverage_se=groups["coverage"].sem())
    yield from table.reset_index().to_dict("records")


def schools(validation: Path, _: Path) -> Rows:
    """Simple random samples of 400 schools: the area-level model against the records'."""
    pairs = product(("api00", "growth", "ell", "awards"), range(SAMPLES))
    tasks = [{"folder": str(validation), "variable": x, "sample": at} for x, at in pairs]
    return _study(one_sample, tasks, ["variable"])


def one_design(family: str, design: str, sample: int) -> dict[str, Any]:
    """60 areas of 2,000 units. The chance of selection varies, and may follow the response."""
    warnings.simplefilter("ignore")
    rng, area = np.random.default_rng([sample, 27]), np.repeat(np.arange(60), 2_000)
    x, noise = rng.integers(0, 3, len(area)), rng.standard_normal(len(area))
    y = 0.4 * x + rng.normal(0, 0.4, 60)[area] + noise
    y = y if family == "gaussian" else 1.0 * (y > 0.6)
    chance = np.exp(0.6 * (noise if design == "informative" else rng.standard_normal(len(area))))
    chance *= rng.uniform(10, 60, 60)[area] / 2_000 / chance.mean()
    units = pd.DataFrame({"id": area, "x": x, "y": y, "w": 1 / chance})
    cells = units.groupby(["id", "x"]).size().rename("n").reset_index()
    options = {"family": family, "model": "iid", "poststratify": cells, "count": "n", "cores": 1}
    options |= {"records": units[rng.random(len(area)) < chance], "engine": "quadrature"}
    truth, rows = units.groupby("id")["y"].mean().to_numpy(), []
    for method, weights in (("unweighted", None), ("weighted", "w")):
        areas = cells[["id"]].drop_duplicates()
        done = arealstan.fit("y ~ x", areas, weights=weights, draws=250, **options, **QUIET)
        alarm = any("outlier" in x or "overdispersed" in x for x in done.diagnostics["notes"])
        scores = next(iter(_scores(done.estimates, truth, np.ones(60, bool))))
        rows.append({"method": method, "alarm": alarm} | scores)
    return {"rows": rows}


def weights(_: Path, __: Path) -> Rows:
    cases = product(("gaussian", "binomial"), ("ignorable", "informative"), range(SAMPLES))
    tasks = [dict(zip(("family", "design", "sample"), x, strict=True)) for x in cases]
    return _study(one_design, tasks, ["family", "design"])


def million(validation: Path, scratch: Path) -> Rows:
    """Made-up people in every county, each in one of 160 kinds, against the counties' own fit."""
    file, rng = validation / "us_counties/us_counties_2019.gpkg", np.random.default_rng(1)
    counties = gpd.read_file(file, ignore_geometry=True).fillna({"poverty_pct": 15})
    counties[["GEOID", "poverty_pct"]].set_axis(["GEOID", "poor"], axis=1).to_csv(
        scratch / "x.csv", index=False
    )
    kinds = {"age": 5, "sex": 2, "school": 4, "race": 4}
    levels = [counties["GEOID"], *([f"{x}_{at}" for at in range(n)] for x, n in kinds.items())]
    cells = pd.MultiIndex.from_product(levels, names=["GEOID", *kinds]).to_frame(index=False)
    area = np.repeat(np.arange(len(counties)), 160)
    sizes = counties["population"].fillna(1e4).to_numpy()[area] / 160
    cells["n"] = 1 + rng.poisson(sizes * rng.gamma(2, 0.5, len(cells)))
    mu = rng.normal(0, 0.3, len(counties))[area] + 0.03 * (
        counties["poverty_pct"].to_numpy()[area] - 15
    )
    mu += sum(rng.normal(0, 0.4, n)[pd.factorize(cells[x])[0]] for x, n in kinds.items())
    # Small counties are sampled more heavily, as a national survey's are.
    drawn = rng.choice(len(cells), 1_000_000, p=np.sqrt(cells["n"]) / np.sqrt(cells["n"]).sum())
    records = cells.drop(columns="n").iloc[drawn]
    records["voted"] = rng.binomial(1, 1 / (1 + np.exp(-mu[drawn])))
    records["income"] = np.exp(10 + mu[drawn] + rng.normal(0, 0.7, len(drawn))).round()
    records.to_csv(scratch / "records.csv", index=False)
    cells.to_csv(scratch / "cells.csv", index=False)
    own = {"areas": file, "formula": "log(income) ~ log(housing_cost)", "moe": "income_moe"}
    first = fit(own | {"model": "bym2", "drop_incomplete": True}, scratch)
    yield {"response": "the counties' own"} | first
    job = {"areas": file, "data": scratch / "x.csv", "records": scratch / "records.csv"}
    job |= {"poststratify": scratch / "cells.csv", "count": "n", "model": "bym2"}
    for left, family in (("voted", "binomial"), ("log(income)", "gaussian")):
        formula = f"{left} ~ poor + sex + (1 | age) + (1 | school) + (1 | race)"
        spent = fit(job | {"formula": formula, "family": family}, scratch)
        yield {"response": left, "ratio": spent["total_seconds"] / first["total_seconds"]} | spent


if __name__ == "__main__":
    publish_tables(__doc__, "records", [austria, schools, weights, million])
