"""Reproduce the household point-process paper's design, on parcels that are public."""

import sys
from pathlib import Path

import cambridge
import portland

sys.path.append(str(Path(__file__).resolve().parents[1]))
import running

UNITS = {"smoke": 1, "quick": 10, "full": 100, "paper": 100}


def main() -> None:
    parser = running.parser(__doc__, "households", UNITS)
    parser.add_argument("data", type=Path, help="holds cambridge_ma and oregon_block_groups")
    options = parser.parse_args()
    out = running.output_folder(options)

    tasks = cambridge.tasks(options.data.resolve() / "cambridge_ma", UNITS[options.size])
    results = running.study(options, cambridge.adequacy, tasks)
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
