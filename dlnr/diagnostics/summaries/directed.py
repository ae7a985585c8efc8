"""The directed K-function."""

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Floats, remembered
from dlnr.diagnostics.summaries.loops.directed_pairs import (
    depths,
    depths_by_search,
    directed_histogram,
)
from dlnr.diagnostics.summaries.summary import (
    SummaryFunction,
    check_pairs,
    checked_tolerance,
    distance_grid,
)
from dlnr.geometry.cut import sort_by_edge
from dlnr.geometry.graph import nearest_source, new_search
from dlnr.geometry.join import join_edges
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern


def directed_k_function(
    x: PointPattern, r: ArrayLike | None = None, tolerance: float | None = None
) -> SummaryFunction:
    """The K-function of ancestors and descendants, which is r for independent uniform points.

    K(r) = |L|² / (n (n - 1)) Σ 1 / (m(x_i, d) l(d)), over ordered pairs at a shortest directed
    distance 0 < d <= r. Here m(u, d) counts the places at that distance downstream of u, and l(d)
    is the length of the part of the network that has such a place. Beyond the longest directed
    distance there are no pairs, and the theoretical value stays level.

    Parameters
    ----------
    x : PointPattern
        The pattern, with at least two points.
    r : array, optional
        Increasing distances. By default 513, from 0 to half the greatest distance from a source.
    tolerance : float, optional
        As for `k_function`.

    Returns
    -------
    SummaryFunction
        The directed K at each r, in the network's unit of length.

    See Also
    --------
    k_function, interevent_distances, envelope_test

    References
    ----------
    Ang, Baddeley and Nair (2012), for the weight 1 / m, which is adapted here to directed paths.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [10]), [0, 0], [1, 3])
    >>> directed_k_function(x, r=[1, 2]).values  # 10² / 2 / (1 * 8)
    array([0.  , 6.25])
    """
    check_pairs(x)
    x = join_edges(x)
    network, shape = x.network, x.network.topology
    grid = distance_grid(r, _default_range(network))
    tolerance = checked_tolerance(tolerance, network)
    reach = float(grid[-1] + tolerance)
    knots, eroded = _eroded_length(network, reach)
    vertex = x.vertex
    inside = vertex < 0
    first, order = sort_by_edge(x.edge[inside], x.offset[inside], network.n_edges)
    sums = directed_histogram(
        graph=network.downstream,
        head=shape.head,
        length=network.lengths.copy(),
        first=first,
        offset=x.offset[inside][order],
        on_vertex=np.bincount(vertex[~inside], minlength=network.n_vertices),
        breaks=grid + tolerance,
        knots=knots,
        eroded=eroded,
        tolerance=tolerance,
    )
    values = sums.cumsum() * network.total_length**2 / (len(x) * (len(x) - 1))
    poisson = np.minimum(grid, knots[-1])
    return SummaryFunction(
        "directed K", grid, values, poisson, unit=network.unit, kind="directed K"
    )


@remembered
def _default_range(network: Network) -> float:
    distance = nearest_source(network.downstream, network.topology.sources)[0]
    return float((distance[network.topology.tail] + network.lengths).max()) / 2


@remembered
def _eroded_length(network: Network, reach: float) -> tuple[Floats, Floats]:
    """The knots and values of the piecewise linear l(t), which are exact up to `reach`."""
    shape, graph = network.topology, network.downstream
    if shape.rejoins.any():
        depth = depths_by_search(graph, new_search(graph), reach)
    else:
        depth = depths(shape.order, shape.tail, shape.head, network.lengths, shape.n_vertices)
    # An edge counts in full up to the depth below it, and not at all beyond that plus its length.
    knots = np.concatenate([[0.0], depth[shape.head], depth[shape.head] + network.lengths])
    order = np.argsort(knots, kind="stable")
    shrinking = np.repeat([0, 1, -1], [1, network.n_edges, network.n_edges])[order].cumsum()
    lost = shrinking[:-1] * np.diff(knots[order])
    return knots[order], np.append(lost[::-1].cumsum()[::-1], 0.0)
