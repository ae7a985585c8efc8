"""Starting values for clustered models, from a grid search over the range of the kernel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.geometry.cut import Cut, cut_at_points
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern, vertex_places
from dlnr.models.numerics.excitation import excitation_on
from dlnr.models.numerics.mixtures import best_mixture, mixture_grid, multitype_mixture_grid
from dlnr.models.numerics.rates import Rate, mean_rate, rate_at, rate_over_pieces
from dlnr.models.parts.kernels import Exponential, Kernel
from dlnr.models.parts.parameters import free_names

# The first points of a larger data set are enough to find the peaks.
_POINTS, _POINTS_BY_PAIRS = 30_000, 1500
_MAX_PEAKS = 3
_MARGIN = 2.0  # A peak this far below the best on the grid will not overtake it.


class Peak(NamedTuple):
    """An approximate local maximum: mu, alpha, the kernel's range and values, the likelihood."""

    mu: float
    alpha: float
    distance: float
    kernel: dict[str, float]
    value: float


class _Subset(NamedTuple):
    """A cut of all patterns together, or of their first pieces, and its `nodes` among theirs."""

    cut: Cut
    nodes: Ints | slice
    pieces: Ints | slice


class _Background(NamedTuple):
    """The shape of the background rate: its values at a cut's nodes, and its integral."""

    at_nodes: Floats
    integral: float


def scan(
    cuts: Sequence[Cut],
    kernel: Kernel,
    paths: str,
    mu: float | None,
    alpha: float | None,
    shape: Rate = 1.0,
) -> list[Peak]:
    """Maximise over mu and alpha, unless they are given, on a grid of kernels.

    The background is mu times `shape`.
    """
    given = (np.nan if mu is None else mu, np.nan if alpha is None else alpha)
    sample = _pooled(cuts, _POINTS)
    grid = _exponential_grid(sample.cut, _background(shape, cuts, sample), kernel, paths, given)
    peaks = _best(_local_maxima(grid)) or [grid[len(grid) // 2]]
    if kernel.is_memoryless or not free_names(kernel):
        return peaks
    # The exponential finds long ranges cheaply, but not a kernel that peaks at a distance.
    sample = _pooled(cuts, _POINTS_BY_PAIRS)
    shaped = _kernel_peaks(sample.cut, _background(shape, cuts, sample), kernel, paths, given)
    return peaks[:1] + shaped[:2]


def scan_types(
    cuts: Sequence[Cut], counts: Sequence[Floats], paths: str
) -> list[tuple[Floats, Floats, float]]:
    """`scan` for several types with one exponential kernel: mu, alpha and the distance.

    `counts` has, for each cut, the points of each type at each node.
    """
    sample = _pooled(cuts, _POINTS)
    cut, typed = sample.cut, np.hstack(counts)[:, sample.nodes].copy()
    distance = _distances(cut, Exponential())
    maxima, values = multitype_mixture_grid(*_pieces(cut, paths), typed, 1 / distance)
    grid = [
        Peak(0.0, v[1:].max(), d, {}, h) for v, d, h in zip(values, distance, maxima, strict=True)
    ]
    chosen = [grid.index(peak) for peak in _best(_local_maxima(grid))]
    return [(values[k, 0], values[k, 1:], distance[k]) for k in chosen]


def _pooled(cuts: Sequence[Cut], size: int) -> _Subset:
    """All patterns, or as many of their first pieces as hold about `size` points."""
    part = size / max(sum(len(cut.pattern) for cut in cuts), 1)
    if len(cuts) == 1 and part >= 1:
        return _Subset(cuts[0], slice(None), slice(None))
    firsts = np.cumsum([0, *(cut.n_nodes for cut in cuts)])
    ends = np.hstack(
        [first + np.array([c.tail, c.head]) for first, c in zip(firsts, cuts, strict=False)]
    )
    pieces = np.flatnonzero(
        np.concatenate([np.arange(len(cut.tail)) <= part * len(cut.tail) for cut in cuts])
    )
    nodes, edges = np.unique(ends[:, pieces], return_inverse=True)
    lengths = np.concatenate([cut.length for cut in cuts])[pieces]
    network = Network(None, edges.reshape(2, -1).T, lengths)
    counts = np.concatenate([cut.count for cut in cuts])[nodes].astype(np.int64)
    at = vertex_places(network, np.repeat(np.arange(len(nodes)), counts))
    return _Subset(cut_at_points(PointPattern(network, *at)), nodes, pieces)


def _background(shape: Rate, cuts: Sequence[Cut], sample: _Subset) -> _Background:
    if not callable(shape):
        return _Background(np.ones(sample.cut.n_nodes), sample.cut.network.total_length)
    at_nodes = [np.ones(cut.n_nodes) for cut in cuts]
    for values, cut in zip(at_nodes, cuts, strict=True):
        values[cut.occupied] = np.maximum(rate_at(shape, cut.places(cut.occupied)), 1e-100)
    masses = np.concatenate([rate_over_pieces(shape, cut) for cut in cuts])
    return _Background(np.concatenate(at_nodes)[sample.nodes], float(masses[sample.pieces].sum()))


def _distances(cut: Cut, kernel: Kernel) -> Floats:
    """Ranges that double, from the closest pair's distance to the whole length."""
    if kernel.is_memoryless and (kappa := kernel.parameters()["kappa"].value):
        return np.array([1 / kappa])
    total, spacing = cut.network.total_length, 1 / mean_rate([cut])
    shortest = max(cut.gaps.min(initial=0.1 * spacing), 1e-7 * spacing)
    return total * 2.0 ** np.arange(np.floor(np.log2(shortest / total)), 1.5)


def _pieces(cut: Cut, paths: str) -> tuple[Ints, Ints, Floats, Floats]:
    # Where branches rejoin, only split paths can be summed in one pass; they are close enough.
    share = cut.share if paths == "split" or cut.network.topology.rejoins.any() else np.zeros(0)
    return cut.tail, cut.head, cut.length, share


def _exponential_grid(
    cut: Cut, background: _Background, kernel: Kernel, paths: str, given: tuple[float, float]
) -> list[Peak]:
    distance = _distances(cut, kernel)
    rows = mixture_grid(*_pieces(cut, paths), cut.count, *background, 1 / distance, *given)
    return [
        Peak(m, a, d, kernel.start_at(d), h)
        for (h, m, a), d in zip(rows.tolist(), distance, strict=True)
    ]


def _kernel_peaks(
    cut: Cut, background: _Background, kernel: Kernel, paths: str, given: tuple[float, float]
) -> list[Peak]:
    spacing, free, peaks = 1 / mean_rate([cut]), free_names(kernel), []
    for shape in kernel.shapes():

        def at(distance: float, shape: dict[str, float] = shape) -> dict[str, float]:
            values = kernel.with_values(shape).start_at(distance) | shape
            return {name: values[name] for name in free}

        # The narrower the kernel, the finer the grid must be.
        lower, _, upper = kernel.with_values(at(spacing)).quartiles
        step = np.clip(np.nan_to_num(np.log(upper / lower), nan=1), 0.05, 0.7)
        grid = []
        for distance in spacing * np.exp(np.arange(np.log(0.01), np.log(100), step)):
            term = excitation_on(cut, kernel.with_values(at(distance)), paths).amount()
            excited = term.at_nodes / background.at_nodes
            row = best_mixture(cut.count, excited, term.integral, background.integral, *given)
            grid.append(Peak(row[1], row[2], distance, at(distance), row[0]))
        peaks += _local_maxima(grid)
    return _best(peaks)


def _local_maxima(grid: list[Peak]) -> list[Peak]:
    value = [-np.inf, *(peak.value for peak in grid), -np.inf]
    return [
        peak
        for peak, before, after in zip(grid, value, value[2:], strict=False)
        if peak.alpha > 0 and peak.value > before + 1e-9 and peak.value >= after - 1e-9
    ]


def _best(peaks: list[Peak]) -> list[Peak]:
    ordered = sorted(peaks, key=lambda peak: -peak.value)[:_MAX_PEAKS]
    return [peak for peak in ordered if peak.value > ordered[0].value - _MARGIN]
