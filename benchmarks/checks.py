"""How often each check of a fit speaks: when the model is right, and when it has a known fault.

The map is the 372 bundled counties, whose sizes cluster as real ones do.

A right model gets 60 data sets, so one rate has a standard error of 3 points. A fault gets 20. A
missed field and missed area effects have an sd of 0.2, on the model's scale. An outlier is in a
county of over 30,000 people: a value ten times too large, or successes and failures swapped.
"""

import warnings
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from libpysal.graph import Graph
from measure import parser, publish
from scipy.special import expit

import arealstan

WORDS = {"outlier": "an outlier", "dispersion": "overdispersed", "zeros": "excess zeros"}
COUNTS = {"exposure": "people"}
RESPONSES: dict[str, dict[str, Any]] = {
    "gaussian": {"se": "se", "model": "iid"},
    "student_t": {"se": "se", "model": "iid"},
    "gamma": {"model": "none"},
    "proportion": {"sample_size": "trials", "model": "iid"},
    "poisson": COUNTS | {"model": "iid"},
    "poisson, rare": COUNTS | {"model": "iid"},
    "poisson, suppressed": COUNTS | {"model": "iid", "suppressed": (0, 9)},
    "negative_binomial": COUNTS | {"model": "none"},
    "negative_binomial, suppressed": COUNTS | {"model": "none", "suppressed": (1, 9)},
    "binomial": {"trials": "trials", "model": "iid"},
    "beta_binomial": {"trials": "trials", "model": "none"},
    "poisson, four years": COUNTS | {"model": "iid", "time": "year", "interaction": "independent"},
}
"""With the options that make the model right. Area effects have an sd of 0.2, if it has any."""
ONE_PERIOD = list(RESPONSES)[:-1]
TRIALS = [
    *((response, "right") for response in RESPONSES),
    ("poisson, rare", "right: pure noise, by BYM2"),
    ("gaussian", "right: a field, by BYM2"),
    ("poisson", "right: a field, by BYM2"),
    *((response, "a missed field") for response in ONE_PERIOD),
    *((x, "one value mistyped") for x in ("gaussian", "poisson", "negative_binomial", "binomial")),
    *((x, "missed area effects") for x in ("gaussian", "poisson", "poisson, rare", "binomial")),
    *((x, "a tenth set to 0") for x in ("poisson", "negative_binomial", "binomial")),
]


@cache
def counties() -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """The map, its borders, and a root of an ICAR field's covariance, with a typical sd of 1."""
    areas = arealstan.datasets.counties()
    touching = Graph.build_contiguity(areas.reset_index(drop=True), rook=False).sparse.toarray()
    values, vectors = np.linalg.eigh(np.diag(touching.sum(axis=1)) - touching)
    root = vectors[:, values > 1e-9] / np.sqrt(values[values > 1e-9])
    return areas, touching, root / np.sqrt(np.mean((root**2).sum(axis=1)))


def simulated(response: str, fault: str, rng: np.random.Generator) -> pd.DataFrame:
    areas, _, root = counties()
    options, count = RESPONSES[response], len(areas)
    people = (2.5 * areas["households"]).round().to_numpy()
    table = pd.DataFrame({"GEOID": areas["GEOID"], "people": people, "x": rng.normal(size=count)})
    table = table.assign(se=10 / np.sqrt(people), trials=(people / 1000).clip(3).astype(int))
    mu = 0.2 * table["x"].to_numpy()
    if options["model"] != "none" and "noise" not in fault:
        mu = mu + 0.2 * rng.normal(size=count)
    if "field" in fault:
        mu = mu + 0.2 * root @ rng.normal(size=root.shape[1])
    if "time" in options:
        table = pd.concat([table.assign(year=2020 + x) for x in range(4)], ignore_index=True)
        mu = np.tile(mu, 4) + 0.1 * rng.normal(size=4 * count)
    table["y"] = y = responses(response, mu, table, rng).astype(float)
    if "mistyped" in fault:  # ten times too large; or of trials, those without the event
        at = rng.choice(np.flatnonzero(table["people"] > 30_000))
        wrong = y[at] + np.log(10) if "se" in options else 10 * y[at]
        table.loc[at, "y"] = table["trials"][at] - y[at] if "trials" in options else wrong
    if "set to 0" in fault:
        table.loc[rng.random(count) < 0.1, "y"] = 0
    if hidden := options.get("suppressed"):
        table["y"] = table["y"].astype(object).mask(table["y"].between(*hidden), "Suppressed")
    return table


def responses(
    response: str, mu: np.ndarray, table: pd.DataFrame, rng: np.random.Generator
) -> np.ndarray:
    se, trials, chance = table["se"].to_numpy(), table["trials"].to_numpy(), expit(mu - 1.5)
    mean = table["people"].to_numpy() * np.exp(mu) * (3e-5 if "rare" in response else 3e-4)
    return {
        "gaussian": lambda: rng.normal(mu, se),
        "student_t": lambda: mu + se * rng.standard_t(4, len(mu)),
        "gamma": lambda: rng.gamma(10, np.exp(mu) / 10),
        "proportion": lambda: rng.binomial(trials, chance) / trials,
        "poisson": lambda: rng.poisson(mean),
        "negative_binomial": lambda: rng.negative_binomial(20, 20 / (20 + mean)),
        "binomial": lambda: rng.binomial(trials, chance),
        "beta_binomial": lambda: rng.binomial(trials, rng.beta(100 * chance, 100 - 100 * chance)),
    }[response.partition(",")[0]]()


def trial(response: str, fault: str, number: int) -> dict[str, Any]:
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([number, *f"{response} {fault}".encode()])
    options = RESPONSES[response] | {"family": response.partition(",")[0], "engine": "quadrature"}
    options |= {"model": "bym2"} if "BYM2" in fault else {}
    options |= {"model": "none"} if "missed area" in fault else {}
    options |= {"chains": 1, "draws": 25, "cores": 1}
    options |= {"data": simulated(response, fault, rng), "edges": counties()[1], "seed": number}
    fit = arealstan.fit("y ~ x", counties()[0][["GEOID"]], progress=False, **options)
    found, notes = fit.diagnostics, " ".join(fit.diagnostics["notes"])
    if "after a failure" in notes:
        raise RuntimeError(notes)
    spoke = {name: found[f"{name}_p"] < 0.05 for name in ("morans_i", "morans_i_least_squares")}
    return spoke | {name: words in notes for name, words in WORDS.items()}


if __name__ == "__main__":
    arguments = parser(__doc__)
    arguments.add_argument(
        "--sets", type=int, default=60, help="a right model; a fault gets a third"
    )
    arguments.add_argument("--workers", type=int)
    asked = arguments.parse_args()
    tasks = [
        {"response": response, "fault": fault, "number": number}
        for response, fault in TRIALS
        for number in range(asked.sets if "right" in fault else asked.sets // 3)
    ]
    done = arealstan.run_study(trial, tasks, "output/studies/checks", workers=asked.workers)
    if done["error"].notna().any():
        raise SystemExit(done["error"].dropna().iloc[0])
    groups = done.drop(columns=["number", "error"]).groupby(["fault", "response"], sort=False)
    publish(groups.mean().assign(sets=groups.size()).reset_index(), asked.out, "checks")
