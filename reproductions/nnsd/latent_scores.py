"""The latent-space study, scored against the truth."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from tables import errors, markdown

KEYS = ["truth_name", "priors", "model"]
CHECKS = ["converged", "max_rhat", "min_ess_bulk", "divergences", "engine", "draws"]
ORACLE = "oracle"


def per_replicate(fits: pd.DataFrame) -> pd.DataFrame:
    """One row a fit, and one for the oracle; `icar_mse` is of ICAR on the same data and priors."""
    rows = []
    for _, fit in fits.iterrows():
        truth, labels = np.array(fit["truth"]), dict(fit[[*KEYS, "replicate"]])
        covered = (fit["lower"] <= truth) & (truth <= fit["upper"])
        scores = errors(np.array(fit["mean"]), truth) | {"coverage": covered.mean()}
        rows.append(labels | scores | dict(fit[[*CHECKS, "gamma_mean"]]))
        if fit["model"] == "sd":
            known = {"model": ORACLE, "converged": True}
            rows.append(labels | known | errors(np.array(fit[ORACLE]), truth))
    table, paired = pd.DataFrame(rows), ["truth_name", "priors", "replicate"]
    icar = table[table["model"] == "icar"].set_index(paired)["mse"]
    return table.join(icar.rename("icar_mse"), on=paired)


def summarise(group: pd.DataFrame) -> pd.Series:
    change = 100 * (group["mse"] - group["icar_mse"]) / group["icar_mse"].mean()
    return pd.Series(
        {
            "replicates": len(group),
            "mse": group["mse"].mean(),
            "change_from_icar_pct": change.mean(),
            "change_se": change.sem(),
            "coverage": group["coverage"].mean(),
            "coverage_se": group["coverage"].sem(),
            "gamma_mean": group["gamma_mean"].mean(),
            "unconverged": (~group["converged"].astype(bool)).sum(),
        }
    )


def _cells(row: pd.Series) -> dict[str, object]:
    change = f"{row['change_from_icar_pct']:+.1f}% ({row['change_se']:.1f})"
    coverage = f"{row['coverage']:.1%} ({100 * row['coverage_se']:.1f})"
    return {
        **{name: row[name] for name in ("priors", "model", "replicates")},
        "MSE": f"{row['mse']:.3f}",
        "against ICAR": change.removesuffix(" (nan)") * (row["model"] != "icar"),
        "95% coverage": coverage.removesuffix(" (nan)") * (row["model"] != ORACLE),
        "gamma": f"{row['gamma_mean']:.2f}" * (row["model"] == "nnsd"),
        "unconverged": row["unconverged"],
    }


def _figure(table: pd.DataFrame) -> Figure:
    truths = table[table["model"] != "icar"].groupby("truth_name", sort=False)
    figure, panels = plt.subplots(
        1, len(truths), figsize=(12, 3.2), sharex=True, sharey=True, layout="constrained"
    )
    for axes, (name, rows) in zip(panels, truths, strict=True):
        for shift, (priors, chosen) in enumerate(rows.groupby("priors", sort=False)):
            place, change = (
                np.arange(len(chosen)) + 0.2 * shift - 0.1,
                chosen["change_from_icar_pct"],
            )
            axes.errorbar(change, place, xerr=2 * chosen["change_se"], fmt="o", label=priors)
        axes.axvline(0, color="black", lw=0.8)
        missed = rows["unconverged"].sum()
        axes.set_title(name + f"\n{missed} fits not converged" * bool(missed), fontsize=10)
    panels[0].set_yticks(range(len(chosen)), chosen["model"].str.upper().replace("ORACLE", ORACLE))
    panels[0].invert_yaxis()
    panels[0].legend(title="priors", frameon=False)
    figure.supxlabel(
        "Change from ICAR in squared error against the truth, %, with two paired standard errors",
        fontsize=10,
    )
    return figure


def write(fits: pd.DataFrame, folder: Path) -> Figure:
    replicates = per_replicate(fits)
    table = replicates.groupby(KEYS, sort=False).apply(summarise, include_groups=False)
    table = table.astype({"replicates": int, "unconverged": int}).reset_index()
    for name, frame in (("latent", table), ("latent_replicates", replicates)):
        frame.to_csv(folder / f"{name}.csv", index=False, float_format="%.5g")
    pages = [
        "# When neighbours follow a latent space\n\nMeans across data sets, scored against the "
        "truth. Standard errors are in brackets, and those against ICAR are paired by data set. "
        "The oracle knows the graph and every parameter."
    ]
    for name, rows in table.groupby("truth_name", sort=False):
        cells = [_cells(row) for _, row in rows.iterrows()]
        pages.append(f"## {str(name).capitalize()}\n\n{markdown(cells)}")
    (folder / "latent.md").write_text("\n\n".join(pages) + "\n")
    return _figure(table)
