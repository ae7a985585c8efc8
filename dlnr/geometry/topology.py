"""The graph structure of a network, which does not depend on lengths."""

from functools import cached_property

import numpy as np

from dlnr.arrays import Bools, Ints, frozen
from dlnr.compiled import compiled
from dlnr.errors import CycleError
from dlnr.geometry.graph import directed_graph, topological_arcs


class Topology:
    """A directed acyclic multigraph. A network shares it with its residual networks."""

    def __init__(self, n_vertices: int, edges: Ints) -> None:
        self.n_vertices = n_vertices
        self.tail: Ints = edges[:, 0].copy()
        self.head: Ints = edges[:, 1].copy()
        self.out_degree: Ints = np.bincount(self.tail, minlength=n_vertices)
        self.in_degree: Ints = np.bincount(self.head, minlength=n_vertices)
        graph = directed_graph(n_vertices, self.tail, self.head, np.ones(len(edges)))
        self.order: Ints = topological_arcs(graph, self.in_degree)
        if len(self.order) < len(edges):
            raise CycleError(self._cycle())

    def _cycle(self) -> list[int]:
        # Every edge that the order left out has another such edge before it: walk back.
        stuck = np.setdiff1d(np.arange(len(self.tail)), self.order)
        before = dict(zip(self.head[stuck].tolist(), self.tail[stuck].tolist(), strict=True))
        step_of: dict[int, int] = {}
        vertex = int(self.tail[stuck[0]])
        while vertex not in step_of:
            step_of[vertex] = len(step_of)
            vertex = before[vertex]
        cycle = list(step_of)[step_of[vertex] :][::-1]
        start = cycle.index(min(cycle))
        return cycle[start:] + cycle[:start]

    @property
    def degree(self) -> Ints:
        """The number of edges at each vertex, whatever their directions."""
        return self.in_degree + self.out_degree

    @cached_property
    def rank(self) -> Ints:
        """Each edge's position in the topological order."""
        rank = np.empty_like(self.order)
        rank[self.order] = np.arange(len(rank))
        return rank

    @cached_property
    def component(self) -> Ints:
        """Each vertex's connected component, ignoring directions."""
        return components(self.n_vertices, self.tail, self.head)

    @cached_property
    def is_forest(self) -> bool:
        """Whether there is no loop, even when directions are ignored."""
        return bool(len(self.tail) == self.n_vertices - (self.component.max() + 1))

    @cached_property
    def sources(self) -> Ints:
        """Vertices that edges only leave."""
        return frozen(np.flatnonzero((self.in_degree == 0) & (self.out_degree > 0)))

    @cached_property
    def sinks(self) -> Ints:
        """Vertices that edges only enter."""
        return frozen(np.flatnonzero((self.out_degree == 0) & (self.in_degree > 0)))

    @cached_property
    def drains(self) -> Bools:
        """For each vertex, whether its component has several sources and one sink, as a river.

        This decides the root's end only for a network whose direction was not given.
        """
        size = self.component.max() + 1
        sources = np.bincount(self.component[self.sources], minlength=size)
        sinks = np.bincount(self.component[self.sinks], minlength=size)
        return ((sources > 1) & (sinks == 1))[self.component]

    @cached_property
    def rejoins(self) -> Bools:
        """For each vertex, whether two directed paths from one place might meet again there."""
        return (self.in_degree > 1) & (not self.is_forest)

    @cached_property
    def representative_edge(self) -> Ints:
        """The edge on which each vertex is placed: its first ingoing, else first outgoing."""
        home = np.full(self.n_vertices, -1)
        for ends in (self.tail, self.head):
            vertices, first = np.unique(ends, return_index=True)
            home[vertices] = first
        return home


def components(n_vertices: int, tail: Ints, head: Ints) -> Ints:
    """Label the connected components of an undirected graph from 0, by their lowest vertices."""
    return _labels(n_vertices, np.array([tail, head], np.int64))


@compiled
def _labels(n_vertices: int, ends: Ints) -> Ints:
    """Union-find. Each vertex points to a lower one of its component, or to itself."""
    lower = np.arange(n_vertices)
    for k in range(ends.shape[1]):
        a, b = ends[0, k], ends[1, k]
        while a != b:
            a, b = min(a, b), max(a, b)
            if lower[b] == b:
                lower[b] = a
            lower[b] = lower[lower[b]]  # Halving the paths keeps them short.
            b = lower[b]
    count = 0
    for v in range(n_vertices):
        is_first = lower[v] == v
        lower[v] = count if is_first else lower[lower[v]]
        count += is_first
    return lower
