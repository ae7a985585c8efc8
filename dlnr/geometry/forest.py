"""A rooted spanning forest of a cut network, which ignores the edges' directions."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree

from dlnr.arrays import Bools, Ints, remembered
from dlnr.geometry.cut import Cut
from dlnr.geometry.graph import nearest_source, undirected_graph
from dlnr.geometry.join import joining
from dlnr.geometry.network import Network
from dlnr.geometry.topology import components


class SpanningForest(NamedTuple):
    """A cut's pieces in order from the roots, with the nodes nearer and farther from those.

    A piece that would close a loop ends at an extra node, numbered after the cut's nodes.
    """

    roots: Ints
    piece: Ints
    near: Ints
    far: Ints
    forward: Bools  # Whether the near end is the piece's start.


@remembered
def spanning_forest(cut: Cut) -> SpanningForest:
    """Break each loop at the downstream end of its longest branch."""
    tail, head = cut.tail, cut.head.copy()
    opened = np.flatnonzero(_closes_loop(cut.network)[cut.edge] & (head < cut.network.n_vertices))
    head[opened] = cut.n_nodes + np.arange(len(opened))
    size = cut.n_nodes + len(opened)
    roots = tail[np.unique(components(size, tail, head)[tail], return_index=True)[1]]
    found = nearest_source(undirected_graph(size, tail, head, np.ones(len(tail))), roots)[1]
    rank = np.zeros(size, np.int64)
    rank[found] = np.arange(len(found))
    piece = np.argsort(np.maximum(rank[tail], rank[head]))
    tail, head = tail[piece], head[piece]
    forward = rank[tail] < rank[head]
    return SpanningForest(
        roots, piece, np.where(forward, tail, head), np.where(forward, head, tail), forward
    )


@remembered
def _closes_loop(network: Network) -> Bools:
    """For each edge, whether it ends a branch that the minimum spanning forest omits."""
    if network.topology.is_forest:
        return np.zeros(network.n_edges, np.bool_)
    joined, branch, _ = joining(network)
    # A node in the middle of each branch keeps parallel ones apart. Its second half has the weight.
    middle = joined.n_vertices + np.arange(joined.n_edges)
    weights = np.append(np.full(joined.n_edges, joined.lengths.min() / 2), joined.lengths)
    ends = np.append(middle, middle).astype(np.int32), joined.edges.T.ravel().astype(np.int32)
    kept = minimum_spanning_tree(coo_array((weights, ends), shape=(middle[-1] + 1,) * 2))
    left_out = np.bincount(np.concatenate(kept.nonzero()))[middle] < 2
    return left_out[branch] & ~network.within_branch[network.topology.head]
