"""Reproduce the NNSD paper and its talk: Tables 1 and 2, and every figure."""

import sys
from itertools import chain

import applications
import figures
import settings
import simulations
import tables
from matplotlib import pyplot as plt


def main() -> None:
    options = settings.parser(__doc__).parse_args()
    folder = settings.output_folder(options)
    drawings = [list(figures.motivation(options.extra))]
    applied, simulated = applications.run(options), simulations.run(options)
    if failures := [*applied["error"].dropna(), *simulated["error"].dropna()]:
        sys.exit(f"{len(failures)} fits failed, so no table is written. The first: {failures[0]}")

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
