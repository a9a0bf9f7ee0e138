"""Compile kernels with numba where it is installed, and run them as plain Python where not."""

from __future__ import annotations

import os
import shlex
import sys
import sysconfig
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])


def numba_install_command() -> str:
    """The one step that gets numba for this Python."""
    options = []
    if sys.prefix == sys.base_prefix:
        # Ubuntu 24.04 has no python3-numba, and its pip installs nothing outside a venv unless told to.
        managed = os.path.exists(os.path.join(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED"))
        options = ["--user", *["--break-system-packages"] * managed]
    return shlex.join([sys.executable, "-m", "pip", "install", *options, "numba"])


try:
    from numba import njit

    COMPILED = True
except (ImportError, OSError, SystemError):  # the last two from a numba that does not fit its LLVM or NumPy
    COMPILED = False
    warnings.warn(
        "numba cannot be imported, so the solver runs as plain Python, many times slower. "
        f"For the fast solver, run: {numba_install_command()}",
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
    from pstn_dispatch.solve.kernel_cache import cache_for

    compiled = njit(nogil=True, error_model="numpy", **options)(function)
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        compiled._cache = cache_for(function)
    return cast(Function, compiled)
