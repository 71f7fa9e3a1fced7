"""Reproduce the boundary-detection paper, and test the default settings on more designs."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import los_angeles
import pandas as pd
import studies
from designs import design
from matplotlib import pyplot as plt

sys.path.append(str(Path(__file__).resolve().parents[1]))
import running

HERE = Path(__file__).resolve().parent
SIZES = {"smoke": (1, 0.02), "quick": (1, 0.3), "full": (10, 1.0), "paper": (50, 7.0)}
"""Replicates, and the length of each run relative to the full size's."""
SCORES = ["precision", "sensitivity", "specificity", "auc", "called", "l1"]


def summarise(results: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = results.groupby(keys, sort=False)
    table = groups[SCORES].mean().join(groups[SCORES[:2]].std().add_suffix("_sd"))
    table.insert(0, "replicates", groups.size())
    table["modal_components"] = groups["modal_components"].agg(lambda x: x.mode().iloc[0])
    return table.assign(
        median_rhat=groups["max_rhat"].median(), converged=groups["converged"].sum()
    )


def single_fits(out: Path, sampling: dict[str, Any]) -> pd.DataFrame:
    """Sections 4.1 and 4.3, one data set each, with their figures."""
    rows = []
    for name, preset in (
        ("4.1", "default"),
        ("4.1", "paper"),
        ("4.3", "default"),
        ("4.3", "paper"),
    ):
        fit, chosen = studies.fitted(name, 1, preset, {}, **sampling), design(name)
        borders, components = fit.borders(), fit.components().set_index("components")["probability"]
        flags = (borders[x].to_numpy() for x in ("boundary_probability", "boundary"))
        row = {"name": name, "preset": preset} | studies.detection(chosen.truth(borders), *flags)
        row |= {"modal_components": components.idxmax(), "its_probability": components.max()}
        row |= {x: fit.diagnostics[x] for x in ("converged", "max_rhat", "min_ess_bulk")}
        rows.append(row | {"l1": studies.l1_error(fit, chosen)})
        if name == "4.3":
            fit.plot("borders").savefig(out / f"design_4.3_{preset}.png", dpi=80)
        elif preset == "default":
            figure, panels = plt.subplots(3, 3, figsize=(8, 6), sharey=True, layout="constrained")
            areas = fit.densities().groupby("id", sort=False)
            for axes, (_, area), law in zip(panels[::-1].flat, areas, chosen.laws, strict=True):
                axes.fill_between("value", "lower", "upper", data=area, alpha=0.3, label="95% band")
                axes.plot(area["value"], law.pdf(area["value"]), "k", lw=1, label="truth")
            panels[0, 1].legend(frameon=False, ncols=2, fontsize=8)
            figure.suptitle("Design 4.1: each area's density, laid out as on the map")
            figure.savefig(out / "design_4.1.png", dpi=90)
    return pd.DataFrame(rows).set_index(["name", "preset"])


def main() -> None:
    parser = running.parser(__doc__, "boundaries", SIZES)
    parser.add_argument("los_angeles", nargs="?", type=Path, help="the la_puma_income folder")
    options = parser.parse_args()
    out, (replicates, effort) = running.output_folder(options), SIZES[options.size]
    study = partial(running.study, options)

    def write(name: str, table: pd.DataFrame) -> None:
        table.to_csv(out / f"{name}.csv", float_format="%.3f")
        print(f"\n{name}\n{table.round(3).to_string()}", flush=True)

    tasks = studies.tasks(replicates, effort)
    write("designs", summarise(study(studies.score, tasks["designs"]), ["preset", "name"]))
    results = study(studies.score, tasks["structure"])
    changes = results["priors"].map(lambda x: " = ".join(map(str, *x.items())))
    write("structure", summarise(results.assign(change=changes), ["change"]))
    results = study(studies.score, tasks["table1"])
    table = summarise(results.join(pd.DataFrame(list(results["priors"]))), ["components", "rho"])
    published = pd.read_csv(HERE / "published.csv", index_col=["components", "rho"])
    write("table1", table.join(published.add_prefix("published_")))
    results = study(
        studies.compete, [{"replicate": k + 1, "effort": effort} for k in range(replicates)]
    )
    methods = results.columns.drop(["replicate", "effort"])
    write(
        "competitors",
        pd.DataFrame({x: pd.DataFrame(list(results[x])).mean() for x in methods}).T.rename_axis(
            "method"
        ),
    )

    sampling = {"warmup": int(200 * effort), "draws": max(25, int(1000 * effort))}
    sampling |= {"thin": 1} if options.size == "smoke" else {}
    write("single_fits", single_fits(out, sampling))
    if options.los_angeles:
        write("los_angeles", los_angeles.run(options.los_angeles, out, effort, sampling))


if __name__ == "__main__":
    main()
