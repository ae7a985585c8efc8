"""The directed K-function."""

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Floats, Ints, remembered
from dlnr.compiled import compiled, compiled_in_place
from dlnr.diagnostics.summaries.loops.lookup import (
    Steps,
    add_jump,
    clear,
    new_steps,
    seal,
    step_value,
)
from dlnr.diagnostics.summaries.summary import (
    GRID_SIZE,
    SummaryFunction,
    check_pairs,
    checked_grid,
    checked_tolerance,
)
from dlnr.geometry.cut import sort_by_edge
from dlnr.geometry.graph import Graph, Search, nearest_source, new_search, search_from_node
from dlnr.geometry.join import join_edges
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern


def directed_k_function(
    x: PointPattern, r: ArrayLike | None = None, tolerance: float | None = None
) -> SummaryFunction:
    """The K-function of ancestors and descendants, which is r for independent uniform points.

    K(r) = |L|² / (n (n - 1)) Σ 1 / (m(x_i, d) l(d)), over ordered pairs at a shortest directed
    distance 0 < d <= r. Here m(u, d) counts the places at that distance downstream of u, and l(d)
    is the length of the part of the network that has such a place. Beyond the longest directed
    distance there are no pairs, and the theoretical value stays level.

    Parameters
    ----------
    x : PointPattern
    r : array, optional
        Increasing distances. By default 513, from 0 to half the farthest place's from a source.
    tolerance : float, optional
        As for `k_function`.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [10]), [0, 0], [1, 3])
    >>> directed_k_function(x, r=[1, 2]).values  # 10² / 2 / (1 * 8)
    array([0.  , 6.25])
    """
    check_pairs(x)
    x = join_edges(x)
    network, shape = x.network, x.network.topology
    grid = np.linspace(0, _default_range(network), GRID_SIZE) if r is None else checked_grid(r)
    tolerance = checked_tolerance(tolerance, network)
    reach = float(grid[-1] + tolerance)
    knots, extent = _extent(network, reach)
    vertex = x.vertex
    inside = vertex < 0
    first, order = sort_by_edge(x.edge[inside], x.offset[inside], network.n_edges)
    sums = _histogram(
        network.downstream, shape.head, network.lengths.copy(), first, x.offset[inside][order],
        np.bincount(vertex[~inside], minlength=network.n_vertices), grid + tolerance, knots, extent,
        tolerance, new_search(network.downstream),
        new_steps(2 * network.n_vertices + 2 * network.n_edges),
    )  # fmt: skip
    values = sums.cumsum() * network.total_length**2 / (len(x) * (len(x) - 1))
    return SummaryFunction(
        "directed K", grid, values, np.minimum(grid, knots[-1]), unit=network.unit
    )


@remembered
def _default_range(network: Network) -> float:
    distance = nearest_source(network.downstream, network.topology.sources)[0]
    return float((distance[network.topology.tail] + network.lengths).max()) / 2


@remembered
def _extent(network: Network, reach: float) -> tuple[Floats, Floats]:
    """l(t), which is piecewise linear, at its knots. It is right up to `reach`."""
    shape, graph = network.topology, network.downstream
    if shape.rejoins.any():
        depth = _depths_by_search(graph, new_search(graph), reach)
    else:
        depth = _depths(shape.order, shape.tail, shape.head, network.lengths, shape.n_vertices)
    # An edge counts in full up to the depth below it, and not at all beyond that plus its length.
    knots = np.concatenate([[0.0], depth[shape.head], depth[shape.head] + network.lengths])
    order = np.argsort(knots, kind="stable")
    shrinking = np.repeat([0, 1, -1], [1, network.n_edges, network.n_edges])[order].cumsum()
    lost = shrinking[:-1] * np.diff(knots[order])
    return knots[order], np.append(lost[::-1].cumsum()[::-1], 0.0)


@compiled
def _depths(order: Ints, tail: Ints, head: Ints, length: Floats, n_vertices: int) -> Floats:
    """The longest directed distance from each vertex, where paths are unique."""
    depth = np.zeros(n_vertices)
    for edge in order[::-1]:
        depth[tail[edge]] = max(depth[tail[edge]], length[edge] + depth[head[edge]])
    return depth


@compiled
def _depths_by_search(graph: Graph, search: Search, reach: float) -> Floats:
    """The same on any network, or something beyond `reach` if it is."""
    depth = np.zeros(len(graph.first) - 1)
    for start in range(len(depth)):
        for vertex in search.found[: search_from_node(graph, search, start, reach)]:
            for arc in range(graph.first[vertex], graph.first[vertex + 1]):
                depth[start] = max(depth[start], search.distance[vertex] + graph.length[arc])
    return depth


@compiled
def _histogram(
    graph: Graph, head: Ints, length: Floats, first: Ints, offset: Floats, on_vertex: Ints,
    breaks: Floats, knots: Floats, extent: Floats, tolerance: float, search: Search, ends: Steps,
) -> Floats:  # fmt: skip
    sums, reach = np.zeros(len(breaks)), breaks[-1]
    far, weight = np.empty(len(offset) + len(on_vertex)), np.empty(len(offset) + len(on_vertex))

    def add(t: float, mass: float) -> None:
        if 0 < t <= reach and t < knots[-1] - tolerance:  # Where l is 0, a pair has no weight.
            k = np.searchsorted(knots, t)
            share = (knots[k] - t) / (knots[k] - knots[k - 1])
            sums[np.searchsorted(breaks, t)] += mass / (
                extent[k] + share * (extent[k - 1] - extent[k])
            )

    for vertex in range(len(on_vertex)):
        if on_vertex[vertex]:
            below = _below(
                graph, first, offset, on_vertex, vertex, reach, tolerance, search, ends, far, weight
            )
            for j in range(below):
                add(far[j], on_vertex[vertex] * weight[j])
    for edge in range(len(head)):
        if first[edge] == first[edge + 1]:
            continue
        below = _below(
            graph, first, offset, on_vertex, head[edge], reach, tolerance, search, ends, far, weight
        )
        for i in range(first[edge], first[edge + 1]):
            for j in range(i + 1, first[edge + 1]):
                if offset[j] - offset[i] > reach:
                    break
                add(offset[j] - offset[i], 1.0)
            for j in range(below if length[edge] - offset[i] <= reach else 0):
                add(length[edge] - offset[i] + far[j], weight[j])
    return sums


@compiled_in_place
def _below(
    graph: Graph, first: Ints, offset: Floats, on_vertex: Ints, start: int, reach: float,
    tolerance: float, search: Search, ends: Steps, far: Floats, weight: Floats,
) -> int:  # fmt: skip
    """List the points at or downstream of a vertex, with their distances and 1 / m."""
    found, seen = search_from_node(graph, search, start, reach + tolerance), 0
    clear(ends, 0, reach, found)
    for vertex in search.found[:found]:
        here = search.distance[vertex]
        far[seen], weight[seen] = here, on_vertex[vertex]
        seen += on_vertex[vertex] > 0
        leaving = 0
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            if graph.length[arc] > 2 * tolerance:
                leaving += 1
                add_jump(ends, here + graph.length[arc] - tolerance, -1)
            for j in range(first[graph.label[arc]], first[graph.label[arc] + 1]):
                if here + offset[j] > reach:
                    break
                far[seen], weight[seen] = here + offset[j], 1.0
                seen += 1
        add_jump(ends, here - tolerance, 1)
        add_jump(ends, here + tolerance, leaving - 1)
    seal(ends)
    for j in range(seen):
        weight[j] /= max(step_value(ends, far[j]), 1)
    return seen
