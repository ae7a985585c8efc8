"""Array types, and the means by which dlnr's values stay immutable."""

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
    """Keep a function's results on its first argument, an immutable value, as long as that lives.

    Further arguments must be positional and hashable.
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
    """Lay the ranges ``starts[k], ..., starts[k] + sizes[k] - 1`` end to end.

    Returns the `k` of each element, and the element.
    """
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(sizes) - sizes))[owner]
