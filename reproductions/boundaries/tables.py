"""Scores averaged over replicates, and section 4.2's tables beside the published ones."""

from pathlib import Path

import pandas as pd

SCORES = ["precision", "sensitivity", "specificity", "auc", "called", "l1"]
TITLES = {
    "precision": "Table 1. Precision",
    "sensitivity": "Table A3. Sensitivity",
    "specificity": "Table A4. Specificity",
    "auc": "Table A5. AUC",
    "l1": "Table A6. L1 distance from the true densities",
}


def summarise(results: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = results.groupby(keys, sort=False)
    table = groups[SCORES].mean().join(groups[SCORES[:2]].std().add_suffix("_sd"))
    table.insert(0, "replicates", groups.size())
    table["modal_components"] = groups["modal_components"].agg(lambda x: x.mode().iloc[0])
    return table.assign(
        median_rhat=groups["max_rhat"].median(), converged=groups["converged"].sum()
    )


def beside_published(results: pd.DataFrame) -> pd.DataFrame:
    keys = ["components", "rho"]
    published = pd.read_csv(Path(__file__).with_name("published.csv"), index_col=keys)
    table = summarise(results.join(pd.DataFrame(list(results["priors"]))), keys)
    return table.join(published.add_prefix("published_"))


def markdown(table: pd.DataFrame) -> str:
    lines = [
        "# Section 4.2\n",
        f"Means over {table['replicates'].max()} data sets under `--preset paper`. "
        "The paper's means, over 50, are in brackets.\n",
        f"**{table['converged'].sum()} of these {table['replicates'].sum()} fits converged.** "
        "A cell marked † has a fit that did not. It describes runs of this length under the "
        "published edge rule, and not a posterior. The last table gives each cell's R-hat.",
    ]
    mark = (table["converged"] < table["replicates"]).map({True: "†", False: ""})
    for score, title in TITLES.items():
        ours, theirs = (table[x].map("{:.2f}".format) for x in (score, f"published_{score}"))
        lines += _by_components_and_rho(title, ours + mark + " (" + theirs + ")")
    lines += _by_components_and_rho("Median R-hat", table["median_rhat"].map("{:.2f}".format))
    return "\n".join(lines) + "\n"


def _by_components_and_rho(title: str, cells: pd.Series) -> list[str]:
    rhos = [f"rho = {x:g}" for x in cells.index.unique("rho")]
    rows = [["components", *rhos], ["---"] * (len(rhos) + 1)]
    rows += [[name, *row] for name, row in cells.groupby("components", sort=False)]
    return [f"\n## {title}\n", *(f"| {' | '.join(row)} |" for row in rows)]
