"""The directed acyclic linear network."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlnr.arrays import Bools, Floats, Ints, frozen
from dlnr.checks import check_choice, check_count
from dlnr.errors import InputError
from dlnr.geometry import orders
from dlnr.geometry.graph import Graph, directed_graph, nearest_source, undirected_graph
from dlnr.geometry.topology import Topology
from dlnr.geometry.validation import (
    Bends,
    Inherited,
    checked_geometry,
    checked_inherited,
    checked_lengths,
    checked_table,
    with_columns,
)
from dlnr.phrases import count

# Distances that differ by less than this share of the total length differ only by rounding.
ROUNDING = 1e-13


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
        Interior vertices that make edges polylines. They change no distance.
    crs : str, optional
        The coordinate reference system, for export to GeoPandas.
    inherited : tuple of arrays, optional
        The root distances, directions and branch orders that `restrict` passes on from a whole
        network to its part. They take precedence over `direction`.
    direction : {"away", "toward"}, optional
        Whether the edges, as given, lead away from the root, as on a dendrite, or toward it, as in
        a river. No edge is reversed. By default, a component leads toward its root if it has
        several sources and one sink, so an unbranched river needs "toward".

    See Also
    --------
    rooted_network : Build a network from edges in any direction, and a root.
    read_pattern : Read a network from a file.
    PointPattern : Points on a network.

    References
    ----------
    Rasmussen and Christensen, *Point processes on directed linear network*: the definition.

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
    inherited: Inherited | None
    topology: Topology
    _direction: str | None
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
        inherited: tuple[ArrayLike, ...] | None = None,
        direction: str | None = None,
    ) -> None:
        check_choice("direction", direction, ["away", "toward", None])
        points, pairs, sizes, bends = checked_geometry(vertices, edges, lengths, bends)
        n_vertices = int(pairs.max()) + 1 if points is None else len(points)
        vars(self).update(
            vertices=None if points is None else frozen(points),
            edges=frozen(pairs),
            lengths=frozen(sizes),
            unit=unit,
            bends=bends,
            crs=crs,
            inherited=checked_inherited(inherited, n_vertices, len(pairs)),
            topology=Topology(n_vertices, pairs),
            _direction=direction,
            _edge_data=checked_table("edge_data", edge_data, len(pairs), "edges"),
        )

    def with_lengths(self, lengths: ArrayLike, unit: str | None = None) -> Network:
        """Replace the edges' lengths, and drop the geometry.

        Junctions, edge attributes and the root's end stay. Distances and orders are computed anew,
        so a part of a larger network measures from its own roots.

        Parameters
        ----------
        lengths : array (E,)
            The new, positive lengths.
        unit : str, optional
            Their unit.

        Returns
        -------
        Network
            A network without coordinates.

        See Also
        --------
        residuals : A pattern on the network whose lengths are the integrated intensity.

        Examples
        --------
        >>> Network([[0, 0], [3, 4]], [[0, 1]]).with_lengths([7], "min")
        <Network: out-tree, 2 vertices, 1 edge, length 7 min>
        """
        geometry = dict.fromkeys(["vertices", "bends", "crs", "inherited"])
        sizes = frozen(checked_lengths(lengths, self.edges))
        return self._derive(**geometry, lengths=sizes, unit=unit, _direction=self.direction)

    def with_edge_data(self, table: Any = None, /, **columns: ArrayLike) -> Network:
        """Add edge attributes. A column replaces one of the same name, and the others stay.

        Parameters
        ----------
        table : DataFrame or dict, optional
            Columns with one row per edge, matched by position.
        **columns : array (E,)
            Further columns, by name.

        Returns
        -------
        Network
            A new network with these attributes.

        See Also
        --------
        PointPattern.with_edge_data : The same for a pattern's network.

        Examples
        --------
        >>> Network(None, [[0, 1], [1, 2]], [2, 3]).with_edge_data(width=[4, 1]).edge_data
           width
        0      4
        1      1
        """
        given = checked_table("edge_data", table, self.n_edges, "edges")
        added = ({} if given is None else dict(given.items())) | columns
        data = with_columns(self.edge_data, added, "edges")
        return self._derive(_edge_data=checked_table("edge_data", data, self.n_edges, "edges"))

    def _derive(self, **changes: Any) -> Network:
        """A copy with some fields changed, without validation and without memoised results."""
        other = object.__new__(Network)
        vars(other).update({f.name: getattr(self, f.name) for f in fields(self)} | changes)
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
        """A copy of the edges' attributes, one row per edge.

        Changing the copy does not change the network. Use `with_edge_data` for that.
        """
        if self._edge_data is None:
            return pd.DataFrame(index=range(self.n_edges))
        return self._edge_data.copy()

    @property
    def topological_order(self) -> Ints:
        """The edges in an order in which each comes after all that lead to it."""
        return self.topology.order.copy()

    @cached_property
    def drains(self) -> Bools:
        """For each vertex, whether the edges of its component lead toward the root."""
        if self.inherited is not None:
            return self.inherited.drains
        if self._direction is None:
            return self.topology.drains
        return frozen(np.full(self.n_vertices, self._direction == "toward"))

    @cached_property
    def direction(self) -> str | None:
        """Whether the edges lead "away" from the root or "toward" it; None if components differ."""
        return common_direction(self.drains[self.topology.tail])

    @cached_property
    def roots(self) -> Ints:
        """The root vertices: the sources, or the sinks where the edges lead toward the root.

        For a part of a larger network, these are the part's own ends nearest to the root.
        """
        topology = self.topology
        starts = topology.sources[~self.drains[topology.sources]]
        return frozen(np.union1d(starts, topology.sinks[self.drains[topology.sinks]]))

    @cached_property
    def root_distance(self) -> Floats:
        """Each vertex's shortest directed distance from a root, or to it, as in a river.

        For a part of a larger network, it is measured from the root of the whole.
        """
        if self.inherited is not None:
            return self.inherited.root_distance
        distance = nearest_source(self.downstream, self.roots)[0]
        if self.drains.any():
            to_root = nearest_source(self.upstream, self.roots)[0]
            distance = np.where(self.drains, to_root, distance)
        return frozen(distance)

    @cached_property
    def ends_shortest_path(self) -> Bools:
        """For each edge, whether it ends a shortest path from a source, up to rounding."""
        topology = self.topology
        reach = nearest_source(self.downstream, topology.sources)[0]
        detour = reach[topology.tail] + self.lengths - reach[topology.head]
        return frozen(detour <= ROUNDING * self.total_length)

    @cached_property
    def branch(self) -> Ints:
        """For each edge, the index of its unbranched stretch: its edge after `join_edges`."""
        opens = ~self.within_branch[self.topology.tail]
        first_edge = orders.branch_starts(self.topology.order, opens, self.lengths)[0]
        return frozen((np.cumsum(opens) - 1)[first_edge])

    @cached_property
    def within_branch(self) -> Bools:
        """For each vertex, whether it lies inside a branch, with one edge in and one out.

        In a part of a larger network, a vertex where the distance or an order jumps is a junction.
        """
        topology = self.topology
        within_branch = (topology.in_degree == 1) & (topology.out_degree == 1)
        if self.inherited is not None:
            before = topology.representative_edge[topology.tail]
            rise = np.diff(self.root_distance[self.edges])[:, 0]
            steps = np.abs(np.abs(rise) - self.lengths) > 1e-12 * self.root_distance.max()
            within_branch[
                np.where(self.drains[topology.tail], topology.tail, topology.head)[steps]
            ] = False
            for order in (self.branch_order, self.strahler_order):
                within_branch[topology.tail[order != order[before]]] = False
        return frozen(within_branch)

    @cached_property
    def branch_order(self) -> Ints:
        """Each edge's centrifugal branch order: 1 at the root, and one more beyond each fork.

        Where there are loops, the path with the fewest forks counts.
        """
        if self.inherited is not None:
            return self.inherited.branch_order
        return frozen(orders.branch_orders(orders.outward(self.topology, self.drains)))

    @cached_property
    def strahler_order(self) -> Ints:
        """Each edge's Strahler order: 1 at the tips, and one more where two of the highest meet.

        Braided channels, which part and meet again, do not raise it.
        """
        if self.inherited is not None:
            return self.inherited.strahler_order
        return frozen(orders.strahler_orders(orders.outward(self.topology, self.drains)))

    @cached_property
    def part(self) -> Ints:
        """For each edge, the index of its connected component."""
        return frozen(pd.factorize(self.topology.component[self.topology.tail])[0].astype(np.int64))

    def subtree(self, edge: int) -> Bools:
        """Select an edge and all edges beyond it, as seen from the root.

        Parameters
        ----------
        edge : int
            The subtree's first edge, counted from 0.

        Returns
        -------
        array of bool (E,)
            True for the edges of the subtree.

        See Also
        --------
        restrict : Keep the selected edges and their points.

        Examples
        --------
        >>> Network(None, [[0, 1], [1, 2], [0, 3]], [1, 1, 1]).subtree(0)
        array([ True,  True, False])
        """
        check_count("edge", edge, least=0)
        if edge >= self.n_edges:
            raise InputError(f"There is no edge {edge}: there are {self.n_edges}, counted from 0.")
        away = orders.outward(self.topology, self.drains)
        graph = self.upstream if self.drains[away.far[edge]] else self.downstream
        beyond = np.isfinite(nearest_source(graph, away.far[[edge]])[0])[away.near]
        beyond[edge] = True
        return beyond

    @property
    def kind(self) -> str:
        """The type of graph: "out-tree", "in-tree", "tree", "forest" or "network with loops"."""
        topology = self.topology
        if not topology.is_forest:
            return "network with loops"
        if np.ptp(topology.component[topology.tail]) > 0:
            return "forest"
        if len(topology.sources) == 1:
            return "out-tree"
        return "in-tree" if len(topology.sinks) == 1 else "tree"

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
        topology = self.topology
        return undirected_graph(self.n_vertices, topology.tail, topology.head, self.lengths)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        if self is other:
            return True
        arrays = [
            [n.vertices, n.edges, n.lengths, *(n.bends or [None] * 3), *(n.inherited or [None] * 4)]
            for n in (self, other)
        ]
        return (
            (self.unit, self.crs, self.direction) == (other.unit, other.crs, other.direction)
            and all(map(np.array_equal, *arrays))  # type: ignore[arg-type]
            and self.edge_data.equals(other.edge_data)
        )

    def __hash__(self) -> int:
        return hash((self.n_edges, self.total_length))

    def __reduce__(self) -> tuple[Any, ...]:
        build = partial(
            Network,
            edge_data=self._edge_data,
            bends=self.bends,
            crs=self.crs,
            inherited=self.inherited,
            direction=self._direction,
        )
        return build, (self.vertices, self.edges, self.lengths, self.unit)

    def __repr__(self) -> str:
        space = "" if self.vertices is None else f" in {self.vertices.shape[1]}-D"
        length = f"{self.total_length:,.7g} {self.unit or ''}".strip()
        edges = count(self.n_edges, "edge")
        return (
            f"<Network: {self.kind}, {self.n_vertices:,} vertices{space}, {edges}, length {length}>"
        )


def common_direction(toward_root: Bools) -> str | None:
    """The direction "toward" if all these edges lead toward the root, "away" if none, else None."""
    return "toward" if toward_root.all() else None if toward_root.any() else "away"
