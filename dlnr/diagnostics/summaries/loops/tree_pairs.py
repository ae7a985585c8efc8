"""The histogram of pair distances on a forest, where the points of an edge share one search."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats
from dlnr.compiled import compilable, compiled, compiled_in_place, inlined
from dlnr.diagnostics.summaries.loops import step_function as steps
from dlnr.diagnostics.summaries.loops.circles import Edges
from dlnr.diagnostics.summaries.loops.histogram import Histogram, add_batch, new_histogram, totals
from dlnr.diagnostics.summaries.loops.pairs import Points
from dlnr.geometry.graph import Search, new_search, search_from_edge


class Side(NamedTuple):
    """An edge's points and the subtree beyond one of its ends, with distances from that end.

    The edge's own points come first, at negative distances.
    """

    ends: steps.Steps  # The number of ends of a circle.
    far: Floats  # This and the next three are by point, in the order of the search.
    weight: Floats
    to_edge: Floats  # The distance to the point's edge, which never decreases along the list.
    ahead: np.ndarray  # The number of ends at the point's distance.


class _SideInfo(NamedTuple):
    """The number of points in a `Side`, and where its perimeter count becomes constant."""

    size: int
    last_jump: float  # The distance beyond which `ends` is constant.
    final_ends: int  # The value of `ends` there.


class _TreeWork(NamedTuple):
    """Work arrays, reused for each edge."""

    sides: tuple[Side, Side]
    search: Search
    behind: np.ndarray
    share: Floats


@compilable
def _new_side(n_vertices: int, n_points: int) -> Side:
    return Side(
        ends=steps.new_steps(n_vertices, n_points),
        far=np.empty(n_points),
        weight=np.empty(n_points),
        to_edge=np.empty(n_points),
        ahead=np.empty(n_points, np.int32),
    )


@compiled
def tree_histogram(
    edges: Edges, points: Points, r: Floats, corrected: bool, tolerance: float, rounding: float
) -> Floats:
    """The sum of the weights of all ordered pairs, in each bin of distance.

    Every edge must be longer than twice the tolerance. The points of an edge have the same two
    subtrees at shifted distances, so each subtree is searched once for each edge.
    """
    n_vertices, n = len(edges.graph.first) - 1, len(points.offset)
    sides = _new_side(n_vertices, n), _new_side(n_vertices, n)
    work = _TreeWork(sides, new_search(edges.graph), np.empty(n, np.int32), np.empty(n))
    hist = new_histogram(r, rounding, n)
    _edge_by_edge(edges, points, corrected, tolerance, work, hist)
    return totals(hist)


@compiled_in_place
def _edge_by_edge(
    edges: Edges,
    points: Points,
    corrected: bool,
    tolerance: float,
    work: _TreeWork,
    hist: Histogram,
) -> None:
    sides, search = work.sides, work.search
    for edge in range(len(edges.length)):
        low, high = points.first[edge], points.first[edge + 1]
        if low == high:
            continue
        info = (
            _list_side(edges, points, search, edge, False, hist.reach, tolerance, sides[0]),
            _list_side(edges, points, search, edge, True, hist.reach, tolerance, sides[1]),
        )
        for k in range(2):
            factors, length = points.as_first[low:high], edges.length[edge]
            _add_pairs(factors, length, k, info, corrected, work, hist)


@inlined
def _list_edge_points(points: Points, edge: int, length: float, to_head: bool, side: Side) -> None:
    """Begin a side's list with the edge's own points, the farthest from that end first."""
    low, high = points.first[edge], points.first[edge + 1]
    for k in range(high - low):
        j = low + k if to_head else high - 1 - k
        side.far[k] = side.to_edge[k] = points.offset[j] - length if to_head else -points.offset[j]
        side.weight[k] = points.as_second[j]


@inlined
def _list_side(
    edges: Edges,
    points: Points,
    search: Search,
    own: int,
    to_head: bool,
    radius: float,
    tolerance: float,
    side: Side,
) -> _SideInfo:
    """List the points toward one end of an edge. The circle gains degree - 2 ends at a vertex."""
    graph, distance, (first, offset, _, as_second) = edges.graph, search.distance, points
    _list_edge_points(points, own, edges.length[own], to_head, side)
    n_own, start = first[own + 1] - first[own], edges.head[own] if to_head else edges.tail[own]
    reach, seen, final_ends, here = radius + side.far[n_own - 1], np.uint64(n_own), 1, -np.inf
    found = search_from_edge(graph, search, own, (start, start), (0.0, 0.0), reach)
    for k in range(found):
        vertex = search.found[k]
        here, gain = distance[vertex], graph.first[vertex + 1] - graph.first[vertex] - 2
        steps.add_jump(side.ends.jumps, k, here + tolerance, gain)
        final_ends += gain
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            edge, length = graph.label[arc], graph.length[arc]
            if edge == own or distance[graph.neighbour[arc]] < here:
                continue
            low, high, forward = first[edge], first[edge + 1], edges.tail[edge] == vertex
            for step in range(high - low):
                j = np.uint64(low + step if forward else high - 1 - step)
                far = here + (offset[j] if forward else length - offset[j])
                if far > reach:
                    break
                side.far[seen], side.weight[seen], side.to_edge[seen] = far, as_second[j], here
                seen += np.uint64(as_second[j] != 0)
    size = np.int64(seen)
    steps.index_jumps(side.ends, 1, found, radius, size * (n_own + 1) // 2)
    steps.evaluate(side.ends, side.far[:size], 0.0, side.ahead)
    return _SideInfo(size, here + tolerance, final_ends)  # type: ignore[arg-type]


@inlined
def _add_pairs(
    as_first: Floats,
    length: float,
    end: int,
    info: tuple[_SideInfo, _SideInfo],
    corrected: bool,
    work: _TreeWork,
    hist: Histogram,
) -> None:
    """Add the pairs from an edge's points to all points toward its tail (`end` 0) or head (1)."""
    _, far, weight, to_edge, ahead = work.sides[end]
    other, (_, last_jump, final_ends) = work.sides[1 - end].ends, info[1 - end]
    size, reach, behind, share = info[end].size, hist.reach, work.behind, work.share
    # Far enough out, the circle has passed every vertex behind, and a pair's weight is the same
    # for all of the edge's points. The part of the list for which that fails only grows.
    for j in range(size):
        share[j] = weight[j] / steps.divisor(ahead[j] + final_ends if corrected else 1)
    start, within, varying = 0, 0, 0
    for k in range(len(as_first)):
        factor, gap = as_first[k if end else len(as_first) - 1 - k], -far[k]
        shift = 2 * gap - length
        while start < len(as_first) and far[start] <= far[k]:  # Coincident points make no pair.
            start += 1
        while within < size and to_edge[within] + gap <= reach:
            within += 1
        while varying < within and to_edge[varying] + shift <= last_jump:
            varying += 1
        if factor == 0:
            continue
        if corrected:
            steps.evaluate(other, far[start:varying], shift, behind[start:])
            for j in range(np.uint64(start), np.uint64(varying)):
                share[j] = weight[j] / steps.divisor(ahead[j] + behind[j])
        add_batch(hist, far[start:within], gap, share[start:], factor)
