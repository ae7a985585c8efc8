"""Checks of what a user's function returns as an intensity."""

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
