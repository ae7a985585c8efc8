"""Histograms of pair distances on a forest, for a batch of patterns.

All points of an edge have the same two subtrees, at shifted distances. So each subtree is searched
once for each edge, and that serves every pattern of the batch.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.compiled import compilable, compiled, compiled_in_place, inlined
from dlnr.diagnostics.summaries.loops import step_function as steps
from dlnr.diagnostics.summaries.loops.circles import Edges
from dlnr.diagnostics.summaries.loops.histogram import (
    Histogram,
    add_distances,
    new_histogram,
    totals,
)
from dlnr.diagnostics.summaries.loops.pairs import Points
from dlnr.geometry.graph import Search, new_search, search_from_edge


class _Subtree(NamedTuple):
    """The edges beyond one end of an edge, the nearest first, with distances from that end."""

    ends: steps.Steps  # The number of ends of a circle.
    edge: Ints
    distance: Floats
    forward: Bools  # Whether the edge is entered at its tail.


class _Extent(NamedTuple):
    """The number of edges in a `_Subtree`, and where its number of ends becomes constant."""

    n_edges: int
    last_jump: float  # The distance beyond which `ends` is constant.
    final_ends: int  # The value of `ends` there.


class _Targets(NamedTuple):
    """One pattern's points on an edge, at negative distances, and then those in a subtree."""

    far: Floats
    weight: Floats
    to_edge: Floats  # The distance to the point's edge, which never decreases along the list.
    ahead: np.ndarray  # The subtree's number of ends at the point's distance.
    behind: np.ndarray  # That of the other subtree, for the circle around one of the edge's points.
    share: Floats


@compilable
def _new_subtree(n_vertices: int, n_points: int) -> _Subtree:
    edge, forward = np.empty(n_vertices, np.int64), np.empty(n_vertices, np.bool_)
    return _Subtree(steps.new_steps(n_vertices, n_points), edge, np.empty(n_vertices), forward)


@compiled
def tree_histograms(
    edges: Edges, points: Points, r: Floats, corrected: bool, tolerance: float, rounding: float
) -> Floats:
    """For each pattern, the sum of the weights of all ordered pairs in each bin of distance.

    Every edge must be longer than twice the tolerance.
    """
    n_vertices, n = len(edges.graph.first) - 1, (points.first[:, -1] - points.first[:, 0]).max()
    subtrees = _new_subtree(n_vertices, n), _new_subtree(n_vertices, n)
    ahead, behind = np.empty(n, np.int32), np.empty(n, np.int32)
    targets = _Targets(np.empty(n), np.empty(n), np.empty(n), ahead, behind, np.empty(n))
    hist, search = new_histogram(r, rounding, len(points.first), n), new_search(edges.graph)
    _edge_by_edge(edges, points, corrected, tolerance, search, subtrees, targets, hist)
    return totals(hist)


@compiled_in_place
def _edge_by_edge(
    edges: Edges,
    points: Points,
    corrected: bool,
    tolerance: float,
    search: Search,
    subtrees: tuple[_Subtree, _Subtree],
    targets: _Targets,
    hist: Histogram,
) -> None:
    first, reach = points.first, hist.reach
    for edge in range(len(edges.length)):
        n_own = 0
        for row in range(len(first)):
            n_own += first[row, edge + 1] - first[row, edge]
        if n_own == 0:
            continue
        uses = n_own * len(targets.far) / len(edges.length)  # Pairs for each edge of a subtree.
        extents = (
            _search(edges, search, edge, edges.tail[edge], reach, tolerance, uses, subtrees[0]),
            _search(edges, search, edge, edges.head[edge], reach, tolerance, uses, subtrees[1]),
        )
        for row in range(len(first)):
            factors = points.as_first[first[row, edge] : first[row, edge + 1]]
            for end in range(2 if len(factors) else 0):
                subtree, n_edges = subtrees[end], extents[end].n_edges
                size = _list_targets(
                    edges, points, row, edge, end, subtree, n_edges, reach, targets
                )
                if corrected:
                    steps.evaluate(subtree.ends, targets.far[:size], 0.0, targets.ahead)
                other, extent, length = subtrees[1 - end].ends, extents[1 - end], edges.length[edge]
                own = factors if end else factors[::-1]
                _add_pairs(own, length, targets, size, other, extent, corrected, hist, row)


@compiled_in_place
def _search(
    edges: Edges,
    search: Search,
    own: int,
    start: int,
    radius: float,
    tolerance: float,
    uses: float,
    subtree: _Subtree,
) -> _Extent:
    """Find the subtree at one end of an edge. The circle gains degree - 2 ends at a vertex."""
    graph, distance, size, final_ends, here = edges.graph, search.distance, 0, 1, 0.0
    found = search_from_edge(graph, search, own, (start, start), (0.0, 0.0), radius)
    for k in range(found):
        vertex = search.found[k]
        here, gain = distance[vertex], graph.first[vertex + 1] - graph.first[vertex] - 2
        steps.add_jump(subtree.ends.jumps, k, here + tolerance, gain)
        final_ends += gain
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            edge = graph.label[arc]
            if edge != own and distance[graph.neighbour[arc]] >= here:
                subtree.edge[size], subtree.distance[size] = edge, here
                subtree.forward[size] = edges.tail[edge] == vertex
                size += 1
    steps.index_jumps(subtree.ends, 1, found, radius, int(uses * found))
    return _Extent(size, here + tolerance, final_ends)


@inlined
def _list_targets(
    edges: Edges,
    points: Points,
    row: int,
    own: int,
    to_head: int,
    subtree: _Subtree,
    n_edges: int,
    radius: float,
    targets: _Targets,
) -> int:
    """List an edge's points, the farthest from one end first, and those within reach beyond it."""
    first, offset, as_second = points.first[row], points.offset, points.as_second
    far, weight, to_edge = targets.far, targets.weight, targets.to_edge
    low, high, length = first[own], first[own + 1], edges.length[own]
    for k in range(high - low):
        j = low + k if to_head else high - 1 - k
        far[k] = to_edge[k] = offset[j] - length if to_head else -offset[j]
        weight[k] = as_second[j]
    reach, seen = radius + far[high - low - 1], np.uint64(high - low)
    for k in range(n_edges):
        edge, here, forward = subtree.edge[k], subtree.distance[k], subtree.forward[k]
        if here > reach:
            break
        low, high, length = first[edge], first[edge + 1], edges.length[edge]
        for step in range(high - low):
            j = np.uint64(low + step if forward else high - 1 - step)
            distance = here + (offset[j] if forward else length - offset[j])
            if distance > reach:
                break
            far[seen], weight[seen], to_edge[seen] = distance, as_second[j], here
            seen += np.uint64(as_second[j] != 0)
    return np.int64(seen)  # type: ignore[return-value]


@inlined
def _add_pairs(
    as_first: Floats,
    length: float,
    targets: _Targets,
    size: int,
    other: steps.Steps,
    extent: _Extent,
    corrected: bool,
    hist: Histogram,
    row: int,
) -> None:
    """Add the pairs from an edge's points, which come first among the targets, to later ones."""
    far, weight, to_edge, ahead, behind, share = targets
    # Far enough out, the circle has passed every vertex behind, and a pair's weight is the same
    # for all of the edge's points. The part of the list for which that fails only grows.
    for j in range(size):
        share[j] = weight[j] / steps.divisor(ahead[j] + extent.final_ends if corrected else 1)
    start, within, varying = 0, 0, 0
    for k in range(len(as_first)):
        gap = -far[k]
        shift = 2 * gap - length
        while start < len(as_first) and far[start] <= far[k]:  # Coincident points make no pair.
            start += 1
        while within < size and to_edge[within] + gap <= hist.reach:
            within += 1
        while varying < within and to_edge[varying] + shift <= extent.last_jump:
            varying += 1
        if as_first[k] == 0:
            continue
        if corrected:
            steps.evaluate(other, far[start:varying], shift, behind[start:])
            for j in range(np.uint64(start), np.uint64(varying)):
                share[j] = weight[j] / steps.divisor(ahead[j] + behind[j])
        add_distances(hist, row, far[start:within], gap, share[start:], as_first[k])
