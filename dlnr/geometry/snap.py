"""Snapping points to the nearest place on a network, and jittering them along it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from dlnr.arrays import Floats, Ints
from dlnr.checks import check_between, finite_array
from dlnr.compiled import compiled, inlined
from dlnr.errors import InputError
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.polylines import segments

_LEAF = 8  # The most segments in one of the smallest boxes.


class NearestSegments(NamedTuple):
    """For each point: the nearest segment, the fraction along it, and the distance."""

    segment: Ints
    share: Floats
    distance: Floats


class _Boxes(NamedTuple):
    """A binary tree of bounding boxes: box `k` holds ``2k`` and ``2k + 1``, and 1 is the root."""

    low: Floats
    high: Floats
    owner: Ints  # The owner that all segments in the box share, or -1 if they differ.
    first: Ints
    order: Ints  # The segments of leaf `k` are ``order[first[k]:first[k + 1]]``.


def snap(network: Network, coordinates: ArrayLike) -> tuple[PointPattern, Floats]:
    """Move each point to the nearest place on the network.

    Parameters
    ----------
    network : Network
    coordinates : array (n, k)
        With fewer columns than the network has dimensions, distances are taken in the first `k`,
        as for map positions on a river with heights.

    Returns
    -------
    pattern : PointPattern
        Of two edges equally near, a point takes the lower-numbered.
    distance : array (n,)
        How far each point moved.

    Examples
    --------
    >>> x, distance = snap(Network([[0, 0], [10, 0]], [[0, 1]]), [[4, 1], [13, 4]])
    >>> x.offset, distance
    (array([ 4., 10.]), array([1., 5.]))
    """
    parts, points = segments(network), finite_array("coordinates", coordinates)
    size = parts.start.shape[1]
    if points.ndim != 2 or not 1 <= points.shape[1] <= size:
        raise InputError(f"coordinates must have shape (n, {size}), not {points.shape}.")
    axes = slice(points.shape[1])
    k, share, distance = nearest_segments(parts.start[:, axes], parts.end[:, axes], points)
    offset = parts.start_offset[k] * (1 - share) + parts.end_offset[k] * share
    return PointPattern(network, parts.edge[k], offset), distance


def nearest_segments(
    start: Floats, end: Floats, points: Floats, owner: Ints | int = 0, own: Ints | int = 1
) -> NearestSegments:
    """Find each point's nearest segment among those whose `owner` is not the point's `own`.

    Owners count from 0, and by default no segment is excluded. Where there is no such segment,
    the distance is infinite.
    """
    # Copies, because read-only or strided arrays would each compile the search again.
    start, end, points = (np.array(a, np.float64, order="C") for a in (start, end, points))
    owner, own = np.full(len(start), owner, np.int64), np.full(len(points), own, np.int64)
    return NearestSegments(*_search(_boxes(start, end, owner), start, end, owner, points, own))


def _boxes(start: Floats, end: Floats, owner: Ints) -> _Boxes:
    # A k-d tree only supplies an order that keeps neighbours together. The boxes cover whole
    # segments, so a long one is found however far away its middle is.
    order = KDTree((start + end) / 2, _LEAF, compact_nodes=False).indices.astype(np.int64)
    first = np.array([0, len(order)])
    while np.diff(first).max() > _LEAF:  # Halve as the k-d tree does, so that boxes stay tight.
        first = np.union1d(first, (first[:-1] + first[1:]) // 2)
    width = len(first) - 1
    bounds = []
    for extreme in (np.minimum, np.maximum):
        corners = np.column_stack([extreme(start, end), owner])[order]
        tree = np.zeros((2 * width, corners.shape[1]))
        tree[width:] = extreme.reduceat(corners, first[:-1])
        for level in width >> np.arange(1, width.bit_length()):
            below = tree[2 * level : 4 * level]
            tree[level : 2 * level] = extreme(below[::2], below[1::2])
        bounds.append(tree)
    low, high = bounds
    shared = np.where(low[:, -1] == high[:, -1], low[:, -1], -1).astype(np.int64)
    return _Boxes(low[:, :-1].copy(), high[:, :-1].copy(), shared, first, order)


@inlined
def _to_box(low: Floats, high: Floats, box: int, point: Floats) -> float:
    """The squared distance to a box."""
    total = 0.0
    for axis in range(len(point)):
        total += max(low[box, axis] - point[axis], point[axis] - high[box, axis], 0.0) ** 2
    return total


@inlined
def _to_segment(start: Floats, end: Floats, k: int, point: Floats) -> tuple[float, float]:
    """The squared distance to segment `k`, and the fraction along it of the nearest place."""
    along = square = total = 0.0
    for axis in range(len(point)):
        step = end[k, axis] - start[k, axis]
        along += (point[axis] - start[k, axis]) * step
        square += step * step
    share = min(max(along / square, 0.0), 1.0) if square > 0 else 0.0
    for axis in range(len(point)):
        total += (point[axis] - start[k, axis] - share * (end[k, axis] - start[k, axis])) ** 2
    return total, share


@compiled
def _search(
    boxes: _Boxes, start: Floats, end: Floats, owner: Ints, points: Floats, own: Ints
) -> tuple[Ints, Floats, Floats]:
    """Descend into the nearer box first, and skip the boxes beyond the best segment so far."""
    low, high, box_owner, first, order = boxes
    n, width = len(points), len(low) // 2
    segment, share, best = np.zeros(n, np.int64), np.zeros(n), np.full(n, np.inf)
    stack = np.empty(128, np.int64)
    for i in range(n):
        point = points[i]
        stack[0], height = 1, 1
        while height:
            height -= 1
            box = stack[height]
            if _to_box(low, high, box, point) > best[i] or box_owner[box] == own[i]:
                continue
            if box < width:
                near = 2 * box
                near += _to_box(low, high, near + 1, point) < _to_box(low, high, near, point)
                stack[height], stack[height + 1] = near ^ 1, near
                height += 2
                continue
            for k in order[first[box - width] : first[box - width + 1]]:
                square, along = _to_segment(start, end, k, point)
                nearer = square < best[i] or (square == best[i] and k < segment[i])
                if nearer and owner[k] != own[i]:
                    segment[i], share[i], best[i] = k, along, square
    return segment, share, np.sqrt(best)


def jitter(x: PointPattern, radius: float, seed: int | None = None) -> PointPattern:
    """Move every point along the network by a uniform distance of at most `radius`.

    A point sets out in a random direction, whichever way its edge runs. At a vertex it takes one
    of the other edges at random, and at a tip it turns back. So uniform points stay uniform, and
    none pile up on vertices.

    Examples
    --------
    >>> x = PointPattern(Network(None, [[0, 1]], [10]), [0, 0], [5, 5])
    >>> moved = jitter(x, 0.5, seed=1).offset
    >>> bool(moved[0] != moved[1]), bool(abs(moved - 5).max() <= 0.5)
    (True, True)
    """
    network, rng = x.network, np.random.default_rng(seed)
    check_between("jitter", radius, 0, network.total_length)
    edge, offset, vertex = x.edge.copy(), x.offset.copy(), x.vertex
    left, forward = rng.uniform(0, radius, len(x)), rng.random(len(x)) < 0.5

    def set_out(which: Ints, at: Ints, along: Ints) -> None:
        edge[which], forward[which] = along, network.topology.tail[along] == at
        offset[which] = np.where(forward[which], 0, network.lengths[along])

    first, _, _, edge_of_arc = network.both_ways
    degree = np.diff(first)
    at = vertex[vertex >= 0]
    set_out(np.flatnonzero(vertex >= 0), at, edge_of_arc[first[at] + rng.integers(degree[at])])
    moving = np.arange(len(x))
    while len(moving):
        ahead = forward[moving]
        room = np.where(ahead, network.lengths[edge[moving]] - offset[moving], offset[moving])
        offset[moving] += np.where(ahead, 1, -1) * np.minimum(left[moving], room)
        left[moving] -= room
        moving = moving[left[moving] > 0]
        at = network.edges[edge[moving], forward[moving].astype(int)]
        # Draw among all edges but the last, and take the last if the current edge is drawn.
        drawn = edge_of_arc[first[at] + rng.integers(np.maximum(degree[at] - 1, 1))]
        set_out(moving, at, np.where(drawn == edge[moving], edge_of_arc[first[at + 1] - 1], drawn))
    return PointPattern(network, edge, offset).with_marks_of(x)
