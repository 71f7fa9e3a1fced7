"""The options that every reproduction takes, and what follows from them."""

import argparse
import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

import arealstan

HERE = Path(__file__).resolve().parent


def parser(description: str | None, name: str, sizes: Collection[str]) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--size", choices=sizes, default="full")
    options.add_argument("--out", type=Path, help="default: results/ at full size, else output/")
    options.add_argument("--work", type=Path, default=Path("output/studies"), help="saved tasks")
    options.add_argument("--workers", type=int, help="default: one a core")
    options.add_argument("--scheduler", help="address of a Dask scheduler")
    options.set_defaults(name=name)
    return options


def output_folder(options: argparse.Namespace, whole: bool = True) -> Path:
    """Only a whole run at full size replaces the committed results."""
    committed = whole and options.size == "full"
    usual = HERE / options.name / "results" if committed else Path("output", options.name)
    folder = options.out or (usual if committed else usual / options.size)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def study(
    options: argparse.Namespace,
    replicate: Callable[..., Mapping[str, Any]],
    tasks: Sequence[Mapping[str, Any]],
) -> pd.DataFrame:
    """Stops if any task fails, so that no table leaves out a failure."""
    shared = {"workers": options.workers, "scheduler": options.scheduler}
    results = arealstan.run_study(replicate, tasks, options.work / options.name, **shared)
    if len(failures := results["error"].dropna()):
        sys.exit(f"{len(failures)} tasks failed. The first: {failures.iloc[0]}")
    return results.drop(columns="error")
