"""The directed acyclic linear network."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlnr.arrays import Bools, Floats, Ints, frozen
from dlnr.checks import finite_array, index_array
from dlnr.copies import refuse_lost_write
from dlnr.errors import CycleError, InputError
from dlnr.geometry.graph import Graph, directed_graph, nearest_source, undirected_graph
from dlnr.geometry.topology import Topology
from dlnr.phrases import count

# Distances that differ by less than this share of the total length differ only by rounding.
ROUNDING = 1e-13


class Bends(NamedTuple):
    """The corners inside curved edges: where each is on its edge, and where it is in space."""

    edge: Ints
    offset: Floats
    coordinates: Floats

    def plus(self, other: Bends) -> Bends:
        """Both sets of bends."""
        return Bends(
            np.append(self.edge, other.edge),
            np.append(self.offset, other.offset),
            np.vstack([self.coordinates, other.coordinates]),
        )


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Network:
    """A directed acyclic linear network. Lengths are data; coordinates are optional.

    Parameters
    ----------
    vertices : array (V, d) or None
        Coordinates in any dimension, or None for a network without geometry.
    edges : array (E, 2)
        The vertex that each edge leaves and the one that it enters, counted from 0. Parallel
        edges and several components are allowed; directed cycles are not.
    lengths : array (E,), optional
        Positive lengths. By default, the straight distances between the vertices.
    unit : str, optional
        The unit of length, for labels.
    edge_data : DataFrame or dict, optional
        Attributes with one row per edge. They can serve as covariates.
    bends : (edge, offset, coordinates), optional
        Corners that give edges a shape. They change no distance.
    crs : str, optional
        The coordinate reference system, for export to GeoPandas.

    Examples
    --------
    >>> Network([[0, 0], [0, 2], [3, 6], [-3, 6]], [[0, 1], [1, 2], [1, 3]], unit="m")
    <Network: out-tree, 4 vertices in 2-D, 3 edges, length 12 m>
    """

    vertices: Floats | None
    edges: Ints
    lengths: Floats
    unit: str | None
    bends: Bends | None
    crs: str | None
    topology: Topology
    _edge_data: pd.DataFrame | None

    def __init__(
        self,
        vertices: ArrayLike | None,
        edges: ArrayLike,
        lengths: ArrayLike | None = None,
        unit: str | None = None,
        *,
        edge_data: Any = None,
        bends: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
        crs: str | None = None,
    ) -> None:
        if bends is not None and lengths is None:
            raise InputError("A network with bends needs its lengths: pass lengths=.")
        points, pairs, sizes = checked_edges(vertices, edges, lengths)
        vars(self).update(
            vertices=None if points is None else frozen(points),
            edges=frozen(pairs),
            lengths=frozen(sizes),
            unit=unit,
            bends=_checked_bends(bends, points, sizes),
            crs=crs,
            topology=Topology(int(pairs.max()) + 1 if points is None else len(points), pairs),
            _edge_data=checked_table("edge_data", edge_data, len(pairs), "edges"),
        )

    def with_lengths(self, lengths: ArrayLike, unit: str | None = None) -> Network:
        """The network with the same junctions and attributes, other lengths and no geometry."""
        other = object.__new__(Network)
        vars(other).update(
            vertices=None,
            edges=self.edges,
            lengths=frozen(_checked_lengths(lengths, self.edges)),
            unit=unit,
            bends=None,
            crs=None,
            topology=self.topology,
            _edge_data=self._edge_data,
        )
        return other

    @property
    def n_vertices(self) -> int:
        """The number of vertices."""
        return self.topology.n_vertices

    @property
    def n_edges(self) -> int:
        """The number of edges."""
        return len(self.edges)

    @cached_property
    def total_length(self) -> float:
        """The sum of the edges' lengths, |L|."""
        return float(self.lengths.sum())

    @property
    def edge_data(self) -> pd.DataFrame:
        """A copy of the edges' attributes, one row per edge."""
        refuse_lost_write("edge_data", "Pass the changed table to a new Network as edge_data=.")
        if self._edge_data is None:
            return pd.DataFrame(index=range(self.n_edges))
        return self._edge_data.copy()

    @property
    def topological_order(self) -> Ints:
        """The edges in an order in which each comes after all that lead to it."""
        return self.topology.order.copy()

    @cached_property
    def roots(self) -> Ints:
        """The vertices where the network starts; for a component that drains to one, that one."""
        shape = self.topology
        starts = shape.sources[~shape.drains[shape.sources]]
        return frozen(np.union1d(starts, shape.sinks[shape.drains[shape.sinks]]))

    @cached_property
    def root_distance(self) -> Floats:
        """Each vertex's shortest directed distance from a root, or to the root it drains to."""
        distance = nearest_source(self.downstream, self.roots)[0]
        if self.topology.drains.any():
            to_root = nearest_source(self.upstream, self.roots)[0]
            distance = np.where(self.topology.drains, to_root, distance)
        return frozen(distance)

    @cached_property
    def ends_shortest_path(self) -> Bools:
        """By edge: whether it is the last of a shortest path from the root, up to rounding."""
        reach, shape = self.root_distance, self.topology
        detour = reach[shape.tail] + self.lengths - reach[shape.head]
        return frozen(detour <= ROUNDING * self.total_length)

    @property
    def kind(self) -> str:
        """A word for the shape: out-tree, in-tree, tree, forest, or network with loops."""
        shape = self.topology
        if not shape.is_forest:
            return "network with loops"
        if np.ptp(shape.component[shape.tail]) > 0:
            return "forest"
        if len(shape.sources) == 1:
            return "out-tree"
        return "in-tree" if len(shape.sinks) == 1 else "tree"

    @cached_property
    def downstream(self) -> Graph:
        """The graph for searches along the directions."""
        return directed_graph(self.n_vertices, self.topology.tail, self.topology.head, self.lengths)

    @cached_property
    def upstream(self) -> Graph:
        """The graph for searches against the directions."""
        return directed_graph(self.n_vertices, self.topology.head, self.topology.tail, self.lengths)

    @cached_property
    def both_ways(self) -> Graph:
        """The graph for searches that ignore the directions."""
        shape = self.topology
        return undirected_graph(self.n_vertices, shape.tail, shape.head, self.lengths)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        if self is other:
            return True
        arrays = [[n.vertices, n.edges, n.lengths, *(n.bends or [None] * 3)] for n in (self, other)]
        return (
            (self.unit, self.crs) == (other.unit, other.crs)
            and all(map(np.array_equal, *arrays))  # type: ignore[arg-type]
            and self.edge_data.equals(other.edge_data)
        )

    def __hash__(self) -> int:
        return hash((self.n_edges, self.total_length))

    def __reduce__(self) -> tuple[Any, ...]:
        build = partial(Network, edge_data=self._edge_data, bends=self.bends, crs=self.crs)
        return build, (self.vertices, self.edges, self.lengths, self.unit)

    def __repr__(self) -> str:
        space = "" if self.vertices is None else f" in {self.vertices.shape[1]}-D"
        length = f"{self.total_length:,.7g} {self.unit or ''}".strip()
        edges = count(self.n_edges, "edge")
        return (
            f"<Network: {self.kind}, {self.n_vertices:,} vertices{space}, {edges}, length {length}>"
        )


def checked_edges(
    vertices: ArrayLike | None, edges: ArrayLike, lengths: ArrayLike | None
) -> tuple[Floats | None, Ints, Floats]:
    """Check all of a network but its directions, and fill in the lengths."""
    pairs = index_array("edges", edges)
    if pairs.size == 0:
        raise InputError("A network needs at least one edge.")
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"edges must have shape (E, 2), from -> to, not {pairs.shape}.")
    if (loops := pairs[:, 0] == pairs[:, 1]).any():
        raise CycleError([int(pairs[loops.argmax(), 0])])
    if vertices is None:
        if lengths is None:
            raise InputError("A network without vertex coordinates needs lengths.")
        if pairs.max() > 10_000_000 + pairs.size:
            raise InputError(
                f"edges names vertex {pairs.max():,}, which looks like an id. "
                "Number the vertices from 0, or let read_pattern do it."
            )
        return None, pairs, _checked_lengths(lengths, pairs)
    points = finite_array("vertices", vertices)
    if points.ndim != 2 or points.shape[1] == 0:
        raise InputError(f"vertices must have shape (V, d), not {points.shape}.")
    if pairs.max() >= len(points):
        raise InputError(
            f"Edge {pairs.max(axis=1).argmax()} names vertex {pairs.max()}, but there are only "
            f"{len(points)} vertices. Indices count from 0."
        )
    if lengths is None:
        lengths = np.linalg.norm(points[pairs[:, 1]] - points[pairs[:, 0]], axis=1)
    return points, pairs, _checked_lengths(lengths, pairs)


def _checked_lengths(lengths: ArrayLike, edges: Ints) -> Floats:
    sizes = finite_array("lengths", lengths)
    if sizes.shape != (len(edges),):
        raise InputError(f"There are {len(edges)} edges, but lengths has shape {sizes.shape}.")
    if (sizes <= 0).any():
        edge = int((sizes <= 0).argmax())
        raise InputError(
            f"Edge {edge} (vertex {edges[edge, 0]} -> {edges[edge, 1]}) has length "
            f"{sizes[edge]:g}. Lengths must be positive: correct it, or merge the two vertices."
        )
    return sizes


def _checked_bends(
    bends: tuple[ArrayLike, ArrayLike, ArrayLike] | None, vertices: Floats | None, lengths: Floats
) -> Bends | None:
    if bends is None or np.size(bends[0]) == 0:
        return None
    edge, offset = index_array("bends.edge", bends[0]), finite_array("bends.offset", bends[1])
    coordinates = finite_array("bends.coordinates", bends[2])
    if vertices is None or coordinates.shape != (*offset.shape, vertices.shape[1]):
        raise InputError("Each bend needs an offset, and coordinates like those of the vertices.")
    if edge.shape != offset.shape or edge.max() >= len(lengths):
        raise InputError("Each bend needs an edge of the network.")
    if (off := (offset < 0) | (offset > lengths[edge])).any():
        raise InputError(f"Bend {off.argmax()} lies off its edge, {edge[off.argmax()]}.")
    order = np.lexsort((offset, edge))
    return Bends(frozen(edge[order]), frozen(offset[order]), frozen(coordinates[order]))


def checked_table(name: str, table: Any, n_rows: int, rows: str) -> pd.DataFrame | None:
    """Return a private DataFrame with `n_rows` rows, or None if there are no columns."""
    if table is None:
        return None
    try:
        frame = pd.DataFrame(table).reset_index(drop=True).copy()
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a DataFrame or a dict of columns: {error}.") from None
    if frame.shape[1] == 0:
        return None
    if len(frame) != n_rows:
        raise InputError(f"There are {n_rows} {rows}, but {name} has {len(frame)} rows.")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{name} has two columns called {twice!r}; rename one.")
    return frame
