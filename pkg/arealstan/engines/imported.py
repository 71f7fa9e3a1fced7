"""Draws that were made elsewhere: CmdStan's CSV files, or a fit of cmdstanpy or stanli."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import stanio

from arealstan.engines.interface import Draws
from arealstan.engines.nuts import SAMPLE_STATS
from arealstan.errors import InputError, first_line, listing
from arealstan.options import USUAL_CHAIN, Sampling
from arealstan.programs.program import Program


@dataclass(frozen=True)
class Imported:
    draws: Draws
    sampling: Sampling
    engine: tuple[str, str]
    """Its name and version."""


def import_draws(source: Any, program: Program) -> Imported:
    if hasattr(source, "sampler_stats") and hasattr(source, "variables"):
        return _from_stanli(source, program)
    files = _csv_files(getattr(source, "csv_files", source))
    chains = [_read_chain(file) for file in files]
    settings, first = chains[0]
    for file, (_, table) in zip(files, chains, strict=True):
        if table.shape != first.shape or list(table) != list(first):
            raise InputError(f"{file} and {files[0]} differ in their columns or number of draws.")
    if len({table["lp__"].to_numpy().tobytes() for _, table in chains}) < len(chains):
        raise InputError(f"Two of these files hold the same chain: {listing(files)}.")

    values = np.array([table.to_numpy(float) for _, table in chains])
    variables = stanio.stan_variables(stanio.parse_header(",".join(first.columns)), values)
    stats = {ours: variables[stans] for stans, ours in SAMPLE_STATS.items()}
    kept = {name: x for name, x in variables.items() if not name.endswith("__")}
    sampling = Sampling(
        int(settings.get("seed", 0)) % 2**31,
        len(chains),
        max(int(settings.get("num_warmup", 1)), 1),
        len(first),
        float(settings.get("delta", USUAL_CHAIN["target_accept"])),
        int(settings.get("max_depth", USUAL_CHAIN["max_depth"])),
    )
    seconds = max(float(found.get("seconds", 0)) for found, _ in chains)
    version = ".".join(settings.get(f"stan_version_{x}", "0") for x in ("major", "minor", "patch"))
    return Imported(Draws(kept, stats, seconds, program), sampling, ("cmdstan", version))


def _from_stanli(fit: Any, program: Program) -> Imported:
    from arealstan.engines.embedded import Stanli, as_draws

    sampling = Sampling(fit.seed % 2**31, fit.n_chains, draws=fit.n_draws, max_depth=fit.max_depth)
    return Imported(as_draws(fit, 0.0, program), sampling, (Stanli.name, Stanli.version))


def _csv_files(source: Any) -> list[Path]:
    places = [source] if isinstance(source, str | os.PathLike) else source
    if not isinstance(places, Iterable) or not all(
        isinstance(x, str | os.PathLike) for x in places
    ):
        raise InputError(
            "The draws must be a fit of cmdstanpy or stanli, CmdStan's CSV files or their folder, "
            f"not {type(source).__name__}."
        )
    files = []
    for place in (Path(x).expanduser() for x in places):
        if not place.exists():
            raise InputError(f"There is no file of draws at {place}.")
        files += (
            [x for x in sorted(place.glob("*.csv")) if _is_stan_s(x)] if place.is_dir() else [place]
        )
    if not files:
        raise InputError(f"There is no CSV file from CmdStan in {listing(places) or 'the list'}.")
    return files


def _is_stan_s(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(200).find(b"stan_version_major") >= 0


def _read_chain(file: Path) -> tuple[dict[str, str], pd.DataFrame]:
    """Its settings, and its draws after warm-up. cmdstanpy's reader would want more files."""
    with file.open(encoding="utf-8", errors="replace") as lines:
        comments = "".join(line for line in lines if line.startswith("#"))
    settings = dict(re.findall(r"^#\s*(\w+) ?= ?(\S+)", comments, re.MULTILINE))
    if took := re.search(r"([\d.]+) seconds \(Total\)", comments):
        settings["seconds"] = took.group(1)
    try:
        table = pd.read_csv(file, comment="#", dtype=float)
    except ValueError as error:
        raise InputError(f"{file} is not a CSV file from CmdStan ({first_line(error)}).") from error
    if absent := [name for name in SAMPLE_STATS if name not in table]:
        raise InputError(f"{file} is not from CmdStan's NUTS sampler: it lacks {listing(absent)}.")

    def rows(setting: str) -> int:
        return -(-int(settings.get(setting, 0)) // int(settings.get("thin", 1)))

    table = table[rows("num_warmup") if settings.get("save_warmup") in ("1", "true") else 0 :]
    if len(table) < rows("num_samples"):
        raise InputError(f"{file} has {len(table):,} of its {rows('num_samples'):,} draws.")
    return settings, table
