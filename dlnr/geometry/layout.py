"""A planar layout for a network whose coordinates are missing or unsuitable."""

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.geometry.graph import nearest_source
from dlnr.geometry.network import Network

_FAN = 1.4 * np.pi  # The angle that a tree's leaves span.


@remembered
def layout(network: Network) -> Floats:
    """Positions, shape (V, 2), with the components side by side.

    A forest fans out from its roots, with exact lengths and no crossings. Other networks run
    upward, each vertex at the height of its longest path from a source.
    """
    found, parent, length = _spanning_forest(network)
    low, width = _shares_of_leaves(found, parent)
    position, topology = np.zeros((network.n_vertices, 2)), network.topology
    if topology.is_forest:
        angle = np.pi / 2 + _FAN * (0.5 - low - width / 2)
        step = (length * np.exp(1j * angle)).tolist()
        above = parent.tolist()
        for vertex in found[parent[found] >= 0].tolist():
            step[vertex] += step[above[vertex]]
        position[:] = np.array(step).view(np.float64).reshape(-1, 2)
    else:
        height = [0.0] * network.n_vertices
        tail, head = network.edges[topology.order].T.tolist()
        for a, b, size in zip(tail, head, network.lengths[topology.order].tolist(), strict=True):
            height[b] = max(height[b], height[a] + size)
        position[:, 0], position[:, 1] = (low + width / 2) * 0.7 * max(height), height
    return _side_by_side(position, topology.component)


def _spanning_forest(network: Network) -> tuple[Ints, Ints, Floats]:
    """Vertices in order from one root per component, each one's parent, and the length to it."""
    topology, graph = network.topology, network.both_ways
    roots = network.roots[np.unique(topology.component[network.roots], return_index=True)[1]]
    distance, found = nearest_source(graph, roots)
    step = np.full(network.n_vertices, -1)
    step[found] = np.arange(len(found))
    vertex = np.repeat(np.arange(network.n_vertices), np.diff(graph.first))
    inward = distance[graph.neighbour] + graph.length == distance[vertex]
    inward &= step[graph.neighbour] < step[vertex]
    parent, length = np.full(network.n_vertices, -1), np.zeros(network.n_vertices)
    parent[vertex[inward]], length[vertex[inward]] = graph.neighbour[inward], graph.length[inward]
    return found, parent, length


def _shares_of_leaves(found: Ints, parent: Ints) -> tuple[Floats, Floats]:
    """Divide (0, 1) among subtrees by their leaves: each vertex's start and width."""
    above, order = parent.tolist(), found.tolist()
    leaves, low, width = [0] * len(above), [0.0] * len(above), [1.0] * len(above)
    for vertex in reversed(order):
        leaves[vertex] = leaves[vertex] or 1
        if above[vertex] >= 0:
            leaves[above[vertex]] += leaves[vertex]
    taken = [0.0] * len(above)
    for vertex in order:
        if (up := above[vertex]) >= 0:
            width[vertex] = width[up] * leaves[vertex] / leaves[up]
            low[vertex] = low[up] + taken[up]
            taken[up] += width[vertex]
    return np.array(low), np.array(width)


def _side_by_side(position: Floats, component: Ints) -> Floats:
    left, right = np.full((2, component.max() + 1), [[np.inf], [-np.inf]])
    np.minimum.at(left, component, position[:, 0])
    np.maximum.at(right, component, position[:, 0])
    room = right - left + 0.1 * np.ptp(position, axis=0).max() / np.sqrt(len(left))
    position[:, 0] += (room.cumsum() - room - left + left[0])[component]
    return position
