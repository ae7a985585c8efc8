"""What the compiled samplers share: exponential sums over ancestors, carried across vertices."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.compiled import compiled
from dlnr.geometry.graph import Graph, Search, new_search, search_from_node
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern

# Called with a generator and a limit on points. Returns None if the limit is passed.
Sampler = Callable[[np.random.Generator, int], PointPattern | None]


class Flow(NamedTuple):
    """The state of one simulation, with one column for each sum of exp(-kappa d)."""

    order: Ints
    tail: Ints
    head: Ints
    length: Floats
    share: Floats  # By edge.
    rejoins: Bools  # By vertex: whether an ancestor may be behind several ingoing edges.
    kappa: Floats
    level: Floats  # By vertex: the sums over all ancestors.
    direct: Floats  # By vertex: the sums over the points on its ingoing edges.
    upstream: Graph
    search: Search


def new_flow(network: Network, kappa: Floats, paths: str) -> Flow:
    """The state before the first point."""
    shape, split = network.topology, paths == "split"
    level, direct = np.zeros((2, network.n_vertices, len(kappa)))
    return Flow(
        order=shape.order,
        tail=shape.tail,
        head=shape.head,
        length=network.lengths.copy(),
        share=1 / shape.out_degree[shape.tail] if split else np.ones(network.n_edges),
        rejoins=shape.rejoins & (not split),
        kappa=kappa,
        level=level,
        direct=direct,
        upstream=network.upstream,
        search=new_search(network.upstream),
    )


@compiled
def enter(flow: Flow, edge: int) -> Floats:
    """The sums at the start of an edge."""
    vertex, level, kappa = flow.tail[edge], flow.level, flow.kappa
    if flow.rejoins[vertex]:
        flow.rejoins[vertex] = False
        slowest = np.inf
        for c in range(len(kappa)):
            level[vertex, c], slowest = 0.0, min(slowest, kappa[c])
        found = search_from_node(flow.upstream, flow.search, vertex, 50 / slowest)
        for above in flow.search.found[:found]:
            for c in range(len(kappa)):
                attenuation = np.exp(-kappa[c] * flow.search.distance[above])
                level[vertex, c] += flow.direct[above, c] * attenuation
    state = np.empty(len(kappa))
    for c in range(len(kappa)):
        state[c] = level[vertex, c] * flow.share[edge]
    return state


@compiled
def leave(flow: Flow, edge: int, state: Floats) -> None:
    """Add the sums at the end of an edge to those of its end vertex."""
    for c in range(len(state)):
        entered = flow.level[flow.tail[edge], c] * flow.share[edge]
        inherited = entered * np.exp(-flow.kappa[c] * flow.length[edge])
        flow.level[flow.head[edge], c] += state[c]
        flow.direct[flow.head[edge], c] += max(state[c] - inherited, 0.0)


@compiled
def add_point(offsets: list[float], counts: Ints, state: Floats, edge: int, offset: float) -> None:
    """Record a point of a process with one sum over ancestors."""
    offsets.append(offset)
    counts[edge] += 1
    state[0] += 1


def collected(network: Network, counts: Ints, offsets: Floats) -> PointPattern:
    """The pattern of points that were drawn edge by edge, in topological order."""
    order = network.topology.order
    return PointPattern(network, np.repeat(order, counts[order]), offsets)
