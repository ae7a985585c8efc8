"""A network as its source gives it: what every reader returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.geometry.network import Bends
from dlnr.io.drafts.space import Space
from dlnr.io.tables.table import Table
from dlnr.phrases import count, position

_OVERSHOOT = 1e-3  # The share of its edge by which a rounded offset may pass the end.


class Placed(NamedTuple):
    """Points that came with a network, on the edges of its draft."""

    edge: Ints
    offset: Floats
    marks: Table


@dataclass(frozen=True, eq=False, kw_only=True)
class Draft:
    """Edges in the network's unit, which may still have length zero, cycles and any direction."""

    source: str
    space: Space
    vertices: Floats | None
    edges: Ints
    lengths: Floats
    edge_data: pd.DataFrame
    bends: Bends | None = None
    vertex_ids: pd.Index | None = None  # None for lines, whose ends have no ids.
    # The source's id for each edge, or None for their numbers.
    edge_ids: pd.Index | None = None
    # For lines: the feature that each edge is a piece of, ascending. `edge_ids` is by feature.
    feature: Ints | None = None
    directed: bool = True
    separate: bool = False  # Whether the parts are apart by design, and not by a fault.
    points: Placed | None = None

    @property
    def ids(self) -> pd.Index:
        """What the user calls the vertices."""
        return pd.RangeIndex(self.edges.max() + 1) if self.vertex_ids is None else self.vertex_ids

    def label(self, vertex: int | np.integer) -> str:
        """What the user can find a vertex by."""
        if self.vertex_ids is None and self.vertices is not None:
            return position(self.vertices[vertex])
        return str(self.ids[vertex])


def chords(vertices: Floats, edges: Ints) -> Floats:
    """The straight distances between the edges' ends."""
    return np.linalg.norm(vertices[edges[:, 1]] - vertices[edges[:, 0]], axis=1)


def offsets_within(
    offset: Floats, length: Floats, table: Table, header: Any, problem: str
) -> Floats:
    """The rows' offsets on edges of these lengths, which only rounding may take them past."""
    beyond = np.abs(offset - offset.clip(0, length))
    table.refuse(beyond > _OVERSHOOT * length, header, problem)
    if rounded := (beyond > 1e-12 * length).sum():
        table.job.notes.append(
            f"Moved {count(rounded, 'point')} from just past an edge's end onto it."
        )
    return offset.clip(0, length)
