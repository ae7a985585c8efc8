"""Histograms of the distances between points, with Ang's geometric correction.

A pair at distance t weighs 1 / m, where m is the number of places at distance t from its first
point: the ends of the circle. As in spatstat, a vertex within `tolerance` of the circle is one end.
Memory is linear in points plus edges, and no search goes beyond the last bin.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled, compiled_in_place, inlined
from dlnr.diagnostics.summaries.loops.lookup import Steps, add_jump, clear, seal, step_value
from dlnr.diagnostics.summaries.loops.tally import Tally, add_batch
from dlnr.geometry.graph import Graph, Search, search_from_edge


class Points(NamedTuple):
    """Points by edge and then by offset: those of edge `e` are ``first[e]:first[e + 1]``."""

    first: Ints
    offset: Floats
    as_first: Floats  # The weight of a point as the first of a pair; 0 leaves it out.
    as_second: Floats


class Edges(NamedTuple):
    """A network, as the loops below read it."""

    tail: Ints
    head: Ints
    length: Floats
    graph: Graph


@compiled
def tally_network(
    edges: Edges,
    points: Points,
    tally: Tally,
    correction: Floats,
    tolerance: float,
    overlap: float,
    search: Search,
    ends: Steps,
    table: Floats,
) -> None:
    """Add all pairs, point by point. ``correction[m]`` is the weight for m ends.

    Of two ends that meet inside an edge, both stop just before, and one then goes on for `overlap`.
    A small network comes with a `table` of its vertices' distances, which replaces the searches.
    """
    far, share = np.empty(len(points.offset) + 1), np.empty(len(points.offset) + 1)
    near, opened = np.empty(len(edges.length) + 1, np.int64), np.zeros(len(search.found), np.int64)
    farthest = tally.reach + tolerance  # A vertex just beyond the circle is one of its ends.
    for edge in range(len(edges.length)):
        a, b = edges.tail[edge], edges.head[edge]
        for i in range(points.first[edge], points.first[edge + 1]):
            if points.as_first[i] == 0:
                continue
            gaps = (points.offset[i], edges.length[edge] - points.offset[i])
            if len(table):
                size = _look_up(edges, table[a], table[b], edge, gaps, farthest, search, near)
            else:
                search_from_edge(edges.graph, search, edge, (a, b), gaps, farthest)
                size = _edges_found(edges, search, edge, near)
            clear(ends, 0, tally.reach, size)
            _count_ends(
                edges,
                search,
                near[:size],
                edge,
                gaps,
                tolerance,
                tally.shift,
                overlap,
                ends,
                opened,
            )
            seen = _list_points(
                edges, points, search.distance, near[:size], edge, i, tally.reach, far, share
            )
            for j in range(seen):
                share[j] *= correction[max(step_value(ends, far[j]), 1)] if far[j] > 0 else 0.0
            add_batch(tally, far[:seen], 0.0, share, points.as_first[i])


@compiled_in_place
def _look_up(
    edges: Edges,
    from_tail: Floats,
    from_head: Floats,
    own_edge: int,
    gaps: tuple[float, float],
    reach: float,
    search: Search,
    near: Ints,
) -> int:
    """Fill in a search's result from the table, and list the other edges that it reaches."""
    distance, count, size = search.distance, np.uint64(0), np.uint64(0)
    for vertex in range(len(distance)):
        shortest = min(gaps[0] + from_tail[vertex], gaps[1] + from_head[vertex])
        distance[vertex] = shortest if shortest <= reach else np.inf
        search.found[count] = vertex
        count += np.uint64(shortest <= reach)
    search.size[0] = count
    for edge in range(len(edges.length)):
        nearest = min(distance[np.uint64(edges.tail[edge])], distance[np.uint64(edges.head[edge])])
        near[size] = edge
        size += np.uint64((nearest <= reach) & (edge != own_edge))
    return np.int64(size)  # type: ignore[return-value]


@compiled_in_place
def _edges_found(edges: Edges, search: Search, own_edge: int, near: Ints) -> int:
    """List the other edges that a search has reached, each once."""
    graph, size = edges.graph, 0
    for vertex in search.found[: search.size[0]]:
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            other, near[size] = graph.neighbour[arc], graph.label[arc]
            is_mine = (vertex < other) | (search.distance[other] == np.inf)
            size += is_mine & (graph.label[arc] != own_edge)
    return size


@compiled_in_place
def _count_ends(
    edges: Edges,
    search: Search,
    near: Ints,
    own_edge: int,
    gaps: tuple[float, float],
    tolerance: float,
    rounding: float,
    overlap: float,
    ends: Steps,
    opened: Ints,
) -> None:
    """The number of ends of the circle around a point, as a function of the radius."""
    distance = search.distance
    for side in range(2):  # The point cuts its own edge in two.
        other = distance[edges.head[own_edge] if side else edges.tail[own_edge]]
        stop = _last_radius(0.0, other, gaps[side], tolerance, rounding)
        from_last = stop > other + tolerance
        if stop > 0:
            add_jump(ends, 0.0, 1)
            add_jump(ends, other + tolerance, int(from_last))
            _close(ends, stop, True, from_last, overlap)
    for edge in near:
        a, b = np.uint64(edges.tail[edge]), np.uint64(edges.head[edge])
        first, last = (a, b) if distance[a] < distance[b] else (b, a)
        stop = _last_radius(
            distance[first], distance[last], edges.length[edge], tolerance, rounding
        )
        # An end enters from the farther vertex only to meet the other one.
        from_first = stop > distance[first] + tolerance
        from_last = stop > distance[last] + tolerance
        opened[first] += from_first
        opened[last] += from_last
        _close(ends, stop, from_first, from_last, overlap)
    for vertex in search.found[: search.size[0]]:
        add_jump(ends, distance[vertex] - tolerance, 1)
        add_jump(ends, distance[vertex] + tolerance, opened[vertex] - 1)
        opened[vertex] = 0
    seal(ends)


@inlined
def _last_radius(
    here: float, other: float, length: float, tolerance: float, rounding: float
) -> float:
    """Where the end that enters an edge at `here` stops: at the far vertex, or at a meeting."""
    return min(here + length - tolerance, (here + other + length) / 2 - rounding)


@inlined
def _close(ends: Steps, stop: float, from_first: bool, from_last: bool, overlap: float) -> None:
    if overlap and from_last:
        add_jump(ends, stop, -1)
        add_jump(ends, stop + overlap, -1)
    else:
        add_jump(ends, stop, -int(from_first) - int(from_last))


@compiled_in_place
def _list_points(
    edges: Edges,
    points: Points,
    distance: Floats,
    near: Ints,
    own_edge: int,
    i: int,
    reach: float,
    far: Floats,
    weight: Floats,
) -> int:
    """List the points within reach of point `i`, with their distances."""
    first, offset, _, as_second = points
    length, seen = edges.length[own_edge], 0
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
    for edge in near:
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
