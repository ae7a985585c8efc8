"""Inserting vertices into a draft's edges."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.geometry.network import Bends
from dlnr.geometry.sort_keys import last_before
from dlnr.io.drafts.draft import Draft


def cut_edges(draft: Draft, edge: Ints, offset: Floats, place: Floats) -> tuple[Draft, Ints]:
    """Cut edges at these offsets and coordinates. Also returns the vertex of each cut.

    Cuts at one place between the same two vertices share a vertex, as a two-way street requires.
    """
    assert draft.vertices is not None and draft.vertex_ids is not None
    if not len(edge):
        return draft, edge
    keys = np.column_stack([np.sort(draft.edges[edge]), place])
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    vertex = len(draft.vertices) + which.ravel()
    names = pd.Index([f"added vertex {k + 1}" for k in range(vertex.min(), vertex.max() + 1)])
    vertices = np.vstack([draft.vertices, place[first]])

    once = np.unique(np.column_stack([edge, vertex]), axis=0, return_index=True)[1]
    once = once[np.lexsort((offset[once], edge[once]))]
    at, offset, new = edge[once], offset[once], vertex[once]
    whole = np.insert(np.arange(len(draft.edges)), at, at)
    start = np.insert(np.zeros(len(draft.edges)), at + 1, offset)
    lengths = np.insert(draft.lengths, at, offset) - start
    tail, head = np.insert(draft.edges[:, 0], at + 1, new), np.insert(draft.edges[:, 1], at, new)

    def moved(edge: Ints, offset: Floats) -> tuple[Ints, Floats]:
        piece = last_before((whole, start), edge, offset)
        return piece, (offset - start[piece]).clip(0, lengths[piece])

    if (bends := draft.bends) is not None:
        piece, inside = moved(bends.edge, bends.offset)
        on_end = [(bends.coordinates == vertices[end[piece]]).all(axis=1) for end in (tail, head)]
        stays = ~(on_end[0] | on_end[1])
        bends = Bends(piece[stays], inside[stays], bends.coordinates[stays])
    if (points := draft.points) is not None:
        piece, inside = moved(points.edge, points.offset)
        points = points._replace(edge=piece, offset=inside)
    cut = replace(
        draft,
        vertices=vertices,
        edges=np.column_stack([tail, head]),
        lengths=lengths,
        edge_data=draft.edge_data.iloc[whole],
        bends=bends,
        vertex_ids=draft.vertex_ids.astype(object).append(names.astype(object)),
        feature=draft.features[whole],
        points=points,
    )
    return cut, vertex


def open_loops(draft: Draft) -> Draft:
    """Split each self-loop by inserting a vertex at its farthest bend."""
    if draft.vertices is None or (bends := draft.bends) is None:
        return draft
    tail, head = draft.edges[bends.edge].T
    reach = np.linalg.norm(bends.coordinates - draft.vertices[tail], axis=1)
    loop = np.flatnonzero((tail == head) & (reach > 0))
    # Coordinates break ties, so that a loop and its reverse are cut at the same bend.
    loop = loop[np.lexsort((*bends.coordinates[loop].T, -reach[loop]))]
    at = loop[np.unique(bends.edge[loop], return_index=True)[1]]
    return cut_edges(draft, bends.edge[at], bends.offset[at], bends.coordinates[at])[0]
