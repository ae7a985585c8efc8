"""Ordering places by edge and then by offset."""

import numpy as np

from dlnr.arrays import Floats, Ints


def sort_key(edge: Ints, offset: Floats) -> np.ndarray:
    """Complex numbers sort by edge and then by offset, with no rounding."""
    return edge + 1j * offset


def last_before(starts: tuple[Ints, Floats], edge: Ints, offset: Floats) -> Ints:
    """The last of the ordered `starts` at or before each place; -1 before the first."""
    return np.searchsorted(sort_key(*starts), sort_key(edge, offset), "right") - 1
