"""Counts on short stretches, and the log-linear trend that they show."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.compiled import compiled
from dlnr.geometry import stretches
from dlnr.geometry.pattern import PointPattern

_SPACINGS = 4.0  # The length of a cell, unless that leaves too few to show a trend.
_LEAST_CELLS = 24
_STEEPEST = 12.0  # The largest change in a trend's log rate over the network.


class Intervals(NamedTuple):
    """Short stretches of the branches, in order. `distance` is that of the middle from the root."""

    branch: Ints
    length: Floats
    distance: Floats
    points: Floats


@remembered
def intervals_of(x: PointPattern) -> Intervals:
    """Count the points on stretches of a few mean spacings."""
    network = x.network
    least = max(_LEAST_CELLS, 2 * int(network.branch.max()))
    size = network.total_length / max(len(x) / _SPACINGS, least)
    laid = stretches.divided(stretches.branches(network), size)
    middles = laid.places((laid.bounds[1:] + laid.bounds[:-1]) / 2)
    points = np.bincount(laid.locate(x)[0], minlength=len(laid.owner)).astype(float)
    return Intervals(laid.owner, np.diff(laid.bounds), middles.root_distance, points)


@compiled
def trend_counts(length: Floats, distance: Floats, points: Floats) -> tuple[float, Floats]:
    """The Poisson estimate of the log rate's slope in the distance, and the expected counts."""
    n, span = points.sum(), distance.max() - distance.min()
    centred, slope = distance - (points * distance).sum() / n, 0.0
    for _ in range(50):
        expected = length * np.exp(slope * centred)
        expected *= n / expected.sum()
        mean = (expected * centred).sum() / n
        spread = (expected * (centred - mean) ** 2).sum() / n
        if span <= 1e-9 * distance.max() or mean * mean < 1e-12 * spread:
            break
        step = min(max(-mean / spread, -2 / span), 2 / span)
        if abs(slope + step) * span > _STEEPEST:
            break
        slope += step
    return slope, expected
