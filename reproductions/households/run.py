"""Reproduce the household point-process paper's design, on parcels that are public."""

import argparse
from pathlib import Path

import cambridge
import portland

import arealstan

HERE = Path(__file__).resolve().parent
UNITS = {"smoke": 1, "quick": 10, "full": 100, "paper": 100}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds cambridge_ma and oregon_block_groups")
    parser.add_argument("--size", choices=UNITS, default="full")
    parser.add_argument("--out", type=Path, help="default: results/ at full size, else output/")
    parser.add_argument("--work", type=Path, default=Path("output/studies"), help="saved tests")
    parser.add_argument("--workers", type=int, help="default: one a core")
    parser.add_argument("--scheduler", help="address of a Dask scheduler")
    options = parser.parse_args()
    usual = HERE / "results" if options.size == "full" else Path("output/households", options.size)
    out = options.out or usual
    out.mkdir(parents=True, exist_ok=True)

    tasks = cambridge.tasks(options.data.resolve() / "cambridge_ma", UNITS[options.size])
    shared = {"workers": options.workers, "scheduler": options.scheduler}
    results = arealstan.run_study(cambridge.adequacy, tasks, options.work / "households", **shared)
    if results["error"].notna().any():
        raise SystemExit(f"A test failed: {results['error'].dropna().iloc[0]}")
    table = cambridge.table(results)
    table.to_csv(out / "tables5to7.csv", float_format="%.3f")
    cambridge.figures(results, out)
    portland.interaction_figure(out)
    facts = portland.diffusion(options.data / "oregon_block_groups", out, options.size == "smoke")
    facts.to_csv(out / "multnomah.csv", index_label="name", float_format="%.7g")
    print(
        table.round(2).to_string(), facts.round(2).to_string(), f"Results are in {out}.", sep="\n\n"
    )


if __name__ == "__main__":
    main()
