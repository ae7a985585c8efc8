"""Nearest neighbours along the network, from one multi-source shortest-path search."""

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled
from dlnr.geometry.cut import Cut, cut_at_points, cut_with
from dlnr.geometry.graph import Graph, nearest_source
from dlnr.geometry.pattern import Places, PointPattern


def nearest_point(x: PointPattern, places: Places) -> tuple[Ints, Floats]:
    """The point of `x` nearest to each place, and its distance; -1 and infinity for none."""
    cut, nodes = cut_with(x, places)
    owner, distance = _voronoi_cells(cut)
    point = np.full(cut.n_nodes + 1, -1)
    point[cut.node] = np.arange(len(x))
    return point[owner[nodes]], distance[nodes]


def neighbour_distances(x: PointPattern) -> Floats:
    """Each point's nearest-neighbour distance, found among adjacent Voronoi cells."""
    cut = cut_at_points(x)
    owner, distance = _voronoi_cells(cut)
    border = owner[cut.tail] != owner[cut.head]
    across = (distance[cut.tail] + cut.length + distance[cut.head])[border]
    least = np.where(cut.count > 1, 0.0, np.inf)
    for end in (cut.tail, cut.head):
        np.minimum.at(least, owner[end[border]], across)
    return least[cut.node]


def coincident_pairs(x: PointPattern) -> int:
    """The number of unordered pairs of points at one place, which K leaves out."""
    count = cut_at_points(x).count
    return int(count @ (count - 1)) // 2


def _voronoi_cells(cut: Cut) -> tuple[Ints, Floats]:
    """For each node, the nearest node that holds a point, or -1, and its distance."""
    distance, found = nearest_source(cut.both_ways, cut.occupied)
    return _owners(cut.both_ways, distance, found), distance


@compiled
def _owners(graph: Graph, distance: Floats, found: Ints) -> Ints:
    owner = np.full(len(distance), -1)
    for node in found:
        if distance[node] == 0:
            owner[node] = node
        for arc in range(graph.first[node], graph.first[node + 1]):
            onward = graph.neighbour[arc]
            if owner[onward] < 0 and distance[node] + graph.length[arc] == distance[onward]:
                owner[onward] = owner[node]
    return owner
