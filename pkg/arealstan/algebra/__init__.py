"""Sparse algebra for large maps. Its modules need numba, so they are imported only when used."""

from importlib.util import find_spec


def is_installed() -> bool:
    """qdldl and numba come with arealstan only on the platforms that they have wheels for."""
    return all(find_spec(name) is not None for name in ("qdldl", "numba"))
