"""The `arealstan` command: parse, call the library, print.

Each command imports the library only when it runs, so that --help answers at once.
"""

import atexit
import gc
import os
import signal
import sys
import warnings
from contextlib import suppress
from typing import Annotated, Any

import typer

from arealstan.cli import checks, data, fitting, households, results, stan, surveys
from arealstan.cli.sections import Sectioned
from arealstan.errors import ArealstanError, ConvergenceWarning, DataWarning, first_line
from arealstan.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    fitting.fit,
    fitting.demo,
    fitting.refit,
    fitting.benchmark,
    fitting.report,
    fitting.boundaries,
    surveys.direct,
    results.summary,
    results.compare,
    results.validate,
    results.predict,
    results.exceedance,
    results.ranks,
    results.change,
    results.aggregate,
    results.steps,
    results.export,
    results.plot,
    checks.simulate,
    checks.prior_check,
    checks.calibrate,
    checks.sensitivity,
    households.households,
    households.people,
    households.pattern,
    households.network,
    households.diffuse,
    data.dataset,
    data.acs,
    stan.stan_code,
    stan.prepare,
    stan.copy_stan,
    stan.engines,
    stan.install_cmdstan,
):
    app.command(cls=Sectioned)(command)

_INTERRUPTED = 130
_OBJECTS_BETWEEN_SWEEPS = 200_000


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"arealstan {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Bayesian models of areal data in Stan: NNSD, ICAR and BYM2."""


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    with suppress(OSError):  # a closed pipe must not end a fit
        if issubclass(category, DataWarning):
            typer.echo(f"Note: {message}", err=True)
        elif issubclass(category, ConvergenceWarning):
            typer.secho(f"WARNING: {message}", err=True, fg="red", bold=True)


def _start_and_stop_sooner() -> None:
    """Savings that a command may make, as it has the process to itself."""
    # Imports and large tables make millions of lasting objects, which need no constant sweeping.
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
    atexit.register(gc.freeze)
    # No command uses Dask, but xarray spends half a second importing it wherever it is installed.
    for package in () if "xarray" in sys.modules else ("dask", "distributed"):
        sys.modules.setdefault(package, None)  # type: ignore[arg-type]


def main() -> None:
    os.environ.setdefault("MPLBACKEND", "Agg")
    _start_and_stop_sooner()
    # stanli listens only for Ctrl-C, so a request to terminate is passed on as one.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))
    for stream in (sys.stdout, sys.stderr):
        # An area's name must not end a finished fit on a console that cannot show it.
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    debugging = bool(os.environ.get("AREALSTAN_DEBUG"))
    if not debugging:
        warnings.showwarning = _show_warning
    try:
        app()
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            typer.echo("Stopped.", err=True)
        raise
    except Exception as error:
        if debugging:
            raise
        sys.exit(f"Error: {_explain(error)}")


def _explain(error: Exception) -> str:
    if isinstance(error, ArealstanError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory; use fewer --draws or --chains."
    if isinstance(error, OSError):
        return f"{error.strerror or error}" + (f": {error.filename}." if error.filename else ".")
    return (
        f"arealstan failed unexpectedly ({type(error).__name__}: {first_line(error)}); "
        "set AREALSTAN_DEBUG=1 to see where."
    )
