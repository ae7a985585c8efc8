"""Checks of what a user's function returns as an intensity."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Floats
from dlnr.errors import InputError


class InvalidIntensityError(InputError):
    """A model gave an intensity that is negative or not a number."""


def checked_rates(values: ArrayLike, size: int, source: str) -> Floats:
    """Check what a user's function returned as intensities."""
    rates = np.asarray(values, dtype=np.float64)
    if rates.ndim == 0:
        rates = np.full(size, rates)
    if rates.shape != (size,):
        raise InputError(f"{source} returned shape {rates.shape} for {size} places; give one each.")
    if size and not rates.min() >= 0:
        raise InvalidIntensityError(f"{source} returned {rates.min():g}; it must be 0 or more.")
    return rates


def joined_rates(parts: Sequence[ArrayLike], sizes: Sequence[int], source: str) -> Floats:
    """Check the results of many calls at once, and lay them end to end."""
    with suppress(TypeError, ValueError):  # Single numbers and faults are taken one by one.
        if list(map(len, parts)) == sizes:  # type: ignore[arg-type]
            return checked_rates(np.concatenate(parts), sum(sizes), source)
    checked = (checked_rates(part, size, source) for part, size in zip(parts, sizes, strict=True))
    return np.concatenate([np.zeros(0), *checked])
