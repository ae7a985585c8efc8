"""A cache of the distances between near vertices, shared by all simulations on a network."""

import threading
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.compiled import compiled_in_place, inlined
from dlnr.geometry.graph import Graph, Search, new_search, search_from_node
from dlnr.geometry.network import Network

_MOST_ENTRIES = 25_000_000  # Of 12 bytes each.
_FILLING = threading.Lock()


class DistanceCache(NamedTuple):
    """The vertices near vertex `v`, and their distances, are at ``first[v]:first[v + 1]``.

    They are sorted by distance. Vertices beyond the end of `first` are not cached.
    """

    first: Ints
    vertex: np.ndarray
    distance: Floats


_EMPTY = DistanceCache(np.zeros(1, np.int64), np.empty(0, np.uint32), np.empty(0))


class _CacheState:
    """A network's cache, its radius, and the number of searches made without it."""

    cache, reach, searches = _EMPTY, 0.0, 0


@remembered
def _state(network: Network) -> _CacheState:
    return _CacheState()


def distance_cache(network: Network, reach: float, searches: int) -> DistanceCache:
    """The network's cache for distances up to `reach`, for a caller that needs `searches` searches.

    The cache is empty until the searches made without it have cost as much as filling it. It holds
    exactly what a search would find, so no result depends on it.
    """
    state = _state(network)
    with _FILLING:
        if reach > state.reach:
            state.searches += searches
            if state.searches < network.n_vertices:
                return _EMPTY
            state.cache, state.reach, state.searches = _filled(network.both_ways, reach), reach, 0
        return state.cache


def _filled(graph: Graph, reach: float) -> DistanceCache:
    n_vertices = len(graph.first) - 1
    size = min(n_vertices**2, _MOST_ENTRIES)  # Only what is written takes memory.
    cache = DistanceCache(
        np.zeros(n_vertices + 1, np.int64), np.empty(size, np.uint32), np.empty(size)
    )
    return cache._replace(first=cache.first[: _fill(graph, new_search(graph), reach, cache) + 1])


@compiled_in_place
def _fill(graph: Graph, search: Search, reach: float, cache: DistanceCache) -> int:
    """Cache the distances from as many vertices as fit, and return their number."""
    first, vertex, distance = cache
    for v in range(len(first) - 1):
        if first[v] + search_from_node(graph, search, v, reach) > len(vertex):
            return v
        first[v + 1] = first[v] + _copy(search, vertex[first[v] :], distance[first[v] :])
    return len(first) - 1


@inlined
def look_up(
    v: int,
    cache: DistanceCache,
    graph: Graph,
    search: Search,
    reach: float,
    out: tuple[Ints, Floats],
) -> tuple[Ints, Floats]:
    """The vertices near `v` and their distances: from the cache, or searched into `out`."""
    if v + 1 < len(cache.first):
        low, high = cache.first[v], cache.first[v + 1]
        return cache.vertex[low:high], cache.distance[low:high]
    search_from_node(graph, search, v, reach)
    size = _copy(search, out[0], out[1])
    return out[0][:size], out[1][:size]


@compiled_in_place
def _copy(search: Search, vertex: Ints, distance: Floats) -> int:
    for k in range(search.size[0]):
        vertex[k], distance[k] = search.found[k], search.distance[search.found[k]]
    return search.size[0]
