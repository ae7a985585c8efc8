"""Ordering places by edge and then by offset."""

import numpy as np

from dlnr.arrays import Floats, Ints


def sort_key(edge: Ints, offset: Floats) -> np.ndarray:
    """Exact sort keys: complex numbers, which NumPy orders by edge and then by offset."""
    return edge + 1j * offset


def last_before(starts: tuple[Ints, Floats], edge: Ints, offset: Floats) -> Ints:
    """The index of the last of the sorted `starts` at or before each place, or -1."""
    return np.searchsorted(sort_key(*starts), sort_key(edge, offset), "right") - 1
