"""An isometric embedding of a network as straight segments in the plane, as spatstat needs."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.errors import InputError
from dlnr.geometry.layout import layout
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places


class Embedding(NamedTuple):
    """Segments without parallel pairs or isolated vertices. Crossings are not junctions.

    Each edge is `parts` consecutive segments of equal length, in its own direction.
    """

    vertices: Floats
    segments: Ints
    parts: int

    def local(self, places: Places) -> tuple[Ints, Floats]:
        """spatstat's local coordinates: each place's segment, and its fraction of that."""
        position = self.parts * (places.offset / places.network.lengths[places.edge])
        part = np.minimum(position.astype(np.int64), self.parts - 1)
        return self.parts * places.edge + part, position - part


def from_local(network: Network, parts: int, segment: Ints, fraction: Floats) -> Places:
    """The inverse of `Embedding.local`."""
    edge, part = np.divmod(segment, parts)
    return Places(network, edge, (part + fraction) / parts * network.lengths[edge])


@remembered
def embed(network: Network) -> Embedding:
    """Embed a network in the plane.

    The coordinates are kept if they give the edges' lengths. Otherwise a forest gets a new layout,
    and any other network gets a bend in each edge.
    """
    used, edges = np.unique(network.edges, return_inverse=True)
    edges, plane = edges.reshape(-1, 2), _in_plane(network)
    if plane is not None and has_true_drawing(network):
        return Embedding(plane[used], edges, 1)
    if network.topology.is_forest:
        drawn = Embedding(layout(network)[used], edges, 1)
    else:
        drawn = _bent((layout(network) if plane is None else plane)[used], edges, network.lengths)
    if (share := _errors(drawn, network) / network.lengths).max() > 1e-2:
        edge = int(share.argmax())
        raise InputError(
            f"Edge {edge}, of length {network.lengths[edge]:.3g}, is too short for spatstat beside "
            f"a total length of {network.total_length:.3g}: spatstat takes lengths from "
            "coordinates, which would round it away. Merge its ends, or use the built-in engine."
        )
    return drawn


@remembered
def has_true_drawing(network: Network) -> bool:
    """Whether the edges are straight, in the plane, of their true lengths, and not parallel."""
    if (plane := _in_plane(network)) is None:
        return False
    is_simple = len(np.unique(np.sort(network.edges, axis=1), axis=0)) == network.n_edges
    errors = _errors(Embedding(plane, network.edges, 1), network)
    return is_simple and bool((errors <= 1e-13 * network.lengths).all())


def _in_plane(network: Network) -> Floats | None:
    if network.vertices is None:
        return None
    return np.pad(network.vertices[:, :2], ((0, 0), (0, max(2 - network.vertices.shape[1], 0))))


def _errors(embedding: Embedding, network: Network) -> Floats:
    start, end = embedding.vertices[embedding.segments.T]
    drawn = np.hypot(*(end - start).T).reshape(-1, embedding.parts)
    return np.abs(drawn - network.lengths[:, None] / embedding.parts).sum(axis=1)


def _bent(position: Floats, edges: Ints, lengths: Floats) -> Embedding:
    """Shrink the layout until each chord is shorter than its edge, and bend each edge once."""
    z = (position - position.mean(axis=0)) @ np.array([1, 1j])
    # The factor 1.25 keeps every bend off its chord, so that parallel edges do not coincide.
    z /= max(1.25 * np.max(np.abs(z[edges[:, 1]] - z[edges[:, 0]]) / lengths), 1.0)
    start, chord = z[edges[:, 0]], z[edges[:, 1]] - z[edges[:, 0]]
    span = np.abs(chord)
    height = np.sqrt(np.maximum((lengths - span) * (lengths + span), 0)) / 2
    # Parallel edges bend to alternate sides, so that they do not overlap.
    turn = np.argsort(np.lexsort((lengths, *edges.T)))
    side = np.where(turn % 2, 1j, -1j) * np.exp(1j * np.angle(chord))
    z = np.append(z, start + chord / 2 + height * side)
    bend = len(position) + np.arange(len(edges))
    segments = np.column_stack([edges[:, 0], bend, bend, edges[:, 1]]).reshape(-1, 2)
    return Embedding(np.column_stack([z.real, z.imag]), segments, 2)
