"""Histograms of the distances between points, with Ang's geometric correction.

A pair at distance t weighs 1 / m, where m is the number of places at distance t from its first
point: the ends of the circle. As in spatstat, a vertex within `tolerance` of the circle is one end.
Memory is linear in points plus edges, and no search goes beyond the last bin.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled, compiled_in_place, inlined
from dlnr.diagnostics.lookup import Steps, add_jump, clear, seal, step_value
from dlnr.diagnostics.tally import Tally, add_batch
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
    search: Search,
    ends: Steps,
) -> None:
    """Add all pairs, by one search from each point. ``correction[m]`` is the weight for m ends."""
    far, share = np.empty(len(points.offset) + 1), np.empty(len(points.offset) + 1)
    for edge in range(len(edges.length)):
        for i in range(points.first[edge], points.first[edge + 1]):
            if points.as_first[i] == 0:
                continue
            vertices = (edges.tail[edge], edges.head[edge])
            gaps = (points.offset[i], edges.length[edge] - points.offset[i])
            farthest = tally.reach + tolerance  # A vertex just beyond the circle is one of its ends.
            found = search_from_edge(edges.graph, search, edge, vertices, gaps, farthest)
            clear(ends, 0, tally.reach, found)
            _count_ends(edges.graph, search, edge, vertices, gaps, tolerance, tally.shift, ends)
            seal(ends)
            seen = _list_points(edges, points, search, edge, i, tally.reach, far, share)
            for j in range(seen):
                share[j] *= correction[max(step_value(ends, far[j]), 1)] if far[j] > 0 else 0.0
            add_batch(tally, far[:seen], 0.0, share, points.as_first[i])


@compiled_in_place
def _count_ends(
    graph: Graph,
    search: Search,
    own_edge: int,
    vertices: tuple[int, int],
    gaps: tuple[float, float],
    tolerance: float,
    rounding: float,
    ends: Steps,
) -> None:
    """The number of ends of the circle around a point, as a function of the radius."""
    distance = search.distance
    for side in range(2):  # The point cuts its own edge in two.
        other = distance[vertices[side]]
        for start, here, there in ((0.0, 0.0, other), (other + tolerance, other, 0.0)):
            stop = _last_radius(here, there, gaps[side], tolerance, rounding)
            if stop > start:
                add_jump(ends, start, 1)
                add_jump(ends, stop, -1)
    for vertex in search.found[: search.size[0]]:
        here, arriving, leaving = distance[vertex], 0, 0
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            other, length = distance[graph.neighbour[arc]], graph.length[arc]
            if graph.label[arc] == own_edge:
                continue
            # The jumps of edges on shortest paths are merged with those of their vertices.
            if other + length == here and here - tolerance > other + tolerance:
                arriving += 1
            elif here + length == other and other - tolerance > here + tolerance:
                leaving += 1
            else:
                stop = _last_radius(here, other, length, tolerance, rounding)
                if stop > here + tolerance:
                    leaving += 1
                    add_jump(ends, stop, -1)
        add_jump(ends, here - tolerance, 1 - arriving)
        add_jump(ends, here + tolerance, leaving - 1)


@inlined
def _last_radius(
    here: float, other: float, length: float, tolerance: float, rounding: float
) -> float:
    """Where the end that enters an edge at `here` stops: at the far vertex, or on meeting another.

    spatstat counts neither of two ends at the very radius at which they meet, so neither does this.
    """
    return min(here + length - tolerance, (here + other + length) / 2 - rounding)


@compiled_in_place
def _list_points(
    edges: Edges, points: Points, search: Search, own_edge: int, i: int, reach: float,
    far: Floats, weight: Floats,
) -> int:  # fmt: skip
    """List the points within reach of point `i`, with their distances."""
    graph, distance, offset, seen = edges.graph, search.distance, points.offset, 0
    for side in range(2):
        length = edges.length[own_edge]
        around = distance[edges.head[own_edge] if side else edges.tail[own_edge]]
        stop = points.first[own_edge + 1] if side else points.first[own_edge] - 1
        for j in range(i + 2 * side - 1, stop, 2 * side - 1):
            t = min(
                abs(offset[j] - offset[i]), around + (length - offset[j] if side else offset[j])
            )
            if t > reach and around > reach:
                break
            far[seen], weight[seen] = t, points.as_second[j]
            seen += t <= reach
    for vertex in search.found[: search.size[0]]:
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            edge = graph.label[arc]
            low, high = points.first[edge], points.first[edge + 1]
            if low == high or edge == own_edge:
                continue
            forward = edges.tail[edge] == vertex
            for k in range(high - low):
                j = low + k if forward else high - 1 - k
                by_tail = distance[edges.tail[edge]] + offset[j]
                by_head = distance[edges.head[edge]] + (graph.length[arc] - offset[j])
                if (by_tail <= by_head) != forward or min(by_tail, by_head) > reach:
                    break
                far[seen], weight[seen] = min(by_tail, by_head), points.as_second[j]
                seen += 1
    return seen
