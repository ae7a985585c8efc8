"""The histogram of `pairs` on a forest, where the points of an edge can share their searches."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compilable, compiled, compiled_in_place
from dlnr.diagnostics.summaries.loops.lookup import (
    Steps,
    add_jump,
    cell_of,
    clear,
    new_steps,
    seal,
    step_value,
    value_in_cell,
)
from dlnr.diagnostics.summaries.loops.pairs import Edges, Points
from dlnr.diagnostics.summaries.loops.tally import Tally, add_batch, new_tally
from dlnr.geometry.graph import Search, new_search, search_from_edge


class Side(NamedTuple):
    """An edge's points and the subtree beyond one of its ends, with distances from that end.

    The edge's own points come first, at negative distances.
    """

    ends: Steps  # The number of ends of a circle.
    far: Floats  # By point, as are the next three, in the order in which edges were found.
    weight: Floats
    floor: Floats  # The distance to the point's edge, which never falls along the list.
    ahead: np.ndarray  # The number of ends at the point's distance.
    size: Ints  # One element: the number of points.
    last_jump: Floats  # One element: the distance beyond which `ends` is constant.


@compilable
def _new_side(n_vertices: int, n_points: int) -> Side:
    return Side(
        ends=new_steps(n_vertices),
        far=np.empty(n_points),
        weight=np.empty(n_points),
        floor=np.empty(n_points),
        ahead=np.empty(n_points, np.uint32),
        size=np.empty(1, np.int64),
        last_jump=np.empty(1),
    )


@compiled
def tally_tree(
    edges: Edges, points: Points, r: Floats, correction: Floats, tolerance: float, rounding: float
) -> Floats:
    """The sums over all pairs by bin, on a forest whose edges are longer than twice the tolerance.

    The points of an edge see the same two subtrees, only shifted, so each is searched once.
    """
    first, offset, as_first, _ = points
    n_vertices, n = len(edges.graph.first) - 1, len(offset)
    sides, share = (_new_side(n_vertices, n), _new_side(n_vertices, n)), np.empty(n)
    tally, search = new_tally(r, rounding, n), new_search(edges.graph)
    for edge in range(len(edges.length)):
        low, high, length = first[edge], first[edge + 1], edges.length[edge]
        if low == high:
            continue
        for k in range(2):
            vertex = edges.head[edge] if k else edges.tail[edge]
            reach = tally.reach - (length - offset[high - 1] if k else offset[low])
            found = search_from_edge(edges.graph, search, edge, (vertex, vertex), (0.0, 0.0), reach)
            clear(sides[k].ends, 1, tally.reach, found)
            _list_own(points, edge, length, k == 1, sides[k])
            _survey(edges, points, search, edge, reach, tolerance, sides[k])
        for k in range(2):
            _add_pairs(
                as_first[low:high], length, k == 1, sides[k], sides[1 - k], correction, tally, share
            )
    return tally.sums[:-1]


@compiled_in_place
def _list_own(points: Points, edge: int, length: float, to_head: bool, side: Side) -> None:
    """Begin a side with the edge's own points, in the order in which they near its end."""
    low, high = points.first[edge], points.first[edge + 1]
    side.size[0] = high - low
    for k in range(high - low):
        j = low + k if to_head else high - 1 - k
        side.far[k] = side.floor[k] = points.offset[j] - length if to_head else -points.offset[j]
        side.weight[k] = points.as_second[j]


@compiled_in_place
def _survey(
    edges: Edges,
    points: Points,
    search: Search,
    blocked: int,
    reach: float,
    tolerance: float,
    side: Side,
) -> None:
    """List a subtree's points. Its number of ends changes by degree - 2 at each vertex."""
    graph, distance, seen = edges.graph, search.distance, np.uint64(side.size[0])
    side.last_jump[0] = -np.inf
    for vertex in search.found[: search.size[0]]:
        here = distance[vertex]
        add_jump(side.ends, here + tolerance, graph.first[vertex + 1] - graph.first[vertex] - 2)
        side.last_jump[0] = here + tolerance
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            edge, length = graph.label[arc], graph.length[arc]
            if edge == blocked or distance[graph.neighbour[arc]] < here:
                continue
            low, high = points.first[edge], points.first[edge + 1]
            forward = edges.tail[edge] == vertex
            for k in range(high - low):
                j = np.uint64(low + k if forward else high - 1 - k)
                far = here + (points.offset[j] if forward else length - points.offset[j])
                if far > reach:
                    break
                side.far[seen], side.weight[seen], side.floor[seen] = far, points.as_second[j], here
                seen += np.uint64(points.as_second[j] != 0)
    side.size[0] = seen
    seal(side.ends)
    for k in range(side.size[0]):
        side.ahead[k] = step_value(side.ends, side.far[k])


@compiled_in_place
def _add_pairs(
    as_first: Floats,
    length: float,
    to_head: bool,
    side: Side,
    other: Side,
    correction: Floats,
    tally: Tally,
    share: Floats,
) -> None:
    """Pairs from an edge's points to all that lie toward one of its ends."""
    _, far, weight, floor, ahead, _, _ = side
    size, reach, cells, scale = side.size[0], tally.reach, tally.bins, other.ends.frame[0]
    # Far enough out, the circle has passed every vertex behind, and a pair's weight is the same
    # for all of the edge's points. The part of the list for which that fails only grows.
    settled = step_value(other.ends, reach)
    for j in range(size):
        share[j] = weight[j] * correction[np.uint32(ahead[j] + settled)]
    start, within, unsettled = 0, 0, 0
    for k in range(len(as_first)):
        factor, gap = as_first[k if to_head else len(as_first) - 1 - k], -far[k]
        behind = 2 * gap - length
        while start < len(as_first) and far[start] <= far[k]:  # Coincident points make no pair.
            start += 1
        while within < size and floor[within] + gap <= reach:
            within += 1
        while unsettled < within and floor[unsettled] + behind <= other.last_jump[0]:
            unsettled += 1
        if factor == 0:
            continue
        changing = range(np.uint64(start), np.uint64(unsettled))
        for j in changing:
            t = far[j] + behind
            cells[j] = cell_of(scale, t if t < reach else reach)
        for j in changing:
            ends = ahead[j] + value_in_cell(other.ends, cells[j], far[j] + behind)
            share[j] = weight[j] * correction[np.uint32(ends)]
        add_batch(tally, far[start:within], gap, share[start:], factor)
