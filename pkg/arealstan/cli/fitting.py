"""The commands that make a fit: fit, demo, refit, report, benchmark and boundaries."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import arealstan
from arealstan.cli import options as shared
from arealstan.cli.options import assignments, option, with_flags
from arealstan.errors import ArealstanError, InputError
from arealstan.keywords import options_of
from arealstan.options import FINDING_BOUNDARIES, FITTING, PREPARING, REFITTING, SHOWING, Running

if TYPE_CHECKING:
    from arealstan.api.fit import Fit
    from arealstan.boundaries import BoundaryFit


@with_flags(FITTING)
def fit(
    areas: shared.MapFile,
    formula: shared.Formula,
    out: shared.OutFolder,
    data: shared.Tables = None,
    from_csv: Annotated[
        list[Path] | None,
        option("Use these CmdStan files, or this folder of them, and do not sample.", "PATH"),
    ] = None,
    **options: Any,
) -> None:
    """Fit a model to a map, and write estimates, maps and a report.

    \b
    For example, deaths in a table that is joined to a map by its column GEOID:
      arealstan fit counties.gpkg --data deaths.csv --id GEOID --formula 'deaths ~ 1'
        --family poisson --exposure population --out fits/deaths
    """
    with _fitting_into(out):
        if from_csv:
            preparing = {x.name: options[x.name] for x in PREPARING}
            prepared = arealstan.prepare(formula, areas, data=data, **preparing)
            shown = {name: options[name] for name in ("level", "progress", "cv_limits")}
            done = prepared.result(from_csv, **shown)
            done = done.shown_as(**{x.name: options[x.name] for x in SHOWING})
        else:
            done = arealstan.fit(formula, areas, data=data, **options)
        _finish(done, out, options["progress"])


@with_flags(options_of(Running, but=["level", "cv_limits"]))
def demo(out: shared.OutFolder = Path("output/demo"), **options: Any) -> None:
    """Fit NNSD to Florida's 2019 median household incomes."""
    with _fitting_into(out):
        done = arealstan.fit(
            "log(income) ~ log(housing_cost)",
            arealstan.datasets.florida(),
            moe="income_moe",
            latent="poverty_pct",
            title="Household income in Florida's counties, 2015 to 2019",
            label="median household income",
            units="$",
            seed=1,
            **options,
        )
        _finish(done, out, options["progress"])


@with_flags(REFITTING)
def refit(earlier: shared.FitFolder, out: shared.OutFolder, **options: Any) -> None:
    """Make a saved fit again: as it was, or with one change, to see what moves."""
    changes = {name: value for name, value in options.items() if value is not None}
    with _fitting_into(out):
        _finish(arealstan.refit(arealstan.load(earlier), **changes), out, options["progress"])


@with_flags(SHOWING)
def report(earlier: shared.FitFolder, out: shared.OutFolder, **options: Any) -> None:
    """Write a saved fit's results again, with another title, units or threshold."""
    _check(out)
    _finish(arealstan.load(earlier).shown_as(**options), out, True)


def benchmark(
    earlier: shared.FitFolder,
    target: Annotated[
        str, option("A number; or a table of regions or periods, with target and perhaps se.", "X")
    ],
    out: shared.OutFolder,
    data: Annotated[Path | None, option("A table or map with the areas' ids.", "FILE")] = None,
    weights: Annotated[str | None, option("Such as population; by default equal.", "COL")] = None,
    by: Annotated[str | None, option("The column that names each area's region.", "COL")] = None,
    total: Annotated[bool, option("The target is a sum, not a mean.", None, "--total")] = False,
    se: Annotated[float | None, option("The target's standard error.", "X")] = None,
    same_survey: Annotated[
        bool | None,
        option(
            "Whether the target comes from the fitted data.", None, "--same-survey/--other-source"
        ),
    ] = None,
    quiet: shared.Quiet = False,
) -> None:
    """Move a saved fit's estimates to meet a known mean or total."""
    if out.expanduser().resolve() == earlier.expanduser().resolve():
        raise InputError(f"--out would replace the fit in {earlier}; choose another place.")
    _check(out)
    try:
        goal: float | str = float(target)
    except ValueError:
        goal = target
    done = arealstan.load(earlier).benchmark(
        goal, data, weights, by=by, total=total, se=se, same_survey=same_survey
    )
    _finish(done, out, not quiet)


@with_flags(FINDING_BOUNDARIES)
def boundaries(
    areas: shared.MapFile,
    data: Annotated[Path, option("A table with one row a record.", "RECORDS")],
    value: Annotated[str, option("Such as 'log(income)'.", "TEXT")],
    out: shared.OutFolder,
    preset: Annotated[str, option("default, or paper for the published rule.", "NAME")] = "default",
    prior: Annotated[
        list[str] | None, option("Replace one prior; repeatable.", "NAME=PRIOR")
    ] = None,
    threshold: Annotated[
        float | None, option("The probability from which a border is a boundary.", "P")
    ] = None,
    thin: Annotated[
        int | None, option("Sweeps for each draw; by default, enough to converge.", "N")
    ] = None,
    edge_covariate: Annotated[
        list[str] | None,
        option("A column of the map whose changes may mark boundaries; repeatable.", "COL"),
    ] = None,
    **options: Any,
) -> None:
    """Find the borders where areas' whole distributions differ."""
    priors = assignments(prior or [], "--prior", "rho=0.95")
    _check(out)
    options |= {"preset": preset, "priors": priors, "threshold": threshold, "thin": thin}
    options["edge_covariate"] = edge_covariate
    _finish(arealstan.boundaries.fit(value, areas, data=data, **options), out, options["progress"])


def _check(out: Path) -> None:
    from arealstan.output.folder import check_destination

    check_destination(out.expanduser())


def _fitting_into(out: Path) -> AbstractContextManager[None]:
    from arealstan.output.unfinished import keeping_draws

    _check(out)
    return keeping_draws()


def _finish(done: "Fit | BoundaryFit", out: Path, progress: bool) -> None:
    from arealstan.results.failures import Failures

    saved, failures = _keep(done, out, progress), Failures()
    if overview := failures.attempt("the printed overview", done.__repr__, ""):
        print(overview)
    failures.announce()
    print(
        f"Saved in {saved}"
        + ("; open report.html there." if (saved / "report.html").exists() else ".")
    )


def _keep(done: "Fit | BoundaryFit", out: Path, progress: bool) -> Path:
    """The fit ends with this process, so if it cannot go to `out` it goes somewhere else."""
    from arealstan.output.rescue import keep_interrupted, rescue
    from arealstan.progress import track
    from arealstan.results.failures import cause

    try:
        with track("Writing the results", show=progress):
            return done.save(out)
    except KeyboardInterrupt:
        keep_interrupted(done)
        raise
    except Exception as error:
        kept = rescue(done, whole=True)
        outcome = f"It is kept instead in {kept}" if kept else "No other place would take it."
        raise ArealstanError(
            f"The fit was not saved in {out}. {cause(error)}. {outcome}"
        ) from error
