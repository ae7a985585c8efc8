"""Starting values for Hawkes models, whose likelihood can peak at several ranges of the kernel."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled
from dlnr.geometry.cut import Cut
from dlnr.models.excitation import sweep
from dlnr.models.terms import sum_of_logs

_PIECES = 30_000  # The first pieces of a larger pattern are enough to find the peaks.
_MAX_PEAKS = 3
_MARGIN = 2.0  # A peak this far below the best on the grid will not overtake it.


class Peak(NamedTuple):
    """A rough local maximum, at a kernel whose mean is `distance`."""

    mu: float
    alpha: float
    distance: float


def scan_distances(
    cut: Cut, paths: str, mu: float | None, alpha: float | None, kappa: float | None
) -> list[Peak]:
    """Maximise over mu and alpha, unless they are given, on a grid of exponential kernels."""
    tail, head, length = cut.tail[:_PIECES], cut.head[:_PIECES], cut.length[:_PIECES]
    nodes = np.unique(np.append(tail, head)) if len(cut.tail) > _PIECES else None
    count = cut.count
    if nodes is not None:
        tail, head, count = nodes.searchsorted(tail), nodes.searchsorted(head), count[nodes]
    total, n = length.sum(), count.sum()
    if n == 0:
        return [Peak(max(len(cut.pattern), 1) / cut.network.total_length, 0.5, total)]
    gaps = length[(count[tail] > 0) & (count[head] > 0)]
    shortest = max(gaps.min(initial=0.1 * total / n), 1e-7 * total / n)
    steps = np.arange(np.floor(np.log2(shortest / total)), 1.5)
    distance = total * 2.0**steps if kappa is None else np.array([1 / kappa])
    # Where branches rejoin, only split paths can be summed in one pass; they are close enough.
    split = paths == "split" or cut.network.topology.rejoins.any()
    height, mus, alphas = _profile(
        tail, head, length, cut.share[:_PIECES] if split else np.zeros(0), count, 1 / distance,
        np.nan if mu is None else mu, np.nan if alpha is None else alpha,
    )  # fmt: skip
    padded = np.concatenate([[-np.inf], height, [-np.inf]])
    is_peak = (height > padded[:-2] + 1e-9) & (height >= padded[2:] - 1e-9)
    is_peak &= (height > height.max() - _MARGIN) & (alphas > 0)
    best = sorted(np.flatnonzero(is_peak).tolist(), key=lambda k: -height[k])[:_MAX_PEAKS]
    return [Peak(mus[k], alphas[k], distance[k]) for k in best or [len(distance) // 2]]


@compiled
def _profile(
    tail: Ints, head: Ints, length: Floats, share: Floats, count: Floats, kappas: Floats,
    mu: float, alpha: float,
) -> Floats:  # fmt: skip
    n = total = 0.0
    for value in count:
        n += value
    for value in length:
        total += value
    result, none = np.empty((3, len(kappas))), np.zeros(0, np.bool_)
    for k, kappa in enumerate(kappas):
        level, work = np.zeros(len(count)), np.zeros(len(count))
        mass = sweep(tail, head, length, share, none, count, kappa, level, work)[0] + 1e-300
        # The free parameters move along one line, (m + z dm, a + z da) for z in [0, 1). With both
        # free, that is the line on which the intensity's integral is n.
        m, dm = (n / total, -n / total) if np.isnan(mu) else (mu, 0.0)
        a, da = (0.0, n / mass) if np.isnan(alpha) else (alpha, 0.0)
        z = _climb(count, level, m, dm, a * kappa, da * kappa, dm * total + da * mass)
        m, a = m + z * dm, a + z * da
        for node in range(len(count)):
            work[node] = m + a * kappa * level[node]
        result[0, k] = sum_of_logs(count, work) - m * total - a * mass
        result[1, k], result[2, k] = m, a
    return result


@compiled
def _climb(
    count: Floats, level: Floats, m: float, dm: float, a: float, da: float, cost: float
) -> float:
    """Maximise the concave sum of count log(m + z dm + (a + z da) level) - z cost, roughly."""
    low, high, z = 0.0, 1 - 1e-6, 0.0
    for _ in range(30):
        slope, curvature = -cost, 1e-300
        for node in range(len(count)):
            ratio = (dm + da * level[node]) / (m + z * dm + (a + z * da) * level[node])
            slope += count[node] * ratio
            curvature += count[node] * ratio * ratio
        if (z == 0 and slope <= 0) or slope * slope < 1e-5 * curvature:
            break
        low, high = (z, high) if slope > 0 else (low, z)
        z += slope / curvature
        if not low < z < high:
            z = (low + high) / 2
    return z
