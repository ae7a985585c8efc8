"""How crowded the points are, which sets how finely a hidden rate must be resolved."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import remembered
from dlnr.geometry.cut import Cut
from dlnr.geometry.stretches import branches


class LocalDensity(NamedTuple):
    """The rate around a typical point, and the highest that any stretch or part could have."""

    typical: float
    highest: float


@remembered
def local_density(cut: Cut, scale: float) -> LocalDensity:
    """The crowding on stretches of length `scale`."""
    network = cut.network
    position = branches(network).locate(cut.pattern)[1]
    counts = np.unique(position // scale, return_counts=True)[1]
    shortest = min(scale, shortest_part(cut))
    return LocalDensity(
        typical=float(counts @ counts / max(len(position), 1) / scale),
        highest=float(counts.max(initial=1) / shortest),
    )


@remembered
def shortest_part(cut: Cut) -> float:
    """The length of the network's shortest connected part."""
    return float(np.bincount(cut.network.part, cut.network.lengths).min())


@remembered
def extremes(cut: Cut) -> tuple[int, int]:
    """The most points in one part of the network, and the most edges at one vertex."""
    shape = cut.network.topology
    points = np.bincount(shape.component[shape.tail[cut.pattern.edge]], minlength=1)
    return int(points.max()), max(int((shape.in_degree + shape.out_degree).max()), 2)
