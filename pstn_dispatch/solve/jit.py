"""Compile kernels with numba where it is installed, and run them as plain Python where not."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])

try:
    from numba import njit

    COMPILED = True
except ImportError:
    COMPILED = False
    warnings.warn(
        "numba cannot be imported, so the solver runs as plain Python, many times slower. Install numba.",
        RuntimeWarning,
        stacklevel=2,
    )


def kernel(function: Function) -> Function:
    """Compile `function` at its first call, and keep the result on disk."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered for vector instructions. It must meet no NaN."""
    return _compile(function, fastmath={"nnan", "nsz", "reassoc", "arcp"})


def _compile(function: Function, **options: Any) -> Function:
    if not COMPILED:
        return function
    try:
        return cast(Function, njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    except RuntimeError:  # no folder for the cache is writable
        return cast(Function, njit(nogil=True, error_model="numpy", **options)(function))
