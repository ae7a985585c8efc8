"""Decorators that compile inner loops with numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile with numba on first use, release the GIL, and cache the machine code on disk."""
    return _compile(function)


def compiled_in_place(function: _Function) -> _Function:
    """Like `compiled`, for a function that allocates no array.

    It turns off numba's reference counting, which can take most of an inner loop's time.
    """
    return _compile(function, _nrt=False)


def compiled_arithmetic(function: _Function) -> _Function:
    """Like `compiled_in_place`, and allow sums to be reordered so that they vectorise."""
    return _compile(function, _nrt=False, fastmath={"reassoc", "contract", "arcp"})


def _compile(function: _Function, **options: Any) -> _Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # The cache relies on private parts of numba, and on a folder that can be written. If either is
    # missing, the function is compiled anew in each process.
    with suppress(Exception):
        from dlnr.machine_code import DiskCache  # noqa: PLC0415  The import may fail too.

        dispatcher._cache = DiskCache(function)
    return cast(_Function, dispatcher)


def compilable(function: _Function) -> _Function:
    """Leave a function in Python, but let compiled loops call it too."""
    return cast(_Function, register_jitable(function))


def inlined(function: _Function) -> _Function:
    """Compile a short function into each loop that calls it, to avoid the cost of a call."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))
