"""A network as its source gives it: what every reader returns."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.geometry.network import Bends
from dlnr.io.drafts.space import Space
from dlnr.io.tables.table import Table
from dlnr.phrases import position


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
