"""Close pairs of points along branches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.diagnostics.questions.numerics.loops import exchanged, gap_sums, pair_sums
from dlnr.diagnostics.questions.question import (
    Ratio,
)
from dlnr.geometry import stretches
from dlnr.geometry.pattern import PointPattern

# All in mean spacings.
CLUSTER_SCALES, GAP_SCALE, GAP_STRETCH = (0.5, 2.0), 0.2, 3.0
_MOVES = 6  # For each point. Fewer would cost power, but not the test's exactness.


class Positions(NamedTuple):
    """Points in their order along the branches, with the stretch that each must stay in."""

    position: Floats
    branch: Ints
    low: Floats
    high: Floats
    sign: Floats  # Whether the distance from the root rises or falls along the branch.
    spacing: float

    def pairs(self, position: Floats) -> Floats:
        ordered = np.sort(position)
        return np.array([pair_sums(ordered, self.branch, h * self.spacing) for h in CLUSTER_SCALES])

    def gaps(self, position: Floats) -> Floats:
        return np.array(gap_sums(np.sort(position), self.branch, GAP_SCALE * self.spacing))

    def exchanged(self, rng: np.random.Generator) -> Floats:
        moves = _MOVES * len(self.position)
        return exchanged(self.position, self.low, self.high, self.sign, moves, rng)


def positions_of(x: PointPattern, spacings: float) -> Positions:
    spacing = x.network.total_length / len(x)
    laid = stretches.divided(stretches.branches(x.network), spacings * spacing)
    own, position = laid.locate(x)
    order = np.lexsort((position, own))
    own, drains = own[order], x.network.drains[x.network.edges[x.edge[order], 0]]
    return Positions(
        position=position[order],
        branch=laid.owner[own],
        low=laid.bounds[own],
        high=laid.bounds[own + 1],
        sign=np.where(drains, -1.0, 1.0),
        spacing=spacing,
    )


def close_pairs(
    x: PointPattern, spacing: float, scales: Sequence[float], ring: tuple[float, float]
) -> Ratio:
    """The pairs within each of the `scales`, over those by chance. All are in units of `spacing`.

    On each branch, chance is the pairs in a ring of greater distances, times the ratio of the two
    in a uniform pattern. Branches are combined as Mantel and Haenszel combine strata, so their
    rates and lengths cancel. The number of points would not serve, since a cluster raises it, and
    on a short branch would cancel itself out.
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

    far, far_share = within(ring[1]) - within(ring[0])
    near, near_share = np.stack([within(scale) for scale in scales], axis=1)
    both = near_share + far_share
    return Ratio((near * far_share / both).sum(axis=1), (far * near_share / both).sum(axis=1))
