"""LAPACK's banded factorisations, called so that they release the GIL.

The wrappers of `scipy.linalg.lapack` hold it, which would let the members of an ensemble be solved
only one at a time. `scipy.linalg.cython_lapack` offers the same routines as pointers.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable

import numpy as np
from scipy.linalg import cython_lapack

# Overwrites a contiguous float64 right-hand side with the solution. The flag transposes.
Substitute = Callable[[np.ndarray, bool], object]

_name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def _routine(name: str) -> Callable[..., bool]:
    """Wrap a routine, to take letters, whole numbers and arrays, and tell whether it succeeded."""
    capsule = vars(cython_lapack)["__pyx_capi__"][name]
    signature = _name_of(capsule)
    function = ctypes.CFUNCTYPE(None)(_address_of(capsule, signature))
    integer = ctypes.c_int if signature.endswith(b" int *)") else ctypes.c_int64

    def pointer(argument: bytes | int | np.ndarray) -> object:
        if isinstance(argument, np.ndarray):
            return ctypes.c_void_p(argument.ctypes.data)
        return argument if isinstance(argument, bytes) else ctypes.byref(integer(argument))

    def call(*arguments: bytes | int | np.ndarray) -> bool:
        info = integer()
        function(*map(pointer, arguments), ctypes.byref(info))
        return info.value == 0

    return call


_pbtrf, _pbtrs, _gbtrf, _gbtrs = map(_routine, ("dpbtrf", "dpbtrs", "dgbtrf", "dgbtrs"))


def empty_band(size: int, width: int, symmetric: bool) -> tuple[np.ndarray, int]:
    """Return LAPACK's storage of a matrix, and the row in it that holds the diagonal."""
    middle = 0 if symmetric else 2 * width
    return np.zeros((middle + width + 1, size), order="F"), middle


def factorise(band: np.ndarray, width: int, symmetric: bool) -> Substitute | None:
    """Overwrite a filled `empty_band` with its factors. Return None if it is singular."""
    rows, size = band.shape
    if symmetric:
        if not _pbtrf(b"L", size, width, band, rows):
            return None
        return lambda x, _: _pbtrs(b"L", size, width, 1, band, rows, x, size)
    pivots = np.empty(size, np.int64)  # room for either kind of integer
    if not _gbtrf(size, size, width, width, band, rows, pivots):
        return None
    return lambda x, transposed: _gbtrs(
        b"T" if transposed else b"N", size, width, width, 1, band, rows, pivots, x, size
    )
