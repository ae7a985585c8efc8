"""Intervals on edges: even subdivisions of a network, and the subnetwork of chosen intervals."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, ranges
from dlnr.geometry.network import Network, common_direction
from dlnr.geometry.pattern import Places
from dlnr.geometry.sort_keys import last_before, sort_key
from dlnr.geometry.validation import Bends, Inherited


class Pieces(NamedTuple):
    """Disjoint intervals on a network's edges, sorted by edge and then by offset."""

    network: Network
    edge: Ints
    start: Floats
    end: Floats

    @property
    def lengths(self) -> Floats:
        """The length of each interval."""
        return self.end - self.start

    @property
    def middles(self) -> Places:
        """The midpoint of each interval."""
        return Places(self.network, self.edge, (self.start + self.end) / 2)

    def find(self, places: Places) -> Ints:
        """The last piece that starts at or before each place; -1 before the first."""
        return last_before((self.edge, self.start), places.edge, places.offset)


def keys_of(places: Places) -> np.ndarray:
    """The `sort_key` of places."""
    return sort_key(places.edge, places.offset)


def merged(network: Network, *places: Places) -> Places:
    """The sorted union of several sets of places."""
    keys = np.unique(np.concatenate([keys_of(some) for some in places]))
    return Places(network, keys.real.astype(np.int64), keys.imag.copy())


def subdivide(lengths: Floats, parts: Floats | Ints) -> tuple[Ints, Ints, Ints, Floats]:
    """Divide each interval into equal parts, as many as its value of `parts`, rounded up.

    Returns, for each part, the index of its interval, its own index within that interval, the
    interval's number of parts, and the part's length.
    """
    counts = np.ceil(parts).astype(np.int64)
    interval, k = ranges(np.zeros_like(counts), counts)
    return interval, k, counts[interval], lengths[interval] / counts[interval]


def grid(network: Network, spacing: float) -> Places:
    """Both ends of each edge, and evenly spaced places between them, at most `spacing` apart."""
    edge, k, steps, _ = subdivide(network.lengths, np.maximum(network.lengths / spacing, 1))
    after = np.flatnonzero(k + 1 == steps) + 1
    edge, fraction = np.insert(edge, after, edge[after - 1]), np.insert(k / steps, after, 1)
    return Places(network, edge, fraction * network.lengths[edge])


def between(knots: Places) -> Pieces:
    """The intervals between consecutive sorted places on the same edge."""
    k = np.flatnonzero(knots.edge[1:] == knots.edge[:-1])
    return Pieces(knots.network, knots.edge[k], knots.offset[k], knots.offset[k + 1])


def split_at(pieces: Pieces, knots: Places) -> tuple[Ints, Pieces]:
    """Split pieces, in any order, at sorted places.

    Returns the index of the old piece for each new one, and the new pieces.
    """
    keys = keys_of(knots)
    low = np.searchsorted(keys, sort_key(pieces.edge, pieces.start), "right")
    high = np.maximum(np.searchsorted(keys, sort_key(pieces.edge, pieces.end)), low)
    old, k = ranges(low, high - low + 1)
    start = np.where(k == low[old], pieces.start[old], knots.offset[k - 1])
    end = np.where(k == high[old], pieces.end[old], knots.offset[k % len(keys)])
    return old, Pieces(pieces.network, pieces.edge[old], start, end)


def as_network(pieces: Pieces) -> Network:
    """The subnetwork with an edge for each piece, connected wherever the pieces touch.

    It keeps the geometry, edge attributes, root distances and branch orders of the whole network.
    """
    whole, edge = pieces.network, pieces.edge
    ends = Places(whole, np.repeat(edge, 2), np.column_stack([pieces.start, pieces.end]).ravel())
    old = ends.vertex
    cuts = whole.n_vertices + np.unique(keys_of(ends), return_inverse=True)[1]
    _, first, pairs = np.unique(
        np.where(old >= 0, old, cuts), return_index=True, return_inverse=True
    )
    vertices, old = Places(whole, ends.edge[first], ends.offset[first]), old[first]
    topology, inherited = whole.topology, None
    is_cut_out = (old < 0).any() or (topology.degree[old] != np.bincount(pairs)).any()
    if is_cut_out or whole.inherited is not None:  # Whole components can compute their own.
        inherited = Inherited(
            root_distance=vertices.root_distance,
            drains=whole.drains[topology.tail[vertices.edge]],
            branch_order=whole.branch_order[edge],
            strahler_order=whole.strahler_order[edge],
        )
    return Network(
        None if whole.vertices is None else vertices.coordinates,
        pairs.reshape(-1, 2),
        pieces.lengths,
        whole.unit,
        edge_data=None if whole._edge_data is None else whole._edge_data.take(edge),
        bends=_bends_on(pieces),
        crs=whole.crs,
        inherited=inherited,
        direction=common_direction(whole.drains[topology.tail[edge]]),
    )


def _bends_on(pieces: Pieces) -> Bends | None:
    if (bends := pieces.network.bends) is None:
        return None
    k = pieces.find(Places(pieces.network, bends.edge, bends.offset))
    kept = (k >= 0) & (pieces.edge[k] == bends.edge) & (bends.offset <= pieces.end[k])
    return Bends(k[kept], (bends.offset - pieces.start[k])[kept], bends.coordinates[kept])
