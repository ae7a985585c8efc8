"""Compiled shortest-path searches and topological sorting, on adjacency arrays."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, frozen
from dlnr.compiled import compilable, compiled, compiled_in_place, inlined


class Graph(NamedTuple):
    """Arcs grouped by the node that they leave: those of `v` are ``first[v]:first[v + 1]``."""

    first: Ints
    neighbour: Ints
    length: Floats
    label: Ints  # The edge or piece that an arc stands for.


class Search(NamedTuple):
    """The result of Dijkstra's search, with work arrays that the next search reuses."""

    distance: Floats  # For each node; infinite where not found.
    found: Ints  # Nodes, nearest first.
    size: Ints  # One element: how many were found.
    heap_distance: Floats
    heap_node: Ints


def directed_graph(n_nodes: int, tail: Ints, head: Ints, length: Floats) -> Graph:
    """The graph with an arc from each tail to its head."""
    first, order = group(tail, n_nodes)
    return Graph(first, head[order], length[order], order)


def undirected_graph(n_nodes: int, tail: Ints, head: Ints, length: Floats) -> Graph:
    """The graph with an arc each way."""
    both = directed_graph(n_nodes, np.r_[tail, head], np.r_[head, tail], np.r_[length, length])
    return both._replace(label=both.label % len(tail))


def group(key: Ints, n_keys: int) -> tuple[Ints, Ints]:
    """Stable counting sort: the items with key `k` are ``order[first[k]:first[k + 1]]``."""
    first, order = np.zeros(n_keys + 2, np.int64), np.empty(len(key), np.int64)
    _count_and_place(frozen(key.view()), first, order)  # One signature, so one compilation.
    return first[:-1], order


@compiled_in_place
def _count_and_place(key: Ints, first: Ints, order: Ints) -> None:
    for k in key:
        first[k + 2] += 1
    for k in range(2, len(first)):
        first[k] += first[k - 1]
    for item in range(len(key)):
        order[first[key[item] + 1]] = item
        first[key[item] + 1] += 1


@compiled
def topological_arcs(graph: Graph, in_degree: Ints) -> Ints:
    """Labels of the arcs, each after all that lead to it; those on or after a cycle are left out.

    The walk is depth first, so the arcs of an unbranched chain stay together.
    """
    waiting = in_degree.copy()
    order = np.empty(len(graph.label), np.int64)
    stack = np.empty(len(graph.label), np.int64)
    done = height = 0
    for source in range(len(in_degree)):
        node = source if in_degree[source] == 0 else -1
        while node >= 0 or height:
            if node >= 0:
                for arc in range(graph.first[node + 1] - 1, graph.first[node] - 1, -1):
                    stack[height] = arc
                    height += 1
            node = -1
            if height:
                height -= 1
                order[done] = graph.label[stack[height]]
                done += 1
                head = graph.neighbour[stack[height]]
                waiting[head] -= 1
                if waiting[head] == 0:
                    node = head
    return order[:done]


@compilable
def new_search(graph: Graph) -> Search:
    """Allocate the work arrays for searches over `graph`, by one thread at a time."""
    n_nodes, room = len(graph.first) - 1, len(graph.neighbour) + 2
    return Search(
        np.full(n_nodes, np.inf),
        np.empty(n_nodes, np.int64),
        np.zeros(1, np.int64),
        np.empty(room),
        np.empty(room, np.int64),
    )


@inlined
def _push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> None:
    hole = size
    while hole and key < keys[(hole - 1) >> 1]:
        keys[hole], nodes[hole] = keys[(hole - 1) >> 1], nodes[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    keys[hole], nodes[hole] = key, node


@inlined
def _drop_top(keys: Floats, nodes: Ints, size: int) -> None:
    """Remove the heap's minimum; `size` is the heap's size afterwards."""
    key, node = keys[size], nodes[size]
    hole, child = 0, 1
    while child < size:
        child += keys[child + 1] < keys[child]
        if key <= keys[child]:
            break
        keys[hole], nodes[hole] = keys[child], nodes[child]
        hole, child = child, 2 * child + 1
    keys[hole], nodes[hole] = key, node


@compiled_in_place
def search_from_edge(
    graph: Graph,
    search: Search,
    edge: int,
    ends: tuple[int, int],
    gaps: tuple[float, float],
    reach: float,
) -> int:
    """Dijkstra's search, out to `reach`, from a place on `edge` that is `gaps` from its `ends`.

    The edge itself is not crossed. Returns the number of nodes found.
    """
    first, neighbour, length, label = graph
    distance, found, size, keys, nodes = search
    for k in range(size[0]):
        distance[found[k]] = np.inf
    waiting = count = 0
    for side in range(2):
        if gaps[side] <= reach and gaps[side] < distance[ends[side]]:
            distance[ends[side]] = gaps[side]
            _push(keys, nodes, waiting, gaps[side], ends[side])
            waiting += 1
    while waiting:
        here, node = keys[0], nodes[0]
        waiting -= 1
        _drop_top(keys, nodes, waiting)
        if here > distance[node]:
            continue
        found[count] = node
        count += 1
        for arc in range(first[node], first[node + 1]):
            there = here + length[arc]
            if there < distance[neighbour[arc]] and there <= reach and label[arc] != edge:
                distance[neighbour[arc]] = there
                _push(keys, nodes, waiting, there, neighbour[arc])
                waiting += 1
    size[0] = count
    return count


@compiled_in_place
def search_from_node(graph: Graph, search: Search, node: int, reach: float) -> int:
    """Dijkstra's search from a node, out to `reach`. Returns the number of nodes found."""
    return search_from_edge(graph, search, np.int64(-1), (node, node), (0.0, 0.0), reach)  # type: ignore[arg-type]


def nearest_source(graph: Graph, sources: Ints) -> tuple[Floats, Ints]:
    """Each node's distance from the nearest source, and the nodes reached, nearest first."""
    hub = len(graph.first) - 1
    with_hub = Graph(
        np.append(graph.first, graph.first[-1] + len(sources)),
        np.append(graph.neighbour, sources),
        np.append(graph.length, np.zeros(len(sources))),
        np.append(graph.label, np.zeros(len(sources), np.int64)),
    )
    search = new_search(with_hub)
    count = search_from_node(with_hub, search, hub, np.inf)
    return search.distance[:hub], search.found[1:count]
