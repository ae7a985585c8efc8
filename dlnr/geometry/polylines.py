"""The polylines of a network's edges, and the coordinates of places on them."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.errors import InputError
from dlnr.geometry.network import Network
from dlnr.geometry.sort_keys import last_before


class Segments(NamedTuple):
    """The straight parts of the edges, by edge and then by offset."""

    edge: Ints
    start_offset: Floats
    end_offset: Floats
    start: Floats
    end: Floats


@remembered
def segments(network: Network) -> Segments:
    """Split the edges at their bends."""
    if network.vertices is None:
        raise InputError("This network has no coordinates; address places by edge and offset.")
    start, end = network.vertices[network.edges[:, 0]], network.vertices[network.edges[:, 1]]
    edge, zeros = np.arange(network.n_edges), np.zeros(network.n_edges)
    if (bends := network.bends) is None:
        return Segments(edge, zeros, network.lengths, start, end)
    before, after = np.searchsorted(bends.edge, edge), np.searchsorted(bends.edge, edge, "right")
    return Segments(
        np.insert(bends.edge, before, edge),
        np.insert(bends.offset, before, zeros),
        np.insert(bends.offset, after, network.lengths),
        np.insert(bends.coordinates, before, start, axis=0),
        np.insert(bends.coordinates, after, end, axis=0),
    )


def locate(network: Network, edge: Ints, offset: Floats) -> Floats:
    """The coordinates of places, shape (n, d)."""
    parts = segments(network)
    k = edge
    if network.bends is not None:
        k = last_before((parts.edge, parts.start_offset), edge, offset)
    span = parts.end_offset[k] - parts.start_offset[k]
    share = (offset - parts.start_offset[k]) / np.where(span > 0, span, 1.0)
    return parts.start[k] * (1 - share[:, None]) + parts.end[k] * share[:, None]
