"""Distances to the nearest neighbour, and their distribution."""

from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Floats
from dlnr.checks import check_type
from dlnr.diagnostics.summaries.query import two_types
from dlnr.diagnostics.summaries.summary import (
    SummaryFunction,
    check_pairs,
    default_range,
    distance_grid,
)
from dlnr.geometry.nearest import nearest_point, neighbour_distances
from dlnr.geometry.network import ROUNDING
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.relations import check_same_network


def nearest_distances(x: Places, y: PointPattern | None = None) -> Floats:
    """Each point's distance to the nearest other one, or to the nearest point of `y`.

    Paths ignore the directions. The distance is 0 for coincident points, and infinite where no
    path leads to a neighbour. These are spatstat's `nndist` and `nncross`.

    Parameters
    ----------
    x : PointPattern or Places
        The points to measure from. With `y`, any places do, so that the distance to given sites
        serves as a covariate: ``lambda u: nearest_distances(u, sites)``.
    y : PointPattern, optional
        The points to measure to, on the same network. By default, the other points of `x`.

    Returns
    -------
    array (n,)
        A distance for each point of `x`, in the network's unit.

    See Also
    --------
    g_function, distances

    Examples
    --------
    >>> import dlnr
    >>> nearest_distances(dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [9]), 0, [1, 2, 6]))
    array([1., 1., 4.])
    """
    check_type("x", x, PointPattern if y is None else Places)
    if y is None:
        assert isinstance(x, PointPattern)
        return neighbour_distances(x)
    check_same_network(x, y)
    return nearest_point(y, x)[1]


def g_function(
    x: PointPattern,
    r: ArrayLike | None = None,
    *,
    between: Sequence[Hashable] | None = None,
    mark: str = "type",
) -> SummaryFunction:
    """The empirical distribution function G(r) of the distances to the nearest neighbour.

    It is not corrected for forks and ends, so its Poisson value depends on the network, and
    `theoretical` is NaN. Compare it by ``envelope_test(x, statistic=g_function)``.

    Parameters
    ----------
    x : PointPattern
        The pattern, with at least two points.
    r : array, optional
        Increasing distances. By default 513, from 0 to three times the mean spacing.
    between, mark
        As for `k_function`: from the points of one type to the nearest of another.

    Returns
    -------
    SummaryFunction
        The share of the points whose nearest neighbour is at most r away.

    See Also
    --------
    nearest_distances, k_function, envelope_test

    Examples
    --------
    >>> import dlnr
    >>> g_function(dlnr.datasets.dendrite(), r=[1, 5]).values.round(2)
    array([0.42, 0.94])
    """
    check_pairs(x)
    variant, neighbours = "", None
    if between is not None:
        first, second = two_types(x, mark, between)
        variant = f"{between[0]} to {between[1]}"
        x, neighbours = x[first], None if between[0] == between[1] else x[second]
    network = x.network
    reach = min(3 * network.total_length / len(neighbours or x), 2 * default_range(network))
    grid = distance_grid(r, reach)
    ordered = np.sort(nearest_distances(x, neighbours))
    values = ordered.searchsorted(grid + ROUNDING * network.total_length, "right") / len(x)
    name, unknown = f"G ({variant})" if variant else "G", np.full(len(grid), np.nan)
    return SummaryFunction(name, grid, values, unknown, unit=network.unit, variant=variant)
