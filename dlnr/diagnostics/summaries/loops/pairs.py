"""Histograms of the distances between points, with Ang's geometric correction.

A pair at distance t weighs 1 / m, where m is the number of places at distance t from its first
point: the ends of the circle. As in spatstat, a vertex within `tolerance` of the circle is one end.
No search goes beyond the last bin.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled, compiled_in_place
from dlnr.diagnostics.summaries.loops.circles import (
    Edges,
    Near,
    Ties,
    edges_reached,
    find_near,
    lesser,
    list_jumps,
    new_near,
)
from dlnr.diagnostics.summaries.loops.distance_cache import DistanceCache, look_up
from dlnr.diagnostics.summaries.loops.histogram import (
    Histogram,
    add_distances,
    new_histogram,
    totals,
)
from dlnr.diagnostics.summaries.loops.step_function import (
    Steps,
    divisor,
    evaluate,
    index_jumps,
    new_steps,
)
from dlnr.geometry.graph import Search, new_search

_FEW = 4  # With up to this many points for each vertex within reach, all points are tried.


class Points(NamedTuple):
    """Points by edge and then by offset: those of edge `e` are ``first[e]:first[e + 1]``.

    For several patterns, one after the other, `first` has a row for each.
    """

    first: Ints
    offset: Floats
    as_first: Floats  # The weight of a point as the first of a pair; 0 leaves it out.
    as_second: Floats


class _EdgeEnds(NamedTuple):
    """For each point: the tail and head of its edge, and its distance from that head."""

    tail: np.ndarray
    head: np.ndarray
    rest: Floats


class _PairWork(NamedTuple):
    """Work arrays, reused for each point."""

    near: Near
    ends: Steps
    search: Search
    vertices: np.ndarray  # This and the next have a row for each end of an edge.
    distances: Floats
    far: Floats
    share: Floats
    counts: np.ndarray


@compiled
def network_histogram(
    edges: Edges, points: Points, r: Floats, corrected: bool, ties: Ties, cache: DistanceCache
) -> Floats:
    """The sum of the weights of all ordered pairs, in each bin of distance."""
    n, n_vertices, n_edges = len(points.offset), len(edges.graph.first) - 1, len(edges.length)
    via = _EdgeEnds(np.empty(n, np.uint32), np.empty(n, np.uint32), np.empty(n))
    for edge in range(n_edges):
        for j in range(points.first[edge], points.first[edge + 1]):
            via.tail[j], via.head[j] = edges.tail[edge], edges.head[edge]
            via.rest[j] = edges.length[edge] - points.offset[j]
    work = _PairWork(
        near=new_near(edges, ties),
        ends=new_steps(2 * n_vertices + 2 * n_edges + 8, n),
        search=new_search(edges.graph),
        vertices=np.empty((2, n_vertices), np.uint32),
        distances=np.empty((2, n_vertices)),
        far=np.empty(n + 1),
        share=np.empty(n + 1),
        counts=np.empty(n, np.int32),
    )
    hist = new_histogram(r, ties.rounding, 1, n)
    _point_by_point(edges, points, via, corrected, ties, cache, work, hist)
    return totals(hist)[0]


@compiled_in_place
def _point_by_point(
    edges: Edges,
    points: Points,
    via: _EdgeEnds,
    corrected: bool,
    ties: Ties,
    cache: DistanceCache,
    work: _PairWork,
    hist: Histogram,
) -> None:
    near, ends, search, vertices, distances, far, share, counts = work
    reach, graph = hist.reach, edges.graph
    farthest = reach + ties.tolerance  # A vertex just beyond the circle is one of its ends.
    for edge in range(len(edges.length)):
        if points.first[edge] == points.first[edge + 1]:
            continue
        around = (
            look_up(edges.tail[edge], cache, graph, search, farthest, (vertices[0], distances[0])),
            look_up(edges.head[edge], cache, graph, search, farthest, (vertices[1], distances[1])),
        )
        for i in range(points.first[edge], points.first[edge + 1]):
            if points.as_first[i] == 0:
                continue
            gaps = (points.offset[i], edges.length[edge] - points.offset[i])
            found = find_near(near, around, gaps, farthest)
            if len(points.offset) <= _FEW * found:
                seen = _scan_all_points(points, via, near.distance, edge, i, reach, far, share)
            else:
                seen = _scan_near_edges(edges, points, near, edge, i, reach, far, share)
            if corrected and seen:
                n_jumps = list_jumps(edges, near, edge, gaps, ties, ends.jumps)
                index_jumps(ends, 0, n_jumps, reach, seen)
                evaluate(ends, far[:seen], 0.0, counts)
                for j in range(seen):
                    share[j] /= divisor(counts[j])
            for j in range(seen):
                share[j] = share[j] if far[j] > 0 else 0.0  # Coincident points make no pair.
            add_distances(hist, 0, far[:seen], 0.0, share, points.as_first[i])


@compiled_in_place
def _scan_all_points(
    points: Points,
    via: _EdgeEnds,
    distance: Floats,
    own_edge: int,
    i: int,
    reach: float,
    far: Floats,
    weight: Floats,
) -> int:
    """List the points within reach of point `i` by a scan of all points, without branching."""
    first, offset, _, as_second = points
    for j in range(len(offset)):
        far[j] = lesser(distance[via.tail[j]] + offset[j], distance[via.head[j]] + via.rest[j])
    for j in range(first[own_edge], first[own_edge + 1]):
        far[j] = min(far[j], abs(offset[j] - offset[i]))
    seen = np.uint64(0)
    for j in range(len(offset)):
        t = far[j]
        far[seen], weight[seen] = t, as_second[j]
        seen += np.uint64(t <= reach)
    return np.int64(seen)  # type: ignore[return-value]


@compiled_in_place
def _scan_near_edges(
    edges: Edges,
    points: Points,
    near: Near,
    own_edge: int,
    i: int,
    reach: float,
    far: Floats,
    weight: Floats,
) -> int:
    """List the points within reach of point `i` by a scan of the edges within reach."""
    first, offset, _, as_second = points
    distance, length, seen = near.distance, edges.length[own_edge], 0
    for side in range(2):
        around = distance[edges.head[own_edge] if side else edges.tail[own_edge]]
        stop = first[own_edge + 1] if side else first[own_edge] - 1
        for j in range(i + 2 * side - 1, stop, 2 * side - 1):
            t = min(
                abs(offset[j] - offset[i]), around + (length - offset[j] if side else offset[j])
            )
            if t > reach and around > reach:
                break
            far[seen], weight[seen] = t, as_second[j]
            seen += t <= reach
    for edge in near.edges[: edges_reached(edges, near, own_edge)]:
        to_tail, to_head = distance[edges.tail[edge]], distance[edges.head[edge]]
        low, high, length = first[edge], first[edge + 1], edges.length[edge]
        while low < high:  # Inward from the tail, and then from the head, while within reach.
            t = min(to_tail + offset[low], to_head + (length - offset[low]))
            if t > reach:
                break
            far[seen], weight[seen] = t, as_second[low]
            low, seen = low + 1, seen + 1
        while low < high and to_head + (length - offset[high - 1]) <= reach:
            far[seen], weight[seen] = to_head + (length - offset[high - 1]), as_second[high - 1]
            high, seen = high - 1, seen + 1
    return seen
