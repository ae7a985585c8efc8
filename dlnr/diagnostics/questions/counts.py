"""Counts on short stretches, and the log-linear trend that they show. Do branches differ?"""

from functools import partial
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.compiled import compiled
from dlnr.diagnostics.questions.answer import Answer, unanswerable, upper_p_value
from dlnr.geometry import stretches
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run, Task, replicate
from dlnr.phrases import amount

_SPACINGS = 4.0  # The length of a cell, unless that leaves too few to show a trend.
_LEAST_CELLS = 24
_STEEPEST = 12.0  # The largest change in a trend's log rate over the network.


class Cells(NamedTuple):
    """Short stretches of the branches, in order. `distance` is that of the middle from the root."""

    branch: Ints
    length: Floats
    distance: Floats
    points: Floats


@remembered
def cells_of(x: PointPattern) -> Cells:
    """Count the points on stretches of a few mean spacings."""
    network = x.network
    least = max(_LEAST_CELLS, 2 * int(network.branch.max()))
    size = network.total_length / max(len(x) / _SPACINGS, least)
    laid = stretches.divided(stretches.branches(network), size)
    middles = laid.places((laid.bounds[1:] + laid.bounds[:-1]) / 2)
    points = np.bincount(laid.locate(x)[0], minlength=len(laid.owner)).astype(float)
    return Cells(laid.owner, np.diff(laid.bounds), middles.root_distance, points)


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


def branches_differ(x: PointPattern, run: Run) -> Answer:
    """Hold the branches' counts against multinomial ones around the fitted trend.

    The statistic is Zelterman's (1987) form of Pearson's, which tiny branches do not swamp.
    """
    cells = cells_of(x)
    if cells.branch[-1] == 0:
        return unanswerable("There is only one branch, so none can differ from another.")
    expected = trend_counts(cells.length, cells.distance, cells.points)[1]
    task = partial(_task, cells, expected / expected.sum())
    values = np.array(
        [_excess(cells, cells.points), *replicate(task, *run, label="Counting", prefer="threads")]
    )
    # Rates with a coefficient of variation c add c² times the number of points to the statistic.
    variation = np.sqrt(max(values[0] - values[1:].mean(), 0) / len(x))
    rate, per = len(x) / x.network.total_length, f"per {x.network.unit or 'unit of length'}"
    return Answer(
        p_value=upper_p_value(values),
        effect=variation * rate,
        unit=f"standard deviation of the branches' rates, {per}",
        if_found=(
            "Branches differ in density more than chance and a trend explain, by a standard "
            f"deviation of about {variation:.0%} around {amount(rate, per)}; clustering can cause "
            "this too"
        ),
        if_not="There is no clear sign that branches differ in density, beyond chance and a trend",
    )


def _excess(cells: Cells, points: Floats) -> float:
    expected = np.bincount(cells.branch, trend_counts(cells.length, cells.distance, points)[1])
    counts = np.bincount(cells.branch, points)
    return float((((counts - expected) ** 2 - counts) / np.maximum(expected, 1e-300)).sum())


def _task(cells: Cells, shares: Floats) -> Task[float]:
    n = int(cells.points.sum())
    return lambda rng: _excess(cells, rng.multinomial(n, shares).astype(float))
