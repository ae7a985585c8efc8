"""Noding of polylines: snapping line ends to nearby ends, and to nearby lines."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from dlnr.arrays import Bools, Floats, Ints
from dlnr.geometry.graph import new_search, search_from_node, undirected_graph
from dlnr.geometry.snap import NearestSegments, nearest_segments
from dlnr.geometry.topology import components

# Places within this many tolerances of each other along the lines count as connected already.
_DETOUR = 3


class Linework:
    """Polylines as sequences of corners. Corners with equal coordinates are one node."""

    def __init__(self, corners: Floats, line: Ints) -> None:
        fresh = np.r_[True, (np.diff(line) != 0) | (np.diff(corners, axis=0) != 0).any(axis=1)]
        fresh &= np.bincount(line[fresh])[line] > 1  # A line needs two distinct corners.
        self.corners, self.line = corners[fresh], line[fresh]
        self.node = _nodes(self.corners)
        self.places = self.corners[np.unique(self.node, return_index=True)[1]]
        # A segment is known by its first corner.
        self.segments = np.flatnonzero(np.diff(self.line) == 0)
        self.tail, self.head = self.node[self.segments], self.node[self.segments + 1]
        self.steps = np.linalg.norm(self.places[self.head] - self.places[self.tail], axis=1)
        self.degree = np.bincount(np.r_[self.tail, self.head], minlength=len(self.places))

    @cached_property
    def at_end(self) -> Bools:
        """For each corner, whether a line starts or ends there."""
        return (np.diff(self.line, prepend=-1) != 0) | (np.diff(self.line, append=-1) != 0)

    @cached_property
    def part(self) -> Ints:
        """The connected component of each node."""
        return components(len(self.places), self.tail, self.head)

    def nearest(self, corners: Ints, owner: Ints) -> NearestSegments:
        """The segment nearest to each of these corners, among those of another `owner`."""
        start, end = self.places[self.tail], self.places[self.head]
        points = self.corners[corners]
        return nearest_segments(start, end, points, owner[self.segments], owner[corners])

    def apart(self, first: Ints, second: Ints, reach: float) -> Bools:
        """Whether pairs of nodes are farther than `reach` from each other along the lines."""
        result = self.part[first] != self.part[second]
        if not result.all():
            graph = undirected_graph(len(self.places), self.tail, self.head, self.steps)
            search = new_search(graph)
            for k in np.flatnonzero(~result):
                search_from_node(graph, search, first[k], reach)
                result[k] = np.isinf(search.distance[second[k]])
        return result


def _nodes(corners: Floats) -> Ints:
    frame = pd.DataFrame(corners + 0.0)  # Adding zero makes -0.0 into 0.0.
    return frame.groupby(list(frame), sort=False).ngroup().to_numpy(np.int64)


def close_gaps(drawing: Linework, tolerance: float) -> tuple[Linework, Floats]:
    """Close the gaps of at most `tolerance` at the lines' ends. Also returns their sizes."""
    drawing, between_ends = _join_ends(drawing, tolerance)
    gaps = [between_ends]
    if len(drawing.segments):
        drawing, beside_lines = _join_loose_ends_to_lines(drawing, tolerance)
        gaps.append(beside_lines)
    while len(drawing.segments) and drawing.part.max() > 0:
        drawing, between_parts = _join_parts(drawing, tolerance)
        if not len(between_parts):
            break
        gaps.append(between_parts)
    return drawing, np.concatenate(gaps)


def _join_ends(drawing: Linework, tolerance: float) -> tuple[Linework, Floats]:
    ends = np.unique(drawing.node[drawing.at_end])
    loose = ends[drawing.degree[ends] == 1]
    trees = KDTree(drawing.places[loose]), KDTree(drawing.places[ends])
    close = trees[0].sparse_distance_matrix(trees[1], tolerance, output_type="ndarray")
    first, second = loose[close["i"]], ends[close["j"]]
    once = np.flatnonzero((first < second) | (drawing.degree[second] > 1))
    real = once[drawing.apart(first[once], second[once], _DETOUR * tolerance)]
    moved = drawing.places[_targets(first[real], second[real], drawing.degree)]
    gaps = np.linalg.norm(moved - drawing.places, axis=1)
    return Linework(moved[drawing.node], drawing.line) if len(real) else drawing, gaps[gaps > 0]


def _join_loose_ends_to_lines(drawing: Linework, tolerance: float) -> tuple[Linework, Floats]:
    loose = np.flatnonzero(drawing.degree[drawing.node] == 1)
    found = drawing.nearest(loose, drawing.line)
    close = np.flatnonzero(found.distance <= tolerance)
    segment = found.segment[close]
    beside = np.where(found.share[close] < 0.5, drawing.tail[segment], drawing.head[segment])
    real = close[drawing.apart(drawing.node[loose[close]], beside, _DETOUR * tolerance)]
    return _attached(drawing, loose, found, real)


def _join_parts(drawing: Linework, tolerance: float) -> tuple[Linework, Floats]:
    """Close each part's smallest gap, also at an end that other lines share."""
    ends, part = np.flatnonzero(drawing.at_end), drawing.part[drawing.node]
    found = drawing.nearest(ends, part)
    order = np.argsort(found.distance, kind="stable")
    best = order[np.unique(part[ends[order]], return_index=True)[1]]
    best = best[found.distance[best] <= tolerance]
    return _attached(drawing, ends, found, best)


def _attached(
    drawing: Linework, ends: Ints, found: NearestSegments, chosen: Ints
) -> tuple[Linework, Floats]:
    """Insert a corner at the place found for each `chosen` line end, and merge the two."""
    if not len(chosen):
        return drawing, np.zeros(0)
    order = chosen[np.lexsort((found.share[chosen], found.segment[chosen]))]
    ends, segment, share = ends[order], found.segment[order], found.share[order, None]
    # A place within rounding of a corner is that corner, or a sliver of an edge would be left.
    sliver = np.minimum(share, 1 - share) * drawing.steps[segment, None] <= rounding(drawing)
    share = np.where(sliver, share.round(), share)
    after = drawing.segments[segment] + 1
    new = drawing.corners[after - 1] * (1 - share) + drawing.corners[after] * share
    corners = np.insert(drawing.corners, after, new, axis=0)
    line, node = np.insert(drawing.line, after, drawing.line[after]), _nodes(corners)
    moved_ends = ends + np.searchsorted(after, ends, "right")
    added = after + np.arange(len(after))
    on_line = np.bincount(node[added], minlength=node.max() + 1)
    target = _targets(node[added], node[moved_ends], on_line)
    corner_of = np.unique(node, return_index=True)[1]
    return Linework(corners[corner_of[target[node]]], line), found.distance[chosen]


def _targets(first: Ints, second: Ints, weight: Ints) -> Ints:
    """For each node, the node of greatest weight among those that the pairs link it with."""
    cluster, order = components(len(weight), first, second), np.argsort(-weight, kind="stable")
    return order[np.unique(cluster[order], return_index=True)[1]][cluster]


def rounding(drawing: Linework) -> float:
    """The size of gaps that come only from the rounding of coordinates."""
    return 1e-12 * float(np.abs(drawing.corners).max(initial=0))
