"""NNSD's lead on real incomes over the strongest BYM2 that the terms can express.

BYM2 gets straight lines; a curve in each covariate; or a surface in each pair. The last two are
fitted again with every slope varying over the map. In their favour, those four get an effect for
each state on maps of four states or more, and for each borough in New York. As a check on the
score, each large map is split at random into four, and each quarter is predicted from the rest.
"""

from functools import cache
from itertools import combinations, product
from pathlib import Path
from typing import Any

import geopandas as gpd
import jobs
import numpy as np
import pandas as pd
from learning import fit, study
from measure import parser, publish
from scipy import stats

import arealstan

BUNDLED = {x: x for x in ("florida", "georgia", "carolinas")} | {"four_states": "counties"}
PLACES = (*BUNDLED, "milwaukee", "cook", "new_york", "counties", "tracts")
RIVALS = ("straight", "curves", "surfaces", "curves and slopes", "surfaces and slopes")
REGION_DIGITS = {"four_states": 2, "counties": 2, "new_york": 5, "tracts": 2}
"""How much of an id names its state, or its borough."""
FOLDS, LEAST_AREAS_TO_FOLD = 4, 1000


@cache
def incomes(place: str, validation: str) -> dict[str, Any]:
    job = jobs.incomes("counties" if place in BUNDLED else place, validation)
    if place in BUNDLED:
        areas = getattr(arealstan.datasets, BUNDLED[place])()
    elif place == "tracts":
        areas = pd.read_csv(job["areas"], dtype={"GEOID": str})
    else:
        areas = gpd.read_file(job["areas"])
    if place in REGION_DIGITS:
        areas["region"] = areas["GEOID"].str[: REGION_DIGITS[place]]
    return job | {"areas": areas, "engine": "quadrature"}


def settings(place: str, model: str, validation: str) -> dict[str, Any]:
    """Linking like areas lets NNSD bend its regression, place by place. So BYM2 may too."""
    job = incomes(place, validation) | {"model": "nnsd" if model == "nnsd" else "bym2"}
    if model in ("nnsd", "straight"):
        return job
    covariates = jobs.COVARIATES["counties" if place in BUNDLED else place]
    terms = [f"s({', '.join(x)})" for x in combinations(covariates, 1 + ("surfaces" in model))]
    terms += ["(1 | region)"] * (place in REGION_DIGITS)
    job["formula"] = f"{job['formula'].partition('~')[0]}~ {' + '.join(terms)}"
    return job | {"varying": covariates if "slopes" in model else None}


def left_out(place: str, model: str, validation: str) -> dict[str, Any]:
    done = fit(**settings(place, model, validation))
    checks = ("areas", "elpd_loo", "converged", "mean_se_reduction_pct")
    found = {name: done.diagnostics[name] for name in checks}
    gamma = done.summary().reindex(["gamma"]).iloc[0]
    found |= {"gamma": gamma["mean"], "gamma_sd": gamma["sd"], "pointwise": done.loo()["elpd"]}
    return found | {"unreliable": len(done.diagnostics["loo_unreliable_areas"])}


def held_out(place: str, model: str, fold: int, validation: str) -> dict[str, Any]:
    """The fit never sees these areas' incomes, so its scales cannot lean on them either."""
    job = settings(place, model, validation)
    areas, margin = job["areas"], job["moe"]
    income = margin.removesuffix("_moe")
    hidden = np.random.default_rng(1).permutation(len(areas)) % FOLDS == fold
    done = fit(**job | {"areas": areas.assign(**{income: areas[income].mask(hidden)})})
    whole = fit(**settings(place, "straight", validation) | {"model": "iid"})
    direct = whole.estimates.set_index("GEOID")[["direct", "direct_se"]].dropna()
    table = done.estimates.set_index("GEOID")[["mean", "sd"]].join(direct, how="inner")
    table = table[table.index.isin(areas["GEOID"][hidden])]
    error, sd = table["direct"] - table["mean"], np.hypot(table["sd"], table["direct_se"])
    scores = {"pointwise": stats.norm.logpdf(error, scale=sd), "squares": np.sum(error**2)}
    return scores | {"covered": np.sum(np.abs(error) < 1.96 * sd), "converged": done.converged}


def with_leads(table: pd.DataFrame) -> pd.DataFrame:
    scores = table.pop("pointwise").map(np.array)
    ours = {table["place"][k]: scores[k] for k in table.index[table["model"] == "nnsd"]}
    gaps = [ours[place] - x for place, x in zip(table["place"], scores, strict=True)]
    errors = [gap.std(ddof=1) * np.sqrt(len(gap)) for gap in gaps]
    return table.assign(below_nnsd=[gap.sum() for gap in gaps], its_se=errors)


def left_out_table(places: list[str], work: Path, validation: str) -> pd.DataFrame:
    """All the tracts take many minutes a fit, so they get the most flexible rival alone."""
    tasks = [
        {"place": place, "model": model, "validation": validation}
        for place in places
        for model in ("nnsd", *(RIVALS[-1:] if place == "tracts" else RIVALS))
    ]
    return with_leads(study(left_out, tasks, work).drop(columns="validation"))


def held_out_table(scores: pd.DataFrame, work: Path, validation: str) -> pd.DataFrame:
    rivals = scores.query("model != 'nnsd' and areas >= @LEAST_AREAS_TO_FOLD and place != 'tracts'")
    strongest = rivals.loc[rivals.groupby("place", sort=False)["elpd_loo"].idxmax()]
    tasks = [
        {"place": place, "model": model, "fold": fold, "validation": validation}
        for place, rival in zip(strongest["place"], strongest["model"], strict=True)
        for model, fold in product(("nnsd", rival), range(FOLDS))
    ]
    folds = study(held_out, tasks, work).groupby(["place", "model"], sort=False, as_index=False)
    table = folds.agg({"pointwise": "sum", "squares": "sum", "covered": "sum", "converged": "all"})
    table["areas"] = table["pointwise"].map(len)
    table["mse"], table["covered"] = (table.pop(x) / table["areas"] for x in ("squares", "covered"))
    return with_leads(table)


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument("--places", nargs="+", choices=PLACES, default=PLACES)
    arguments.add_argument("--work", type=Path, default=Path("output/studies"))
    options = arguments.parse_args()
    scores = left_out_table(options.places, options.work, str(options.validation))
    publish(scores, options.out, "leads")
    held = held_out_table(scores, options.work, str(options.validation))
    publish(held, options.out, "leads_held_out")
