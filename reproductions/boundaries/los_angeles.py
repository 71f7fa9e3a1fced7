"""Section 5 and A.4.3, on the authors' subsample of 100 incomes in each of 93 PUMAs."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import competitors
import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from single_fits import kept
from studies import at_length

import arealstan

PRIORS = {
    "atom_mean": f"normal(10, {10**0.5})",
    "atom_sd": "inv_gamma_variance(4, 4)",
    "sigma": "inv_gamma_variance(3, 2)",
}
VARIANTS = [
    ("log(income)", 100),
    ("log(income)", 70),
    ("log(income)", 40),
    ("sqrt(income)", 100),
    ("income", 100),
]
"""The value, and how many records are drawn from each area."""
BEACH_CITIES, GARDENA, MARINA = "03760", "03758", "03748"


def distances(borders: pd.DataFrame) -> dict[str, pd.Series]:
    """L1 distances by border, then averaged around each area, as in the paper's Figure 11."""
    around = borders.melt(["boundary", "l1_distance"], ["id_a", "id_b"], value_name="area")
    local = around.groupby(["boundary", "area"], as_index=False)["l1_distance"].mean()
    return {
        f"{kind}\n{scope}": table["l1_distance"][table["boundary"] == flag]
        for scope, table in (("by border", borders), ("by area", local))
        for kind, flag in (("neighbours", False), ("boundaries", True))
    }


def read_records(folder: Path) -> pd.DataFrame:
    return pd.read_csv(folder / "la_income_100_per_puma.csv", dtype={"puma": str})


def fitted(folder: Path, value: str, records: pd.DataFrame, **options: Any) -> Any:
    return arealstan.boundaries.fit(
        value,
        folder / "la_pumas.gpkg",
        data=records,
        id="puma",
        edges=folder / "la_edges.csv",
        **options,
    )


def checks(fit: Any) -> dict[str, Any]:
    names = ("converged", "max_rhat", "min_ess_bulk", "max_border_disagreement", "sampling_seconds")
    found = {x: fit.diagnostics[x] for x in names} | {"sweeps": fit.run.sampling["sweeps"]}
    return found | {"components": fit.summary().loc["components", "mean"]}


def variant(
    folder: str, value: str, per_area: int, seed: int, sampling: dict[str, int]
) -> dict[str, Any]:
    """Another subsample or transform, at the default settings."""
    records = read_records(Path(folder)).groupby("puma").sample(per_area, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the heaps are known, and convergence is recorded
        fit = fitted(Path(folder), value, records, seed=seed, cores=1, progress=False, **sampling)
    return checks(fit) | {"boundaries": fit.diagnostics["boundaries"]}


def variants(
    study: Callable[..., pd.DataFrame], folder: Path, sampling: dict[str, int]
) -> pd.DataFrame:
    tasks = [
        {
            "folder": str(folder),
            "value": value,
            "per_area": count,
            "seed": seed,
            "sampling": sampling,
        }
        for seed, (value, count) in enumerate(VARIANTS, 2)
    ]
    table = study(variant, tasks).drop(columns=["folder", "sampling"])
    return table.set_index(["value", "per_area"])


def run(
    folder: Path, out: Path, work: Path, effort: float, sampling: dict[str, Any]
) -> pd.DataFrame:
    records = read_records(folder)
    figure, panels = plt.subplots(2, 2, figsize=(10, 7), layout="constrained", sharey="row")
    rows, probabilities, called = {}, {}, {}
    for (boxes, curves), preset in zip(panels.T, ("default", "paper"), strict=True):
        priors = PRIORS if preset == "paper" else None
        fitting = partial(
            fitted, folder, "log(income)", records, preset=preset, priors=priors, seed=1
        )
        fit = kept(work / f"los_angeles_{preset}.nc", partial(at_length, fitting, preset, sampling))
        fit.plot("borders").savefig(out / f"los_angeles_{preset}.png", dpi=130)
        borders, spreads = fit.borders(), distances(fit.borders())
        probabilities[preset] = borders["boundary_probability"].to_numpy()
        called[preset] = borders["boundary"].to_numpy()
        rows[preset] = checks(fit)
        rows[preset] |= {
            "median L1, " + x.replace("\n", " "): d.median() for x, d in spreads.items()
        }
        boxes.boxplot(
            list(spreads.values()), tick_labels=[f"{x} ({len(d)})" for x, d in spreads.items()]
        )
        boxes.set(
            title=f"{preset} preset" + ": NOT CONVERGED" * (not fit.converged),
            ylabel="L1 distance between densities",
        )
        densities = fit.densities().set_index("puma")
        for puma, name in (
            (BEACH_CITIES, "Redondo Beach"),
            (GARDENA, "Gardena"),
            (MARINA, "Marina del Rey"),
        ):
            curves.plot("value", "density", data=densities.loc[puma], label=name)
        curves.set(xlabel="log(income)", ylabel="Density")
        curves.legend(frameon=False)
    figure.savefig(out / "los_angeles_distances.png", dpi=110)

    others = competitors.probabilities(
        np.log(records["income"]), records["puma"], borders, effort, 1
    )
    called |= {name: p > 0.5 for name, p in others.items()}
    ends, counts = borders[["id_a", "id_b"]], {}
    for name, p in (probabilities | others).items():
        counts[name] = {"boundaries": called[name].sum(), "above one half": (p > 0.5).sum()}
        counts[name]["shared with the MCAR"] = (called[name] & called["quantile MCAR"]).sum()
        for other, place in ((GARDENA, "Gardena"), (MARINA, "Marina del Rey")):
            border = ends.isin([BEACH_CITIES, other]).all(axis=1)
            counts[name][f"Redondo Beach to {place}"] = p[border].item()
    table = pd.DataFrame(counts).T.join(pd.DataFrame(rows).T)
    return table.rename_axis("method").infer_objects()
