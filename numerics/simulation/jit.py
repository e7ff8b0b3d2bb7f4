"""Compile kernels with numba, or leave them as they are if it is not installed.

Kernels draw no random numbers: numpy does, and passes them in. So a seed gives the same samples
with and without numba, and no global generator is touched.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

try:
    import numba
except ImportError:
    numba = None

COMPILED = numba is not None


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel's helpers must be in its own file: numba's cache watches that file alone."""
    if not COMPILED:
        return function
    compiled: Callable[..., Any]
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # no folder to cache in can be written
        compiled = numba.njit(nogil=True, error_model="numpy")(function)
    return compiled
