"""The local density of the points, which sets how finely a hidden rate must be resolved."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import remembered
from dlnr.geometry.cut import Cut
from dlnr.geometry.stretches import branches


class LocalDensity(NamedTuple):
    """The rate around a typical point and the highest local rate, with sizes of the network."""

    typical: float
    highest: float
    shortest_part: float  # The length of the network's shortest connected part.
    most_points: int  # In one part.
    degree: int  # The most edges at one vertex, and at least 2.


@remembered
def local_density(cut: Cut, scale: float) -> LocalDensity:
    """The local density, from counts on stretches of length `scale`."""
    network, shape = cut.network, cut.network.topology
    position = branches(network).locate(cut.pattern)[1]
    counts = np.unique(position // scale, return_counts=True)[1]
    shortest = float(np.bincount(network.part, network.lengths).min())
    return LocalDensity(
        typical=float(counts @ counts / max(len(position), 1) / scale),
        highest=float(counts.max(initial=1) / min(scale, shortest)),
        shortest_part=shortest,
        most_points=int(np.bincount(network.part[cut.pattern.edge], minlength=1).max()),
        degree=max(int(shape.degree.max()), 2),
    )
