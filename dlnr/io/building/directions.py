"""Directing the edges: as the source stores them, or from a root in each component."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dlnr.arrays import Bools, Ints
from dlnr.errors import CycleError, InputError
from dlnr.geometry.graph import directed_graph, nearest_source
from dlnr.geometry.network import Network, common_direction
from dlnr.geometry.orient import rooted_network
from dlnr.geometry.root_columns import DISTANCES, edges_toward_root, inherited_from
from dlnr.geometry.validation import Inherited
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.phrases import count

# The share of a component's edges that may oppose the flow while the others keep their stored
# directions. Rivers have digitising errors, whereas streets may agree with a root by chance.
_AGAINST_THE_FLOW = {"toward": 0.1, "away": 0.0}

Arguments = dict[str, Any]  # Those of a Network, with the edges as the source has them.


def from_roots(arguments: Arguments, roots: Ints, direction: str, trusted: bool) -> Network:
    """Direct each component from its root, by distance along the network.

    If the stored directions are `trusted` and nearly all flow from or to the root, they are used
    instead, because distance alone would reverse the longer channel of a braid.
    """
    network = rooted_network(**arguments, root=roots.tolist(), direction=direction)
    if not trusted or network.topology.is_forest:
        return network
    edges, part = arguments["edges"], network.topology.component
    flip, owner = network.edges[:, 0] != edges[:, 0], part[edges[:, 0]]
    allowed = _AGAINST_THE_FLOW[direction] * np.bincount(owner)
    for drawn_upstream in (True, False):
        against, cyclic = _against_the_flow(edges[:, ::-1] if drawn_upstream else edges, roots)
        fits = (np.bincount(owner, against) <= allowed) & (np.bincount(owner, cyclic) == 0)
        flip = np.where(fits[owner], against ^ drawn_upstream ^ (direction == "away"), flip)
    return _turned(arguments, flip, direction)


def _against_the_flow(edges: Ints, roots: Ints) -> tuple[Bools, Bools]:
    """Which edges must be reversed for all to drain to the roots, and which lie in cycles.

    Each vertex drains along the path that needs the fewest reversals.
    """
    (tail, head), size = edges.T, int(edges.max()) + 1
    costs = np.repeat([0.0, 1.0], len(edges))
    upstream = directed_graph(size, np.r_[head, tail], np.r_[tail, head], costs)
    reversals = nearest_source(upstream, roots)[0]
    against = reversals[tail] < reversals[head]
    level = edges[reversals[tail] == reversals[head]]
    matrix = coo_array((np.ones(len(level)), tuple(level.T)), shape=(size, size))
    ring = connected_components(matrix, connection="strong")[1]
    return against, ring[tail] == ring[head]


def _turned(arguments: Arguments, flip: Bools, direction: str) -> Network:
    edges, bends = arguments["edges"], arguments["bends"]
    edges = np.where(flip[:, None], edges[:, ::-1], edges)
    bends = bends and bends.flipped(flip, arguments["lengths"])
    return Network(**arguments | {"edges": edges, "bends": bends}, direction=direction)


def as_stored(
    arguments: Arguments,
    stated: pd.DataFrame,
    original: Ints,
    draft: Draft,
    direction: str,
    context: ReadContext,
) -> Network:
    """Keep the source's directions, or reverse whole components to lead toward their roots.

    `stated` holds the source's root columns, if it has any. Without them, the root's end is
    inferred from the way in which the network branches.
    """
    toward, inherited = edges_toward_root(stated), _inherited(arguments, stated, draft, context)
    known = None if toward is None else common_direction(toward)
    try:
        network = Network(**arguments, inherited=inherited, direction=known)
    except CycleError as error:
        cycle = CycleError([draft.label(vertex) for vertex in original[np.array(error.vertices)]])
        raise InputError(f"{draft.source}: {cycle} `root=` does that.") from None
    topology = network.topology
    sources, sinks = (
        np.bincount(topology.component[ends]) for ends in (topology.sources, topology.sinks)
    )
    if ((sources > 1) & (sinks > 1)).any():
        if direction == "toward":
            raise InputError(f"{draft.source} has no single root to lead toward. Give a `root=`.")
        context.warn(
            "arbitrary directions",
            f"The directions in {draft.source} look arbitrary: edges start at "
            f"{sources.sum():,} vertices and end at {sinks.sum():,}. Every model depends "
            "on them; `root=` directs all edges from one place, or toward it.",
        )
    elif direction == "toward":
        if known is None and inherited is None:
            by_component = _drawn_toward_root(sources, sinks, draft, context)
            toward = by_component[topology.component[topology.tail]]
        assert toward is not None
        context.notes.append(
            f"Reversed {(~toward).sum():,} of {len(toward):,} edges, to lead toward the roots."
        )
        inherited = inherited and inherited._replace(drains=np.ones_like(inherited.drains))
        return _turned(arguments | {"inherited": inherited}, ~toward, direction)
    elif toward is None and (sources > sinks).any() and (sources >= sinks).all():
        # Beside rivers that branch, an unbranched one is taken to be drawn downstream too.
        return network if network.direction else Network(**arguments, direction="toward")
    elif draft.vertex_ids is None and draft.space.projection and sinks.sum() > sources.sum():
        start = "one source" if sources.sum() == 1 else count(sources.sum(), "source")
        context.warn(
            "drawn upstream",
            f"As drawn, the edges of {draft.source} spread from {start} to {sinks.sum():,} ends. "
            'If this is a river, it was drawn upstream, and `direction="toward"` turns it round. '
            "If the edges are meant to spread, name their start with `root=`.",
        )
    return network


def _drawn_toward_root(sources: Ints, sinks: Ints, draft: Draft, context: ReadContext) -> Bools:
    """For each component with these numbers of sources and sinks, whether it ends at its root."""
    if draft.roots is not None or draft.separate or (sources != sinks).any():
        # An unbranched component is taken to be drawn as the others are.
        return (sources > sinks) | ((sources == sinks) & (sources.sum() > sinks.sum()))
    context.warn(
        "guessed root end",
        f"The network in {draft.source} has one start and one end, so its shape does not show "
        "which is the root. The end was taken. If the root is at the start, name it with `root=`.",
    )
    return np.ones(len(sources), np.bool_)


def _inherited(
    arguments: Arguments, stated: pd.DataFrame, draft: Draft, context: ReadContext
) -> Inherited | None:
    """The distances and orders that a subnetwork's source states, if they still fit its edges."""
    if DISTANCES[0] not in stated:
        return None
    usable = draft.length_factor is not None and draft.feature is None
    found = inherited_from(stated, arguments["edges"], draft.length_factor or 1) if usable else None
    if found is None:
        context.warn(
            "changed part",
            f"{draft.source} is part of a larger network, but its edges have changed since. "
            "Distances from the root and branch orders now start anew in this part.",
        )
    return found
