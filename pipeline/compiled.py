"""How numba compiles this package's inner loops.

None of them allocates: callers pass in every array. That lets reference counting be switched
off, which would otherwise cost more than the arithmetic.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a function anew for each literal argument; this does not count as one.
ZERO: Any = np.int64(0)

_ALWAYS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
_NOT_FROM_PYTHON: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Called from Python, and kept on disk between runs where there is a place to write."""
    try:
        return numba.njit(function, cache=True, **_ALWAYS)
    except RuntimeError:
        return numba.njit(function, **_ALWAYS)


def part(function: Function) -> Function:
    """Called only by compiled code."""
    return _part(function)


def inlined(function: Function) -> Function:
    return _part(function, forceinline=True)


def vectorised(function: Function) -> Function:
    """May reorder floating-point sums."""
    return _part(function, fastmath=True)


def _part(function: Function, **options: Any) -> Any:
    return numba.njit(function, **_ALWAYS, **_NOT_FROM_PYTHON, **options)
