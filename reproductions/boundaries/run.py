"""Reproduce the boundary-detection paper, and test the default priors on more designs."""

import sys
from functools import partial
from pathlib import Path

import los_angeles
import pandas as pd
import single_fits
import studies
import tables

sys.path.append(str(Path(__file__).resolve().parents[1]))
import running

SIZES = {"smoke": (1, 0.02), "quick": (1, 0.3), "full": (10, 1.0), "paper": (50, 7.0)}
"""Replicates, and the length of each run relative to the full size's."""


def main() -> None:
    parser = running.parser(__doc__, "boundaries", SIZES)
    parser.add_argument("los_angeles", nargs="?", type=Path, help="the la_puma_income folder")
    options = parser.parse_args()
    out, (replicates, effort) = running.output_folder(options), SIZES[options.size]
    study, tasks = partial(running.study, options), studies.tasks(replicates, effort)

    def write(name: str, table: pd.DataFrame) -> None:
        table.to_csv(out / f"{name}.csv", float_format="%.3f")
        print(f"\n{name}\n{table.round(3).to_string()}", flush=True)

    write("designs", tables.summarise(study(studies.score, tasks["designs"]), ["preset", "name"]))

    sampling = {"warmup": int(200 * min(effort, 1)), "draws": max(25, int(1000 * min(effort, 1)))}
    sampling |= {"thin": 1} if options.size == "smoke" else {}
    work = options.work / "boundaries" / options.size
    if options.los_angeles:
        write("los_angeles", los_angeles.run(options.los_angeles, out, work, effort, sampling))
    write("single_fits", single_fits.run(out, work, sampling))

    results = study(studies.score, tasks["structure"])
    changes = results["priors"].map(lambda x: " = ".join(map(str, *x.items())))
    write("structure", tables.summarise(results.assign(change=changes), ["change"]))

    results = study(studies.compete, tasks["competitors"]).drop(columns=["replicate", "effort"])
    means = {method: pd.DataFrame(list(found)).mean() for method, found in results.items()}
    write("competitors", pd.DataFrame(means).T.rename_axis("method"))

    table = tables.beside_published(study(studies.score, tasks["table1"]))
    write("table1", table)
    (out / "tables.md").write_text(tables.markdown(table))


if __name__ == "__main__":
    main()
