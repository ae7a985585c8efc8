"""Distances between points, and their ancestors, parents, children and descendants."""

import numpy as np

from dlnr.arrays import Floats, Ints, ranges, remembered
from dlnr.checks import check_count, check_type
from dlnr.compiled import compiled
from dlnr.errors import InputError
from dlnr.geometry.cut import Cut, cut_at_points, cut_with
from dlnr.geometry.graph import Graph, Search, new_search, search_from_node
from dlnr.geometry.pattern import Places, PointPattern


def check_same_network(x: Places, y: PointPattern) -> None:
    """Raise an error unless `y` is a pattern on the network of `x`."""
    check_type("y", y, PointPattern)
    if y.network != x.network:
        raise InputError("x and y lie on different networks; distances need one network.")


def distances(x: PointPattern, y: PointPattern | None = None, directed: bool = False) -> Floats:
    """The matrix of shortest-path distances from the points of `x` to those of `y`.

    Parameters
    ----------
    x, y : PointPattern
        On one network. By default `y` is `x`.
    directed : bool
        Whether paths must follow the directions.

    Returns
    -------
    array (len(x), len(y))
        Infinite where there is no path.

    See Also
    --------
    nearest_distances : The distance to the nearest point alone, without the matrix.

    Examples
    --------
    >>> from dlnr import Network
    >>> x = PointPattern(Network(None, [[0, 1]], [5]), [0, 0], [1, 4])
    >>> distances(x, directed=True)
    array([[ 0.,  3.],
           [inf,  0.]])
    """
    check_type("x", x, PointPattern)
    if y is not None:
        check_same_network(x, y)
    cut, targets = cut_with(x, x if y is None else y)
    graph = cut.downstream if directed else cut.both_ways
    matrix = distance_matrix(graph, new_search(graph), cut.node, targets)
    return np.minimum(matrix, matrix.T) if y is None and not directed else matrix


def ancestors(x: PointPattern, point: int) -> Ints:
    """Find the points from which a directed path leads to a point.

    Parameters
    ----------
    x : PointPattern
        The pattern.
    point : int
        The index of a point, counted from 0.

    Returns
    -------
    array of int
        The ancestors' indices, ascending. Points at the same location are not ancestors.

    See Also
    --------
    parents, children, descendants

    References
    ----------
    Rasmussen and Christensen, *Point processes on directed linear network*: the definition.

    Examples
    --------
    >>> from dlnr import Network
    >>> ancestors(PointPattern(Network(None, [[0, 1]], [5]), 0, [1, 2, 4]), 2)
    array([0, 1])
    """
    cut = _cut_for(x, point)
    return _reached(cut, cut.upstream, point)


def descendants(x: PointPattern, point: int) -> Ints:
    """Find the points to which a directed path leads from a point.

    Parameters
    ----------
    x : PointPattern
        The pattern.
    point : int
        The index of a point, counted from 0.

    Returns
    -------
    array of int
        The descendants' indices, ascending. Points at the same location are not descendants.

    See Also
    --------
    ancestors, parents, children

    References
    ----------
    Rasmussen and Christensen, *Point processes on directed linear network*: the definition.

    Examples
    --------
    >>> from dlnr import Network
    >>> descendants(PointPattern(Network(None, [[0, 1]], [5]), 0, [1, 2, 4]), 0)
    array([1, 2])
    """
    cut = _cut_for(x, point)
    return _reached(cut, cut.downstream, point)


def parents(x: PointPattern, point: int) -> Ints:
    """Find the ancestors from which a directed path leads to a point without passing another.

    Parameters
    ----------
    x : PointPattern
        The pattern.
    point : int
        The index of a point, counted from 0.

    Returns
    -------
    array of int
        The parents' indices, ascending. Below a confluence, there may be several.

    See Also
    --------
    ancestors, children, descendants

    References
    ----------
    Rasmussen and Christensen, *Point processes on directed linear network*: the definition.

    Examples
    --------
    >>> from dlnr import Network
    >>> parents(PointPattern(Network(None, [[0, 1]], [5]), 0, [1, 2, 4]), 2)
    array([1])
    """
    parent, child, _ = parent_pairs(_cut_for(x, point))
    return np.sort(parent[child == point])


def children(x: PointPattern, point: int) -> Ints:
    """Find the points of which a point is a parent.

    Parameters
    ----------
    x : PointPattern
        The pattern.
    point : int
        The index of a point, counted from 0.

    Returns
    -------
    array of int
        The children's indices, ascending. Beyond a fork, there may be several.

    See Also
    --------
    ancestors, parents, descendants

    References
    ----------
    Rasmussen and Christensen, *Point processes on directed linear network*: the definition.

    Examples
    --------
    >>> from dlnr import Network
    >>> children(PointPattern(Network(None, [[0, 1]], [5]), 0, [1, 2, 4]), 0)
    array([1])
    """
    parent, child, _ = parent_pairs(_cut_for(x, point))
    return np.sort(child[parent == point])


@remembered
def parent_pairs(cut: Cut) -> tuple[Ints, Ints, Floats]:
    """Every parent, its child, and the shortest directed distance between them."""
    graph = cut.upstream
    # Searches must stop at the first point. So arcs out of occupied nodes get infinite length,
    # and each search starts from a copy of its node that keeps the true lengths.
    n, starts = cut.n_nodes, cut.occupied
    copied = ranges(graph.first[starts], np.diff(graph.first)[starts])[1]
    degree = np.append(np.diff(graph.first), np.diff(graph.first)[starts])
    closed = np.where(np.repeat(cut.count, degree[:n]) > 0, np.inf, graph.length)
    stopping = Graph(
        np.append(0, np.cumsum(degree)),
        np.append(graph.neighbour, graph.neighbour[copied]),
        np.append(closed, graph.length[copied]),
        np.append(graph.label, graph.label[copied]),
    )
    above, below, distance = _parent_nodes(
        stopping=stopping,
        near=new_search(stopping),
        upstream=graph,
        far=new_search(graph),
        starts=starts,
        count=cut.count,
        has_detours=bool(cut.rejoins.any()),
    )
    pair, parent = cut.points_at(above)
    again, child = cut.points_at(below[pair])
    return parent[again], child, distance[pair[again]]


def _cut_for(x: PointPattern, point: int) -> Cut:
    check_type("x", x, PointPattern)
    check_count("point", point, least=0)
    if point >= len(x):
        raise InputError(f"There is no point {point}: the pattern has {len(x)}, counted from 0.")
    return cut_at_points(x)


def _reached(cut: Cut, graph: Graph, point: int) -> Ints:
    search = new_search(graph)
    search_from_node(graph, search, cut.node[point], np.inf)
    return np.flatnonzero(np.isfinite(search.distance[cut.node]) & (cut.node != cut.node[point]))


@compiled
def distance_matrix(graph: Graph, search: Search, sources: Ints, targets: Ints) -> Floats:
    """The shortest distances between nodes."""
    matrix = np.empty((len(sources), len(targets)))
    for i in range(len(sources)):
        search_from_node(graph, search, sources[i], np.inf)
        for j in range(len(targets)):
            matrix[i, j] = search.distance[targets[j]]
    return matrix


@compiled
def _parent_nodes(
    stopping: Graph,
    near: Search,
    upstream: Graph,
    far: Search,
    starts: Ints,
    count: Floats,
    has_detours: bool,
) -> tuple[Ints, Ints, Floats]:
    above, below, distance = [0][:0], [0][:0], [0.0][:0]
    for k in range(len(starts)):
        found = search_from_node(stopping, near, len(count) + k, np.inf)
        shortest = near.distance
        if has_detours:  # The shortest path from a parent may be another one, through points.
            search_from_node(upstream, far, starts[k], near.distance[near.found[found - 1]])
            shortest = far.distance
        for node in near.found[1:found]:
            if count[node]:
                above.append(node)
                below.append(starts[k])
                distance.append(shortest[node])
    return np.array(above), np.array(below), np.array(distance)
