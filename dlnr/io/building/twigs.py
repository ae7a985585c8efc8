"""Spines that were traced as short side branches: noticing them, and removing them."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern, vertex_places
from dlnr.geometry.restriction import keep_edges
from dlnr.io.context.options import ReadContext
from dlnr.phrases import amount, count

_FEWEST = 10  # Fewer points than this on tips get no warning.
_TIP = 0.1  # The share of a side branch that counts as its tip.
_SHORT = 0.25  # A twig is shorter than this share of the longest path from a root.


class _Branching(NamedTuple):
    """Each edge's end nearer to the root (`inner`) and farther from it, however it is directed."""

    order: list[int]  # From the root outward.
    inner: Ints
    outer: Ints
    reach: Floats  # From an edge's inner end to the farthest tip; infinite if it leads to a loop.
    starts_side: Bools  # Whether another edge of its fork reaches farther.


def _branching(network: Network) -> _Branching:
    shape = network.topology
    inward = network.drains[shape.tail]
    inner, outer = np.where(inward[:, None], network.edges[:, ::-1], network.edges).T
    order = np.argsort(np.where(inward, -shape.rank, shape.rank)).tolist()
    paths_meet = np.bincount(outer, minlength=network.n_vertices) > 1
    beyond = np.where(paths_meet, np.inf, 0).tolist()
    reach = network.lengths.tolist()
    longest: dict[int, int] = {}  # For each vertex, the edge from it that reaches farthest.
    starts, ends = inner.tolist(), outer.tolist()
    for edge in reversed(order):
        reach[edge] += beyond[ends[edge]]
        if starts[edge] not in longest or reach[edge] >= reach[longest[starts[edge]]]:
            longest[starts[edge]] = edge
            beyond[starts[edge]] = max(beyond[starts[edge]], reach[edge])
    starts_side = np.ones(network.n_edges, bool)
    starts_side[list(longest.values())] = False
    return _Branching(order, inner, outer, np.array(reach), starts_side)


def remove_twigs(x: PointPattern, limit: float, context: ReadContext) -> PointPattern:
    """Remove the side branches that end within `limit`, and move their points to their bases."""
    old, tree = x.network, _branching(x.network)
    is_twig = tree.starts_side & (tree.reach <= limit)
    base = np.full(old.n_vertices, -1)  # For each vertex on a twig, where that leaves the rest.
    for edge in tree.order:
        inner = tree.inner[edge]
        if base[inner] >= 0 or is_twig[edge]:
            base[tree.outer[edge]] = inner if base[inner] < 0 else base[inner]
    goal = base[tree.outer]
    moved = goal[x.edge] >= 0
    edges, offset = x.edge.copy(), x.offset.copy()
    edges[moved], offset[moved] = vertex_places(old, goal[x.edge[moved]])
    x = keep_edges(PointPattern(old, edges, offset).with_marks_of(x), np.flatnonzero(goal < 0))[0]
    new = x.network
    context.notes.append(
        f"Removed {count((is_twig & (base[tree.inner] < 0)).sum(), 'twig')} of up to "
        f"{amount(limit, old.unit)}, which took the length from "
        f"{amount(old.total_length, old.unit)} to {amount(new.total_length, old.unit)}. The points "
        f"on them, {moved.sum():,} of {len(x):,}, were moved to their bases."
    )
    if old.inherited is not None:
        return x
    # A restriction keeps the branch orders of the whole, in which each twig made a fork.
    new = Network(
        new.vertices,
        new.edges,
        new.lengths,
        new.unit,
        edge_data=new.edge_data,
        bends=new.bends,
        crs=new.crs,
        direction=new.direction,
    )
    return PointPattern(new, x.edge, x.offset).with_marks_of(x)


def report_twigs(x: PointPattern, context: ReadContext) -> None:
    """Warn if most points are on the tips of short side branches."""
    network, shape = x.network, x.network.topology
    is_end = shape.degree == 1
    if is_end[network.edges[x.edge]].any(axis=1).sum() < max(_FEWEST, len(x) / 2):
        return
    tree = _branching(network)
    side = np.full(network.n_vertices, np.nan)  # The reach of the side branch that a vertex is on.
    for edge in tree.order:
        side[tree.outer[edge]] = (
            tree.reach[edge] if tree.starts_side[edge] else side[tree.inner[edge]]
        )
    twig, is_outward = side[tree.outer[x.edge]], shape.tail[x.edge] == tree.inner[x.edge]
    to_tip = tree.reach[x.edge] - np.where(is_outward, x.offset, network.lengths[x.edge] - x.offset)
    on_tip = (to_tip <= _TIP * twig) & (twig < _SHORT * network.root_distance.max())
    if on_tip.sum() >= max(_FEWEST, len(x) / 2):
        context.warn(
            "twigs",
            f"Of the {len(x):,} points, {on_tip.sum():,} are on the tips of short side branches, "
            f"of which 99% end within {amount(np.quantile(twig[on_tip], 0.99), network.unit)}. If "
            "those are spines, they make the dendrite too long, the density too low and the "
            "distances between points too large. `twigs=` removes the side branches up to a given "
            "length, and moves their points to the base.",
        )
