"""Building a network from a draft: merging duplicates, and directing the edges."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dlnr.arrays import Bools, Floats, Ints
from dlnr.errors import InputError
from dlnr.geometry.network import Bends, Network
from dlnr.geometry.pattern import Places, vertex_places
from dlnr.geometry.root_columns import DISTANCES, ROOT_COLUMNS
from dlnr.geometry.topology import components
from dlnr.io.building.directions import as_stored, from_roots
from dlnr.io.building.gaps import bridge_gaps
from dlnr.io.building.maps import check_heights, report_detours, report_junction_points
from dlnr.io.building.parts import report_parts
from dlnr.io.building.roots import check_soma, default_roots, find_roots
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.drafts.two_way import Hashes, edge_hashes, reverse_duplicates
from dlnr.phrases import amount, count

_TWO_WAY_SHARE = 0.05  # With more edges listed both ways, stored directions are ignored.


class BuiltNetwork(NamedTuple):
    """A network, and the new index of each vertex and edge of its draft; -1 if removed."""

    network: Network
    draft: Draft
    vertex: Ints
    edge: Ints
    direction: str

    def places(self, edge: Ints, offset: Floats) -> tuple[Ints, Floats]:
        """Convert edges and offsets of the draft to those of the network."""
        start, new = self.vertex[self.draft.edges[edge, 0]], self.edge[edge]
        if (start < 0).any():
            raise InputError(
                f"Point {start.argmin()} is on an edge of length zero that touches no other. "
                "Connect the edge, or remove the point."
            )
        length = self.network.lengths[new]
        offset = np.minimum(offset, length)  # The two ways of a street may differ by rounding.
        offset = np.where(self.reversed(edge), length - offset, offset)
        merged = new < 0
        new[merged], offset[merged] = vertex_places(self.network, start[merged])
        return new, offset

    def reversed(self, edge: Ints) -> Bools:
        """Whether these edges of the draft run the other way in the network."""
        return self.network.edges[self.edge[edge], 0] != self.vertex[self.draft.edges[edge, 0]]


def assemble(draft: Draft, root: Any, direction: str, context: ReadContext) -> BuiltNetwork:
    """Build the network, directed from `root` or as the draft has it."""
    check_heights(draft, context)
    draft = bridge_gaps(draft, context)
    vertex, original = _merged_vertices(draft, draft.lengths > 0, context)
    forward, backward = edge_hashes(draft)
    reverse_of = reverse_duplicates(forward, backward, draft.lengths)
    kept, two_way = (draft.lengths > 0) & (reverse_of < 0), reverse_of >= 0
    edge = np.where(kept, np.cumsum(kept) - 1, -1)
    edges, lengths = vertex[draft.edges[kept]], draft.lengths[kept]
    if two_way.any():
        context.notes.append(
            f"Merged {count(two_way.sum(), 'pair')} of edges that list one stretch in both "
            f"directions, so that {amount(draft.lengths[two_way].sum(), draft.space.unit)} count "
            "once. Each keeps the attributes of the first."
        )
    _check_edges(edges, lengths, np.minimum(forward, backward)[kept], original, draft, context)
    is_root_column = draft.edge_data.columns.isin(ROOT_COLUMNS)
    stated = draft.edge_data.loc[kept, is_root_column]
    arguments: dict[str, Any] = {
        "vertices": None if draft.vertices is None else draft.vertices[original],
        "edges": edges,
        "lengths": lengths,
        "unit": draft.space.unit,
        "edge_data": draft.edge_data.loc[kept, ~is_root_column],
        "bends": _renumbered_bends(draft.bends, edge),
        "crs": draft.space.crs,
    }
    # The fragments of a neuron each came with a root, and once joined they need a single one.
    if root is not None or (draft.bridges and draft.roots is not None):
        given = vertex[[] if root is None else find_roots(root, draft, vertex >= 0, context)]
        roots = _all_roots(given, edges, vertex, draft, direction)
        trusted = draft.directed and not draft.arbitrary and float(two_way.mean()) <= _TWO_WAY_SHARE
        network = from_roots(arguments, roots, direction, trusted)
        turned = (network.edges != edges)[:, 0]
        _report_roots(original[roots], len(given), turned, draft, direction, context)
        _check_main_part(network, roots, len(given), original, draft, context)
    elif draft.directed and not two_way.any():
        network = as_stored(arguments, stated, original, draft, direction, context)
        check_soma(draft, vertex, context)
    else:
        how = "run both ways" if draft.directed else "have no directions"
        raise InputError(f"The edges of {draft.source} {how}. Give a `root=` to direct them from.")
    if network.topology.component.max() > 0 and DISTANCES[0] not in stated:
        report_parts(draft, np.where(kept, draft.lengths, 0), context)
    report_detours(network, context)
    edge = np.where(two_way, edge[reverse_of], edge)
    built = BuiltNetwork(network, draft, vertex, edge, direction)
    if draft.points is not None:
        report_junction_points(Places(network, *built.places(*draft.points[:2])), draft, context)
    return built


def _all_roots(given: Ints, edges: Ints, vertex: Ints, draft: Draft, direction: str) -> Ints:
    """The given roots, followed by one for each part that has none."""
    part = components(int(edges.max()) + 1, *edges.T)
    if len(np.unique(part[given])) < len(given):
        raise InputError(
            "`root=` has several roots in one connected part. Give one for each part; "
            "a coordinate is a tuple, as in `root=(3, 4)`."
        )
    own = default_roots(draft, vertex, edges, part, given, direction)
    return np.r_[given, own[~np.isin(part[own], part[given])]]


def _report_roots(
    roots: Ints, n_given: int, turned: Bools, draft: Draft, direction: str, context: ReadContext
) -> None:
    def names(vertices: Ints) -> str:
        return ", ".join(map(draft.label, vertices[:5])) + (", ..." if len(vertices) > 5 else "")

    context.notes.append(
        f"Directed the edges {'away from' if direction == 'away' else 'toward'} "
        f"{names(roots[: n_given or None])}, which reversed {turned.sum():,} of {len(turned):,}."
    )
    if 0 < n_given < len(roots):
        context.notes.append(
            f"Gave {count(len(roots) - n_given, 'part')} without a root one of its own: "
            f"{names(roots[n_given:])}."
        )


def _check_main_part(
    network: Network, roots: Ints, n_given: int, original: Ints, draft: Draft, context: ReadContext
) -> None:
    part = network.topology.component
    largest = np.bincount(part[network.topology.tail], network.lengths).argmax()
    if 0 < n_given <= (which := (part[roots] == largest).argmax()):
        context.warn(
            "root on a fragment",
            "`root=` is not in the largest part of the network, which got a root of its own at "
            f"{draft.label(original[roots[which]])}. Check that the root is on no stray fragment.",
        )


def _renumbered_bends(bends: Bends | None, edge: Ints) -> Bends | None:
    """Give the bends their edges' new indices, and drop those whose edge has -1."""
    if bends is None:
        return None
    stays = edge[bends.edge] >= 0
    return Bends(edge[bends.edge[stays]], bends.offset[stays], bends.coordinates[stays])


def _merged_vertices(draft: Draft, kept: Bools, context: ReadContext) -> tuple[Ints, Ints]:
    """The new number of each of the draft's vertices, and the draft's number of each new one."""
    if not kept.any():
        raise InputError(f"{draft.source} has no edge with a length above zero.")
    cluster = components(len(draft.ids), *draft.edges[~kept].T)
    first = np.unique(cluster, return_index=True)[1][cluster]
    original = np.flatnonzero(np.bincount(first[draft.edges[kept]].ravel()))
    number = np.full(len(first), -1)
    number[original] = np.arange(len(original))
    vertex = number[first]
    if not kept.all():
        context.notes.append(f"Merged the ends of {count((~kept).sum(), 'edge')} of length zero.")
    if (alone := vertex < 0).any():
        context.notes.append(
            f"Left out {count(alone.sum(), 'vertex', 'vertices')} without an edge, first "
            f"{draft.label(alone.argmax())}."
        )
    return vertex, original


def _check_edges(
    edges: Ints,
    lengths: Floats,
    polyline: Hashes,
    original: Ints,
    draft: Draft,
    context: ReadContext,
) -> None:
    if (loop := edges[:, 0] == edges[:, 1]).any():
        raise InputError(
            f"An edge in {draft.source} leads from {draft.label(original[edges[loop][0, 0]])} "
            "back to itself. Remove it, or put a vertex on it."
        )
    # Single precision, since a line measured from its other end differs by rounding.
    keys = {"polyline": polyline, "length": lengths.astype("f4")}
    if (again := pd.DataFrame(keys).duplicated().to_numpy()).any():
        start, end = (draft.label(vertex) for vertex in original[edges[again][0]])
        context.warn(
            "repeated edges",
            f"{draft.source} has {count(again.sum(), 'edge')} with the same ends and length as "
            f"another, first from {start} to {end}. Repeats were kept, and add "
            f"{amount(lengths[again].sum(), draft.space.unit)}; remove any that is a copy.",
        )
