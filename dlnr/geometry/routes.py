"""Enumeration of directed paths from many nodes, in blocks of bounded size."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.compiled import compiled
from dlnr.errors import InputError
from dlnr.geometry.graph import Graph, Search, new_search, search_from_node

BLOCK = 500_000
MAX_PATH_LENGTHS = 2_000_000


class Routes(NamedTuple):
    """Routes from origins to nodes. An origin's route to itself, of length 0, is among them."""

    origin: Ints  # A position in the list of origins.
    node: Ints
    distance: Floats
    share: Floats


def routes(
    graph: Graph,
    origins: Ints,
    wanted: Bools,
    reach: float,
    share: Floats | None,
    size: int = BLOCK,
) -> Iterator[Routes]:
    """Yield the routes no longer than `reach` from each origin to the wanted nodes.

    Without `share`, a route is the shortest path. With a `share` for each arc's label, a route
    stands for all paths of one length, and its share is the sum over those paths of the product
    of their arcs' shares. A block ends with the origin at which it reaches `size` routes.
    """
    done, search = 0, new_search(graph)
    while done < len(origins):
        if share is None:
            done, *block = _shortest(graph, search, origins, done, wanted, reach, size)
        else:
            done, *block = _bundled(graph, share, origins, done, wanted, reach, size)
        if done < 0:
            raise InputError(
                f"Paths of more than {MAX_PATH_LENGTHS:,} different lengths reach one place, and "
                'with paths="split" this kernel needs each of them. Use the exponential kernel, '
                'which needs none, or paths="shortest".'
            )
        yield Routes(*block)  # type: ignore[arg-type]


@compiled
def _shortest(
    graph: Graph, search: Search, origins: Ints, done: int, wanted: Bools, reach: float, size: int
) -> tuple[int, Ints, Ints, Floats, Floats]:
    room, count = min(size, len(origins) * len(wanted)) + len(wanted), 0
    origin, node, distance = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    while done < len(origins) and count < size:
        for found in search.found[: search_from_node(graph, search, origins[done], reach)]:
            origin[count], node[count], distance[count] = done, found, search.distance[found]
            count += wanted[found]
        done += 1
    return done, origin[:count].copy(), node[:count].copy(), distance[:count].copy(), np.ones(count)


@compiled
def _bundled(
    graph: Graph, share: Floats, origins: Ints, done: int, wanted: Bools, reach: float, size: int
) -> tuple[int, Ints, Ints, Floats, Floats]:
    origin, node, distance, carried = [0][:0], [0][:0], [0.0][:0], [0.0][:0]
    gathered = np.zeros(len(wanted))
    while done < len(origins) and len(node) < size:
        heap, steps = [(0.0, origins[done], 1.0)], 0
        while heap:
            # Paths that are equally long, up to rounding, are merged.
            length, arrivals = heap[0][0], [0][:0]
            while heap and heap[0][0] <= length * (1 + 1e-13):
                _, at, weight = heapq.heappop(heap)
                gathered[at] += weight
                arrivals.append(at)
            for at in arrivals:
                weight, gathered[at] = gathered[at], 0.0
                if weight == 0:
                    continue
                steps += 1
                if wanted[at]:
                    origin.append(done)
                    node.append(at)
                    distance.append(length)
                    carried.append(weight)
                for arc in range(graph.first[at], graph.first[at + 1]):
                    if length + graph.length[arc] <= reach:
                        onward = weight * share[graph.label[arc]]
                        heapq.heappush(
                            heap, (length + graph.length[arc], graph.neighbour[arc], onward)
                        )
            if steps > MAX_PATH_LENGTHS + len(wanted):
                return -1, np.array(origin), np.array(node), np.array(distance), np.array(carried)
        done += 1
    return done, np.array(origin), np.array(node), np.array(distance), np.array(carried)
