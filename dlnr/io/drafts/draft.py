"""A network as its source gives it: what every reader returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.geometry.network import Bends
from dlnr.geometry.topology import components
from dlnr.io.drafts.space import CoordinateSpace
from dlnr.io.tables.table import SourceTable
from dlnr.phrases import count, position

_OVERSHOOT = 1e-3  # The share of its edge by which a rounded offset may pass the end.


class DraftPoints(NamedTuple):
    """Points that came with a network, on the edges of its draft."""

    edge: Ints
    offset: Floats
    marks: SourceTable
    distance: Floats | None = None  # How far they were moved, if they were snapped.


@dataclass(frozen=True, eq=False, kw_only=True)
class Draft:
    """Edges in the network's unit, which may still have length zero, cycles and any direction."""

    source: str
    space: CoordinateSpace
    vertices: Floats | None
    edges: Ints
    lengths: Floats
    edge_data: pd.DataFrame
    bends: Bends | None = None
    vertex_ids: pd.Index | None = None  # None for lines, whose ends have no ids.
    # The source's id for each edge, or None for their numbers.
    edge_ids: pd.Index | None = None
    # The row of the source that each edge is a piece of, ascending. `edge_ids` is by that row.
    feature: Ints | None = None
    bridges: int = 0  # How many edges, at the end, close gaps and are not the source's.
    directed: bool = True
    arbitrary: bool = False  # Whether the directions come only from the order of storage.
    separate: bool = False  # Whether several parts are expected, so that they get no warning.
    # For neurons: where the trees start, the longest first, and the soma, its centre first.
    roots: Ints | None = None
    soma: Ints | None = None
    points: DraftPoints | None = None
    # What the source's stated lengths were multiplied by, or None if they were measured anew.
    length_factor: float | None = None

    @property
    def features(self) -> Ints:
        """For each edge, the row of the source that it comes from."""
        return np.arange(len(self.edges)) if self.feature is None else self.feature

    @property
    def ids(self) -> pd.Index:
        """The vertices' ids in the source."""
        return pd.RangeIndex(self.edges.max() + 1) if self.vertex_ids is None else self.vertex_ids

    def label(self, vertex: int | np.integer) -> str:
        """A vertex's id for messages, or its coordinates if it has none."""
        if self.vertex_ids is None and self.vertices is not None:
            return position(self.vertices[vertex])
        return str(self.ids[vertex])

    def corner_order(self) -> tuple[Ints, Floats, Ints]:
        """The edge and offset of all polyline vertices, sorted, and the order that sorts them.

        That order indexes the edges' starts, followed by all bends, followed by the edges' ends.
        """
        edges = np.arange(len(self.edges))
        inside = (edges[:0], self.lengths[:0]) if self.bends is None else self.bends[:2]
        edge = np.concatenate([edges, inside[0], edges])
        offset = np.concatenate([np.zeros(len(edges)), inside[1], self.lengths])
        order = np.lexsort((offset, edge))
        return edge[order], offset[order], order

    def corners(self) -> tuple[Ints, Floats, Floats]:
        """The edge, offset and coordinates of all polyline vertices, sorted by edge and offset."""
        assert self.vertices is not None
        edge, offset, order = self.corner_order()
        start, end = self.vertices[self.edges.T]
        inside = [] if self.bends is None else [self.bends.coordinates]
        return edge, offset, np.vstack([start, *inside, end])[order]


def chords(vertices: Floats, edges: Ints) -> Floats:
    """The straight distances between the edges' ends."""
    return np.linalg.norm(vertices[edges[:, 1]] - vertices[edges[:, 0]], axis=1)


def tree_draft(
    source: str, space: CoordinateSpace, vertices: Floats, parent: Ints, ids: pd.Index, data: Any
) -> Draft:
    """A neuron's draft, with an edge to each node from its `parent`, which is -1 for a root.

    An edge takes the id and the row of `data` of the node that it leads to.
    """
    child, roots = np.flatnonzero(parent >= 0), np.flatnonzero(parent < 0)
    edges = np.column_stack([parent[child], child])
    lengths, part = chords(vertices, edges), components(len(parent), *edges.T)
    size = np.bincount(part[child], lengths, len(parent))
    return Draft(
        source=source,
        space=space,
        vertices=vertices,
        edges=edges,
        lengths=lengths,
        edge_data=pd.DataFrame(data).iloc[child],
        vertex_ids=ids,
        edge_ids=ids[child],
        roots=roots[np.argsort(-size[part[roots]], kind="stable")],
    )


def offsets_within(
    offset: Floats, length: Floats, table: SourceTable, header: Any, problem: str
) -> Floats:
    """Clip offsets to their edges, and raise an error if one is off by more than rounding."""
    beyond = np.abs(offset - offset.clip(0, length))
    table.refuse(beyond > _OVERSHOOT * length, header, problem)
    if rounded := (beyond > 1e-12 * length).sum():
        table.context.notes.append(
            f"Moved {count(rounded, 'point')} from just past an edge's end onto it."
        )
    return offset.clip(0, length)
