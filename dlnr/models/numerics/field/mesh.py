"""A cut network's spanning forest, with its pieces divided into steps."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints, remembered
from dlnr.geometry.cut import Cut
from dlnr.geometry.forest import spanning_forest
from dlnr.geometry.pattern import Places
from dlnr.geometry.pieces import subdivide
from dlnr.models.numerics.rates import Rate, rate_rows
from dlnr.models.numerics.recovery import Recovery, moments, since_at_starts


class Mesh(NamedTuple):
    """Nodes, the roots first. Every other node ends one step, which leads from its parent."""

    parent: Ints
    points: Floats
    has_sibling: Bools  # Whether a later node has the same parent.
    of_node: Ints  # By node of the cut: its node here.
    step: Floats  # By piece of the cut: the length of its steps.
    piece: Ints  # By step, as are the rest.
    start: Ints  # The node at the step's upstream end.
    end: Ints
    into: Floats  # The distance from the piece's start to the step's.

    @property
    def widths(self) -> Floats:
        """The length of each step."""
        return self.step[self.piece]


@remembered
def mesh_of(cut: Cut, longest: float, split: int) -> Mesh:
    """Divide each piece equally into steps of at most `longest`, and each of those in `split`."""
    roots, pieces, near, far, forward = spanning_forest(cut)
    sizes = split * np.maximum(np.ceil(cut.length[pieces] / longest), 1).astype(np.int64)
    owner, k, _, widths = subdivide(cut.length[pieces], sizes)
    node = len(roots) + np.arange(len(k))
    number = np.zeros(max(cut.n_nodes, int(far.max()) + 1), np.int64)
    number[roots], number[far] = np.arange(len(roots)), node[sizes.cumsum() - 1]
    above = np.where(k == 0, number[near][owner], node - 1)
    parent = np.append(np.full(len(roots), -1), above)
    forward = forward[owner]
    last_child = np.zeros(len(parent), np.int64)
    np.maximum.at(last_child, above, node)
    return Mesh(
        parent=parent,
        points=np.bincount(number[cut.node], minlength=len(parent)).astype(float),
        has_sibling=last_child[parent] > np.arange(len(parent)),
        of_node=number[: cut.n_nodes],
        step=cut.length / sizes[np.argsort(pieces)],
        piece=pieces[owner],
        start=np.where(forward, above, node),
        end=np.where(forward, node, above),
        into=np.where(forward, k, sizes[owner] - 1 - k) * widths,
    )


def step_masses(cut: Cut, mesh: Mesh, mu: Rate, recovery: Recovery) -> tuple[list[str], Floats]:
    """Each step's integral of mu times the recovery, shared between its two ends.

    Returns parameters' names, and an array (1 + names, 2, steps): the masses at the starts and at
    the ends, and then their derivatives. The recovery is integrated exactly, against weights that
    fall linearly from each end, so a short reach needs no short steps.
    """
    widths, (depth, reach) = mesh.widths, recovery
    middles = Places(
        cut.network, cut.edge[mesh.piece], cut.offset[mesh.piece] + mesh.into + widths / 2
    )
    names, rows = rate_rows(mu, "mu")
    rates = rows(middles)[:, None, :]
    plain, times_t, by_reach, times_t_by_reach = moments(
        since_at_starts(cut)[mesh.piece] + mesh.into, widths, reach
    )
    lost = np.array([plain - times_t / widths, times_t / widths])
    lost_by_reach = np.array([by_reach - times_t_by_reach / widths, times_t_by_reach / widths])
    masses = [
        *rates * (widths / 2 - depth * lost),
        -rates[0] * lost,
        -depth * rates[0] * lost_by_reach,
    ]
    return [*names, "depth", "reach"], np.array(masses)
