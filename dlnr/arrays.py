"""Array types, read-only arrays, and memoisation on immutable objects."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=np.ndarray)
_Function = TypeVar("_Function", bound=Callable[..., Any])


def frozen(array: _Array) -> _Array:
    """Make an array read-only, in place."""
    array.setflags(write=False)
    return array


def remembered(function: _Function) -> _Function:
    """Memoise a function, storing its results on its first argument, an immutable object.

    The results live as long as that object. Further arguments must be positional and hashable.
    """

    @wraps(function)
    def lookup(owner: object, *arguments: object) -> object:
        memory = vars(owner).setdefault("_memory", {})
        key = (lookup, *arguments)
        if key not in memory:
            memory[key] = function(owner, *arguments)
        return memory[key]

    return cast(_Function, lookup)


def ranges(starts: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Concatenate the ranges ``starts[k], ..., starts[k] + sizes[k] - 1``.

    Returns the index `k` of each element's range, and the elements.
    """
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(sizes) - sizes))[owner]
