"""Joining edges at vertices of degree two."""

from typing import NamedTuple, TypeVar, cast

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.geometry.network import Network
from dlnr.geometry.orders import branch_starts
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.sort_keys import last_before
from dlnr.geometry.validation import Bends, Inherited

_Joined = TypeVar("_Joined", Network, PointPattern)


class Joining(NamedTuple):
    """A network with joined edges, and the edge and offset at which each original edge starts."""

    network: Network
    edge: Ints
    offset: Floats


def join_edges(obj: _Joined) -> _Joined:
    """Join edges at every vertex that one edge enters and one leaves.

    No distance changes, and the root stays where it is. The removed vertices become bends, so the
    drawing stays the same. An edge attribute is kept if it is constant along every joined edge.

    Parameters
    ----------
    obj : Network or PointPattern
        The network, or a pattern on it.

    Returns
    -------
    Network or PointPattern
        The same type as `obj`, with one edge for each branch. Points keep their order and marks.

    See Also
    --------
    Network.branch : The joined edge that each edge becomes part of.

    Examples
    --------
    >>> net = Network([[0, 0], [3, 0], [3, 4]], [[0, 1], [1, 2]])
    >>> x = join_edges(PointPattern(net, [1], [1.0]))
    >>> x.network.lengths, x.offset, x.coordinates
    (array([7.]), array([4.]), array([[3., 1.]]))
    """
    if isinstance(obj, Network):
        return cast(_Joined, joining(obj).network)
    places = on_joined(obj)
    return PointPattern(places.network, places.edge, places.offset).with_marks_of(obj)


def on_joined(places: Places) -> Places:
    """The same places on the network with joined edges. `on_original` is the inverse."""
    network, edge, start = joining(places.network)
    return Places(network, edge[places.edge], start[places.edge] + places.offset)


def on_original(places: Places, network: Network) -> Places:
    """Places on the joined form of `network`, as places on `network` itself."""
    _, chain, start = joining(network)
    order = np.lexsort((start, chain))
    edge = order[last_before((chain[order], start[order]), places.edge, places.offset)]
    return Places(network, edge, np.minimum(places.offset - start[edge], network.lengths[edge]))


@remembered
def joining(network: Network) -> Joining:
    """Join a network's edges. Joined edges are in the order of their first parts."""
    topology = network.topology
    passing = network.within_branch
    opens, closes = ~passing[topology.tail], ~passing[topology.head]
    if opens.all():
        return Joining(network, np.arange(network.n_edges), np.zeros(network.n_edges))
    opener, offset = branch_starts(topology.order, opens, network.lengths)
    edge = network.branch.copy()
    last = np.flatnonzero(closes)[np.argsort(edge[closes])]
    number = np.cumsum(~passing) - 1
    vertices = bends = None
    if network.vertices is not None:
        vertices = network.vertices[~passing]
        bends = Bends(edge[~opens], offset[~opens], network.vertices[topology.tail[~opens]])
        if (old := network.bends) is not None:
            bends = bends.plus(
                Bends(edge[old.edge], offset[old.edge] + old.offset, old.coordinates)
            )
    if (inherited := network.inherited) is not None:
        distance, drains, order, strahler = inherited
        inherited = Inherited(distance[~passing], drains[~passing], order[opens], strahler[opens])
    table = network.edge_data
    kept = [n for n in table if table[n].take(opener).reset_index(drop=True).equals(table[n])]
    joined = Network(
        vertices,
        np.column_stack([number[topology.tail[opens]], number[topology.head[last]]]),
        offset[last] + network.lengths[last],
        network.unit,
        edge_data=table.loc[opens, kept] if kept else None,
        bends=bends,
        crs=network.crs,
        inherited=inherited,
        direction=network.direction,
    )
    return Joining(joined, edge, offset)
