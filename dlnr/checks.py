"""Validation of the arguments of public functions."""

from collections.abc import Collection, Hashable
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Floats, Ints
from dlnr.errors import InputError


def finite_array(name: str, values: ArrayLike) -> Floats:
    """Return a new array of finite floats."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}.") from None
    if not np.isfinite(array).all():
        where = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        value = "NaN" if np.isnan(array[where]) else "infinite"
        position = str(list(where)) if where else ""
        raise InputError(f"{name}{position} is {value}; every value must be a finite number.")
    return array


def index_array(name: str, values: ArrayLike) -> Ints:
    """Return a new array of whole numbers from 0 up."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu":
        array = values
    else:
        array = finite_array(name, values)
    wrong = (array < 0) | (array > 2**53)
    if array.dtype.kind == "f":
        wrong |= array != np.floor(array)
    if wrong.any():
        where = tuple(np.argwhere(wrong)[0].tolist())
        raise InputError(
            f"{name}{list(where) or ''} is {array[where]:g}; indices are whole numbers from 0 up."
        )
    return np.array(array, dtype=np.int64, order="C")


def check_choice(name: str, value: object, choices: Collection[Any]) -> None:
    """Refuse a value that is not among the choices."""
    if not isinstance(value, Hashable) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise InputError(f"{name} must be one of {listed}, not {value!r}.")


def check_count(name: str, value: object, least: int = 1) -> None:
    """Refuse anything but a whole number of at least `least`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_between(name: str, value: object, low: float, high: float = np.inf) -> None:
    """Refuse anything but a number strictly between `low` and `high`."""
    if not isinstance(value, Real) or not low < float(value) < high:
        span = f"above {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be a finite number {span}, not {value!r}.")


def check_type(name: str, value: object, kind: type) -> None:
    """Refuse a value of another type."""
    if not isinstance(value, kind):
        if isinstance(value, type) and issubclass(value, kind):
            raise InputError(f"{name} is a class; call it, as in {value.__name__}().")
        part = {"Model": "model", "Network": "network", "PointPattern": "pattern"}.get(
            kind.__name__
        )
        hint = f" Pass its .{part}." if part and part in dir(value) else ""
        wanted = "Model" if kind.__name__ == "Process" else kind.__name__
        raise InputError(f"{name} must be a {wanted}, not a {type(value).__name__}.{hint}")
