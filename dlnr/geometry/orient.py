"""Directing a network's edges from a root, or toward it."""

from collections.abc import Sequence
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from dlnr.checks import check_choice, index_array
from dlnr.errors import InputError
from dlnr.geometry.graph import nearest_source, undirected_graph
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.validation import checked_geometry

_Oriented = TypeVar("_Oriented", Network, PointPattern)


def rooted_network(
    vertices: ArrayLike | None,
    edges: ArrayLike,
    lengths: ArrayLike | None = None,
    unit: str | None = None,
    *,
    root: int | Sequence[int] = 0,
    direction: str = "away",
    edge_data: Any = None,
    bends: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
    crs: str | None = None,
) -> Network:
    """Build a network from edges given in any direction, and a root.

    Each edge runs from its end nearer the root to its farther end, by distance along the network.
    Of two ends equally far, the lower-numbered comes first. That leaves no directed cycle, also
    on streets with loops. Edges keep their numbers.

    Parameters
    ----------
    vertices, edges, lengths, unit, edge_data, bends, crs
        As for `Network`, except that each edge may be given in either direction.
    root : int or list of int
        A vertex; one for each component, if there are several.
    direction : {"away", "toward"}
        Away from the root, as on a dendrite, or toward it, as in a river.

    Returns
    -------
    Network
        The directed network, whose distances and branch orders are measured from `root`.

    See Also
    --------
    orient : Give an existing network or pattern another root.

    Examples
    --------
    >>> rooted_network(None, [[0, 1], [1, 2], [2, 0]], [1, 1, 1.5], root=0).edges.tolist()
    [[0, 1], [1, 2], [0, 2]]
    """
    check_choice("direction", direction, ["away", "toward"])
    points, pairs, sizes, bends = checked_geometry(vertices, edges, lengths, bends)
    n_vertices = int(pairs.max()) + 1 if points is None else len(points)
    roots = np.unique(index_array("root", root))
    if len(roots) == 0 or roots[-1] >= n_vertices:
        raise InputError(f"root must be a vertex from 0 to {n_vertices - 1}, not {root}.")
    tail, head = pairs.T
    distance, found = nearest_source(undirected_graph(n_vertices, tail, head, sizes), roots)
    if (apart := np.isinf(distance[tail])).any():
        raise InputError(
            f"{apart.sum()} of {len(pairs)} edges are not connected to the root, first the one at "
            f"vertex {tail[apart.argmax()]}. Give one root for each component, as a list."
        )
    # The order of the search decides where an edge is too short to change a rounded distance.
    step = np.zeros(n_vertices, np.int64)
    step[found] = np.arange(len(found))
    gap = distance[tail] - distance[head]
    tied = np.abs(gap) <= 1e-14 * distance[tail]
    tied &= sizes > 1e-12 * distance[tail]
    backward = np.where(tied, tail > head, step[tail] > step[head])
    flip = backward ^ (direction == "toward")
    bends = bends and bends.flipped(flip, sizes)
    pairs[flip] = pairs[flip, ::-1]
    return Network(
        points, pairs, sizes, unit, edge_data=edge_data, bends=bends, crs=crs, direction=direction
    )


def orient(obj: _Oriented, root: int | Sequence[int] = 0, direction: str = "away") -> _Oriented:
    """Direct a network, or a pattern's network, away from a root or toward it.

    The rule is that of `rooted_network`. Points stay where they are, and keep their order.

    Parameters
    ----------
    obj : Network or PointPattern
        The network, or a pattern on it.
    root : int or list of int
        A vertex; one for each component, if there are several.
    direction : {"away", "toward"}
        Away from the root, as on a dendrite, or toward it, as in a river.

    Returns
    -------
    Network or PointPattern
        The same type as `obj`. Distances and branch orders are measured from the new root, also
        in a part of a larger network.

    See Also
    --------
    rooted_network : Build a network from undirected edges.

    Examples
    --------
    >>> net = Network(None, [[0, 1], [1, 2], [1, 3]], lengths=[1, 2, 2])
    >>> orient(net, root=0, direction="toward").kind
    'in-tree'
    """
    if isinstance(obj, PointPattern):
        network = orient(obj.network, root, direction)
        flipped = network.edges[obj.edge, 0] != obj.network.edges[obj.edge, 0]
        offset = np.where(flipped, network.lengths[obj.edge] - obj.offset, obj.offset)
        return cast(_Oriented, PointPattern(network, obj.edge, offset).with_marks_of(obj))
    return rooted_network(
        obj.vertices,
        obj.edges,
        obj.lengths,
        obj.unit,
        root=root,
        direction=direction,
        edge_data=obj.edge_data,
        bends=obj.bends,
        crs=obj.crs,
    )
