"""Studentised differences between groups' means, and their permutation p-values.

A plain difference of means is not valid under permutation when groups differ in size and variance.
Welch's t is, as samples grow (Janssen, 1997). Its degrees of freedom vary between assignments, so
it is turned into a normal score, which has more nearly one distribution in small samples.

A small group that varies more still makes the test reject a little too often, and one that varies
less too rarely. Multiplying each group's variance by (n / (n - 1))³ lessens both errors.
Whatever the statistic, the test is exact if the groups have one distribution.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.diagnostics.groups.units import Units

SMALL_GROUPS = 3  # That power.
_TIE = 1e-7  # Scores that differ by less differ by rounding.
_CELLS = 2_000_000  # Of the arrays that hold a batch of assignments.


class Contrasts(NamedTuple):
    """Arrays by assignment, by group (`mean`) or pair of groups, and by component."""

    mean: Floats
    difference: Floats
    stderr: Floats
    freedom: Floats

    @property
    def score(self) -> Floats:
        """The size of t as a normal deviate, by Wallace's formula; 0 where there is no t."""
        with np.errstate(invalid="ignore", divide="ignore"):
            t = self.difference / self.stderr
            return np.nan_to_num(self._factor * np.sqrt(np.log1p(t**2 / self.freedom)))

    def margin(self, score: float) -> Floats:
        """The difference that has this score."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self.stderr * np.sqrt(self.freedom * np.expm1((score / self._factor) ** 2))

    @property
    def _factor(self) -> Floats:
        return (8 * self.freedom + 1) / (8 * self.freedom + 3) * np.sqrt(self.freedom)


class _Group(NamedTuple):
    member: Floats
    mean: Floats
    size: Floats  # The number of equal weights that would be as good.
    scale: Floats  # From residuals to their part of the standard error.
    variance: Floats


def contrasts(
    weighted: Floats, weight: Floats, units: Units, assignments: Ints, power: int = 0
) -> Contrasts:
    """Weighted means and their differences, with errors that add up residuals by subject.

    With equal weights and no `power`, that is Welch's t between subjects, and the paired t within.
    """
    centre = weighted.sum(axis=0) / np.maximum(weight.sum(axis=0), 1e-300)
    value = weighted - weight * centre
    value[:, np.abs(value).max(axis=0) <= 1e-12 * np.abs(weighted).max(axis=0)] = 0
    least = 1e-12 * (value**2).mean(axis=0)  # Groups without any spread still get a finite t.

    def products(u: Ints | slice, v: Ints | slice) -> Floats:
        return np.stack([x[u] * y[v] for x in (value, weight) for y in (value, weight)])

    first, second = units.siblings
    own, mixed = products(slice(None), slice(None)), products(first, second)

    def summarised(member: Floats) -> _Group:
        total, sums = member @ weight, member @ own
        mean, size = member @ value / total, total**2 / sums[3]
        size[size < 1 + 1e-9] = np.nan
        scale = (size / (size - 1)) ** ((1 + power) / 2) / total
        variance = np.maximum(_residuals(sums, mean, mean) * scale**2, least)
        return _Group(member, mean, size, scale, variance)

    def between(b: _Group, a: _Group) -> list[Floats]:
        variance = a.variance + b.variance
        freedom = variance**2 / (a.variance**2 / (a.size - 1) + b.variance**2 / (b.size - 1))
        if len(first):
            sums = (a.member[:, first] * b.member[:, second]) @ mixed
            variance = variance - 2 * _residuals(sums, a.mean, b.mean) * a.scale * b.scale
            freedom = np.minimum(a.size, b.size) - 1
        return [b.mean - a.mean, np.sqrt(np.maximum(variance, least)), np.fmax(freedom, 1)]

    means, rest = [], []
    with np.errstate(invalid="ignore", divide="ignore"):
        for batch in np.array_split(assignments, -(-assignments.size // _CELLS)):
            groups = [summarised((batch == k).astype(float)) for k in range(len(units.names))]
            means.append(np.stack([group.mean + centre for group in groups], axis=1))
            rest.append(np.stack([between(groups[b], groups[a]) for b, a in units.pairs], axis=2))
    return Contrasts(np.concatenate(means), *np.concatenate(rest, axis=1))


def _residuals(sums: Floats, one: Floats, other: Floats) -> Floats:
    """The sum of products of residuals about two means, from the sums of plain products."""
    return sums[0] - other * sums[1] - one * sums[2] + one * other * sums[3]


def p_values(scores: Floats) -> Floats:
    """For each assignment, the share of all whose score is as high."""
    return (len(scores) - np.sort(scores).searchsorted(scores - _TIE)) / len(scores)


def critical(scores: Floats, level: float) -> float:
    """The score above which the p-value is at most the level."""
    return float(np.sort(scores)[-1 - min(int(level * len(scores) + 1e-9), len(scores) - 1)] + _TIE)


def adjusted(scores: Floats) -> Floats:
    """Westfall and Young's step-down p-values, for scores by question (rows) and assignment.

    Assignments are ordered by their least p-value, and where that ties, by the score. Else, with
    few subjects, each question's own most extreme assignment would tie, and none could stand out.
    """
    raw = np.array([p_values(row) for row in scores])
    merit = scores / (1 + scores) - raw * scores.shape[1]
    order, found = np.argsort(-merit[:, 0], kind="stable"), np.empty(len(scores))
    steps = [p_values(merit[order[k:]].max(axis=0))[0] for k in range(len(order))]
    found[order] = np.maximum.accumulate(steps)
    return np.maximum(found, raw[:, 0])
