"""Which way the edges run: as the source has them, or from a root in each part."""

from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dlnr.arrays import Bools, Ints
from dlnr.errors import CycleError, InputError
from dlnr.geometry.graph import directed_graph, nearest_source
from dlnr.geometry.network import Network
from dlnr.geometry.orient import rooted_network
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.phrases import count

# The share of a part's edges that may run against its flow, for the rest to be trusted. Rivers
# are read toward their mouths, and are drawn with slips. Streets may agree with a root by chance.
_AGAINST_THE_FLOW = {"toward": 0.1, "away": 0.0}

Arguments = dict[str, Any]  # Those of a Network, with the edges as the source has them.


def from_roots(arguments: Arguments, roots: Ints, direction: str, trusted: bool) -> Network:
    """Direct each part from its root, by distance or, if that is `trusted` and fits, as it flows.

    Distance alone would reverse the longer arm of a braid.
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
    return _turned(arguments, flip)


def _against_the_flow(edges: Ints, roots: Ints) -> tuple[Bools, Bools]:
    """The edges to reverse for all to drain to the roots, and those that would be in a cycle.

    Each vertex gets the route that has the fewest edges against it.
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


def _turned(arguments: Arguments, flip: Bools) -> Network:
    edges, bends = arguments["edges"], arguments["bends"]
    if bends is not None:
        back = arguments["lengths"][bends.edge] - bends.offset
        bends = bends._replace(offset=np.where(flip[bends.edge], back, bends.offset))
    edges = np.where(flip[:, None], edges[:, ::-1], edges)
    return Network(**arguments | {"edges": edges, "bends": bends})


def as_stored(
    arguments: Arguments, original: Ints, draft: Draft, direction: str, context: ReadContext
) -> Network:
    """Keep the source's directions, or turn whole parts round to lead toward their roots."""
    try:
        network = Network(**arguments)
    except CycleError as error:
        cycle = CycleError([draft.label(vertex) for vertex in original[np.array(error.vertices)]])
        raise InputError(f"{draft.source}: {cycle} `root=` does that.") from None
    shape = network.topology
    sources, sinks = (np.bincount(shape.component[ends]) for ends in (shape.sources, shape.sinks))
    if ((sources > 1) & (sinks > 1)).any():
        if direction == "toward":
            raise InputError(f"{draft.source} has no single root to lead toward. Give a `root=`.")
        context.warnings.append(
            f"The directions in {draft.source} look arbitrary: edges start at "
            f"{len(shape.sources):,} vertices and end at {len(shape.sinks):,}. Every model depends "
            "on them; `root=` directs all edges from one place, or toward it."
        )
    elif direction == "toward":
        # A part without a fork is taken to be drawn as the others are.
        drains = (sources > sinks) | ((sources == sinks) & (sources.sum() > sinks.sum()))
        flip = ~drains[shape.component[shape.tail]]
        context.notes.append(
            f"Reversed {flip.sum():,} of {len(flip):,} edges, to lead toward the roots."
        )
        return _turned(arguments, flip)
    elif draft.vertex_ids is None and draft.space.projection and sinks.sum() > sources.sum():
        start = "one source" if sources.sum() == 1 else count(sources.sum(), "source")
        context.warnings.append(
            f"As drawn, the edges of {draft.source} spread from {start} to {sinks.sum():,} ends. "
            'If this is a river, it was drawn upstream, and `direction="toward"` turns it round. '
            "If the edges are meant to spread, name their start with `root=`."
        )
    return network
