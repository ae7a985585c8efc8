"""The perimeter count m(u, t) of the geometric correction, on any network.

The circle of radius t around u is the set of places at shortest-path distance t from u. Those
places are its "ends", as in spatstat's `countends`, and their number is a step function of t.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compilable, compiled_in_place, inlined
from dlnr.diagnostics.summaries.loops.step_function import Jumps, add_jump
from dlnr.geometry.graph import Graph

_Distances = tuple[Ints, Floats]


class Edges(NamedTuple):
    """A network as flat arrays, for the compiled loops."""

    tail: Ints
    head: Ints
    length: Floats
    graph: Graph  # Has an arc in each direction of every edge.
    forward: Graph  # Has an arc from each tail only.


class Ties(NamedTuple):
    """Tolerances that decide ties between distances."""

    tolerance: float  # A vertex this close to a circle is one of its ends.
    rounding: float  # Two ends that meet inside an edge disappear this far before they meet.
    overlap: float  # One of those two ends lasts this much longer.


class Near(NamedTuple):
    """The vertices within the largest distance of one point, and work arrays for them."""

    distance: Floats  # By vertex; infinite where not found.
    found: np.ndarray
    size: Ints  # One element: how many were found.
    arrivals: Ints  # By vertex: the edges on which shortest paths end there.
    edges: np.ndarray
    least_rise: Floats  # By edge: the least change of distance along it on a shortest path.


@compilable
def new_near(edges: Edges, ties: Ties) -> Near:
    """Allocate a `Near`, to be reused for each point."""
    n_vertices = len(edges.graph.first) - 1
    least_rise = np.empty(len(edges.length))
    for edge, length in enumerate(edges.length):
        has_ends = length > 2 * ties.tolerance + ties.rounding  # A shorter one has none.
        least_rise[edge] = length - ties.rounding / 8 if has_ends else np.inf
    return Near(
        distance=np.full(n_vertices, np.inf),
        found=np.empty(n_vertices + 1, np.uint32),
        size=np.zeros(1, np.int64),
        arrivals=np.zeros(n_vertices, np.int64),
        edges=np.empty(len(edges.length) + 1, np.uint32),
        least_rise=least_rise,
    )


@inlined
def lesser(a: float, b: float) -> float:
    """The minimum of two numbers, without the check for NaN that makes `min` slower."""
    return a if a < b else b


@compiled_in_place
def find_near(
    near: Near, around: tuple[_Distances, _Distances], gaps: tuple[float, float], reach: float
) -> int:
    """Find the vertices within `reach` of a point, from their distances to its edge's ends."""
    distance, found, arrivals, size = near.distance, near.found, near.arrivals, np.uint64(0)
    for k in range(near.size[0]):
        distance[found[k]] = np.inf
    for side in range(2):
        vertices, from_end = around[side]
        for k in range(len(vertices)):
            vertex, far = vertices[k], gaps[side] + from_end[k]
            if far > reach:
                break
            before = distance[vertex]
            distance[vertex], found[size], arrivals[vertex] = lesser(before, far), vertex, 0
            size += np.uint64(before > reach)
    near.size[0] = size
    return near.size[0]


@compiled_in_place
def edges_reached(edges: Edges, near: Near, own_edge: int) -> int:
    """List the other edges with an end within reach in `near.edges`, and return their number."""
    graph, size = edges.graph, np.uint64(0)
    for vertex in near.found[: near.size[0]]:
        for arc in range(np.uint64(graph.first[vertex]), np.uint64(graph.first[vertex + 1])):
            other, near.edges[size] = np.uint32(graph.neighbour[arc]), graph.label[arc]
            is_mine = (vertex < other) | (near.distance[other] == np.inf)
            size += np.uint64(is_mine & (graph.label[arc] != own_edge))
    return np.int64(size)  # type: ignore[return-value]


@compiled_in_place
def list_jumps(
    edges: Edges,
    near: Near,
    own_edge: int,
    gaps: tuple[float, float],
    ties: Ties,
    jumps: Jumps,
) -> int:
    """List the radii at which a point's circle gains or loses ends, and return their number.

    At a vertex, the ends that arrive become one, and then one enters each other edge.
    """
    distance, first, tolerance = near.distance, edges.graph.first, ties.tolerance
    count = add_jump(jumps, 0, 0.0, 2)
    for side in range(2):  # The point cuts its own edge in two, and is no vertex.
        other = distance[edges.head[own_edge] if side else edges.tail[own_edge]]
        count = _add_meeting(jumps, count, 0.0, 0.0, other, gaps[side], ties)
    for edge in near.edges[: _meetings(edges, near, own_edge)]:
        a, b = distance[np.uint64(edges.tail[edge])], distance[np.uint64(edges.head[edge])]
        here, other = lesser(a, b), -lesser(-a, -b)
        count = _add_meeting(jumps, count, here, here + tolerance, other, edges.length[edge], ties)
    for vertex in near.found[: near.size[0]]:
        arrivals = near.arrivals[vertex]
        if arrivals != 1:
            count = add_jump(jumps, count, distance[vertex] - tolerance, 1 - arrivals)
        degree = first[vertex + np.uint32(1)] - first[vertex]
        count = add_jump(jumps, count, distance[vertex] + tolerance, degree - arrivals - 1)
    return count


@compiled_in_place
def _meetings(edges: Edges, near: Near, own_edge: int) -> int:
    """List the edges inside which two ends of the circle meet, and return their number.

    An edge that lies on a shortest path is counted in `near.arrivals` instead.
    """
    first, head, _, label = edges.forward
    size, own_rise = np.uint64(0), near.least_rise[own_edge]
    near.least_rise[own_edge] = np.nan  # Then it is no meeting and no arrival.
    if 2 * near.size[0] > len(near.distance):  # With most vertices near, a scan is quicker.
        for edge in range(len(edges.length)):
            size += _is_meeting(near, size, edge, edges.tail[edge], edges.head[edge])
    else:
        for tail in near.found[: near.size[0]]:
            for arc in range(np.uint64(first[tail]), np.uint64(first[tail + np.uint32(1)])):
                size += _is_meeting(near, size, label[arc], tail, head[arc])
    near.least_rise[own_edge] = own_rise
    return np.int64(size)  # type: ignore[return-value]


@inlined
def _is_meeting(near: Near, place: np.uint64, edge: int, tail: int, head: int) -> np.uint64:
    """Return 1 if two ends meet inside the edge, else count an arrival, without branching."""
    rise = near.distance[np.uint64(head)] - near.distance[np.uint64(tail)]
    least, near.edges[place] = near.least_rise[np.uint64(edge)], edge
    near.arrivals[np.uint64(head if rise > 0 else tail)] += abs(rise) >= least
    return np.uint64(abs(rise) < least)


@compiled_in_place
def _add_meeting(
    jumps: Jumps,
    count: int,
    here: float,
    opens: float,
    other: float,
    length: float,
    ties: Ties,
) -> int:
    """Add the jumps at which the two ends that enter an edge disappear.

    They enter from vertices at the distances `here` and `other`. They disappear where they meet, or
    at the far vertex, but never before they appear: the first at `opens`, and the second a
    tolerance beyond its vertex.
    """
    tolerance, rounding, overlap = ties
    stop = lesser(here + length - tolerance, (here + other + length) / 2 - rounding)
    if stop <= other + tolerance:
        count = add_jump(jumps, count, max(stop, opens), -1)
        return add_jump(jumps, count, other + tolerance, -1)
    if overlap:
        count = add_jump(jumps, count, stop, -1)
        return add_jump(jumps, count, stop + overlap, -1)
    return add_jump(jumps, count, stop, -2)
