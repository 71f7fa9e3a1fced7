"""Options that several commands share, and the parsing of NAME=VALUE."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from arealstan.errors import InputError

MAP_SUFFIXES = (".gpkg", ".geojson", ".parquet")


def option(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar)


FitFolder = Annotated[Path, typer.Argument(metavar="FIT", help="A fit's folder or .nc file.")]
OutFolder = Annotated[Path, option("The folder for the results.", "DIR")]
OutTable = Annotated[Path | None, option("Write the table to this CSV file.", "FILE")]
MapFile = Annotated[
    Path,
    typer.Argument(
        metavar="MAP", help="A shapefile (zipped or not), GeoPackage, GeoJSON or GeoParquet."
    ),
]
Tables = Annotated[
    list[Path] | None, option("A CSV, TSV, xlsx or Census file to join; repeatable.", "TABLE")
]
Id = Annotated[str | None, option("The map's id column; by default GEOID or id.", "COL")]
DataId = Annotated[str | None, option("The table's id column, if not evident.", "COL")]
Layer = Annotated[str | None, option("The map's layer, if it has several.", "NAME")]
Sheet = Annotated[str | None, option("The workbook's sheet, if it has several.", "NAME")]
Encoding = Annotated[str | None, option("The table's text encoding.", "NAME")]
Decimal = Annotated[str | None, option("The table's decimal mark: . or ,", "MARK")]
Contiguity = Annotated[str, option("queen or rook.", "RULE")]
Snap = Annotated[float | None, option("Treat areas this close as touching.", "METRES")]
Edges = Annotated[Path | None, option("Your neighbours: id pairs, or GAL.", "FILE")]
Priors = Annotated[list[str] | None, option("Replace one prior; repeatable.", "NAME=PRIOR")]
Level = Annotated[float, option("The probability inside each interval.", "P")]
Engine = Annotated[str, option("auto, cmdstan or stanli.", "NAME")]
Seed = Annotated[int | None, option("The random seed, which the fit records.", "N")]
Chains = Annotated[int | None, option("Markov chains.", "N")]
Warmup = Annotated[int | None, option("Warm-up iterations in each chain.", "N")]
Draws = Annotated[int | None, option("Draws kept from each chain.", "N")]
TargetAccept = Annotated[float | None, option("Raise it if transitions diverge.", "P")]
MaxDepth = Annotated[int | None, option("The sampler's greatest tree depth.", "N")]
Cores = Annotated[int | None, option("Chains to run at once; by default one a core.", "N")]
Quiet = Annotated[bool, option("Show no progress.", None, "--quiet")]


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
