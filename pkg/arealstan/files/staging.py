"""Writing files so that a failure leaves nothing half-written and harms nothing older."""

import os
import re
import secrets
import shutil
import signal
import threading
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import pandas as pd

from arealstan.errors import InputError

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")


def nearest_existing(path: Path) -> Path:
    """Where a staging folder can go, on the same disk, without creating `path`."""
    folder = next(x for x in (path.absolute(), *path.absolute().parents) if x.exists())
    if not folder.is_dir():
        raise InputError(f"Cannot write into {path}, because {folder} is a file.")
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write into {path}: no permission to write in {folder}.")
    return folder


@contextmanager
def staged(folder: Path, outdated: Collection[str] = ()) -> Iterator[Path]:
    """A scratch folder whose files enter `folder` together, if the block succeeds.

    Files named in `outdated` leave at the same moment. Any others are left alone.
    """
    scratch = nearest_existing(folder) / f".arealstan-{secrets.token_hex(4)}"
    new, old = scratch / "new", scratch / "old"
    try:
        new.mkdir(parents=True)
        yield new
        with _uninterrupted():
            if folder.exists():
                old.mkdir()
                _swap(folder, new, old, outdated)
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                new.rename(folder)
    except OSError as error:
        raise InputError(f"Could not write into {folder}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _swap(folder: Path, new: Path, old: Path, outdated: Collection[str]) -> None:
    arriving = [file.name for file in new.iterdir()]
    leaving = [name for name in dict.fromkeys([*arriving, *outdated]) if (folder / name).is_file()]
    moves = [(folder / name, old / name) for name in leaving]
    moves += [(new / name, folder / name) for name in arriving]
    for done, (source, destination) in enumerate(moves):
        try:
            source.rename(destination)
        except OSError:
            for back_to, moved in reversed(moves[:done]):
                moved.rename(back_to)
            raise


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and termination until the block ends."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    stops = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(stop, lambda number, _: held.append(number)) for stop in stops]
    try:
        yield
    finally:
        for stop, handler in zip(stops, handlers, strict=True):
            signal.signal(stop, handler)
        if held:
            signal.raise_signal(held[0])


def as_text(cell: object) -> object:
    """An apostrophe before any text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA_START.match(cell) and not re.fullmatch(r"-\d+", cell):
        return f"'{cell}"
    return cell


def csv_text(table: pd.DataFrame) -> str:
    """CSV in which users' text stays text. Any geometry is left out."""
    plain = pd.DataFrame(table).drop(columns="geometry", errors="ignore")
    return plain.map(as_text).rename(columns=as_text).to_csv(index=False, lineterminator="\r\n")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    with staged(path.parent) as scratch:
        (scratch / path.name).write_bytes(csv_text(table).encode())


def write_map(areas: gpd.GeoDataFrame, path: Path) -> None:
    """In the format that the suffix names, into a staged folder."""
    if path.suffix.lower() == ".parquet":
        areas.to_parquet(path)
        return
    # GeoPackage's own row number must not claim a user's id column called fid.
    options = {"FID": "gpkg_row"} if path.suffix.lower() == ".gpkg" else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # a fit's notes say so
        areas.to_file(path, layer=path.stem, **options)
