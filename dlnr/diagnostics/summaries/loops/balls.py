"""The vertices within reach of each vertex: found once for all simulations on a network."""

import threading
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.compiled import compiled_in_place, inlined
from dlnr.geometry.graph import Graph, Search, new_search, search_from_node
from dlnr.geometry.network import Network

_MOST_ENTRIES = 25_000_000  # Of 12 bytes each.
_FILLING = threading.Lock()


class Balls(NamedTuple):
    """The ball of vertex `v` is ``first[v]:first[v + 1]``, nearest first.

    Vertices beyond the end of `first` have none, and must be searched from.
    """

    first: Ints
    vertex: np.ndarray
    distance: Floats


_NONE = Balls(np.zeros(1, np.int64), np.empty(0, np.uint32), np.empty(0))


class _Store:
    """A network's balls, and how many searches were made for want of them."""

    balls, reach, searches = _NONE, 0.0, 0


@remembered
def _store(network: Network) -> _Store:
    return _Store()


def balls_for(network: Network, reach: float, searches: int) -> Balls:
    """Balls that spare this many searches, once going without has cost as much as they do.

    A stored ball is exactly what a search would find, so no result depends on what is stored.
    """
    store = _store(network)
    with _FILLING:
        if reach > store.reach:
            store.searches += searches
            if store.searches < network.n_vertices:
                return _NONE
            store.balls, store.reach, store.searches = _filled(network.both_ways, reach), reach, 0
        return store.balls


def _filled(graph: Graph, reach: float) -> Balls:
    n_vertices = len(graph.first) - 1
    room = min(n_vertices**2, _MOST_ENTRIES)  # Only what is written takes memory.
    balls = Balls(np.zeros(n_vertices + 1, np.int64), np.empty(room, np.uint32), np.empty(room))
    return balls._replace(first=balls.first[: _fill(graph, new_search(graph), reach, balls) + 1])


@compiled_in_place
def _fill(graph: Graph, search: Search, reach: float, balls: Balls) -> int:
    """Store the balls of as many vertices as there is room for, and return their number."""
    first, vertex, distance = balls
    for v in range(len(first) - 1):
        if first[v] + search_from_node(graph, search, v, reach) > len(vertex):
            return v
        first[v + 1] = first[v] + _copy(search, vertex[first[v] :], distance[first[v] :])
    return len(first) - 1


@inlined
def ball_of(
    v: int, balls: Balls, graph: Graph, search: Search, reach: float, room: tuple[Ints, Floats]
) -> tuple[Ints, Floats]:
    """The vertices near `v` and their distances: as stored, or else found now and put in `room`."""
    if v + 1 < len(balls.first):
        low, high = balls.first[v], balls.first[v + 1]
        return balls.vertex[low:high], balls.distance[low:high]
    search_from_node(graph, search, v, reach)
    size = _copy(search, room[0], room[1])
    return room[0][:size], room[1][:size]


@compiled_in_place
def _copy(search: Search, vertex: Ints, distance: Floats) -> int:
    for k in range(search.size[0]):
        vertex[k], distance[k] = search.found[k], search.distance[search.found[k]]
    return search.size[0]
