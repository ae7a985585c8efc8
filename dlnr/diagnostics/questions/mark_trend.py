"""Does a mark change with the distance from the root, in any shape?

The mixed model of the rate's trend allows for branches that differ, and for neighbours that are
alike. Each level of a categorical mark is tested, with Bonferroni's correction.
"""

import numpy as np

from dlnr.arrays import Floats
from dlnr.diagnostics.questions.numerics.branches import branches_of, points_of
from dlnr.diagnostics.questions.numerics.marks import MarkScores
from dlnr.diagnostics.questions.numerics.mixed_model import intervals_of
from dlnr.diagnostics.questions.numerics.shapes import (
    ShapeTest,
    bands,
    in_bands,
    rounded_limits,
    shape_tests,
)
from dlnr.diagnostics.questions.question import Answer, Chart, Finding, Question, unanswerable
from dlnr.inference.replicates import Run
from dlnr.phrases import number

_LEAST_POINTS = 10  # With a level, and without it; also in a band of the sentence.
_RANGES = (1, 3)  # In intervals. Marks that are alike farther along change with the distance.
_BINS, _DOTS = 24, 12


def _answer(mark: MarkScores, _: Run, alpha: float) -> Answer:
    x, totals = mark.x, mark.scores.sum(axis=0)
    asked = np.flatnonzero(np.minimum(totals, len(x) - totals) >= _LEAST_POINTS)
    asked = asked[-1:] if len(totals) == 2 else asked  # The other level says the same.
    intervals, tests = intervals_of(x), []
    counts = intervals.sums()
    if len(asked):
        sums = np.column_stack([intervals.sums(mark.scores[:, k]) for k in asked])
        means = sums / counts.clip(1)[:, None]
        tests = shape_tests(x.network, intervals, means, counts, counts, _RANGES)
    if not tests:
        return unanswerable("There are too few points, or too few distances, to look for a trend.")
    k = int(np.argmin([test.p_value for test in tests]))
    p_value, scores = min(tests[k].p_value * len(tests), 1), mark.scores[:, asked[k]]
    level, distance = mark.levels and mark.levels[asked[k]], np.empty(len(x))
    distance[points_of(x).point] = points_of(x).distance
    what = f"the median {mark.name}" if mark.levels is None else f"the share of {level}"

    def value(rows: np.ndarray) -> float:
        return float(scores[rows].mean() if mark.levels else mark.values[rows].median())

    def shown(rows: np.ndarray) -> str:
        return f"{value(rows):.0%}" if mark.levels else number(value(rows))

    near, far = np.array_split(np.argsort(distance, kind="stable"), 3)[::2]
    evidence = (
        f"{what} is {shown(near)} in the nearest third of the points and {shown(far)} in the "
        "farthest"
    )
    if p_value <= alpha and len(limits := _limits(mark, distance, scores)):
        band = limits.searchsorted(distance)
        values = [shown(np.flatnonzero(band == j)) for j in range(len(limits) + 1)]
        evidence = f"{what} is {in_bands(values, limits, x.network.unit)}"
    label = f"share of {level}" if mark.levels else f"mean percentile of {mark.name}"
    return Answer(
        p_value=p_value,
        effect=value(far) - value(near),
        unit=f"change in {what}, from the nearest third of the points to the farthest",
        claim=f"the mark {mark.name} changes with the distance from the root",
        evidence=evidence,
        chart=lambda: _chart(tests[k], distance, 100 * scores, label, x.network.unit, alpha),
    )


def _limits(mark: MarkScores, distance: Floats, scores: Floats) -> Floats:
    """The distances between a few bands, within each of which the mean score is about constant."""
    compartment = branches_of(mark.x.network).compartment[mark.x.network.branch[mark.x.edge]]
    means = np.bincount(compartment, scores) / np.bincount(compartment).clip(1)
    centred = scores - means[compartment]
    inner = rounded_limits(distance, np.ones(len(distance)), _BINS)
    bins = inner.searchsorted(distance)
    passed = (np.append(0, np.bincount(bins, w, len(inner) + 1).cumsum()) for w in (None, centred))
    counts, sums = (one - one[:, None] for one in passed)
    deviance = -(sums**2) / counts.clip(1) / max(centred.var(), 1e-12)
    return inner[bands(np.where(counts >= _LEAST_POINTS, deviance, np.inf))[1:-1] - 1]


def _chart(
    test: ShapeTest, distance: Floats, percent: Floats, label: str, unit: str | None, alpha: float
) -> Chart:
    groups = np.array_split(np.argsort(distance), int(np.clip(len(distance) // 25, 3, _DOTS)))
    at = np.linspace(np.quantile(distance, 0.01), np.quantile(distance, 0.99), 60)
    return Chart(
        x=np.array([distance[rows].mean() for rows in groups]),
        y=np.array([percent[rows].mean() for rows in groups]),
        outside=np.zeros(len(groups), np.bool_),
        band=np.array([at, *100 * test.curve.interval(test.columns_at(at), alpha).clip(0, 1)]),
        labels=("distance from the root", label),
        units=(unit, "%"),
        caption="Each dot stands for the same number of points. The fitted curve has a pointwise "
        f"{100 * (1 - alpha):g}% band that allows for branches and neighbours.",
    )


QUESTION = Question(mark_finding=Finding("trend", "Does it change with the distance?", _answer))
