"""Saying where a network falls apart."""

import numpy as np

from dlnr.arrays import Ints
from dlnr.geometry.network import Network
from dlnr.geometry.shape import segments
from dlnr.geometry.snap import nearest_of_others
from dlnr.io.drafts.draft import Draft
from dlnr.phrases import amount, listing, position

_SHOWN = 3


def describe_parts(network: Network, original: Ints, draft: Draft) -> str:
    """The sizes of the components and the gaps between them; `original` maps vertices to drafts."""
    part, unit = network.topology.component, network.unit
    lengths = np.bincount(part[network.topology.tail], network.lengths)
    sizes = [amount(length, unit) for length in np.sort(lengths)[::-1][:_SHOWN]]
    text = (
        f"The network in {draft.source} falls into {len(lengths):,} parts, of length "
        f"{', '.join(sizes)}{' and less' if len(lengths) > _SHOWN else ''}."
    )
    firsts = np.unique(part, return_index=True)[1]
    if network.vertices is None:
        return f"{text} They hold the vertices {listing(draft.ids[original[firsts]], 5)}."
    # Gaps are nearly always at tips. A part without a tip is measured from any vertex.
    degree = network.topology.in_degree + network.topology.out_degree
    ends, pieces = np.union1d(np.flatnonzero(degree == 1), firsts), segments(network)
    owner = part[network.topology.tail[pieces.edge]]
    found = nearest_of_others(pieces.start, pieces.end, owner, network.vertices[ends], part[ends])
    order = np.argsort(found.distance, kind="stable")
    pairs = np.sort([part[ends], owner[found.segment]], axis=0)[:, order]
    shown = order[np.sort(np.unique(pairs, axis=1, return_index=True)[1])[:_SHOWN]]
    gaps = []
    for vertex, gap in zip(ends[shown], found.distance[shown], strict=True):
        name = "" if draft.vertex_ids is None else f"vertex {draft.label(original[vertex])} "
        gaps.append(f"{amount(gap, unit)} at {name}{position(network.vertices[vertex])}")
    text += f" The smallest {'gap is' if len(gaps) == 1 else 'gaps are'} {'; '.join(gaps)}."
    if draft.feature is not None:
        enough = float(f"{1.1 * found.distance[shown[0]]:.2g}")  # Above it, even if rounded down.
        text += f" `tolerance={enough:g}` closes {'it' if len(gaps) == 1 else 'the first'}."
    return text
