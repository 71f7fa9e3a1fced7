"""Reproduce the NNSD paper and its talk: Tables 1 and 2, and every figure."""

import sys
from itertools import chain
from pathlib import Path

import applications
import figures
import settings
import simulations
import tables
from matplotlib import pyplot as plt

sys.path.append(str(Path(__file__).resolve().parents[1]))
import running


def main() -> None:
    parser = running.parser(__doc__, "nnsd", settings.SIZES)
    parser.add_argument("--priors", nargs="+", choices=settings.PRIORS, default=settings.PRIORS)
    parser.add_argument(
        "--extra", type=Path, help="a table of GEOID with college_pct, labor_force_age or both"
    )
    options = parser.parse_args()
    folder = running.output_folder(options, whole=set(options.priors) == set(settings.PRIORS))
    drawings = [list(figures.motivation(options.extra))]
    applied = running.study(options, applications.fit_region, applications.tasks(options))
    simulated = running.study(options, simulations.fit_replicate, simulations.tasks(options))

    tables.write(simulated, folder)
    applications.summary(applied).to_csv(
        folder / "applications.csv", index=False, float_format="%.6g"
    )
    if "paper" in options.priors:
        drawings += [figures.simulated(simulated), figures.applied(applied)]
    for name, figure in chain(*drawings):
        figure.savefig(folder / f"{name}.png", dpi=30 if options.size == "smoke" else 110)
        plt.close(figure)
    print((folder / "tables.md").read_text(), f"Results are in {folder}.", sep="\n")


if __name__ == "__main__":
    main()
