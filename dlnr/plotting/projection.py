"""A network as it is drawn: in two dimensions, with every edge visible."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import remembered
from dlnr.geometry.layout import layout
from dlnr.geometry.network import Bends, Network
from dlnr.geometry.pattern import axis_names


class Projection(NamedTuple):
    """The same edges and lengths in the plane. Without `axes`, the positions are schematic."""

    network: Network
    axes: tuple[str, str] | None


@remembered
def project(network: Network) -> Projection:
    """Project on the two widest axes, or lay the network out if it has none."""
    bends, axes = network.bends, None
    if network.vertices is None or network.vertices.shape[1] < 2:
        vertices, bends = layout(network), None
    else:
        kept = np.sort(np.argsort(-np.ptp(network.vertices, axis=0), kind="stable")[:2])
        vertices, names = network.vertices[:, kept], axis_names(network)
        bends = bends and bends._replace(coordinates=bends.coordinates[:, kept])
        axes = names[kept[0]], names[kept[1]]
    if not network.topology.is_forest:
        # Bend edges that might hide behind others: parallel ones, or in a layout all that merge.
        key = network.edges[:, 1] if axes is None else network.edges @ [network.n_vertices, 1]
        order = np.argsort(key, kind="stable")
        place = np.empty(network.n_edges, np.int64)
        place[order] = np.arange(len(order)) - np.searchsorted(key[order], key[order])
        edge = np.setdiff1d(np.flatnonzero(place), bends.edge if bends else []).astype(np.int64)
        start, end = vertices[network.edges[edge].T]
        height = 0.18 * np.ceil(place[edge] / 2) * (-1.0) ** place[edge]
        middle = (start + end) / 2 + height[:, None] * (end - start)[:, ::-1] * [-1, 1]
        bows = Bends(edge, network.lengths[edge] / 2, middle)
        bends = bends.plus(bows) if bends else bows
    return Projection(
        Network(vertices, network.edges, network.lengths, network.unit, bends=bends), axes
    )
