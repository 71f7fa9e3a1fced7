"""Reproduce the NNSD paper and its talk: Tables 1 and 2, every figure, and one more study."""

import argparse
import sys
from pathlib import Path

import applications
import figures
import latent_scores
import latent_study
import posteriors
import settings
import simulations
import tables
from matplotlib import pyplot as plt

sys.path.append(str(Path(__file__).resolve().parents[1]))
import running


def applied(options: argparse.Namespace, folder: Path) -> figures.Figures:
    yield from figures.motivation(options.extra)
    fits = running.study(options, applications.fit_region, applications.tasks(options))
    applications.summary(fits).to_csv(folder / "applications.csv", index=False, float_format="%.6g")
    if "paper" in options.priors:
        yield from figures.applied(fits)
        yield "traces", posteriors.traces(fits)


def simulated(options: argparse.Namespace, folder: Path) -> figures.Figures:
    fits = running.study(options, simulations.fit_replicate, simulations.tasks(options))
    tables.write(fits, folder)
    print((folder / "tables.md").read_text())
    if "paper" in options.priors:
        yield from figures.simulated(fits)
        real = running.study(options, applications.fit_region, applications.tasks(options))
        yield "gamma", posteriors.gamma(real, fits)


def latent(options: argparse.Namespace, folder: Path) -> figures.Figures:
    fits = running.study(options, latent_study.fit_latent, latent_study.tasks(options))
    yield "latent", latent_scores.write(fits, folder)
    print((folder / "latent.md").read_text())


PARTS = {"applications": applied, "tables": simulated, "latent": latent}


def main() -> None:
    parser = running.parser(__doc__, "nnsd", settings.SIZES)
    parser.add_argument("--priors", nargs="+", choices=settings.PRIORS, default=settings.PRIORS)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="parts to run")
    parser.add_argument(
        "--extra", type=Path, help="a table of GEOID with college_pct, labor_force_age or both"
    )
    options = parser.parse_args()
    folder = running.output_folder(options, whole=set(options.priors) == set(settings.PRIORS))
    for part in options.only:
        for name, figure in PARTS[part](options, folder):
            figure.savefig(folder / f"{name}.png", dpi=30 if options.size == "smoke" else 110)
            plt.close(figure)
    print(f"Results are in {folder}.")


if __name__ == "__main__":
    main()
