"""Histograms of the distances between points, with Ang's geometric correction.

A pair at distance t weighs 1 / m, where m is the number of places at distance t from its first
point: the ends of the circle. As in spatstat, a vertex within `tolerance` of the circle is one end.
Memory is linear in points plus edges, and no search goes beyond the last bin.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled, inlined
from dlnr.diagnostics.lookup import Bins, Steps, add_jump, bin_of, clear, seal, step_value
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
def tree_histogram(
    edges: Edges, points: Points, bins: Bins, correction: Floats, tolerance: float,
    search: Search, sides: tuple[Steps, Steps],
) -> Floats:  # fmt: skip
    """The histogram on a forest whose edges are longer than twice the tolerance.

    All points of an edge see the same two subtrees, only shifted, so each is searched once. The
    number of ends in a subtree changes by degree - 2 at each vertex. ``correction[m]`` is the
    weight for m ends.
    """
    first, offset, as_first, as_second = points
    histogram = np.zeros(len(bins.breaks))
    far, weight = np.empty((2, len(offset))), np.empty((2, len(offset)))
    gap, own = np.empty(len(offset)), np.empty(len(offset))
    seen = np.zeros(2, np.int64)
    for edge in range(len(edges.length)):
        low, high, length = first[edge], first[edge + 1], edges.length[edge]
        if low == high:
            continue
        for side in range(2):
            vertex = edges.head[edge] if side else edges.tail[edge]
            reach = bins.reach - (length - offset[high - 1] if side else offset[low])
            found = search_from_edge(edges.graph, search, edge, (vertex, vertex), (0.0, 0.0), reach)
            clear(sides[side], 1, bins.reach, found)
            seen[side] = _survey_subtree(
                edges, points, search, edge, reach, tolerance, sides[side], far[side], weight[side]
            )
            seal(sides[side])
        for side in range(2):
            size = 0
            for k in range(high - low):  # Nearest to this side first.
                i = high - 1 - k if side else low + k
                gap[size], own[size] = length - offset[i] if side else offset[i], as_first[i]
                size += as_first[i] != 0
            _across(
                gap[:size], own[:size], length, far[side, : seen[side]], weight[side],
                sides[side], sides[1 - side], bins, correction, histogram,
            )  # fmt: skip
        _within(
            offset[low:high], as_first[low:high], as_second[low:high], length,
            sides[0], sides[1], bins, correction, histogram,
        )  # fmt: skip
    return histogram


@compiled
def _survey_subtree(
    edges: Edges, points: Points, search: Search, blocked: int, reach: float, tolerance: float,
    ends: Steps, far: Floats, weight: Floats,
) -> int:  # fmt: skip
    """Note the jumps in the number of ends, and list the points with their distances."""
    graph, distance, seen = edges.graph, search.distance, 0
    for vertex in search.found[: search.size[0]]:
        here = distance[vertex]
        add_jump(ends, here + tolerance, graph.first[vertex + 1] - graph.first[vertex] - 2)
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            edge = graph.label[arc]
            if edge == blocked or distance[graph.neighbour[arc]] < here:
                continue
            low, high, forward = (
                points.first[edge],
                points.first[edge + 1],
                edges.tail[edge] == vertex,
            )
            for k in range(high - low):
                j = low + k if forward else high - 1 - k
                along = points.offset[j] if forward else graph.length[arc] - points.offset[j]
                if here + along > reach:
                    break
                far[seen], weight[seen] = here + along, points.as_second[j]
                seen += points.as_second[j] != 0
    return seen


@compiled
def _across(
    gap: Floats, own: Floats, length: float, far: Floats, weight: Floats, ahead: Steps,
    behind: Steps, bins: Bins, correction: Floats, histogram: Floats,
) -> None:  # fmt: skip
    """Pairs from an edge's points, `gap` from one of its ends, to points `far` beyond that end."""
    for j in range(len(far)):
        beyond, second = far[j], weight[j]
        ends_ahead = step_value(ahead, beyond)
        for i in range(len(gap)):
            t = beyond + gap[i]
            if t > bins.reach:
                break
            ends = ends_ahead + step_value(behind, t - (length - gap[i]))
            histogram[bin_of(bins, t)] += own[i] * second * correction[np.uint64(ends)]


@compiled
def _within(
    offset: Floats, as_first: Floats, as_second: Floats, length: float, tail_side: Steps,
    head_side: Steps, bins: Bins, correction: Floats, histogram: Floats,
) -> None:  # fmt: skip
    """Pairs on one edge, both ways round."""
    for i in range(len(offset)):
        for j in range(i + 1, len(offset)):
            t = offset[j] - offset[i]
            if t > bins.reach:
                break
            if t > 0:
                forth = 1 + step_value(tail_side, t - offset[i])
                back = 1 + step_value(head_side, t - (length - offset[j]))
                histogram[bin_of(bins, t)] += (
                    as_first[i] * as_second[j] * correction[forth]
                    + as_first[j] * as_second[i] * correction[back]
                )


@compiled
def network_histogram(
    edges: Edges, points: Points, bins: Bins, correction: Floats, tolerance: float,
    rounding: float, search: Search, ends: Steps,
) -> Floats:  # fmt: skip
    """The histogram on any network, by one search from each point."""
    histogram = np.zeros(len(bins.breaks))
    far, weight = np.empty(len(points.offset) + 1), np.empty(len(points.offset) + 1)
    for edge in range(len(edges.length)):
        for i in range(points.first[edge], points.first[edge + 1]):
            if points.as_first[i] == 0:
                continue
            vertices = (edges.tail[edge], edges.head[edge])
            gaps = (points.offset[i], edges.length[edge] - points.offset[i])
            found = search_from_edge(edges.graph, search, edge, vertices, gaps, bins.reach)
            clear(ends, 0, bins.reach, found)
            _count_ends(edges.graph, search, edge, vertices, gaps, tolerance, rounding, ends)
            seal(ends)
            for j in range(_list_points(edges, points, search, edge, i, bins.reach, far, weight)):
                if far[j] > 0:
                    share = weight[j] * correction[max(step_value(ends, far[j]), 1)]
                    histogram[bin_of(bins, far[j])] += points.as_first[i] * share
    return histogram


@compiled
def _count_ends(
    graph: Graph, search: Search, own_edge: int, vertices: tuple[int, int],
    gaps: tuple[float, float], tolerance: float, rounding: float, ends: Steps,
) -> None:  # fmt: skip
    """The number of ends of the circle around a point, as a function of the radius."""
    distance = search.distance
    for side in range(2):  # The point cuts its own edge in two.
        other = distance[vertices[side]]
        stop = _last_radius(0.0, other, gaps[side], True, tolerance, rounding)
        if stop > 0:
            add_jump(ends, 0.0, 1)
            add_jump(ends, stop, -1)
        stop = _last_radius(other, 0.0, gaps[side], False, tolerance, rounding)
        if stop > other + tolerance:
            add_jump(ends, other + tolerance, 1)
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
                is_first = vertex < graph.neighbour[arc]
                stop = _last_radius(here, other, length, is_first, tolerance, rounding)
                if stop > here + tolerance:
                    leaving += 1
                    add_jump(ends, stop, -1)
        add_jump(ends, here - tolerance, 1 - arriving)
        add_jump(ends, here + tolerance, leaving - 1)


@inlined
def _last_radius(
    here: float, other: float, length: float, is_first: bool, tolerance: float,
    rounding: float,
) -> float:  # fmt: skip
    """Where the end that enters an edge at `here` stops: at the other vertex, or on meeting another.

    Two ends that meet are one place, so one of them goes on until just after the meeting.
    """
    meeting = (here + other + length) / 2
    if meeting > max(here, other) + tolerance + rounding:
        return meeting + rounding if is_first else meeting - rounding
    return min(here + length - tolerance, meeting)


@compiled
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
