"""Changes of any shape with the distance from the root: their test, and their description."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.diagnostics.questions.numerics.branches import branches_of
from dlnr.diagnostics.questions.numerics.mixed_model import (
    RANGES,
    Intervals,
    Regression,
    cross_products,
    independent,
)
from dlnr.geometry.network import Network
from dlnr.phrases import amount, joined

SLOPE_SHARE = 0.5  # Of the test's level. The two splines share the rest.
_PIECES, _COARSE = 9, [2, 5]  # The coarse spline has only these knots, nearer the root.
_LEAST_POINTS, _LEAST_INTERVALS = 10, 3  # In a piece of a spline.
_MOST_BANDS, _GAIN_OF_A_BAND = 5, 10.0  # The second is in deviance.


def spread_evenly(distance: Floats, weight: Floats, pieces: int) -> Floats:
    """Limits of pieces, halfway between those of equal width and those of equal weight.

    A tree has little length near its root, where its rate changes most.
    """
    order = np.argsort(distance, kind="stable")
    distance, passed = distance[order], weight[order].cumsum() - weight[order] / 2
    scale = (distance - distance[0]) / np.ptp(distance) + (passed - passed[0]) / np.ptp(passed)
    return np.interp(np.linspace(0, 2, pieces + 1), scale, distance)


def with_enough(knots: Floats, distance: Floats, *least: tuple[Floats, float]) -> Floats:
    """The inner knots that leave at least so much of each weight in every piece."""
    kept = [-np.inf]
    for knot in knots:
        pieces = (kept[-1] < distance) & (distance <= knot), knot < distance
        if all(weight[piece].sum() >= limit for weight, limit in least for piece in pieces):
            kept.append(knot)
    return np.array(kept[1:])


def hinges(distance: Floats, knots: Floats, span: float) -> Floats:
    """The columns that make a line bend at the knots."""
    return np.maximum(distance[:, None] - knots, 0) / span


def indicators(compartment: Ints, size: int) -> Floats:
    """The columns of an intercept, and of each compartment but the first."""
    return np.column_stack([np.ones(len(compartment)), np.eye(size)[compartment, 1:]])


class ShapeTest(NamedTuple):
    """The p-values of a slope and of a departure from it, with the regressions behind them."""

    of_slope: float
    of_bends: float  # 1 if the data allow no spline.
    line: Regression  # Its last coefficient is the change over the `span` of the distances.
    curve: Regression
    columns_at: Callable[[Floats], Floats]  # The curve's, averaged over the compartments.
    span: float

    @property
    def p_value(self) -> float:
        """Bonferroni's p-value for any change."""
        return max(min(self.of_slope / SLOPE_SHARE, self.of_bends / (1 - SLOPE_SHARE), 1), 1e-12)


def shape_tests(
    network: Network,
    intervals: Intervals,
    responses: Floats,
    weight: Floats,
    counts: Floats,
    ranges: Sequence[float] = RANGES,
) -> list[ShapeTest]:
    """Test whether each column of responses changes with the distance, within compartments.

    `counts` are the numbers of points to expect in the intervals, if nothing changes. The result
    is empty if the intervals do not determine a slope.
    """
    branches, used = branches_of(network), weight > 0
    distance, span = intervals.distance, float(np.ptp(intervals.distance[used]))
    if span <= 1e-9 * distance.max():
        return []
    centre = np.average(distance, weights=weight)
    groups = indicators(branches.compartment[intervals.branch], len(branches.names))
    enough = (counts, _LEAST_POINTS), (used.astype(float), _LEAST_INTERVALS)
    limits = spread_evenly(distance[used], counts[used], _PIECES)
    fine = with_enough(limits[1:-1], distance, *enough)
    coarse = fine[np.isin(fine, limits[_COARSE])]

    def blocks(at: Floats, groups: Floats) -> list[Floats]:
        slope = (at[:, None] - centre) / span
        return [groups, slope, hinges(at, coarse, span), hinges(at, fine, span)]

    kept = independent(blocks(distance, groups), weight)
    ends = np.cumsum([len(k) for k in kept]).tolist()
    if not len(kept[1]) or used.sum() < ends[-1] + 2:
        return []

    def columns(at: Floats, groups: Floats) -> Floats:
        return np.hstack([block[:, k] for block, k in zip(blocks(at, groups), kept, strict=True)])

    def columns_at(at: Floats) -> Floats:
        return columns(at, np.tile(np.average(groups, 0, weight), (len(at), 1)))

    design = np.column_stack([columns(distance, groups), responses])
    products, tests = cross_products(network, intervals, design, weight, ranges), []
    for response in range(ends[-1], design.shape[1]):
        line, *curves = (products.regression(size, response) for size in sorted(set(ends[1:])))
        bends = [one.p_value(line.freedom - one.freedom) * len(curves) for one in curves]
        finest = [line, *curves][-1]
        tests.append(ShapeTest(line.p_value(1), min([*bends, 1]), line, finest, columns_at, span))
    return tests


def bands(deviance: Floats) -> Ints:
    """The limits of two to five bands of bins, as many as each gain clearly in deviance.

    ``deviance[i, j]`` is that of one value for the bins from i up to j, and infinite for a band
    that is not allowed. With no two bands allowed, the result is one.
    """
    last = len(deviance) - 1
    best, before, options = deviance[0], [], [(np.inf, [0, last])]
    for size in range(2, _MOST_BANDS + 1):
        totals = best[:, None] + deviance
        best = totals.min(axis=0)
        before.append(totals.argmin(axis=0))
        limits = [last]
        for step in reversed(before):
            limits.append(int(step[limits[-1]]))
        options.append((best[last] + _GAIN_OF_A_BAND * size, [0, *reversed(limits)]))
    return np.array(min(options, key=lambda option: option[0])[1])


def in_bands(values: Sequence[str], limits: Floats, unit: str | None) -> str:
    """The value in each band of distance, as a phrase. `limits` are those between the bands."""
    ends = [amount(limit, unit) for limit in limits]
    where = [f"{'from there ' if k else 'up '}to {end}" for k, end in enumerate(ends)]
    places = [*where, "beyond" if ends else "overall"]
    return joined([f"{value} {place}" for value, place in zip(values, places, strict=True)])


def rounded_limits(distance: Floats, weight: Floats, pieces: int) -> Floats:
    """The inner limits of `spread_evenly`, with as few digits as keep most of them apart."""
    limits = spread_evenly(distance, weight, pieces)
    step = 10 ** np.floor(np.log10(np.ptp(limits) / pieces))
    rounded = np.unique(np.round(limits[1:-1] / step) * step)
    return rounded[(limits[0] < rounded) & (rounded < limits[-1])]
