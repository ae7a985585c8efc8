"""Do points keep their distance at short range?"""

from functools import partial

import numpy as np

from dlnr.arrays import Floats
from dlnr.diagnostics.questions.numerics.positions import (
    GAP_SCALE,
    GAP_STRETCH,
    Positions,
    close_pairs,
    positions_of,
)
from dlnr.diagnostics.questions.question import (
    Answer,
    Finding,
    Measure,
    Question,
    Ratio,
    Scales,
    Wording,
    unanswerable,
    upper_p_value,
)
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run, Task, replicate
from dlnr.phrases import amount


def repels(x: PointPattern, run: Run, _: float) -> Answer:
    """Hold short gaps against patterns with the same counts in stretches of a few spacings."""
    points = positions_of(x, GAP_STRETCH)
    if np.diff(points.branch).all():
        return unanswerable("No branch has two points, so their spacing cannot be judged.")
    rows = replicate(partial(_gap_task, points), *run, label="Shuffling", prefer="threads")
    sums, counts = np.array([points.gaps(points.position), *rows]).T
    within, expected = amount(GAP_SCALE * points.spacing, x.network.unit), counts[1:].mean()
    numbers = (
        f"the number of gaps of up to {within} is {counts[0]:,.0f}, against {expected:,.0f} by "
        "chance"
    )
    return Answer(
        p_value=upper_p_value(-sums),
        effect=expected - counts[0],
        unit=f"fewer gaps of up to {within}",
        if_found=f"Points keep their distance: {numbers}",
        if_not=f"There is no clear sign that points keep their distance: {numbers}",
    )


def _gap_task(points: Positions) -> Task[Floats]:
    width = points.high - points.low
    return lambda rng: points.gaps(points.low + width * rng.random(len(width)))


def _ratio(x: PointPattern, scales: Scales) -> Ratio:
    return close_pairs(x, scales.spacing, [GAP_SCALE], (GAP_SCALE, GAP_STRETCH / 2))


def _wording(scales: Scales) -> Wording:
    within = amount(GAP_SCALE * scales.spacing, scales.unit)
    method = f"spacing (pairs on a branch within {within}, relative to chance)"
    return Wording("spacing", [f"the number of pairs within {within}"], "times chance", method)


QUESTION = Question(Finding("repels", repels), Measure("spacing", _ratio, _wording))
