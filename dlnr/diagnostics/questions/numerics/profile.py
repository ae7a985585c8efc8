"""The rate against the distance from the root: a spline, times a factor for each compartment."""

from typing import NamedTuple

import numpy as np
from scipy import special

from dlnr.arrays import Floats, Ints, remembered
from dlnr.diagnostics.questions.numerics.branches import branches_of, points_of
from dlnr.diagnostics.questions.numerics.mixed_model import intervals_of
from dlnr.diagnostics.questions.numerics.shapes import (
    bands,
    hinges,
    indicators,
    rounded_limits,
    with_enough,
)
from dlnr.geometry.pattern import PointPattern

_BINS = 64
_FIRST_PIECES, _MOST_KNOTS = 4, 10
_LEAST_POINTS = 5  # Between two knots, so that every coefficient has a finite estimate.
_GAIN_OF_A_KNOT = 6.0  # In deviance.


def poisson_regression(columns: Floats, counts: Floats, length: Floats) -> Floats:
    """The coefficients of the log rate, of which the first is the intercept.

    A very weak ridge penalty keeps them finite where a stretch has no points.
    """
    coefficients = np.zeros(columns.shape[1])
    coefficients[0] = np.log(counts.sum() / length.sum())
    ridge = np.diag(np.append(0, np.full(len(coefficients) - 1, 1e-5)))
    for _ in range(60):
        expected = length * np.exp(columns @ coefficients)
        score = columns.T @ (counts - expected) - ridge @ coefficients
        step = np.linalg.solve(columns.T * expected @ columns + ridge, score)
        # A log rate may fall freely, but a long step upward could overshoot far.
        coefficients += step / max((columns @ step)[length > 0].max(), 1)
        if step @ score < 1e-9:
            break
    return coefficients


class Profile(NamedTuple):
    """Counts and lengths by bin of distance (rows) and compartment, and the spline through them."""

    limits: Floats
    counts: Floats
    lengths: Floats  # 0 in a compartment without points.
    knots: Floats
    coefficients: Floats  # Of `columns`.
    dispersion: float  # The counts' variance around the spline, relative to Poisson's.

    def columns(self, distance: Floats, compartment: Ints) -> Floats:
        """The columns of the compartments, and then those of the spline."""
        bends = hinges(distance, np.append(self.limits[0], self.knots), np.ptp(self.limits))
        return np.column_stack([indicators(compartment, self.counts.shape[1]), bends])

    @property
    def factors(self) -> Floats:
        """Each compartment's rate relative to their mean, at equal distances."""
        factors = np.exp(np.append(0, self.coefficients[1 : self.counts.shape[1]]))
        return factors / np.average(factors, weights=self.lengths.sum(axis=0))

    def rates(self, limits: Ints, factors: Floats) -> Floats:
        """The observed rate in bands of bins, with the lengths weighted by `factors`."""
        counts, lengths = self.counts.sum(axis=1), self.lengths @ factors
        with np.errstate(invalid="ignore"):
            return np.add.reduceat(counts, limits[:-1]) / np.add.reduceat(lengths, limits[:-1])

    def bands(self, factors: Floats) -> Ints:
        """The limits of a few bands of bins, within each of which the rate is about constant."""
        sums = (np.append(0, one.cumsum()) for one in (self.counts.sum(1), self.lengths @ factors))
        counts, lengths = (one - one[:, None] for one in sums)
        is_allowed = lengths * self.counts.sum() / self.lengths.sum() >= _LEAST_POINTS
        with np.errstate(all="ignore"):
            deviance = -2 * special.xlogy(counts, counts / lengths) / self.dispersion
        return bands(np.where(is_allowed, deviance, np.inf))


@remembered
def profile_of(x: PointPattern) -> Profile:
    """Fit the spline. It starts with three knots, and gets more where they gain clearly."""
    branches, points, intervals = branches_of(x.network), points_of(x), intervals_of(x)
    compartment = branches.compartment[points.branch]
    is_used = np.isin(branches.compartment, compartment)
    used = is_used[intervals.branch]
    ends = branches.start[is_used].min(), branches.end[is_used].max()
    distance = np.append(ends, intervals.distance[used])
    inner = rounded_limits(distance, np.append([0, 0], intervals.length[used]), _BINS)
    limits = np.r_[ends[0], inner, ends[1]]
    counts = np.zeros((len(limits) - 1, len(branches.names)))
    np.add.at(counts, (inner.searchsorted(points.distance), compartment), 1)
    lengths = np.diff(branches.length_below(limits), axis=0) * counts.any(axis=0)
    row, column = np.nonzero(lengths > 0)
    middle, n, length = (
        (limits[row] + limits[row + 1]) / 2,
        counts[row, column],
        lengths[row, column],
    )

    def allowed(knots: Floats) -> Floats:
        return with_enough(np.sort(knots), middle, (n, _LEAST_POINTS))

    knots = allowed(limits[np.linspace(0, len(inner) + 1, _FIRST_PIECES + 1).astype(int)[1:-1]])
    while True:
        profile = Profile(limits, counts, lengths, knots, np.zeros(0), 1.0)
        columns = profile.columns(middle, column)
        coefficients = poisson_regression(columns, n, length)
        expected = np.maximum(length * np.exp(columns @ coefficients), 1e-9)
        dispersion = _dispersion(n, expected)
        gains = _gains(columns, hinges(middle, inner, np.ptp(limits)), n, expected) / dispersion
        good = inner[np.argsort(-gains)[: np.count_nonzero(gains > _GAIN_OF_A_KNOT)]]
        more = (allowed(np.append(knots, knot)) for knot in good)
        better = next((one for one in more if len(knots) < len(one) <= _MOST_KNOTS), None)
        if better is None:
            return profile._replace(coefficients=coefficients, dispersion=dispersion)
        knots = better


def _dispersion(counts: Floats, expected: Floats) -> float:
    """From the differences of neighbouring residuals, which a smooth misfit hardly changes."""
    residuals = ((counts - expected) / np.sqrt(expected))[expected > 1]
    return max(float(np.mean(np.diff(residuals) ** 2)) / 2, 1.0) if len(residuals) > 1 else 1.0


def _gains(columns: Floats, candidates: Floats, counts: Floats, expected: Floats) -> Floats:
    """The score statistic for adding each candidate to the columns."""
    root = np.sqrt(expected)[:, None]
    rest = root * (candidates - columns @ np.linalg.lstsq(root * columns, root * candidates)[0])
    return (((counts - expected) / root[:, 0]) @ rest) ** 2 / ((rest**2).sum(axis=0) + 1e-5)
