"""Options that several commands share, and how the library's options look as flags."""

import functools
import inspect
import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from arealstan.errors import InputError
from arealstan.keywords import Option, signature_with
from arealstan.options import FAMILIES, RESPONSE_COLUMNS, Response

if TYPE_CHECKING:
    import pandas as pd

MAP_SUFFIXES = (".gpkg", ".geojson", ".parquet")
Command = Callable[..., None]


def option(text: str, metavar: str | None = None, *names: str, heading: str = "") -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=heading or None)


FitFolder = Annotated[Path, typer.Argument(metavar="FIT", help="A fit's folder or .nc file.")]
OutFolder = Annotated[Path, option("The folder for the results.", "DIR")]
OutTable = Annotated[Path | None, option("Write the table to this CSV file.", "FILE")]
MapFile = Annotated[
    Path,
    typer.Argument(
        metavar="MAP", help="A shapefile (zipped or not), GeoPackage, GeoJSON or GeoParquet."
    ),
]
Formula = Annotated[
    list[str], option("Such as 'log(income) ~ log(housing_cost)'; one for each response.", "TEXT")
]
Tables = Annotated[
    list[Path] | None, option("A CSV, TSV, xlsx or Census file to join; repeatable.", "TABLE")
]
Quiet = Annotated[bool, option("Show no progress.", None, "--quiet")]


def deliver(table: "pd.DataFrame", out: Path | None) -> None:
    from arealstan.files.staging import csv_text, write_csv

    if out is None:
        print(csv_text(table).replace("\r\n", "\n"), end="")
    elif out.suffix.lower() != ".csv":
        raise InputError(f"--out names a .csv file, not {out}.")
    else:
        write_csv(table, out.expanduser())


def assignments(texts: Iterable[str], flag: str, example: str) -> dict[str, str]:
    """NAME=VALUE pairs. A name may hold = inside brackets, as a formula's terms can."""
    pairs: dict[str, str] = {}
    for text in texts:
        split = text.find("=", max(text.rfind("]=", 0), text.rfind("] =", 0), 0))
        name, value = text[: max(split, 0)].strip(), text[split + 1 :].strip()
        if not (name and value):
            raise InputError(f"{flag} takes NAME=VALUE, such as '{example}', not '{text}'.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{flag} gives {name} twice, as {pairs[name]} and as {value}.")
    return pairs


def one_or_several(texts: list[str] | None) -> str | list[str] | None:
    return texts[0] if texts and len(texts) == 1 else texts or None


def _stan_data(texts: list[str] | None) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for text in texts or []:
        if "=" not in text or Path(text).is_file():
            from arealstan.programs.extra_data import read_stan_data  # slow to import

            more = read_stan_data(Path(text).expanduser())
        else:
            more = {x: _json(y) for x, y in assignments([text], "--stan-data", "nu=4").items()}
        for name, value in more.items():
            if repr(values.setdefault(name, value)) != repr(value):
                raise InputError(f"--stan-data gives {name} twice, with different values.")
    return values


def _correlations(texts: list[str] | None) -> Any:
    if not texts or (len(texts) == 1 and "=" not in texts[0]):
        return _json(texts[0]) if texts else None
    return {x: _json(y) for x, y in assignments(texts, "--error-correlation", "a,b=0.4").items()}


def _numbers(texts: list[str] | None) -> Any:
    """A dash skips a response or an indicator."""
    return [None if x == "-" else _json(x.replace("_", "")) for x in texts] if texts else None


def _json(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


@dataclass(frozen=True)
class Flag:
    """How an option is typed, where that is not simply its name and its Python type."""

    kind: Any
    spelling: str | None = None
    to_python: Callable[[Any], Any] = lambda value: value
    help: str | None = None


_MANY = list[str] | None
_FLAGS = {
    **dict.fromkeys(("id", "data_id"), Flag(_MANY, to_python=one_or_several)),
    **dict.fromkeys(("missing", "as_is"), Flag(_MANY)),
    **dict.fromkeys(("time", "strata", "clusters", "fpc", "replicates"), Flag(_MANY)),
    **dict.fromkeys(RESPONSE_COLUMNS, Flag(_MANY, to_python=one_or_several)),
    "family": Flag(
        _MANY,
        to_python=lambda x: one_or_several(x) or Response.family,
        help=f"One of {', '.join(FAMILIES)}; by default {Response.family}.",
    ),
    "error_correlation": Flag(_MANY, to_python=_correlations),
    **dict.fromkeys(("per", "threshold"), Flag(_MANY, to_python=_numbers)),
    **dict.fromkeys(("label", "units"), Flag(_MANY, to_python=one_or_several)),
    "replicate_scale": Flag(str | None),
    "cv_limits": Flag(str),
    "suppressed": Flag(str | None),
    "standard": Flag(str | None),
    **dict.fromkeys(("edges", "records", "poststratify"), Flag(Path | None)),
    "indicator": Flag(_MANY, to_python=one_or_several),
    "latent": Flag(_MANY),
    "varying": Flag(_MANY),
    "covariate_se": Flag(_MANY, None, lambda x: assignments(x or [], "--covariate-se", "x=x_se")),
    "covariate_moe": Flag(
        _MANY, None, lambda x: assignments(x or [], "--covariate-moe", "x=x_moe")
    ),
    "priors": Flag(
        _MANY, "--prior", lambda x: assignments(x or [], "--prior", "sigma=half_normal(0.1)")
    ),
    "discrete": Flag(bool | None, "--discrete/--relaxed"),
    "drop_incomplete": Flag(bool, "--drop-incomplete"),
    "stan_file": Flag(Path | None),
    "stan_data": Flag(_MANY, to_python=_stan_data),
    "progress": Flag(bool, "--quiet", lambda quiet: not quiet, "Show no progress."),
}


def with_flags(options: Sequence[Option]) -> Callable[[Command], Command]:
    """Give a command a flag for each option. Its `**options` get them as the library takes them."""
    flags = {x.name: _FLAGS.get(x.name, Flag(x.kind)) for x in options}

    def parameter(declared: Option) -> inspect.Parameter:
        flag = flags[declared.name]
        text = (flag.help or declared.help) + " Repeatable." * (flag.kind == _MANY)
        shown = option(
            text, declared.metavar, *filter(None, [flag.spelling]), heading=declared.heading
        )
        return inspect.Parameter(
            declared.name,
            inspect.Parameter.KEYWORD_ONLY,
            default={bool: False, _MANY: None}.get(flag.kind, declared.default),
            annotation=Annotated[flag.kind, shown],
        )

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def call(**given: Any) -> None:
            command(**given | {name: flag.to_python(given[name]) for name, flag in flags.items()})

        signature = signature_with(command, [parameter(x) for x in options])
        call.__signature__ = signature  # type: ignore[attr-defined]
        call.__annotations__ = {name: x.annotation for name, x in signature.parameters.items()}
        return call

    return decorate
