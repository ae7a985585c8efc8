"""A network mapped onto a line, edge after edge, and divided into intervals called stretches."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.geometry.join import joining
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places
from dlnr.geometry.pieces import subdivide


class Stretches(NamedTuple):
    """Stretch `k` runs from ``bounds[k]`` to ``bounds[k + 1]`` on the line.

    It lies within the branch or connected component with the index ``owner[k]``.
    """

    network: Network
    order: Ints  # The edges, in their order on the line.
    ends: Floats  # Where each of those starts, and where the last one ends.
    unit: Ints  # The branch or component of each edge.
    bounds: Floats
    owner: Ints

    def locate(self, places: Places) -> tuple[Ints, Floats]:
        """The stretch of each place, and its position on the line."""
        start = np.empty(len(self.order))
        start[self.order] = self.ends[:-1]
        position, unit = start[places.edge] + places.offset, self.unit[places.edge]
        # A place at the very end of its branch or component must not count to the next.
        first, last = self.owner.searchsorted(unit), self.owner.searchsorted(unit, "right") - 1
        return (self.bounds.searchsorted(position, "right") - 1).clip(first, last), position

    def places(self, position: Floats) -> Places:
        """The places at these positions on the line."""
        k = np.minimum(self.ends.searchsorted(position, "right"), len(self.order)) - 1
        edge = self.order[k]
        offset = np.minimum(position - self.ends[k], self.network.lengths[edge])
        return Places(self.network, edge, offset)


@remembered
def branches(network: Network) -> Stretches:
    """One stretch for each branch, in the order of the joined edges."""
    _, branch, offset = joining(network)
    return _whole_units(network, branch, np.lexsort((offset, branch)))


def parts(network: Network) -> Stretches:
    """One stretch for each connected component."""
    part = np.unique(network.topology.component[network.topology.tail], return_inverse=True)[1]
    return _whole_units(network, part, np.argsort(part, kind="stable"))


def divided(whole: Stretches, length: float) -> Stretches:
    """Divide each stretch equally, into ones that come as close to `length` as they can."""
    widths = np.diff(whole.bounds)
    outer, k, _, width = subdivide(widths, np.maximum(np.rint(widths / length), 1))
    bounds = np.append(whole.bounds[outer] + k * width, whole.bounds[-1])
    return whole._replace(bounds=bounds, owner=whole.owner[outer])


def _whole_units(network: Network, unit: Ints, order: Ints) -> Stretches:
    ends = np.append(0.0, network.lengths[order].cumsum())
    bounds = ends[np.append(0, np.bincount(unit).cumsum())]
    return Stretches(network, order, ends, unit, bounds, np.arange(len(bounds) - 1))
