"""The histogram of directed distances, for the directed K-function."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled, compiled_in_place
from dlnr.diagnostics.summaries.loops import step_function as steps
from dlnr.geometry.graph import Graph, Search, new_search, search_from_node


class _DirectedWork(NamedTuple):
    """Work arrays, reused for each vertex."""

    search: Search
    ends: steps.Steps
    counts: np.ndarray
    far: Floats
    weight: Floats


@compiled
def depths(order: Ints, tail: Ints, head: Ints, length: Floats, n_vertices: int) -> Floats:
    """The longest directed distance from each vertex, where paths are unique."""
    depth = np.zeros(n_vertices)
    for edge in order[::-1]:
        depth[tail[edge]] = max(depth[tail[edge]], length[edge] + depth[head[edge]])
    return depth


@compiled
def depths_by_search(graph: Graph, search: Search, reach: float) -> Floats:
    """The longest shortest-path distance downstream of each vertex, exact up to `reach`."""
    depth = np.zeros(len(graph.first) - 1)
    for start in range(len(depth)):
        for vertex in search.found[: search_from_node(graph, search, start, reach)]:
            for arc in range(graph.first[vertex], graph.first[vertex + 1]):
                depth[start] = max(depth[start], search.distance[vertex] + graph.length[arc])
    return depth


@compiled
def directed_histogram(
    graph: Graph,
    head: Ints,
    length: Floats,
    first: Ints,
    offset: Floats,
    on_vertex: Ints,
    breaks: Floats,
    knots: Floats,
    eroded: Floats,
    tolerance: float,
) -> Floats:
    """The sum of the weights 1 / (m l) of all directed pairs, in each bin of distance.

    The function l is linear between its values `eroded` at `knots`.
    """
    sums, reach, most = np.zeros(len(breaks)), breaks[-1], len(offset) + len(on_vertex)
    far, weight = np.empty(most), np.empty(most)
    ends = steps.new_steps(2 * len(on_vertex) + len(head), most)
    work = _DirectedWork(new_search(graph), ends, np.empty(most, np.int32), far, weight)

    def add(t: float, mass: float) -> None:
        if 0 < t <= reach and t < knots[-1] - tolerance:  # Where l is 0, a pair has no weight.
            k = np.searchsorted(knots, t)
            share = (knots[k] - t) / (knots[k] - knots[k - 1])
            sums[np.searchsorted(breaks, t)] += mass / (
                eroded[k] + share * (eroded[k - 1] - eroded[k])
            )

    for vertex in range(len(on_vertex)):
        if on_vertex[vertex]:
            below = _list_below(graph, first, offset, on_vertex, vertex, reach, tolerance, work)
            for j in range(below):
                add(far[j], on_vertex[vertex] * weight[j])
    for edge in range(len(head)):
        if first[edge] == first[edge + 1]:
            continue
        below = _list_below(graph, first, offset, on_vertex, head[edge], reach, tolerance, work)
        for i in range(first[edge], first[edge + 1]):
            for j in range(i + 1, first[edge + 1]):
                if offset[j] - offset[i] > reach:
                    break
                add(offset[j] - offset[i], 1.0)
            for j in range(below if length[edge] - offset[i] <= reach else 0):
                add(length[edge] - offset[i] + far[j], weight[j])
    return sums


@compiled_in_place
def _list_below(
    graph: Graph,
    first: Ints,
    offset: Floats,
    on_vertex: Ints,
    start: int,
    reach: float,
    tolerance: float,
    work: _DirectedWork,
) -> int:
    """List the points at or downstream of a vertex, with their distances and 1 / m."""
    search, ends, counts, far, weight = work
    found, seen = search_from_node(graph, search, start, reach + tolerance), 0
    jumps, n_jumps = ends.jumps, 0
    for vertex in search.found[:found]:
        here = search.distance[vertex]
        far[seen], weight[seen] = here, on_vertex[vertex]
        seen += on_vertex[vertex] > 0
        leaving = 0
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            if graph.length[arc] > 2 * tolerance:
                leaving += 1
                n_jumps = steps.add_jump(jumps, n_jumps, here + graph.length[arc] - tolerance, -1)
            for j in range(first[graph.label[arc]], first[graph.label[arc] + 1]):
                if here + offset[j] > reach:
                    break
                far[seen], weight[seen] = here + offset[j], 1.0
                seen += 1
        n_jumps = steps.add_jump(jumps, n_jumps, here - tolerance, 1)
        n_jumps = steps.add_jump(jumps, n_jumps, here + tolerance, leaving - 1)
    steps.index_jumps(ends, 0, n_jumps, reach, seen)
    steps.evaluate(ends, far[:seen], 0.0, counts)
    for j in range(seen):
        weight[j] /= steps.divisor(counts[j])
    return seen
