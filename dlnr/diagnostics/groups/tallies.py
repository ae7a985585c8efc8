"""What is counted in each pattern: amounts, and what each is to be divided by.

Both add up over the patterns of a subject, so a segment with one point or none takes part too.
Pairs are divided by what more distant pairs of the same pattern predict, and not by what its count
of points does. A cluster raises that count, and on a short network it would cancel itself out.
"""

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, ranges, remembered
from dlnr.diagnostics.questions.spacing import CLUSTER_SCALES, GAP_SCALE, GAP_STRETCH
from dlnr.diagnostics.summaries.second_order import k_function
from dlnr.geometry import stretches
from dlnr.geometry.graph import nearest_source
from dlnr.geometry.join import joining
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern

K_STEPS = 40
# In mean spacings: the distances of the pairs that chance is judged from.
CLUSTER_RING, GAP_RING = (CLUSTER_SCALES[-1], 8.0), (GAP_SCALE, GAP_STRETCH / 2)
_FRINGE = slice(3 * K_STEPS // 4, None)  # Over these r, a pair changes from near to far.
_LEAST_FAR = 0.1  # A network with a smaller share of far pairs is judged from all its pairs.
_GRID, _MOST_PLACES = 32, 20_000  # Places for integrals: within the largest r, and in all.


class Tally(NamedTuple):
    """A measure is ``amount / base``, with an entry for each of its components."""

    amount: Floats
    base: Floats


def density(x: PointPattern) -> Tally:
    """Points, and length."""
    return Tally(np.array([float(len(x))]), np.array([x.network.total_length]))


def shares(x: PointPattern, mark: str, levels: Sequence[Hashable]) -> Tally:
    """The points of each level, and those that have the mark at all."""
    found = Counter(x.marks[mark].tolist() if len(x) else [])
    counts = np.array([found[level] for level in levels], float)
    return Tally(counts, np.full(len(levels), counts.sum()))


def close_pairs(x: PointPattern, spacing: float) -> tuple[Tally, Tally]:
    """The close pairs at the scales of clustering and of spacing, and what chance would give.

    On each branch, chance is the pairs in a ring of greater distances, times the ratio of the two
    in a uniform pattern. Branches are combined as Mantel and Haenszel combine strata, so their
    rates and lengths cancel.
    """
    laid = stretches.branches(x.network)
    branch, position = laid.locate(x)
    order, length = np.lexsort((position, branch)), np.diff(laid.bounds)
    branch, position = branch[order], position[order]
    first, rank = branch.searchsorted(branch), np.arange(len(x))

    def within(spacings: float) -> Floats:
        """By branch: its pairs up to a distance, and their share in a uniform pattern."""
        reach = spacings * spacing
        behind = rank - np.maximum(position.searchsorted(position - reach), first)
        share = 1 - np.maximum(1 - reach / length, 0) ** 2
        return np.array([np.bincount(branch, behind, len(length)), share])

    def tally(scales: Sequence[float], ring: tuple[float, float]) -> Tally:
        far, far_share = within(ring[1]) - within(ring[0])
        near, near_share = np.stack([within(scale) for scale in scales], axis=1)
        both = near_share + far_share
        return Tally((near * far_share / both).sum(axis=1), (far * near_share / both).sum(axis=1))

    return tally(CLUSTER_SCALES, CLUSTER_RING), tally([GAP_SCALE], GAP_RING)


def k_grid(top: float) -> Floats:
    """The distances at which K is compared."""
    return np.linspace(0, top, K_STEPS + 1)[1:]


def k_excess(x: PointPattern, top: float) -> Tally:
    """K(r) - r, with Ang's weights, and with the squared rate taken from the pairs beyond `top`.

    The base is the number of pairs within `top` that chance would give on a line.
    """
    if len(x) < 2:
        return Tally(np.zeros(K_STEPS), np.zeros(K_STEPS))
    r, length, pairs = k_grid(top), x.network.total_length, len(x) * (len(x) - 1.0)
    exposure, near = _uniform_pairs(x.network, top)
    weighted, squared_rate = k_function(x, r).values * pairs / length, pairs / length**2
    if near <= (1 - _LEAST_FAR) * length**2:
        close = k_function(x, r, correction="none").values[_FRINGE].mean() * pairs / length
        squared_rate = max(pairs - close, 0.0) / (length**2 - near)
    excess = weighted - squared_rate * exposure
    return Tally(excess * top, np.full(K_STEPS, squared_rate * length * top))


@remembered
def _uniform_pairs(network: Network, top: float) -> tuple[Floats, float]:
    """For a Poisson process of rate 1: the weighted pairs within each r, and the near pairs.

    The first is r |L|, but for places from which the network ends sooner than r.
    """
    network, r = joining(network).network, k_grid(top)
    lengths = network.lengths[:, None]
    if network.topology.is_forest and network.part.max() + 1 == network.n_edges:
        reach = np.minimum(r, lengths)
        exposure = reach * lengths - np.maximum(reach - lengths / 2, 0) ** 2
        return exposure.sum(axis=0), float((reach * (2 * lengths - reach)).sum(0)[_FRINGE].mean())
    step = max(top / _GRID, network.total_length / _MOST_PLACES)
    parts = np.ceil(network.lengths / step).astype(np.int64)
    edge, k = ranges(np.zeros_like(parts), parts)
    width = (network.lengths / parts)[edge]
    grid = PointPattern(network, edge, (k + 0.5) * width)
    plain = k_function(grid, r, correction="none", intensity=1 / width).values
    near = plain[_FRINGE].mean() * network.total_length + width @ width
    return width @ np.minimum(r, _farthest(grid)[:, None]), float(near)


def _farthest(x: PointPattern) -> Floats:
    """How far each point's part reaches from it: to an end of the diameter, as on any tree."""
    network, shape = x.network, x.network.topology
    found, reach = shape.tail, []
    for _ in range(3):
        ends = found[::-1][np.unique(shape.component[found[::-1]], return_index=True)[1]]
        distance, found = nearest_source(network.both_ways, ends)
        by_head = distance[shape.head[x.edge]] + network.lengths[x.edge] - x.offset
        reach.append(np.minimum(distance[shape.tail[x.edge]] + x.offset, by_head))
    return np.max(reach, axis=0)
