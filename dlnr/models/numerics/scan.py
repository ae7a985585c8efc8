"""Starting values for Hawkes models, whose likelihood can peak at several ranges of the kernel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled
from dlnr.geometry.cut import Cut, cut_at_points
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern, vertex_places
from dlnr.models.numerics.excitation import excitation_term, sweep
from dlnr.models.numerics.rates import mean_rate
from dlnr.models.numerics.terms import sum_of_logs
from dlnr.models.parts.kernels import Exponential, Kernel

# The first points of a larger data set are enough to find the peaks.
_POINTS, _POINTS_BY_PAIRS = 30_000, 1500
_MAX_PEAKS = 3
_MARGIN = 2.0  # A peak this far below the best on the grid will not overtake it.


class Peak(NamedTuple):
    """A rough local maximum, at which the kernel has these values and this typical distance."""

    mu: float
    alpha: float
    distance: float
    kernel: dict[str, float]
    height: float = 0.0


def scan(
    cuts: Sequence[Cut], kernel: Kernel, paths: str, mu: float | None, alpha: float | None
) -> list[Peak]:
    """Maximise over mu and alpha, unless they are given, on a grid of kernels."""
    given = (np.nan if mu is None else mu, np.nan if alpha is None else alpha)
    kappa = kernel.kappa if type(kernel) is Exponential else None
    peaks = _exponential_peaks(_pooled(cuts, _POINTS), paths, given, kappa)
    peaks = [peak._replace(kernel=kernel.start_at(peak.distance)) for peak in peaks]
    if type(kernel) is Exponential or all(
        item.value is not None for item in kernel.parameters().values()
    ):
        return peaks
    # The exponential finds long ranges cheaply, but not a kernel that peaks at a distance.
    return peaks[:1] + _kernel_peaks(_pooled(cuts, _POINTS_BY_PAIRS), kernel, paths, given)[:2]


def _pooled(cuts: Sequence[Cut], size: int) -> Cut:
    """One cut of all patterns side by side, or of their first pieces, with about `size` points."""
    part = size / max(sum(len(cut.pattern) for cut in cuts), 1)
    if len(cuts) == 1 and part >= 1:
        return cuts[0]
    edges, counts, lengths, first = [], [], [], 0
    for cut in cuts:
        kept = slice(int(min(part, 1) * len(cut.tail)) + 1)
        nodes, ends = np.unique([cut.tail[kept], cut.head[kept]], return_inverse=True)
        edges.append(first + ends.reshape(2, -1).T)
        counts.append(cut.count[nodes].astype(np.int64))
        lengths.append(cut.length[kept])
        first += len(nodes)
    network = Network(None, np.concatenate(edges), np.concatenate(lengths))
    at = vertex_places(network, np.repeat(np.arange(first), np.concatenate(counts)))
    return cut_at_points(PointPattern(network, *at))


def _exponential_peaks(
    cut: Cut, paths: str, given: tuple[float, float], kappa: float | None
) -> list[Peak]:
    total, spacing = cut.network.total_length, 1 / mean_rate([cut])
    gaps = cut.length[(cut.count[cut.tail] > 0) & (cut.count[cut.head] > 0)]
    shortest = max(gaps.min(initial=0.1 * spacing), 1e-7 * spacing)
    steps = np.arange(np.floor(np.log2(shortest / total)), 1.5)
    distance = total * 2.0**steps if kappa is None else np.array([1 / kappa])
    # Where branches rejoin, only split paths can be summed in one pass; they are close enough.
    share = cut.share if paths == "split" or cut.network.topology.rejoins.any() else np.zeros(0)
    rows = _profile(cut.tail, cut.head, cut.length, share, cut.count, 1 / distance, *given)
    grid = [Peak(m, a, d, {}, h) for (h, m, a), d in zip(rows.tolist(), distance, strict=True)]
    return _best(_local_maxima(grid)) or [grid[len(grid) // 2]]


def _kernel_peaks(cut: Cut, kernel: Kernel, paths: str, given: tuple[float, float]) -> list[Peak]:
    total, spacing, peaks = cut.network.total_length, 1 / mean_rate([cut]), []
    free = {name for name, item in kernel.parameters().items() if item.value is None}
    for shape in kernel.shapes():

        def at(distance: float, shape: dict[str, float] = shape) -> dict[str, float]:
            values = kernel.with_values(shape).start_at(distance) | shape
            return {name: values[name] for name in free}

        # The narrower the kernel, the finer the grid must be.
        quartiles = kernel.with_values(at(spacing)).inverse_survival(np.array([0.25, 0.75]))
        step = np.clip(np.nan_to_num(np.log(quartiles[0] / quartiles[1]), nan=1), 0.05, 0.7)
        grid = []
        for distance in spacing * np.exp(np.arange(np.log(0.01), np.log(100), step)):
            term = excitation_term(cut, cut.count, kernel.with_values(at(distance)), paths).amount
            row = _best_mixture(cut.count, term.at_nodes, term.integral, total, *given)  # type: ignore[arg-type]
            grid.append(Peak(row[1], row[2], distance, at(distance), row[0]))
        peaks += _local_maxima(grid)
    return _best(peaks)


def _local_maxima(grid: list[Peak]) -> list[Peak]:
    height = [-np.inf, *(peak.height for peak in grid), -np.inf]
    return [
        peak
        for peak, before, after in zip(grid, height, height[2:], strict=False)
        if peak.alpha > 0 and peak.height > before + 1e-9 and peak.height >= after - 1e-9
    ]


def _best(peaks: list[Peak]) -> list[Peak]:
    ordered = sorted(peaks, key=lambda peak: -peak.height)[:_MAX_PEAKS]
    return [peak for peak in ordered if peak.height > ordered[0].height - _MARGIN]


@compiled
def _profile(
    tail: Ints,
    head: Ints,
    length: Floats,
    share: Floats,
    count: Floats,
    kappas: Floats,
    mu: float,
    alpha: float,
) -> Floats:
    """`_best_mixture` for each exponential kernel, one to a row."""
    total, result, none = 0.0, np.empty((len(kappas), 3)), np.zeros(0, np.bool_)
    for value in length:
        total += value
    for k, kappa in enumerate(kappas):
        level, slope = np.zeros(len(count)), np.zeros(len(count))
        mass = sweep(tail, head, length, share, none, count, kappa, level, slope)[0]
        for node in range(len(level)):
            level[node] *= kappa
        result[k, 0], result[k, 1], result[k, 2] = _best_mixture(
            count, level, mass, total, mu, alpha
        )
    return result


@compiled
def _best_mixture(
    count: Floats, excited: Floats, mass: float, length: float, mu: float, alpha: float
) -> tuple[float, float, float]:
    """The highest log-likelihood of ``mu + alpha * excited``, with mu and alpha; NaN is free."""
    n = 1e-300
    for value in count:
        n += value
    # The free parameters move along one line, (m + z dm, a + z da) for z in [0, 1). With both free,
    # that is the line on which the intensity's integral is n. Along it the likelihood is concave.
    m, dm = (n / length, -n / length) if np.isnan(mu) else (mu, 0.0)
    a, da = (0.0, n / (mass + 1e-100)) if np.isnan(alpha) else (alpha, 0.0)
    low, high, z = 0.0, 1 - 1e-6, 0.0
    for _ in range(30):
        slope, curvature = -dm * length - da * mass, 1e-300
        for node in range(len(count)):
            ratio = (dm + da * excited[node]) / (m + z * dm + (a + z * da) * excited[node])
            slope += count[node] * ratio
            curvature += count[node] * ratio * ratio
        if (z == 0 and slope <= 0) or slope * slope < 1e-5 * curvature:
            break
        low, high = (z, high) if slope > 0 else (low, z)
        z += slope / curvature
        if not low < z < high:
            z = (low + high) / 2
    m, a, intensity = m + z * dm, a + z * da, np.empty(len(count))
    for node in range(len(count)):
        intensity[node] = m + a * excited[node]
    return sum_of_logs(count, intensity) - m * length - a * mass, m, a
