"""An intensity's recovery after each point: the factor ``1 - depth * exp(-d / reach)``."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.compiled import compiled
from dlnr.geometry.cut import Cut
from dlnr.models.numerics.peaks import peaks_of
from dlnr.models.numerics.terms import Score, dot, sum_of_logs

_DEPTHS = (0.1, 0.25, 0.45, 0.7, 0.97)


class Recovery(NamedTuple):
    """The share of the intensity that is lost just after a point, and the range of that loss."""

    depth: float
    reach: float

    def factor(self, distance: Floats) -> Floats:
        """The factor at a distance from the nearest ancestor, which may be infinite."""
        with np.errstate(over="ignore"):
            return 1 - self.depth - self.depth * np.expm1(-distance / self.reach)

    def score_at_points(self, cut: Cut) -> Score:
        """The sum of the factor's logarithm over the points."""
        count, distance = _points_with_ancestors(cut)
        factor = self.factor(distance)
        with np.errstate(all="ignore"):
            share = np.exp(-distance / self.reach) / factor
        return sum_of_logs(count, factor), {
            "depth": -dot(count, share),
            "reach": -self.depth / self.reach / self.reach * dot(count, share * distance),
        }


NO_RECOVERY = Recovery(0.0, np.inf)


class DampedIntegral(NamedTuple):
    """The integral of an intensity times ``exp(-d / reach)``, for d from the nearest ancestor."""

    by_piece: Floats
    derivatives: dict[str, float]  # Of the sum, by "reach" and by the intensity's parameters.


class Moments(NamedTuple):
    """Integrals of ``exp(-d / reach - kappa t)`` over intervals, where t runs from their starts."""

    plain: Floats
    times_t: Floats
    by_reach: Floats  # The derivatives of those two.
    times_t_by_reach: Floats


def moments(since: Floats, length: Floats, reach: float, kappa: Floats | float = 0.0) -> Moments:
    """The moments of intervals that start at the distances `since` from the nearest ancestor."""
    return Moments(*_moments(since, length, reach, np.full(len(length), kappa, np.float64)))


@compiled
def _moments(since: Floats, length: Floats, reach: float, kappa: Floats) -> Floats:
    result = np.zeros((4, len(length)))
    for p in range(len(length)):
        if since[p] >= 700 * reach:
            continue
        # The integrals of s^k exp(-z s) over (0, 1), by series where the recursion cancels.
        z = (kappa[p] + 1 / reach) * length[p]
        kept = np.exp(-z)
        if abs(z) > 0.02:
            zeroth = (1 - kept) / z
            first = (zeroth - kept) / z
            second = (2 * first - kept) / z
        else:
            second = kept / 3 * (1 + z / 4 * (1 + z / 5 * (1 + z / 6 * (1 + z / 7 * (1 + z / 8)))))
            first = (kept + z * second) / 2
            zeroth = kept + z * first
        weight = length[p] * (np.exp(-since[p] / reach) if since[p] else 1.0)
        plain, times_t = weight * zeroth, weight * length[p] * first
        result[0, p], result[1, p] = plain, times_t
        result[2, p] = (since[p] * plain + times_t) / reach / reach
        result[3, p] = (since[p] * times_t + weight * length[p] ** 2 * second) / reach / reach
    return result


def scan_recovery(
    cuts: Sequence[Cut],
    over_pieces: Callable[[Cut], Floats],
    damped_integral: Callable[[Cut, float], DampedIntegral],
    spacing: float,
) -> list[Recovery]:
    """The two best local maxima of the likelihood on a grid of recoveries, with the scale free."""
    count, distance = np.hstack([_points_with_ancestors(cut) for cut in cuts])
    n, whole = sum(len(cut.pattern) for cut in cuts), sum(over_pieces(cut).sum() for cut in cuts)
    shortest = max(distance.min(initial=spacing) / 2, 1e-4 * spacing)
    grid, maxima = [], []
    for reach in (shortest * 2.0 ** np.arange(np.log2(64 * spacing / shortest))).tolist():
        lost = sum(damped_integral(cut, reach).by_piece.sum() for cut in cuts)
        left = np.exp(-distance / reach)
        gains = [
            sum_of_logs(count, 1 - d * left) - n * np.log1p(-d * lost / whole) for d in _DEPTHS
        ]
        grid.append(Recovery(_DEPTHS[int(np.argmax(gains))], reach))
        maxima.append(max(gains))
    return [grid[k] for k in peaks_of(maxima, 0.1)[:2] if maxima[k] > max(maxima) - 2]


@remembered
def since_at_nodes(cut: Cut) -> Floats:
    """Each node's distance from its nearest strict ancestor; infinite without one."""
    return _since(cut.tail, cut.head, cut.length, cut.count)


@remembered
def since_at_starts(cut: Cut) -> Floats:
    """The distance from the nearest ancestor, just after the start of each piece."""
    return np.where(cut.count > 0, 0.0, since_at_nodes(cut))[cut.tail]


@remembered
def _points_with_ancestors(cut: Cut) -> tuple[Floats, Floats]:
    since = since_at_nodes(cut)
    nodes = np.flatnonzero((cut.count > 0) & np.isfinite(since))
    return cut.count[nodes], since[nodes]


@compiled
def _since(tail: Ints, head: Ints, length: Floats, count: Floats) -> Floats:
    since = np.full(len(count), np.inf)
    for p in range(len(tail)):
        leaving = 0.0 if count[tail[p]] else since[tail[p]]
        since[head[p]] = min(since[head[p]], leaving + length[p])
    return since
