"""A network cut at the points of a pattern, so that no intensity jumps inside a piece."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dlnr.arrays import Bools, Floats, Ints, frozen, ranges, remembered
from dlnr.compiled import compiled, compiled_in_place
from dlnr.geometry.graph import Graph, directed_graph, group, undirected_graph
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern, vertex_places


@dataclass(frozen=True, eq=False)
class Cut:
    """The graph whose *nodes* are the vertices and the distinct locations of points.

    Its arcs, the *pieces*, have no point in their interior. They are in topological order, so a
    quantity that propagates downstream takes one pass. Coincident points share a node, and a point
    on a vertex is at that vertex's node, so other code need not handle ties.
    """

    pattern: PointPattern
    node: Ints  # The node of each point.
    count: Floats  # The number of points at each node. The first nodes are the vertices.
    tail: Ints  # This and the following arrays have one value for each piece.
    head: Ints
    length: Floats
    offset: Floats

    @cached_property
    def edge(self) -> Ints:
        """The edge that each piece is part of."""
        return self.network.topology.order[np.cumsum(self.offset == 0) - 1]

    @property
    def network(self) -> Network:
        """The network that was cut."""
        return self.pattern.network

    @property
    def n_nodes(self) -> int:
        """The number of nodes."""
        return len(self.count)

    @cached_property
    def occupied(self) -> Ints:
        """The nodes that hold points."""
        return np.flatnonzero(self.count)

    @property
    def gaps(self) -> Floats:
        """The lengths of the pieces with points at both ends."""
        return self.length[(self.count[self.tail] > 0) & (self.count[self.head] > 0)]

    @cached_property
    def share(self) -> Floats:
        """For each piece, one over the out-degree of its start node."""
        return 1 / np.bincount(self.tail)[self.tail]

    @cached_property
    def rejoins(self) -> Bools:
        """For each node, whether two directed paths from one location might meet again there."""
        rejoins = np.zeros(self.n_nodes, np.bool_)
        rejoins[: self.network.n_vertices] = self.network.topology.rejoins
        return rejoins

    @cached_property
    def downstream(self) -> Graph:
        """The graph for searches along the directions."""
        return directed_graph(self.n_nodes, self.tail, self.head, self.length)

    @cached_property
    def upstream(self) -> Graph:
        """The graph for searches against the directions."""
        return directed_graph(self.n_nodes, self.head, self.tail, self.length)

    @cached_property
    def both_ways(self) -> Graph:
        """The graph for searches that ignore the directions."""
        return undirected_graph(self.n_nodes, self.tail, self.head, self.length)

    def points_at(self, nodes: Ints) -> tuple[Ints, Ints]:
        """The points at these nodes: each one's position in `nodes`, and its index."""
        first, points = self._points_by_node
        owner, k = ranges(first[nodes], first[nodes + 1] - first[nodes])
        return owner, points[k]

    @cached_property
    def _points_by_node(self) -> tuple[Ints, Ints]:
        return group(self.node, self.n_nodes)

    @cached_property
    def starts(self) -> Places:
        """Where each piece starts."""
        return Places(self.network, self.edge, self.offset)

    def places(self, nodes: Ints) -> Places:
        """The locations of these nodes."""
        edge, offset = vertex_places(self.network, np.arange(self.network.n_vertices))
        inside = self.offset > 0
        edge, offset = np.append(edge, self.edge[inside]), np.append(offset, self.offset[inside])
        return Places(self.network, edge[nodes], offset[nodes])

    @cached_property
    def path_count(self) -> Floats:
        """For each node, the number of points before it on the shortest path from a source.

        Of several equally short paths, the one with the most points counts.
        """
        network = self.network
        blocked = ~network.ends_shortest_path[self.edge] & (self.head < network.n_vertices)
        return _most_points(self.tail, self.head, blocked, self.count)


@remembered
def cut_at_points(x: PointPattern) -> Cut:
    """Cut a pattern's network at its points."""
    return _cut(x, x.edge, x.offset)


def cut_with(x: PointPattern, places: Places) -> tuple[Cut, Ints]:
    """Cut at the points and also at `places`. Returns the cut and the nodes of `places`."""
    edge, offset = np.append(x.edge, places.edge), np.append(x.offset, places.offset)
    cut = _cut(x, edge, offset)
    node = cut.node[: len(x)]
    count = np.bincount(node, minlength=cut.n_nodes).astype(np.float64)
    return replace(cut, node=node, count=count), cut.node[len(x) :]


def sort_by_edge(edge: Ints, offset: Floats, n_edges: int) -> tuple[Ints, Ints]:
    """Sort locations by edge and then by offset.

    Returns ``first, order``, where edge `e` has the locations ``order[first[e]:first[e + 1]]``.
    """
    if _is_sorted(frozen(edge.view()), frozen(offset.view())):
        return np.searchsorted(edge, np.arange(n_edges + 1)), np.arange(len(edge))
    first, order = group(edge, n_edges)
    if not _ascends(first, order, frozen(offset.view())):
        by_offset = np.argsort(offset)
        order = by_offset[group(edge[by_offset], n_edges)[1]]
    return first, order


def _cut(x: PointPattern, edge: Ints, offset: Floats) -> Cut:
    network, topology = x.network, x.network.topology
    first, order = sort_by_edge(edge, offset, network.n_edges)
    room, edges = len(order) + network.n_edges, (topology.tail, topology.head, network.lengths)
    node, count = np.empty(len(order), np.int64), np.zeros(topology.n_vertices + len(order))
    (tail, head), (length, start) = np.empty((2, room), np.int64), np.empty((2, room))
    pieces, places = (tail, head, length, start), (first, order, frozen(offset))
    n_nodes, size = _fill(topology.n_vertices, topology.order, edges, places, node, count, pieces)
    return Cut(x, node, count[:n_nodes], tail[:size], head[:size], length[:size], start[:size])


@compiled
def _is_sorted(edge: Ints, offset: Floats) -> bool:
    for k in range(1, len(edge)):
        if edge[k] < edge[k - 1] or (edge[k] == edge[k - 1] and offset[k] < offset[k - 1]):
            return False
    return True


@compiled
def _ascends(first: Ints, order: Ints, offset: Floats) -> bool:
    for edge in range(len(first) - 1):
        for k in range(first[edge] + 1, first[edge + 1]):
            if offset[order[k]] < offset[order[k - 1]]:
                return False
    return True


@compiled_in_place
def _fill(
    n_vertices: int,
    edge_order: Ints,
    edges: tuple[Ints, Ints, Floats],
    places: tuple[Ints, Ints, Floats],
    node: Ints,
    count: Floats,
    pieces: tuple[Ints, Ints, Floats, Floats],
) -> tuple[int, int]:
    """Fill in a cut's arrays, and return the numbers of nodes and of pieces."""
    (tails, heads, lengths), (first, order, offset) = edges, places
    tail, head, length, start = pieces
    n_nodes, p = n_vertices, 0
    for e in edge_order:
        current, position = tails[e], 0.0
        for k in range(first[e], first[e + 1] + 1):
            closing = k == first[e + 1]
            ahead = lengths[e] if closing else offset[order[k]]
            if ahead > position:
                tail[p], start[p], length[p] = current, position, ahead - position
                current, position = (heads[e] if ahead == lengths[e] else n_nodes), ahead
                n_nodes += current == n_nodes
                head[p] = current
                p += 1
            if not closing:
                node[order[k]] = current
                count[current] += 1
    return n_nodes, p


@compiled
def _most_points(tail: Ints, head: Ints, blocked: Bools, count: Floats) -> Floats:
    most = np.zeros(len(count))
    for p in range(len(tail)):
        if not blocked[p]:
            most[head[p]] = max(most[head[p]], most[tail[p]] + count[tail[p]])
    return most
