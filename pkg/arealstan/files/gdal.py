"""Reading through GDAL, whatever a file's path holds and whatever its .cpg says."""

import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyogrio

_URL_MARKS = str.maketrans(dict.fromkeys("!;?", "_"))


@contextmanager
def opened(path: Path, member: str | None = None) -> Iterator[str]:
    """What to give pyogrio for a file, or for a member of a zip file."""
    path = path.absolute()
    with warnings.catch_warnings():
        # GDAL's remarks on ring order and the like; shapes are repaired and reported later.
        warnings.simplefilter("ignore", RuntimeWarning)
        if member is not None:
            yield f"/vsizip/{path.resolve().as_posix()}/{member}"
        elif str(path).translate(_URL_MARKS) == str(path):
            yield str(path)
        else:
            with tempfile.TemporaryDirectory() as folder:
                yield str(_plainly_named(path, Path(folder)))


def _plainly_named(path: Path, folder: Path) -> Path:
    """pyogrio parses a path as a URL, in which what follows ! is inside an archive."""
    for file in path.parent.iterdir():
        if file.stem == path.stem:
            stand_in = folder / file.name.translate(_URL_MARKS)
            try:
                stand_in.symlink_to(file)
            except OSError:  # Windows allows links only to some users
                (shutil.copytree if file.is_dir() else shutil.copyfile)(file, stand_in)
    return folder / path.name.translate(_URL_MARKS)


def read_fields(
    location: str, layer: str | None, name: str, encoding: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """A layer without its shapes. `encoding` serves where a .dbf's own is absent or impossible."""

    def read(code: str | None) -> pd.DataFrame:
        return pyogrio.read_dataframe(location, layer=layer, read_geometry=False, encoding=code)

    if not (location.lower().endswith((".shp", ".dbf")) or Path(location).is_dir()):
        return read(None), []
    try:
        as_declared = read(None)
    except UnicodeDecodeError:
        as_declared = None
    if as_declared is not None and all(text.isascii() for text in _texts(as_declared)):
        return as_declared, []
    info = pyogrio.read_info(location, layer=layer, encoding="ISO-8859-1")
    if info["driver"] != "ESRI Shapefile":
        return read(None), []

    # Latin-1 gives each byte a character, so it shows the bytes themselves.
    raw = read("ISO-8859-1")
    if (as_utf8 := _recoded(raw, "utf-8")) is not None:
        if as_declared is not None and _texts(as_declared) == _texts(as_utf8):
            return as_declared, []
        return as_utf8, [f"{name} is read as UTF-8, which it is, though its .cpg does not say so."]
    if as_declared is None or (encoding and _texts(as_declared) == _texts(raw)):
        given = _recoded(raw, encoding) if encoding else None
        code = "Windows-1252" if given is None else encoding
        note = (
            f"{name} is not UTF-8, whatever its .cpg says, and is read as {code}; "
            "if names look wrong, give --encoding."
        )
        return (read("cp1252") if given is None else given), [note] * (as_declared is None)
    return as_declared, []


def _texts(frame: pd.DataFrame) -> list[str]:
    cells = frame.select_dtypes(exclude="number").to_numpy().ravel()
    return [*frame.columns, *(cell for cell in cells if isinstance(cell, str))]


def _recoded(raw: pd.DataFrame, encoding: str) -> pd.DataFrame | None:
    def recode(cell: object) -> object:
        return cell.encode("latin-1").decode(encoding) if isinstance(cell, str) else cell

    frame = raw.copy()
    try:
        for column in raw.select_dtypes(exclude="number"):
            frame[column] = raw[column].map(recode)
        return frame.rename(columns=recode)
    except (UnicodeError, LookupError):
        return None
