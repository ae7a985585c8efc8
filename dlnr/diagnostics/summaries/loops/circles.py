"""The circles around a point on any network: what they reach, and how many ends they have."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compilable, compiled_in_place, inlined
from dlnr.diagnostics.summaries.loops.lookup import Steps, add_jump, clear, seal
from dlnr.geometry.graph import Graph

_Ball = tuple[Ints, Floats]


class Edges(NamedTuple):
    """A network, as the compiled loops read it."""

    tail: Ints
    head: Ints
    length: Floats
    graph: Graph


class Margins(NamedTuple):
    """How ties between distances are decided."""

    tolerance: float  # A vertex this close to a circle is one of its ends.
    rounding: float  # Two ends that meet inside an edge stop this far before,
    overlap: float  # and one of them then goes on for this far.


class Near(NamedTuple):
    """The vertices within reach of one point, and room for the work on them."""

    distance: Floats  # By vertex; infinite where not found.
    found: np.ndarray
    size: Ints  # One element: how many were found.
    arrivals: Ints  # By vertex: the edges on which shortest paths end there.
    edges: np.ndarray
    least_rise: Floats  # By edge: how much the distance rises along it, if a shortest path does so.


@compilable
def new_near(edges: Edges, margins: Margins) -> Near:
    """Room for one point at a time."""
    n_vertices = len(edges.graph.first) - 1
    least_rise = np.empty(len(edges.length))
    for edge, length in enumerate(edges.length):
        has_ends = length > 2 * margins.tolerance + margins.rounding  # Else its vertices cover it.
        least_rise[edge] = length - margins.rounding / 8 if has_ends else np.inf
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
    """`min` in one instruction, since it need not look for NaN."""
    return a if a < b else b


@compiled_in_place
def locate(near: Near, balls: tuple[_Ball, _Ball], gaps: tuple[float, float], reach: float) -> int:
    """Find the vertices within reach of a point, from the balls around its edge's two ends."""
    distance, found, size = near.distance, near.found, np.uint64(0)
    for k in range(near.size[0]):
        distance[found[k]] = np.inf
    for side in range(2):
        vertices, from_end = balls[side]
        for k in range(len(vertices)):
            vertex, far = vertices[k], gaps[side] + from_end[k]
            if far > reach:
                break
            before = distance[vertex]
            distance[vertex], found[size] = lesser(before, far), vertex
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
def count_ends(
    edges: Edges,
    near: Near,
    own_edge: int,
    gaps: tuple[float, float],
    reach: float,
    margins: Margins,
    ends: Steps,
) -> None:
    """The number of ends of the circle around a point, as a function of the radius.

    At a vertex, the ends that arrive become one, and then one enters each other edge.
    """
    distance, first, tolerance = near.distance, edges.graph.first, margins.tolerance
    clear(ends, 0, reach, near.size[0])
    for side in range(2):  # The point cuts its own edge in two, and is no vertex.
        other = distance[edges.head[own_edge] if side else edges.tail[own_edge]]
        _meet(ends, 0.0, 0.0, other, gaps[side], margins)
        add_jump(ends, 0.0, 1)
    for edge in near.edges[: _meetings(edges, near, own_edge)]:
        a, b = distance[np.uint64(edges.tail[edge])], distance[np.uint64(edges.head[edge])]
        here, other = lesser(a, b), -lesser(-a, -b)
        _meet(ends, here, here + tolerance, other, edges.length[edge], margins)
    for vertex in near.found[: near.size[0]]:
        arrivals, near.arrivals[vertex] = near.arrivals[vertex], 0
        if arrivals != 1:
            add_jump(ends, distance[vertex] - tolerance, 1 - arrivals)
        degree = first[vertex + np.uint32(1)] - first[vertex]
        add_jump(ends, distance[vertex] + tolerance, degree - arrivals - 1)
    seal(ends)


@compiled_in_place
def _meetings(edges: Edges, near: Near, own_edge: int) -> int:
    """List the edges that two ends enter. Those on shortest paths count as `arrivals` instead."""
    # Going through all edges in order is several times as fast, for each, as finding some.
    every = 3 * near.size[0] > len(near.distance)
    count = len(edges.length) if every else edges_reached(edges, near, own_edge)
    size = np.uint64(0)
    for k in range(count):
        edge = np.uint32(k if every else near.edges[k])
        tail, head = np.uint64(edges.tail[edge]), np.uint64(edges.head[edge])
        rise = near.distance[head] - near.distance[tail]
        counts = (abs(rise) < np.inf) & (edge != own_edge)
        arrives = counts & (abs(rise) >= near.least_rise[edge])
        near.arrivals[head if rise > 0 else tail] += arrives
        near.edges[size] = edge
        size += np.uint64(counts ^ arrives)
    return np.int64(size)  # type: ignore[return-value]


@inlined
def _meet(
    ends: Steps,
    here: float,
    opens: float,
    other: float,
    length: float,
    margins: Margins,
) -> None:
    """Stop the ends that enter an edge from vertices at the distances `here` and `other`.

    They stop where they meet, or at the far vertex, but not before they have started: the first
    at `opens`, and the second a tolerance beyond its vertex.
    """
    tolerance, rounding, overlap = margins
    stop = lesser(here + length - tolerance, (here + other + length) / 2 - rounding)
    if stop <= other + tolerance:
        add_jump(ends, max(stop, opens), -1)
        add_jump(ends, other + tolerance, -1)
    elif overlap:
        add_jump(ends, stop, -1)
        add_jump(ends, stop + overlap, -1)
    else:
        add_jump(ends, stop, -2)
