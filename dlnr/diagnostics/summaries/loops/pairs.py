"""Histograms of the distances between points, with Ang's geometric correction.

A pair at distance t weighs 1 / m, where m is the number of places at distance t from its first
point: the ends of the circle. As in spatstat, a vertex within `tolerance` of the circle is one end.
No search goes beyond the last bin.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled, compiled_in_place
from dlnr.diagnostics.summaries.loops.balls import Balls, ball_of
from dlnr.diagnostics.summaries.loops.circles import (
    Edges,
    Margins,
    Near,
    edges_reached,
    lesser,
    list_jumps,
    locate,
    new_near,
)
from dlnr.diagnostics.summaries.loops.lookup import Steps, divisor, evaluate, new_steps, seal
from dlnr.diagnostics.summaries.loops.tally import Tally, add_batch, new_tally, totals
from dlnr.geometry.graph import Search, new_search

_FEW = 4  # With up to this many points for each vertex within reach, all points are tried.


class Points(NamedTuple):
    """Points by edge and then by offset: those of edge `e` are ``first[e]:first[e + 1]``."""

    first: Ints
    offset: Floats
    as_first: Floats  # The weight of a point as the first of a pair; 0 leaves it out.
    as_second: Floats


class _Ways(NamedTuple):
    """By point: the ends of its edge, and its distance from the head."""

    tail: np.ndarray
    head: np.ndarray
    rest: Floats


class _Room(NamedTuple):
    """What the loop works in."""

    near: Near
    ends: Steps
    search: Search
    ball_vertices: np.ndarray  # Two rows, as has the next.
    ball_distances: Floats
    far: Floats
    share: Floats
    counts: np.ndarray


@compiled
def tally_network(
    edges: Edges, points: Points, r: Floats, corrected: bool, margins: Margins, balls: Balls
) -> Floats:
    """The sums over all pairs by bin."""
    n, n_vertices, n_edges = len(points.offset), len(edges.graph.first) - 1, len(edges.length)
    ways = _Ways(np.empty(n, np.uint32), np.empty(n, np.uint32), np.empty(n))
    for edge in range(n_edges):
        for j in range(points.first[edge], points.first[edge + 1]):
            ways.tail[j], ways.head[j] = edges.tail[edge], edges.head[edge]
            ways.rest[j] = edges.length[edge] - points.offset[j]
    room = _Room(
        near=new_near(edges, margins),
        ends=new_steps(2 * n_vertices + 2 * n_edges + 8, n),
        search=new_search(edges.graph),
        ball_vertices=np.empty((2, n_vertices), np.uint32),
        ball_distances=np.empty((2, n_vertices)),
        far=np.empty(n + 1),
        share=np.empty(n + 1),
        counts=np.empty(n, np.int32),
    )
    tally = new_tally(r, margins.rounding, n)
    _point_by_point(edges, points, ways, corrected, margins, balls, room, tally)
    return totals(tally)


@compiled_in_place
def _point_by_point(
    edges: Edges,
    points: Points,
    ways: _Ways,
    corrected: bool,
    margins: Margins,
    balls: Balls,
    room: _Room,
    tally: Tally,
) -> None:
    near, ends, search, vertices, distances, far, share, counts = room
    reach, graph = tally.reach, edges.graph
    farthest = reach + margins.tolerance  # A vertex just beyond the circle is one of its ends.
    for edge in range(len(edges.length)):
        if points.first[edge] == points.first[edge + 1]:
            continue
        around = (
            ball_of(edges.tail[edge], balls, graph, search, farthest, (vertices[0], distances[0])),
            ball_of(edges.head[edge], balls, graph, search, farthest, (vertices[1], distances[1])),
        )
        for i in range(points.first[edge], points.first[edge + 1]):
            if points.as_first[i] == 0:
                continue
            gaps = (points.offset[i], edges.length[edge] - points.offset[i])
            found = locate(near, around, gaps, farthest)
            if len(points.offset) <= _FEW * found:
                seen = _try_all(points, ways, near.distance, edge, i, reach, far, share)
            else:
                seen = _walk(edges, points, near, edge, i, reach, far, share)
            if corrected and seen:
                seal(ends, 0, list_jumps(edges, near, edge, gaps, margins, ends.jumps), reach, seen)
                evaluate(ends, far[:seen], 0.0, counts)
                for j in range(seen):
                    share[j] /= divisor(counts[j])
            for j in range(seen):
                share[j] = share[j] if far[j] > 0 else 0.0  # Coincident points make no pair.
            add_batch(tally, far[:seen], 0.0, share, points.as_first[i])


@compiled_in_place
def _try_all(
    points: Points,
    ways: _Ways,
    distance: Floats,
    own_edge: int,
    i: int,
    reach: float,
    far: Floats,
    weight: Floats,
) -> int:
    """The same as `_walk`, but with no branch that the processor could guess wrong."""
    first, offset, _, as_second = points
    for j in range(len(offset)):
        far[j] = lesser(distance[ways.tail[j]] + offset[j], distance[ways.head[j]] + ways.rest[j])
    for j in range(first[own_edge], first[own_edge + 1]):
        far[j] = min(far[j], abs(offset[j] - offset[i]))
    seen = np.uint64(0)
    for j in range(len(offset)):
        t = far[j]
        far[seen], weight[seen] = t, as_second[j]
        seen += np.uint64(t <= reach)
    return np.int64(seen)  # type: ignore[return-value]


@compiled_in_place
def _walk(
    edges: Edges,
    points: Points,
    near: Near,
    own_edge: int,
    i: int,
    reach: float,
    far: Floats,
    weight: Floats,
) -> int:
    """List the points within reach of point `i`, with their distances."""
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
