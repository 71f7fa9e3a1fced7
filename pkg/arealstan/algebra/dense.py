"""LAPACK in place, on C-ordered doubles. SciPy's own wrappers would block other threads."""

import ctypes
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address


def _routine(library: str, name: str, arguments: int) -> Any:
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)


_POTRF, _TRSM = _routine("lapack", "dpotrf", 5), _routine("blas", "dtrsm", 11)
_POTRI = _routine("lapack", "dpotri", 5)
_ONE = ctypes.byref(ctypes.c_double(1))


def _address(array: np.ndarray) -> int:
    assert array.dtype == np.float64 and array.flags.c_contiguous
    return array.ctypes.data


def cholesky(matrix: np.ndarray) -> np.ndarray:
    """The lower triangle becomes the factor. The upper one is neither read nor written."""
    size, fault = ctypes.byref(ctypes.c_int(len(matrix))), ctypes.c_int(0)
    _POTRF(b"U", size, _address(matrix), size, ctypes.byref(fault))
    if fault.value:
        raise np.linalg.LinAlgError("The matrix is not positive definite.")
    return matrix


def inverse(root: np.ndarray) -> np.ndarray:
    """A factor from `cholesky` becomes its matrix's inverse."""
    size, fault = ctypes.byref(ctypes.c_int(len(root))), ctypes.c_int(0)
    _POTRI(b"U", size, _address(root), size, ctypes.byref(fault))
    for row in range(len(root)):
        root[row, row + 1 :] = root[row + 1 :, row]
    return root


def solve_rows(root: np.ndarray, rows: np.ndarray, transposed: bool = False) -> np.ndarray:
    """Each row b becomes the x for which root x = b, or root' x = b."""
    assert rows.shape[1] == len(root)
    count, size = (ctypes.byref(ctypes.c_int(x)) for x in rows.shape)
    form = b"L", b"U", b"N" if transposed else b"T", b"N"
    _TRSM(*form, size, count, _ONE, _address(root), size, _address(rows), size)
    return rows
