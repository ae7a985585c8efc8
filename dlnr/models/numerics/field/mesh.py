"""A cut network's spanning forest, with its pieces divided into steps."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints, remembered
from dlnr.geometry.cut import Cut, cut_with
from dlnr.geometry.forest import spanning_forest
from dlnr.geometry.pattern import Places
from dlnr.geometry.pieces import subdivide
from dlnr.models.numerics.linear_design import per_fit
from dlnr.models.numerics.rates import Rate, rate_jumps, rate_rows
from dlnr.models.numerics.recovery import Recovery, moments, since_at_starts
from dlnr.models.parts.trend import LogLinear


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
    middles: Places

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
    piece, into = pieces[owner], np.where(forward, k, sizes[owner] - 1 - k) * widths
    last_child = np.zeros(len(parent), np.int64)
    np.maximum.at(last_child, above, node)
    return Mesh(
        parent=parent,
        points=np.bincount(number[cut.node], minlength=len(parent)).astype(float),
        has_sibling=last_child[parent] > np.arange(len(parent)),
        of_node=number[: cut.n_nodes],
        step=cut.length / sizes[np.argsort(pieces)],
        piece=piece,
        start=np.where(forward, above, node),
        end=np.where(forward, node, above),
        into=into,
        middles=Places(cut.network, cut.edge[piece], cut.offset[piece] + into + widths / 2),
    )


def cut_at_jumps(cut: Cut, mu: Rate) -> tuple[Cut, Ints]:
    """Cut also where mu jumps, so that it is smooth on every step. Returns the old nodes too."""

    def refined() -> tuple[Cut | None, Ints]:
        nodes = np.arange(cut.n_nodes)
        if not any(map(len, jumps := rate_jumps(mu, cut.network))):
            return None, nodes
        places = [cut.places(nodes), *jumps]
        edge, offset = np.hstack([p.edge for p in places]), np.hstack([p.offset for p in places])
        finer, found = cut_with(cut.pattern, Places(cut.network, edge, offset))
        return finer, found[nodes]

    finer, nodes = per_fit(cut, mu, "jumps", refined) if isinstance(mu, LogLinear) else refined()
    return finer or cut, nodes


class StepMasses(NamedTuple):
    """Each step's integral of mu times the recovery, shared between its start and its end."""

    names: list[str]  # Of mu's parameters.
    mu: Floats  # By step: mu, and then its derivative by each parameter.
    per_mu: Floats  # (3, 2, steps): the masses for mu 1, and their derivatives by depth and reach.

    @property
    def at_ends(self) -> Floats:
        """The masses, shape (2, steps)."""
        return self.mu[0] * self.per_mu[0]

    def gradient(self, weights: Floats) -> dict[str, float]:
        """The derivatives of the sum of the masses times `weights`, of the same shape."""
        weighted = np.einsum("kes,es->ks", self.per_mu, weights)
        by_mu = np.einsum("cs,s->c", self.mu[1:], weighted[0])
        slopes = np.append(by_mu, np.einsum("ks,s->k", weighted[1:], self.mu[0])).tolist()
        return dict(zip([*self.names, "depth", "reach"], slopes, strict=True))


def step_masses(cut: Cut, mesh: Mesh, mu: Rate, recovery: Recovery) -> StepMasses:
    """Integrate the recovery exactly, against weights that fall linearly from each end of a step.

    A short reach therefore needs no short steps.
    """
    widths, (depth, reach) = mesh.widths, recovery
    names, rows = rate_rows(mu, "mu")
    plain, times_t, by_reach, times_t_by_reach = moments(
        since_at_starts(cut)[mesh.piece] + mesh.into, widths, reach
    )
    lost = np.array([plain - times_t / widths, times_t / widths])
    lost_by_reach = np.array([by_reach - times_t_by_reach / widths, times_t_by_reach / widths])
    per_mu = np.array([widths / 2 - depth * lost, -lost, -depth * lost_by_reach])
    return StepMasses(names, rows(mesh.middles), per_mu)
