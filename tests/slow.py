"""Slow, obvious versions of the geometry, which share no code with dlnr's."""

import numpy as np


def vertex_at(network, edge, offset):
    if offset == 0:
        return network.edges[edge, 0]
    return network.edges[edge, 1] if offset == network.lengths[edge] else None


def paths(network, source, target):
    """Every directed path between two places: its length, its share, and its (edge, from, to)."""
    goal = vertex_at(network, *target)

    def along(edge, start, share, parts):
        if goal is None and edge == target[0] and target[1] > start:
            yield share, [*parts, (edge, start, target[1])]
        parts = [*parts, (edge, start, network.lengths[edge])]
        if network.edges[edge, 1] == goal:
            yield share, parts
        yield from leaving(network.edges[edge, 1], share, parts)

    def leaving(vertex, share, parts):
        ways = np.flatnonzero(network.edges[:, 0] == vertex)
        for edge in ways:
            yield from along(edge, 0.0, share / len(ways), parts)

    start = vertex_at(network, *source)
    found = along(*source, 1.0, []) if start is None else leaving(start, 1.0, [])
    return [(sum(b - a for _, a, b in parts), share, parts) for share, parts in found]


def places(x):
    return list(zip(x.edge, x.offset, strict=True))


def directed_distance(network, source, target):
    """Infinite unless the source strictly precedes the target."""
    return min((length for length, _, _ in paths(network, source, target)), default=np.inf)


def points_on(x, parts):
    """The points on a path, with those at its start and without those at its end."""
    on = set()
    for edge, start, end in parts:
        vertex = vertex_at(x.network, edge, start)
        for k, (e, t) in enumerate(places(x)):
            at = vertex_at(x.network, e, t)
            if (at is None and e == edge and start <= t < end) or (at is not None and at == vertex):
                on.add(k)
    return on


def vertex_distances(network):
    """Floyd and Warshall's algorithm, ignoring directions."""
    d = np.full((network.n_vertices,) * 2, np.inf)
    np.fill_diagonal(d, 0)
    for (a, b), length in zip(network.edges, network.lengths, strict=True):
        d[a, b] = d[b, a] = min(d[a, b], length)
    for k in range(len(d)):
        d = np.minimum(d, d[:, [k]] + d[[k]])
    return d


def undirected_distances(network, sources, targets):
    between = vertex_distances(network)
    result = np.empty((len(sources), len(targets)))
    for i, (e, s) in enumerate(sources):
        a, b = network.edges[e]
        to_vertex = np.minimum(s + between[a], network.lengths[e] - s + between[b])
        for j, (f, t) in enumerate(targets):
            c, d = network.edges[f]
            direct = abs(s - t) if e == f else np.inf
            result[i, j] = min(direct, to_vertex[c] + t, to_vertex[d] + (network.lengths[f] - t))
    return result
