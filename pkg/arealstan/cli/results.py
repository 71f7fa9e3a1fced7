"""The commands that question saved fits."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import arealstan
from arealstan.cli.options import FitFolder, OutTable, Quiet, deliver, option

if TYPE_CHECKING:
    from arealstan.api.fit import Fit


def summary(fit: FitFolder) -> None:
    """Print a saved fit's parameters and checks."""
    from arealstan.output.storage import saved_kind

    print((arealstan.boundaries if saved_kind(fit) == "boundaries" else arealstan).load(fit))


def compare(
    fits: Annotated[list[Path], typer.Argument(metavar="FIT...", help="Two or more saved fits.")],
    out: OutTable = None,
) -> None:
    """Rank fits of the same data by leave-one-area-out score."""
    from arealstan.results.wording import comparison

    table = arealstan.compare(fits)
    print(table.reset_index().to_string(index=False, float_format="{:.1f}".format))
    print("", *comparison(table), sep="\n")
    if out:
        deliver(table.reset_index(), out)


def validate(
    fits: Annotated[list[Path], typer.Argument(metavar="FIT...", help="Two or more saved fits.")],
    splits: Annotated[int, option("How many times to split the data and refit.", "N")] = 6,
    share: Annotated[float, option("The share of the information that is fitted.", "P")] = 0.6,
    seed: Annotated[int, option("Of the splits.", "N")] = 1,
    engine: Annotated[str, option("By default, each fit's own.", "NAME")] = "auto",
    out: OutTable = None,
    quiet: Quiet = False,
) -> None:
    """Rank fits of the same data by their error in the areas that have data."""
    from arealstan.results.wording import comparison

    table = arealstan.validate(
        fits, splits=splits, share=share, seed=seed, engine=engine, progress=not quiet
    )
    print(table.reset_index().to_string(index=False, float_format="{:.4g}".format))
    print("", *comparison(table, "mse"), sep="\n")
    if out:
        deliver(table.reset_index(), out)


def predict(
    fit: FitFolder,
    data: Annotated[Path, option("A table of new rows, with the formula's columns.", "FILE")],
    out: OutTable = None,
) -> None:
    """The estimate in rows that were not fitted."""
    deliver(_load(fit).predict(data), out)


def exceedance(
    fit: FitFolder,
    threshold: Annotated[
        float, option("In original units, whatever --per was: 0.00012 for 12 in 100,000.", "VALUE")
    ],
    out: OutTable = None,
) -> None:
    """The probability that each area is above a threshold."""
    deliver(_load(fit).exceedance(threshold), out)


def ranks(fit: FitFolder, out: OutTable = None) -> None:
    """Each area's rank, with an interval; 1 is the highest."""
    deliver(_load(fit).ranks(), out)


def change(
    fit: FitFolder,
    start: Annotated[str, option("The earlier period.", "PERIOD", "--from")],
    end: Annotated[str, option("The later period.", "PERIOD", "--to")],
    out: OutTable = None,
) -> None:
    """Each area's change between two periods, and the probability of a rise."""
    deliver(_load(fit).change(start, end), out)


def aggregate(
    fit: FitFolder,
    data: Annotated[Path, option("A table or map with the areas' ids and regions.", "FILE")],
    by: Annotated[str, option("The column that names each area's region.", "COL")],
    weights: Annotated[str | None, option("Such as population; by default equal.", "COL")] = None,
    total: Annotated[bool, option("Sum weight times value, not average.", None, "--total")] = False,
    out: OutTable = None,
) -> None:
    """Weighted means or totals for larger regions."""
    deliver(_load(fit).aggregate(data, by, weights, total), out)


def steps(
    fit: FitFolder,
    amount: Annotated[float, option("The least difference that matters.", "VALUE")],
    scale: Annotated[str, option("original, model or effect.", "NAME")] = "original",
    false_share: Annotated[float, option("The most calls expected to be false.", "P")] = 0.05,
    out: OutTable = None,
) -> None:
    """The probability that two adjoining areas differ by more than an amount."""
    table = _load(fit).steps(amount, scale, false_share)
    deliver(table, out)
    called = table["probability"][table["step"]]
    said = f"{len(called):,} of {len(table):,} borders are steps"
    if len(called):
        said += f", from a probability of {called.min():.2f}; "
        said += f"the expected share of false ones is {1 - called.mean():.1%}"
    typer.echo(f"{said}.", err=True)


def export(
    fit: FitFolder,
    out: Annotated[Path, option("The workbook to write, ending in .xlsx.", "FILE")],
    cv_limits: Annotated[str | None, option("Other limits for the flags.", "A,B")] = None,
) -> None:
    """Write the estimates, notes and methods as a workbook."""
    print(f"Wrote {_load(fit).export(out, cv_limits)}.")


def plot(
    fit: FitFolder,
    out: Annotated[Path, option("The figure to write: .png, .svg or .pdf.", "FILE")],
    kind: Annotated[
        str, option("A figure's name, or a column of estimates.csv.", "NAME")
    ] = "estimates",
    period: Annotated[str | None, option("One period, in place of several.", "PERIOD")] = None,
    response: Annotated[str | None, option("One response, in place of all.", "NAME")] = None,
    indicator: Annotated[
        str | None, option("One indicator, in place of the first.", "NAME")
    ] = None,
    title: Annotated[str | None, option("The figure's.", "TEXT")] = None,
    label: Annotated[str | None, option("What the colours measure.", "TEXT")] = None,
    limits: Annotated[
        tuple[float, float] | None, option("The ends of the scale.", "LOW HIGH")
    ] = None,
    cmap: Annotated[str | None, option("A colour map of matplotlib's.", "NAME")] = None,
) -> None:
    """Draw one figure of a saved fit, to publish."""
    chosen: dict[str, Any] = {"period": period, "response": response, "indicator": indicator}
    _load(fit).plot(kind, **chosen, title=title, label=label, limits=limits, cmap=cmap, save=out)
    print(f"Wrote {out}.")


def _load(path: Path) -> "Fit":
    from arealstan.results.convergence import warn_if_untrusted

    fit = arealstan.load(path)
    warn_if_untrusted(fit.diagnostics)
    return fit
