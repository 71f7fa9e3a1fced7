"""The commands that check a model: simulate, prior-check, calibrate and sensitivity."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import arealstan
from arealstan.cli import options as shared
from arealstan.cli.options import assignments, option, with_flags
from arealstan.errors import InputError
from arealstan.options import SIMULATING

if TYPE_CHECKING:
    from arealstan.workbench.finding import Finding

Seed = Annotated[int, option("Of the simulations.", "N")]
Out = Annotated[Path | None, option("A folder for the table, the figure and the verdict.", "DIR")]
_FAILED = 3


@with_flags(SIMULATING)
def simulate(
    areas: shared.MapFile,
    formula: shared.Formula,
    out: Annotated[Path, option("The folder for simulated.csv and its figure.", "DIR")],
    data: shared.Tables = None,
    value: Annotated[
        list[str] | None,
        option("A parameter to hold, such as sigma=0.1 or beta=[5,1]; repeatable.", "NAME=VALUE"),
    ] = None,
    seed: Seed = 1,
    **options: Any,
) -> None:
    """Make data from a model, by its priors or at given values."""
    from arealstan.api.prepare import simulation

    try:
        given = {
            x: json.loads(y) for x, y in assignments(value or [], "--value", "sigma=1").items()
        }
    except json.JSONDecodeError as error:
        raise InputError(f"--value takes numbers, such as 0.1 or [5,1]; not {error.doc}.") from None
    _show(simulation(arealstan.prepare(formula, areas, data=data, **options), seed, given), out)


@with_flags(SIMULATING)
def prior_check(
    areas: shared.MapFile,
    formula: shared.Formula,
    data: shared.Tables = None,
    out: Out = None,
    seed: Seed = 1,
    quiet: shared.Quiet = False,
    **options: Any,
) -> None:
    """See whether the priors make maps and responses like yours."""
    prepared = arealstan.prepare(formula, areas, data=data, **options)
    _show(prepared.prior_check(seed, progress=not quiet), out)


@with_flags(SIMULATING)
def calibrate(
    areas: shared.MapFile,
    formula: shared.Formula,
    data: shared.Tables = None,
    out: Out = None,
    count: Annotated[int, option("Data sets to simulate and fit.", "N")] = 100,
    seed: Seed = 1,
    engine: Annotated[str, option("By default, the one that fit would use.", "NAME")] = "auto",
    workers: Annotated[int | None, option("Processes; by default one a core.", "N")] = None,
    scheduler: Annotated[str | None, option("A Dask scheduler to use.", "ADDRESS")] = None,
    quiet: shared.Quiet = False,
    **options: Any,
) -> None:
    """See whether fits recover what the model simulates. If not, the exit status is 3."""
    found = arealstan.prepare(formula, areas, data=data, **options).calibrate(
        count, seed, engine=engine, workers=workers, scheduler=scheduler, progress=not quiet
    )
    _show(found, out)
    if not found.passed:
        raise typer.Exit(_FAILED)


def sensitivity(fit: shared.FitFolder, out: Out = None) -> None:
    """See which of a saved fit's conclusions come from its priors."""
    _show(arealstan.load(fit).sensitivity(), out)


def _show(found: "Finding", out: Path | None) -> None:
    print(found)
    if out:
        print(f"Saved in {found.save(out)}.")
