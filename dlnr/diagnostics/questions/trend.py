"""Does the rate change with the distance from the root, in any shape?

The test allows for uneven branches and clusters by a mixed model, and for each compartment having
a rate of its own.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, remembered
from dlnr.diagnostics.questions.numerics.artefacts import twigs
from dlnr.diagnostics.questions.numerics.branches import branches_of, points_of
from dlnr.diagnostics.questions.numerics.mixed_model import (
    Regression,
    cross_products,
    independent,
    intervals_of,
)
from dlnr.diagnostics.questions.numerics.profile import poisson_regression, profile_of
from dlnr.diagnostics.questions.numerics.shapes import (
    SLOPE_SHARE,
    ShapeTest,
    in_bands,
    indicators,
    shape_tests,
)
from dlnr.diagnostics.questions.question import (
    FULL_WEIGHT,
    OF_LENGTH,
    Answer,
    Chart,
    Curve,
    Finding,
    Measure,
    Question,
    Ratio,
    Scales,
    Wording,
    unanswerable,
)
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run
from dlnr.phrases import amount, per

_LEAST_POINTS = 10
_BENT = 0.1  # Below this p-value for a departure from it, a slope does not describe the data.
_FLOOR = 0.1  # Of the mean rate. Where the profile is lower, its errors are taken as at this rate.
_DOTS, _BANDS = 32, 12  # In the picture, and in a comparison of groups.


def _answer(x: PointPattern, _: Run, alpha: float) -> Answer:
    if (test := _tested(x)) is None:
        return unanswerable("There are too few points, or too few distances, to look for a trend.")
    unit, profile, differences = x.network.unit, profile_of(x), compartment_differences(x, alpha)
    factors = profile.factors if differences else np.ones(len(profile.factors))
    last = np.eye(test.line.coefficients.shape[1])[-1:]
    slopes = test.line.interval(last, SLOPE_SHARE * alpha)[:, 0] / test.span
    is_found = test.p_value <= alpha
    is_steady = test.of_bends > _BENT or not is_found
    if is_steady:
        step = 10 ** np.floor(np.log10(test.span / 1.5))
        least, change, most = (f"{np.expm1(min(value * step, 99)):+.0%}" for value in slopes)
        verb = "changes" if not is_found else "rises" if slopes[1] > 0 else "falls"
        evidence = (
            f"{'the change is' if is_found else 'a steady change would be'} {change} per "
            f"{amount(step, unit)}, with a {100 * (1 - SLOPE_SHARE * alpha):g}% interval from "
            f"{least} to {most}"
        )
    else:
        limits, verb = profile.bands(factors), "changes"
        first, *rest = (
            f"{rate:.2g}" if rate < 10 else f"{rate:,.0f}"
            for rate in profile.rates(limits, factors)
        )
        rates = in_bands([f"{first} {per(unit)}", *rest], profile.limits[limits[1:-1]], unit)
        evidence = f"{'allowing for the compartments, ' if differences else ''}it is {rates}"
    return Answer(
        p_value=test.p_value,
        effect=slopes[1] if is_steady else np.nan,
        unit=f"change in the log rate {per(unit)}" if is_steady else "",
        claim=f"the rate {verb} with the distance from the root",
        evidence=evidence,
        other_causes=twigs(x),
        remarks=differences,
        chart=lambda: _chart(x, factors, alpha),
    )


@remembered
def _tested(x: PointPattern) -> ShapeTest | None:
    """The test of the log rate, linearised around its log-linear fit."""
    branches, intervals = branches_of(x.network), intervals_of(x)
    counts, compartment = intervals.sums(), branches.compartment[intervals.branch]
    length = intervals.length * (np.bincount(compartment, counts) > 0)[compartment]
    if len(x) < _LEAST_POINTS or not (span := np.ptp(intervals.distance[length > 0])):
        return None
    centred = intervals.distance - np.average(intervals.distance, weights=length)
    columns = np.column_stack([indicators(compartment, len(branches.names)), centred / span])
    coefficients = poisson_regression(columns, counts, length)
    expected = length * np.exp(np.maximum(columns @ coefficients, coefficients[0] - 30))
    relative = counts / np.where(length > 0, expected, 1) - 1
    # With the trend added back, the regression's slope is the whole one.
    response = relative + coefficients[-1] * centred / span
    flat = length * len(x) / length.sum()
    tests = shape_tests(
        x.network, intervals, response[:, None], expected, np.minimum(flat, expected)
    )
    return tests[0] if tests else None


class _Corrected(NamedTuple):
    """The mixed model's regression of the relative departures from the profile."""

    regression: Regression
    kept: np.ndarray  # Which of the profile's columns it has.
    floor: float


@remembered
def _corrected(x: PointPattern) -> _Corrected:
    profile, intervals = profile_of(x), intervals_of(x)
    compartment = branches_of(x.network).compartment[intervals.branch]
    columns = profile.columns(intervals.distance, compartment)
    rate, floor = np.exp(columns @ profile.coefficients), _FLOOR * len(x) / profile.lengths.sum()
    scale = intervals.length * np.maximum(rate, floor)
    weight = scale * (profile.counts.sum(axis=0) > 0)[compartment]
    (kept,) = independent([columns], weight)
    kept = kept[: np.count_nonzero(weight) - 2]
    relative = (intervals.sums() - intervals.length * rate) / scale
    design = np.column_stack([columns[:, kept], relative])
    regression = cross_products(x.network, intervals, design, weight).regression(len(kept))
    return _Corrected(regression, kept, floor)


def has_trend(x: PointPattern, alpha: float) -> bool:
    """Whether the finding is made."""
    return (test := _tested(x)) is not None and test.p_value <= alpha


def compartment_differences(x: PointPattern, alpha: float) -> list[str]:
    """A sentence for each compartment whose rate differs from the longest's at equal distances."""
    branches = branches_of(x.network)
    if len(branches.names) == 1 or _tested(x) is None:
        return []
    profile, (regression, kept, _) = profile_of(x), _corrected(x)
    counts, names = profile.counts.sum(axis=0), branches.names
    first, *others = np.flatnonzero(counts)
    lengths = np.bincount(branches.compartment, branches.length)
    by_chance = lengths * len(x) / profile.lengths.sum()
    said = [
        f"The compartment {names[k]!r} has no points, and is left out of this."
        for k in np.flatnonzero((counts == 0) & (by_chance >= _LEAST_POINTS))
    ]
    for k in others:
        contrast = np.diff(profile.columns(np.zeros(2), np.array([first, k])), axis=0)
        correction = regression.interval(contrast[:, kept], alpha / len(others))[:, 0]
        least, ratio, most = np.exp(np.minimum(contrast @ profile.coefficients + correction, 99))
        if not least <= 1 <= most:
            said.append(
                f"The compartments differ: at equal distances, {names[k]!r} is {ratio:.2f} times "
                f"as dense as {names[first]!r}, with a {100 * (1 - alpha):g}% interval from "
                f"{least:.2f} to {most:.2f}."
            )
    return said


def _chart(x: PointPattern, factors: Floats, alpha: float) -> Chart:
    profile, (regression, kept, floor) = profile_of(x), _corrected(x)
    at = np.union1d(np.linspace(profile.limits[0], profile.limits[-1], 60), profile.knots)
    shares = profile.lengths.sum(axis=0) / profile.lengths.sum()
    rate, contrasts = np.zeros(len(at)), np.zeros((len(at), len(kept)))
    for k in np.flatnonzero(shares):  # The curve is the mean of the compartments' curves.
        columns = profile.columns(at, np.full(len(at), k))
        own = np.exp(columns @ profile.coefficients)
        rate += shares[k] * own
        contrasts += shares[k] * np.maximum(own, floor)[:, None] * columns[:, kept]
    n_dots = int(np.clip(len(x) // 20, 4, _DOTS))
    limits = np.unique(np.linspace(0, len(profile.counts), n_dots + 1).round().astype(int))
    ends, unit = profile.limits[limits], x.network.unit
    return Chart(
        x=(ends[1:] + ends[:-1]) / 2,
        y=profile.rates(limits, factors),
        outside=np.zeros(len(limits) - 1, np.bool_),
        band=np.array([at, *np.maximum(rate + regression.interval(contrasts, alpha), 0)]),
        labels=("distance from the root", "rate"),
        units=(unit, per(unit)),
        caption=f"The observed rate in bands of distance, and a fitted curve with a pointwise "
        f"{100 * (1 - alpha):g}% band that allows for uneven branches and clusters.",
    )


def _limits(scales: Scales) -> Floats:
    return np.linspace(0, scales.reach, _BANDS + 1)


def _middles(scales: Scales) -> Floats:
    return _limits(scales)[1:] - scales.reach / _BANDS / 2


def _ratio(x: PointPattern, scales: Scales) -> Ratio:
    """The points in each band of distance from the root, over its length."""
    lengths = np.diff(branches_of(x.network).length_below(_limits(scales)).sum(axis=1))
    return Ratio(np.histogram(points_of(x).distance, _limits(scales))[0].astype(float), lengths)


def _wording(scales: Scales) -> Wording:
    reach = amount(scales.reach, scales.unit)
    bands = [
        f"the density from {amount(near, None)} to {amount(far, scales.unit)}"
        for near, far in pairwise(_limits(scales))
    ]
    return Wording(
        topic=f"the density against the distance from the root, up to {reach}",
        components=bands,
        unit=per(scales.unit),
        method=f"the density in {_BANDS} bands of distance from the root up to {reach}",
        full_weight=min(FULL_WEIGHT * scales.spacing, scales.reach / _BANDS),
    )


_CURVE = Curve(
    _middles,
    "distance from the root",
    "density",
    "The density in bands of distance. A difference in the overall density shows here too.",
)
QUESTION = Question(
    Finding("trend", "Does the rate change with the distance?", _answer),
    Measure("profile", _ratio, _wording, OF_LENGTH, is_extra=True, curve=_CURVE),
)
