"""The K-function and the pair correlation of Ang, Baddeley and Nair (2012)."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import scipy  # It loads scipy.signal, which is slow to import, on first use.
from numpy.typing import ArrayLike
from scipy import special

from dlnr.arrays import Floats, remembered
from dlnr.diagnostics.summaries.loops.circles import Edges, Ties
from dlnr.diagnostics.summaries.loops.distance_cache import distance_cache
from dlnr.diagnostics.summaries.loops.pairs import Points, network_histogram
from dlnr.diagnostics.summaries.loops.tree_pairs import tree_histograms
from dlnr.diagnostics.summaries.query import PairQuery, pair_query
from dlnr.diagnostics.summaries.summary import BUILT_IN, SummaryFunction
from dlnr.errors import TooFewPointsError
from dlnr.geometry.cut import sort_by_edge
from dlnr.geometry.embedding import has_true_drawing
from dlnr.geometry.join import on_joined
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern

_FINE_BINS = 8192


def k_function(
    x: PointPattern,
    r: ArrayLike | None = None,
    tolerance: float | None = None,
    *,
    correction: str = "ang",
    intensity: Any = None,
    between: Sequence[Hashable] | None = None,
    mark: str = "type",
) -> SummaryFunction:
    """The geometrically corrected K-function, which is r for a Poisson process.

    K(r) = |L| / (n (n - 1)) Σ 1 / m(x_i, d_ij), over ordered pairs with 0 < d_ij < r, where m
    counts the places at distance d_ij from x_i. Directions are ignored. This is spatstat's
    `linearK`, down to counting a pair at exactly r only when r is the last of the grid.

    Parameters
    ----------
    x : PointPattern
        The pattern, with at least two points.
    r : array, optional
        Increasing distances. By default 513, from 0 to almost half the network's diameter.
    tolerance : float, optional
        A vertex this close to a circle counts as one end of it. By default, the level of rounding.
        For spatstat's digits pass its own, 0.001 of the shortest edge.
    correction : {"ang", "none"}
        Whether to apply the geometric correction. With "none", m is 1.
    intensity : array (n,), function of Places, Poisson model or its Fit, optional
        For the inhomogeneous function, as `linearKinhom` with ``normalise=TRUE``. With `between`,
        an array or function gives the intensity of each point's own type; a model or a
        `NetworkFunction` is that of all points, and is divided among the types by their counts.
        A fit is used as it is, whereas `linearKinhom` by default refits and leaves each point out.
        For a kernel estimate from `x` itself, pass its `leave_one_out`, which is less biased.
    between : (type, type), optional
        For the cross-type function, from the first type to the second.
    mark : str
        The column of marks that holds the type.

    Returns
    -------
    SummaryFunction
        K at each r, in the network's unit of length, with the value for a Poisson process.

    See Also
    --------
    pair_correlation, directed_k_function, envelope_test, dlnr.r.k_function

    References
    ----------
    Ang, Baddeley and Nair (2012), for the geometric correction and the inhomogeneous function.
    Baddeley, Jammalamadaka and Nair (2014), for the cross-type function.

    Examples
    --------
    >>> import dlnr
    >>> k_function(dlnr.datasets.dendrite(), r=[10, 50]).values.round(2)
    array([12.5 , 57.93])
    """
    query = pair_query(x, r, tolerance, correction, intensity, between, mark)
    return query.result("K", _histogram(query).cumsum(), BUILT_IN)


def k_curves(
    patterns: Sequence[PointPattern],
    r: Floats,
    tolerance: float | None = None,
    correction: str = "ang",
) -> Floats:
    """The values of `k_function`, with a row for each pattern. It needs two points in each.

    Successive patterns on one network share its searches, and one call of the compiled loop.
    """
    curves = []
    for _, alike in groupby(patterns, lambda x: id(x.network)):
        batch = list(alike)
        query = pair_query(batch[0], r, tolerance, correction, None, None, "")
        n, length = np.array(list(map(len, batch))), query.x.network.total_length
        sums = _pair_sums(query, batch, *np.ones((2, n.sum())))
        curves.append((sums / (n * (n - 1) / length)[:, None]).cumsum(axis=1))
    return np.vstack(curves)


def pair_correlation(
    x: PointPattern,
    r: ArrayLike | None = None,
    tolerance: float | None = None,
    *,
    correction: str = "ang",
    intensity: Any = None,
    between: Sequence[Hashable] | None = None,
    mark: str = "type",
    bandwidth: float | None = None,
) -> SummaryFunction:
    """The pair correlation g, the smoothed derivative of K, which is 1 for a Poisson process.

    As in spatstat's `linearpcf`, the distances up to the largest r are smoothed with a Gaussian
    kernel, and divided by the kernel's mass within that range.

    Parameters
    ----------
    x, r, tolerance, correction, intensity, between, mark
        As for `k_function`.
    bandwidth : float, optional
        The kernel's standard deviation. By default, Silverman's rule for the distances, as in R.

    Returns
    -------
    SummaryFunction
        g at each r, with the `bandwidth` that was used. Values above 1 indicate clustering.

    See Also
    --------
    k_function, mark_correlation, dlnr.r.pair_correlation

    References
    ----------
    Ang, Baddeley and Nair (2012), for the estimator.
    Silverman (1986), for the default bandwidth.

    Examples
    --------
    >>> import dlnr
    >>> pair_correlation(dlnr.datasets.dendrite(), r=[10, 50], bandwidth=2).values.round(1)
    array([1.2, 1.1])
    """
    query = pair_query(x, r, tolerance, correction, intensity, between, mark, bandwidth)
    bandwidth = query.bandwidth or silverman_bandwidth(query)
    values = smoothed_pairs(query, bandwidth) / _kernel_mass(query.r, query.r[-1], bandwidth)
    return query.result("g", values, BUILT_IN, bandwidth)


def smoothed_pairs(query: PairQuery, bandwidth: float, weights: Floats | None = None) -> Floats:
    """The increments of K, smoothed by a Gaussian kernel. The points may have `weights`."""
    top = query.r[-1]
    size = int(np.clip(100 * top / bandwidth, _FINE_BINS, 256 * _FINE_BINS))
    fine, width = np.linspace(0, top, size + 1), top / size
    mass = _histogram(replace(query, r=fine), weights)[1:]
    half = int(min(8 * bandwidth / width + 1, size))
    # The kernel's mean over each bin, seen from the bins' ends.
    kernel = np.diff(special.ndtr(np.arange(-half, half + 1) * width / bandwidth)) / width
    smooth = scipy.signal.fftconvolve(mass, kernel)[half - 1 : half + size]
    smooth[abs(smooth) < 1e-13 * abs(smooth).max()] = 0  # Such values are the FFT's rounding error.
    return np.interp(query.r, fine, smooth)


def _kernel_mass(r: Floats, top: float, bandwidth: float) -> Floats:
    """The kernel's mass in (0, top) as spatstat has it: a mean over 512 points, ends included."""
    low, high = -r / bandwidth, (top - r) / bandwidth
    at_ends = (np.exp(-(low**2) / 2) + np.exp(-(high**2) / 2)) / np.sqrt(2 * np.pi)
    spacing = min(top / 511 / bandwidth, 1.0)
    return 511 / 512 * (special.ndtr(high) - special.ndtr(low) + spacing / 2 * at_ends)


def silverman_bandwidth(query: PairQuery) -> float:
    """Silverman's rule of thumb for the pair distances up to the largest r, as R's `bw.nrd0`."""
    fine = np.linspace(0, query.r[-1], _FINE_BINS + 1)
    plain = replace(query, r=fine, corrected=False, intensity=None)
    counts = np.round(_histogram(plain) * _weights(plain)[2])
    if (size := counts.sum()) < 2:
        raise TooFewPointsError(
            f"Too few pairs of points are within {query.r[-1]:g} to choose a bandwidth. "
            "Pass bandwidth=, or a larger r."
        )
    centres = fine - fine[1] / 2
    spread = np.sqrt(np.cov(centres, fweights=counts.astype(np.int64)))
    ranks = (size - 1) * np.array([0.25, 0.75])
    below, above = (
        centres[counts.cumsum().searchsorted(f(ranks), "right")] for f in (np.floor, np.ceil)
    )
    quartiles = below + (above - below) * (ranks % 1)
    scale = min(spread, np.ptp(quartiles) / 1.34) or spread
    return float(0.9 * (scale if scale > 1e-9 * fine[1] else centres[counts.argmax()]) * size**-0.2)


def _weights(query: PairQuery) -> tuple[Floats, Floats, float]:
    """Each point's weight as the first and as the second of a pair, and the denominator."""
    n, length = len(query.x), query.x.network.total_length
    first = second = np.ones(n) if query.intensity is None else 1 / query.intensity
    if query.first is not None and query.second is not None:
        first, second = first * query.first, second * query.second
    if query.intensity is not None:
        return first, second, float(first.sum())
    pairs = n * (n - 1) if first is second else first.sum() * second.sum()
    return first, second, pairs / length


def _histogram(query: PairQuery, weights: Floats | None = None) -> Floats:
    """The increments of K from one r to the next."""
    as_first, as_second, denominator = _weights(query)
    if weights is not None:
        as_first, as_second = as_first * weights, as_second * weights
    return _pair_sums(query, [query.x], as_first, as_second)[0] / denominator


def _pair_sums(
    query: PairQuery, patterns: Sequence[PointPattern], as_first: Floats, as_second: Floats
) -> Floats:
    """For each pattern on the query's network, the weights of its pairs in each bin of r."""
    edge = np.concatenate([x.edge for x in patterns])
    places = Places(query.x.network, edge, np.concatenate([x.offset for x in patterns]))
    places = on_joined(places) if query.may_join else places
    network, rows = places.network, np.arange(len(patterns))
    # The edges are numbered on from one pattern to the next, so that one sort serves all.
    edge = places.edge + network.n_edges * rows.repeat(list(map(len, patterns)))
    first, order = sort_by_edge(edge, places.offset, network.n_edges * len(rows))
    first = first[network.n_edges * rows[:, None] + np.arange(network.n_edges + 1)]
    points = Points(first, places.offset[order], as_first[order], as_second[order])
    (edges, shortest), corrected = _edge_arrays(network), query.corrected
    r, tolerance, rounding = query.r.copy(), query.tolerance, query.rounding
    if network.topology.is_forest and shortest > 2 * tolerance:
        return tree_histograms(edges, points, r, corrected, tolerance, rounding)
    searches = 2 * int(np.count_nonzero(np.diff(first)))  # From both ends of each edge with points.
    cache = distance_cache(network, r[-1] + rounding + tolerance, searches)
    # Where two ends of a circle meet, spatstat counts neither. Do so too on a planar network.
    ties = Ties(tolerance, rounding, 0.0 if has_true_drawing(network) else 2 * rounding)
    each = (Points(row - row[0], *(a[row[0] : row[-1]] for a in points[1:])) for row in first)
    return np.array([network_histogram(edges, one, r, corrected, ties, cache) for one in each])


@remembered
def _edge_arrays(network: Network) -> tuple[Edges, float]:
    """The network as arrays for the compiled loops, and the length of its shortest edge."""
    shape, lengths = network.topology, network.lengths.copy()
    edges = Edges(shape.tail, shape.head, lengths, network.both_ways, network.downstream)
    return edges, float(lengths.min())
