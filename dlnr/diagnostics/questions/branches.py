"""Do branches differ in density?"""

from functools import partial

import numpy as np

from dlnr.arrays import Floats
from dlnr.diagnostics.questions.numerics.counts import Intervals, intervals_of, trend_counts
from dlnr.diagnostics.questions.question import (
    Answer,
    Finding,
    Question,
    unanswerable,
    upper_p_value,
)
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run, Task, replicate
from dlnr.phrases import amount, per


def branches_differ(x: PointPattern, run: Run, _: float) -> Answer:
    """Hold the branches' counts against multinomial ones around the fitted trend.

    The statistic is Zelterman's (1987) form of Pearson's, which tiny branches do not swamp.
    """
    cells = intervals_of(x)
    if cells.branch[-1] == 0:
        return unanswerable("There is only one branch, so none can differ from another.")
    expected = trend_counts(cells.length, cells.distance, cells.points)[1]
    task = partial(_task, cells, expected / expected.sum())
    values = np.array(
        [_excess(cells, cells.points), *replicate(task, *run, label="Counting", prefer="threads")]
    )
    # Rates with a coefficient of variation c add c² times the number of points to the statistic.
    variation = np.sqrt(max(values[0] - values[1:].mean(), 0) / len(x))
    rate, unit = len(x) / x.network.total_length, per(x.network.unit)
    return Answer(
        p_value=upper_p_value(values),
        effect=variation * rate,
        unit=f"standard deviation of the branches' rates, {unit}",
        if_found=(
            "Branches differ in density more than chance and a trend explain, by a standard "
            f"deviation of about {variation:.0%} around {amount(rate, unit)}; clustering can cause "
            "this too"
        ),
        if_not="There is no clear sign that branches differ in density, beyond chance and a trend",
    )


def _excess(cells: Intervals, points: Floats) -> float:
    expected = np.bincount(cells.branch, trend_counts(cells.length, cells.distance, points)[1])
    counts = np.bincount(cells.branch, points)
    return float((((counts - expected) ** 2 - counts) / np.maximum(expected, 1e-300)).sum())


def _task(cells: Intervals, shares: Floats) -> Task[float]:
    n = int(cells.points.sum())
    return lambda rng: _excess(cells, rng.multinomial(n, shares).astype(float))


QUESTION = Question(Finding("branches_differ", branches_differ))
