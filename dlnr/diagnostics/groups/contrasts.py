"""Studentised differences between groups' means, under permutation and in a Gaussian bootstrap.

A plain difference of means is not valid under permutation when groups differ in size and variance.
Welch's t is, as samples grow (Janssen, 1997). Its degrees of freedom vary between assignments, so
it is turned into a normal score, which has more nearly one distribution in small samples.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.diagnostics.groups.units import Units

_BATCH = 2_000_000  # Elements of the arrays that hold a batch of assignments.
_MOST_DRAWS = 30  # For a bootstrap's variance. More degrees of freedom change next to nothing.


class Contrasts(NamedTuple):
    """Arrays by assignment, by contrast and by component.

    The contrasts are the pairs of groups, for each of the `signs` that `contrasts` was given.
    """

    mean: Floats  # Of the group that the other is held against.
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


class _Cell(NamedTuple):
    """One group in one layer, by assignment and component."""

    member: Bools  # By assignment and unit.
    mean: Floats
    size: Floats  # The effective number of units.
    scale: Floats  # From residuals to their part of the standard error.
    variance: Floats  # Of the mean; NaN for a single unit.


class _Means:
    """The weighted means of all cells, under some assignments."""

    def __init__(self, weighted: Floats, weight: Floats, units: Units, assignments: Ints) -> None:
        self.centre = weighted.sum(axis=0) / np.maximum(weight.sum(axis=0), 1e-300)
        value = weighted - weight * self.centre
        value[:, np.abs(value).max(axis=0) <= 1e-12 * np.abs(weighted).max(axis=0)] = 0
        self.least = 1e-12 * (value**2).mean(axis=0)  # Groups without spread still get a finite t.
        self.value, self.weight, self.units = value, weight, units
        self.cells = {
            (layer, group): self._cell(units.layer == layer, assignments == group)
            for layer, group in np.argwhere(units.sizes).tolist()
        }

    def _products(self, u: Ints, v: Ints) -> Floats:
        both = self.value, self.weight
        return np.stack([x[u] * y[v] for x in both for y in both])

    def _cell(self, in_layer: Bools, in_group: Bools) -> _Cell:
        rows = np.flatnonzero(in_layer)
        member = in_group[:, rows].astype(float)
        total, sums = member @ self.weight[rows], member @ self._products(rows, rows)
        mean, size = member @ self.value[rows] / total, total**2 / sums[3]
        scale = np.where(size > 1 + 1e-9, np.sqrt(size / (size - 1)) / total, np.nan)
        variance = np.maximum(_residuals(sums, mean, mean) * scale**2, self.least)
        return _Cell(in_group & in_layer, mean, size, scale, variance)

    def terms(self, signs: Floats) -> Iterator[dict[tuple[int, int], Floats]]:
        """For each pair of groups, the coefficient of each cell's mean in the contrast.

        It is the mean difference in the layers with the sign 1, less that in those with -1. A
        layer counts only if both groups have data in it.
        """
        for b, a in self.units.pairs:
            has = {
                k: np.isfinite(self.cells[k, b].mean + self.cells[k, a].mean)
                for k in np.flatnonzero(signs).tolist()
                if (k, a) in self.cells and (k, b) in self.cells
            }
            totals = {sign: sum(has[k] for k in has if signs[k] == sign) for sign in {*signs} - {0}}
            missing = np.where(np.prod(np.broadcast_arrays(*totals.values()), axis=0), 1, np.nan)
            shares = {k: missing * signs[k] * has[k] / totals[signs[k]] for k in has}
            yield {(k, g): side * shares[k] for k in has for g, side in ((a, -1), (b, 1))}

    def contrast(self, terms: dict[tuple[int, int], Floats]) -> list[Floats]:
        """The fields of `Contrasts`. Residuals add up by subject, as a paired design needs."""
        cells = {key: self.cells[key] for key in terms}
        if not cells:
            return [np.full_like(next(iter(self.cells.values())).mean, np.nan)] * 4
        parts = [terms[key] * np.nan_to_num(cell.mean) for key, cell in cells.items()]
        variances = np.array([cell.variance for cell in cells.values()])
        sizes = np.nan_to_num([cell.size for cell in cells.values()])
        if len(cells) > 2:  # A single unit is taken to vary as those of the other cells do.
            usual = np.nansum(variances * sizes, axis=0) / np.isfinite(variances).sum(axis=0)
            variances = np.where(np.isnan(variances), usual, variances)
        own = dict(zip(cells, variances, strict=True))
        freedoms = dict(zip(cells, np.maximum(sizes - 1, 1), strict=True))
        independent, freedom = [], []
        for label in {self.units.linked[key] for key in cells}:
            keys = [key for key in cells if self.units.linked[key] == label]
            variance = sum(terms[key] ** 2 * own[key] for key in keys)
            for k, j in combinations(keys, 2):
                variance = variance + 2 * terms[k] * terms[j] * self._covariance(cells[k], cells[j])
            independent.append(np.maximum(variance, self.least))
            freedom.append(np.min([freedoms[key] for key in keys], axis=0))
        mean = self.centre - sum(parts[::2])
        return [mean, sum(parts), *_combined(np.array(independent), np.array(freedom))]

    def _covariance(self, a: _Cell, b: _Cell) -> Floats:
        first, second = self.units.siblings
        sums = (a.member[:, first] & b.member[:, second]) @ self._products(first, second)
        return np.nan_to_num(_residuals(sums, a.mean, b.mean) * a.scale * b.scale)

    def by_subject(self, terms: dict[tuple[int, int], Floats]) -> Floats:
        """Under the first assignment, each subject's part of the contrast's error."""
        parts = np.zeros((self.units.subject.max() + 1, self.value.shape[1]))
        for key, coefficient in terms.items():
            member, mean, _, scale, _ = (field[0] for field in self.cells[key])
            residuals = (self.value - self.weight * mean)[member] * scale * coefficient[0]
            parts[self.units.subject[member]] += np.nan_to_num(residuals)
        return parts

    def variances(self, terms: dict[tuple[int, int], Floats], working: Floats) -> Floats:
        """The variances of those parts, if the units' values have the `working` ones."""
        parts = np.zeros((self.units.subject.max() + 1, self.value.shape[1]))
        for key, coefficient in terms.items():
            member, _, size, scale, _ = (field[0] for field in self.cells[key])
            factor = np.nan_to_num((scale * coefficient[0]) ** 2 * (1 - 1 / size))
            parts[self.units.subject[member]] += factor * working[member]
        return parts


def contrasts(
    weighted: Floats, weight: Floats, units: Units, assignments: Ints, signs: Sequence[Floats]
) -> Contrasts:
    """Differences of weighted means. Each of the `signs` says which layers count, and how.

    With equal weights and one layer, that is Welch's t between subjects, and the paired t within.
    """
    size = len(assignments) * units.sizes.size * max(len(weight), 4 * weight.shape[1])
    found = []
    with np.errstate(invalid="ignore", divide="ignore"):
        for batch in np.array_split(assignments, min(-(-size // _BATCH), len(assignments))):
            means = _Means(weighted, weight, units, batch)
            rows = [means.contrast(terms) for one in signs for terms in means.terms(one)]
            found.append(np.stack(rows, axis=2))
    return Contrasts(*np.concatenate(found, axis=1))


def bootstrap_scores(
    weighted: Floats,
    weight: Floats,
    units: Units,
    signs: Sequence[Floats],
    nsim: int,
    seed: int | None,
    working: Floats | None,
) -> Floats:
    """Each component's largest score, in studies without a difference and with normal values.

    Those values have the covariance that the subjects of their own group show. With `working`
    variances for the units, they keep only its correlations. That guards against a few short
    subjects that happen to agree, which skewed values often do.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        means = _Means(weighted, weight, units, units.group[None])
        terms = [terms for one in signs for terms in means.terms(one)]
        parts = np.hstack([means.by_subject(one) for one in terms])
        wanted = (
            None if working is None else np.hstack([means.variances(t, working) for t in terms])
        )
        label = np.zeros(len(parts), np.int64)
        label[units.subject] = units.linked.ravel()[units.cell]
        rng, difference, variances, freedom = np.random.default_rng(seed), 0.0, [], []
        for rows in (label == k for k in np.unique(label)):
            own = parts[rows]
            if wanted is not None:
                squares = (own**2).sum(axis=0)
                own = own * np.sqrt(np.where(squares, wanted[rows].sum(axis=0) / squares, 0))
            draws = int(np.clip(len(own) - 1, 1, _MOST_DRAWS))
            root = np.linalg.qr(own, "r")  # It has the same products, and at most as many rows.
            normal = (rng.standard_normal((nsim, len(root))) @ root for _ in range(draws + 1))
            difference = difference + next(normal)
            variances.append(sum(values**2 for values in normal) / draws)
            freedom.append(draws)
        errors = _combined(np.array(variances), np.array(freedom, float)[:, None, None])
    shape = nsim, len(terms), -1
    fields = (np.reshape(field, shape) for field in (difference, difference, *errors))
    return Contrasts(*fields).score.max(axis=1)


def _combined(variances: Floats, freedom: Floats) -> tuple[Floats, Floats]:
    """The standard error of a sum of independent parts, and Satterthwaite's degrees of freedom."""
    total = variances.sum(axis=0)
    return np.sqrt(total), np.fmax(total**2 / (variances**2 / freedom).sum(axis=0), 1)


def _residuals(sums: Floats, one: Floats, other: Floats) -> Floats:
    """The sum of products of residuals about two means, from the sums of plain products."""
    return sums[0] - other * sums[1] - one * sums[2] + one * other * sums[3]
