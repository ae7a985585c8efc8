"""From a draft to a network: merging repeated vertices, and directing the edges."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dlnr.arrays import Bools, Floats, Ints
from dlnr.errors import CycleError, InputError
from dlnr.geometry.network import Bends, Network
from dlnr.geometry.orient import rooted_network
from dlnr.geometry.pattern import vertex_places
from dlnr.geometry.topology import components
from dlnr.io.building.parts import describe_parts
from dlnr.io.building.roots import find_roots
from dlnr.io.drafts.draft import Draft
from dlnr.io.job.options import Job
from dlnr.phrases import amount, count


class Assembly(NamedTuple):
    """A network, and what became of its draft's vertices and edges: -1 for those that went."""

    network: Network
    draft: Draft
    vertex: Ints
    edge: Ints

    def places(self, edge: Ints, offset: Floats) -> tuple[Ints, Floats]:
        """Places on the draft's edges, as places on the network."""
        start, new = self.vertex[self.draft.edges[edge, 0]], self.edge[edge]
        if (start < 0).any():
            raise InputError(
                f"Point {start.argmin()} is on an edge of length zero that touches no other. "
                "Connect the edge, or remove the point."
            )
        flipped = self.network.edges[new, 0] != start
        offset = np.where(flipped, self.network.lengths[new] - offset, offset)
        merged = new < 0
        new[merged], offset[merged] = vertex_places(self.network, start[merged])
        return new, offset


def assemble(draft: Draft, root: Any, direction: str, job: Job) -> Assembly:
    """Build the network, directed from `root` or as the draft has it."""
    kept = draft.lengths > 0
    vertex, original = _merged_vertices(draft, kept, job)
    edge = np.where(kept, np.cumsum(kept) - 1, -1)
    edges, lengths = vertex[draft.edges[kept]], draft.lengths[kept]
    _check_edges(edges, lengths, original, draft, job)
    arguments: dict[str, Any] = {
        "vertices": None if draft.vertices is None else draft.vertices[original],
        "edges": edges,
        "lengths": lengths,
        "unit": draft.space.unit,
        "edge_data": draft.edge_data[kept] if draft.edge_data.shape[1] else None,
        "bends": renumbered_bends(draft.bends, edge),
        "crs": draft.space.crs,
    }
    part = components(len(original), *edges.T)
    apart = ""
    if part.max() > 0 and not draft.separate:
        anyhow = rooted_network(**arguments, root=np.unique(part, return_index=True)[1].tolist())
        apart = describe_parts(anyhow, original, draft)
    if root is None:
        network = _as_stored(arguments, original, draft, job)
        if direction == "toward":
            network = _drained(network, draft, job)
    else:
        roots = vertex[find_roots(root, draft, vertex >= 0, job)]
        _check_one_each(roots, part, apart)
        network = rooted_network(**arguments, root=roots.tolist(), direction=direction)
        names = [draft.label(vertex) for vertex in original[roots[:5]]]
        if len(roots) > 5:
            names.append("...")
        job.notes.append(
            f"Directed the edges {'away from' if direction == 'away' else 'toward'} "
            f"{', '.join(names)}, which reversed "
            f"{(network.edges != edges)[:, 0].sum():,} of {len(edges):,}."
        )
    if apart:
        job.warnings.append(f"{apart} Points in different parts do not act on each other.")
    return Assembly(network, draft, vertex, edge)


def renumbered_bends(bends: Bends | None, edge: Ints) -> Bends | None:
    """The bends of edges that get the numbers in `edge`, without those that get -1."""
    if bends is None:
        return None
    if ((bends.edge < 0) | (bends.edge >= len(edge))).any():
        raise InputError(f"A bend is on an edge that is not among the {len(edge):,} given.")
    stays = edge[bends.edge] >= 0
    return Bends(edge[bends.edge[stays]], bends.offset[stays], bends.coordinates[stays])


def _merged_vertices(draft: Draft, kept: Bools, job: Job) -> tuple[Ints, Ints]:
    """The new number of each of the draft's vertices, and the draft's number of each new one."""
    if not kept.any():
        raise InputError(f"{draft.source} has no edge with a length above zero.")
    cluster = components(len(draft.ids), *draft.edges[~kept].T)
    first = np.unique(cluster, return_index=True)[1][cluster]
    original = np.unique(first[draft.edges[kept]])
    number = np.full(len(first), -1)
    number[original] = np.arange(len(original))
    vertex = number[first]
    if not kept.all():
        job.notes.append(f"Merged the ends of {count((~kept).sum(), 'edge')} of length zero.")
    if (alone := vertex < 0).any():
        job.notes.append(
            f"Left out {count(alone.sum(), 'vertex', 'vertices')} without an edge, first "
            f"{draft.label(alone.argmax())}."
        )
    return vertex, original


def _check_edges(edges: Ints, lengths: Floats, original: Ints, draft: Draft, job: Job) -> None:
    if (loop := edges[:, 0] == edges[:, 1]).any():
        raise InputError(
            f"An edge in {draft.source} leads from {draft.label(original[edges[loop][0, 0]])} "
            "back to itself. Remove it, or put a vertex on it."
        )
    # Single precision, since a line measured from its other end differs by rounding.
    keys = {"low": edges.min(axis=1), "high": edges.max(axis=1), "length": lengths.astype("f4")}
    if (again := pd.DataFrame(keys).duplicated().to_numpy()).any():
        start, end = (draft.label(vertex) for vertex in original[edges[again][0]])
        job.warnings.append(
            f"{draft.source} has {count(again.sum(), 'edge')} with the same ends and length as "
            f"another, first from {start} to {end}. Repeats were kept, and add "
            f"{amount(lengths[again].sum(), draft.space.unit)}; remove any that is a copy."
        )


def _check_one_each(roots: Ints, part: Ints, apart: str) -> None:
    held = np.bincount(part[roots], minlength=part.max() + 1)
    if held.max() > 1:
        raise InputError(
            "`root=` has several roots in one connected part. Give one for each part; "
            "a coordinate is a tuple, as in `root=(3, 4)`."
        )
    if held.min() == 0:
        raise InputError(f"{apart} Connect the parts, or give one root for each in `root=`.")


def _as_stored(arguments: dict[str, Any], original: Ints, draft: Draft, job: Job) -> Network:
    if not draft.directed:
        raise InputError(f"The edges of {draft.source} have no directions. Give a `root=`.")
    try:
        network = Network(**arguments)
    except CycleError as error:
        cycle = CycleError([draft.label(vertex) for vertex in original[np.array(error.vertices)]])
        raise InputError(f"{draft.source}: {cycle} `root=` does that.") from None
    shape = network.topology
    if _mixed(network).any():
        job.warnings.append(
            f"The directions in {draft.source} look arbitrary: edges start at "
            f"{len(shape.sources):,} vertices and end at {len(shape.sinks):,}. Every model depends "
            "on them; `root=` directs all edges from one place, or toward it."
        )
    return network


def _mixed(network: Network) -> Bools:
    """By component: whether it has several sources and several sinks."""
    shape = network.topology
    sources, sinks = (np.bincount(shape.component[ends]) for ends in (shape.sources, shape.sinks))
    return (sources > 1) & (sinks > 1)


def _drained(network: Network, draft: Draft, job: Job) -> Network:
    """Reverse the components that spread from one source; keep those that already drain."""
    if _mixed(network).any():
        raise InputError(f"{draft.source} has no single root to lead toward. Give a `root=`.")
    flip = ~network.topology.drains[network.topology.tail]
    job.notes.append(f"Reversed {flip.sum():,} of {len(flip):,} edges, to lead toward the roots.")
    if (bends := network.bends) is not None:
        back = network.lengths[bends.edge] - bends.offset
        bends = bends._replace(offset=np.where(flip[bends.edge], back, bends.offset))
    edges = np.where(flip[:, None], network.edges[:, ::-1], network.edges)
    return Network(
        network.vertices,
        edges,
        network.lengths,
        network.unit,
        edge_data=network.edge_data,
        bends=bends,
        crs=network.crs,
    )
