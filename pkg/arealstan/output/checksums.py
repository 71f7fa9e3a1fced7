"""Telling a saved fit from a damaged one.

HDF5 checks little of what it reads, and can crash or hang on the rest. So a file ends in a seal,
a digest of every byte before it, which is checked before HDF5 sees the file. HDF5 ignores what
follows its own end, and drops it when another program edits the file. Such a file is held to the
checksums of its values, which are kept in an attribute.
"""

import hashlib
import json
import mmap
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from arealstan.errors import listing

_MARK = "arealstan_checksum"
_ATTRIBUTE = f"{_MARK}s"
_SEAL_START = f"\n{_MARK} sha256 ".encode()
_SEAL_LENGTH = len(_SEAL_START) + 2 * hashlib.sha256().digest_size
_HDF5_START = b"\x89HDF\r\n\x1a\n"
_LENGTH_AT = {0: 40, 1: 44, 2: 28, 3: 28}
"""Where each version of HDF5's superblock states the length of the file."""
_BLOCK = 1 << 20


class Damaged(Exception):
    """Its message says what is wrong with a file."""


def seal(content: bytes | memoryview) -> bytes:
    return _SEAL_START + hashlib.sha256(content).hexdigest().encode()


def check_bytes(file: Path) -> bool:
    """Whether the file is sealed. One that is not must at least be as long as it says."""
    size = file.stat().st_size
    with file.open("rb") as stream:
        head = stream.read(64)
        stream.seek(max(size - _SEAL_LENGTH, 0))
        if (tail := stream.read()).startswith(_SEAL_START):
            stream.seek(0)
            digest, left = hashlib.sha256(), size - len(tail)
            while block := stream.read(min(left, _BLOCK)):
                digest.update(block)
                left -= len(block)
            if tail != _SEAL_START + digest.hexdigest().encode():
                raise Damaged("it does not match its checksum")
            return True
    if len(head) < 64 or not head.startswith(_HDF5_START) or head[8] not in _LENGTH_AT:
        raise Damaged("it does not start as a NetCDF-4 file does" if size else "it is empty")
    stated = int.from_bytes(head[_LENGTH_AT[head[8]] :][:8], "little")
    if size != stated:
        raise Damaged("it is cut short" if size < stated else "the checksum at its end is spoiled")
    return False


def has_checksums(file: Path) -> bool:
    """Whether there is any trace of them, which tells a damaged fit from someone else's file."""
    try:
        with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as x:
            return x.rfind(_MARK.encode()) >= 0
    except (OSError, ValueError):  # an empty file cannot be mapped
        return False


def with_checksums(tree: xr.DataTree) -> xr.DataTree:
    marked = tree.copy()
    marked.attrs = {**tree.attrs, _ATTRIBUTE: json.dumps(dict(_checksums(tree)))}
    return marked


def check_values(tree: xr.DataTree) -> None:
    """Another program may add to a fit. Fits from before the checksums have none to check."""
    if _ATTRIBUTE not in tree.attrs:
        return
    found, stored = dict(_checksums(tree)), json.loads(tree.attrs[_ATTRIBUTE])
    if changed := [name for name, checksum in stored.items() if found.get(name) != checksum]:
        raise Damaged(f"its checksums do not match {listing(changed, 3)}")


def _checksums(tree: xr.DataTree) -> Iterator[tuple[str, int]]:
    for node in tree.subtree:
        group = node.path.rstrip("/")
        for name, value in node.attrs.items():
            yield f"{group}/@{name}", _checksum(np.ravel(value), ())
        for name, variable in node.to_dataset(inherit=False).variables.items():
            yield f"{group}/{name}", _checksum(variable.values, list(variable.sizes.items()))


def _checksum(values: np.ndarray, shape: Any) -> int:
    """It does not depend on how the file stores the values."""
    start = zlib.crc32(json.dumps(shape).encode())
    if values.dtype.kind not in "biuf":
        return zlib.crc32(json.dumps([str(x) for x in values.flat]).encode(), start)
    plain = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    return zlib.crc32(plain.reshape(-1).view(np.uint8).data, start)
