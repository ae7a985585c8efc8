"""Regression on short intervals of a network, with random effects that are correlated along it.

An interval's error has three parts: noise of its own, an effect of its branch, and a field with an
exponential correlation along the network. Generalised least squares gives the coefficients for any
variances of these. The variances are uncertain, so the results are averaged over a grid of them,
each weighted by its restricted likelihood and by exp(-the sum of its standard deviations). Every
matrix is sparse, so the time is linear on a tree.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse, special
from scipy.sparse.linalg import SuperLU, splu

from dlnr.arrays import Floats, Ints, remembered
from dlnr.geometry import stretches
from dlnr.geometry.join import joining
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern

_SPACINGS = 4.0  # The length of an interval, unless that leaves too few to show a trend.
_LEAST_INTERVALS = 24
# Variances relative to a typical interval's noise, and ranges in typical intervals.
_NONE = 1e-3
_BRANCH_VARIANCES = (_NONE, 0.3, 1.5, 8)
_FIELD_VARIANCES = (0.15, 0.7, 3, 15)
RANGES = (1, 3, 9)


class Intervals(NamedTuple):
    """Short intervals of the branches, in order. `distance` is that of the middle from the root."""

    branch: Ints
    length: Floats
    distance: Floats
    of_point: Ints

    def sums(self, values: Floats | None = None) -> Floats:
        """The number of points in each interval, or the sum of their values."""
        return np.bincount(self.of_point, values, len(self.length)).astype(float)


@remembered
def intervals_of(x: PointPattern) -> Intervals:
    """Divide the branches into intervals of a few mean spacings."""
    network = x.network
    least = max(_LEAST_INTERVALS, min(2 * int(network.branch.max()), len(x)))
    size = network.total_length / max(len(x) / _SPACINGS, least)
    laid = stretches.divided(stretches.branches(network), size)
    middles = laid.places((laid.bounds[1:] + laid.bounds[:-1]) / 2)
    return Intervals(laid.owner, np.diff(laid.bounds), middles.root_distance, laid.locate(x)[0])


class Regression(NamedTuple):
    """A fit at each point of the grid of variances, with that point's weight."""

    weights: Floats
    coefficients: Floats  # By point of the grid and column.
    covariance: Floats
    freedom: int

    def p_value(self, last: int) -> float:
        """The F test that the coefficients of the last few columns are 0."""
        tested, covariance = self.coefficients[:, -last:], self.covariance[:, -last:, -last:]
        wald = (tested * np.linalg.solve(covariance, tested[:, :, None])[:, :, 0]).sum(axis=1)
        if last == 1:  # Estimates of either sign must not add up to evidence.
            below = self.weights @ special.stdtr(self.freedom, np.sign(tested[:, 0]) * wald**0.5)
            return float(2 * min(below, 1 - below))
        return float(self.weights @ special.fdtrc(last, self.freedom, wald / last))

    def interval(self, contrasts: Floats, alpha: float) -> Floats:
        """Rows of lower limits, estimates and upper limits, for each row of `contrasts`."""
        centre = self.coefficients @ contrasts.T
        variance = ((contrasts @ self.covariance) * contrasts).sum(axis=2)
        error, shares = np.sqrt(np.maximum(variance, 1e-300)), [[alpha / 2], [0.5], [1 - alpha / 2]]
        each = centre[:, None] + error[:, None] * special.stdtrit(self.freedom, shares)
        low, high, kept = each.min(axis=0), each.max(axis=0), self.weights > 1e-6
        weights, centre, error = self.weights[kept], centre[kept], error[kept]
        guess = np.tensordot(self.weights, each, 1).clip(low, high)
        # Newton's method for the quantiles of a mixture of Student's t, or else bisection.
        for _ in range(40):
            t = (guess[:, None] - centre) / error
            excess = weights @ special.stdtr(self.freedom, t) - shares
            low, high = np.where(excess < 0, guess, low), np.where(excess < 0, high, guess)
            step = excess / np.maximum(weights @ (self._density(t) / error), 1e-300)
            is_inside = (low <= guess - step) & (guess - step <= high)
            guess, before = np.where(is_inside, guess - step, (low + high) / 2), guess
            if (np.abs(guess - before) <= 1e-6 * (weights @ error)).all():
                break
        return guess

    def _density(self, t: Floats) -> Floats:
        scale = np.sqrt(self.freedom) * special.beta(0.5, self.freedom / 2)
        return (1 + t**2 / self.freedom) ** (-(self.freedom + 1) / 2) / scale


class CrossProducts(NamedTuple):
    """At each point of the grid: the columns' products under the intervals' precision matrix."""

    products: Floats
    log_determinant: Floats  # Of the precision matrix, plus twice the log prior, up to a constant.
    size: int  # The number of intervals that have a weight.

    def regression(self, n_columns: int, response: int = -1) -> Regression:
        """Regress one column on the first `n_columns`."""
        products, freedom = self.products, self.size - n_columns
        inverse = np.linalg.inv(products[:, :n_columns, :n_columns])
        coefficients = np.matmul(inverse, products[:, :n_columns, response, None])[:, :, 0]
        explained = (coefficients * products[:, :n_columns, response]).sum(axis=1)
        left = np.maximum(products[:, response, response] - explained, 1e-12)
        height = self.log_determinant + np.linalg.slogdet(inverse)[1] - freedom * np.log(left)
        covariance = inverse * (left / freedom)[:, None, None]
        return Regression(special.softmax(height / 2), coefficients, covariance, freedom)


def independent(blocks: Sequence[Floats], weight: Floats) -> list[Ints]:
    """In each block of columns, those that are no combination of the columns before them."""
    columns = np.column_stack(blocks) * np.sqrt(weight)[:, None]
    basis, kept = np.zeros((len(weight), 0)), []
    for column in columns.T:
        rest = column - basis @ (basis.T @ column)
        kept.append(rest @ rest > 1e-6 * (column @ column))
        basis = np.column_stack([basis, rest / np.linalg.norm(rest)]) if kept[-1] else basis
    ends = np.cumsum([block.shape[1] for block in blocks])
    return [np.flatnonzero(part) for part in np.split(np.array(kept), ends[:-1])]


def cross_products(
    network: Network,
    intervals: Intervals,
    columns: Floats,
    weight: Floats,
    ranges: Sequence[float] = RANGES,
) -> CrossProducts:
    """The products of columns, for intervals whose own noise has the variance 1 / `weight`."""
    size, n_branches = len(weight), intervals.branch[-1] + 1
    start, end = _ends(joining(network).network, intervals) + n_branches
    effects = np.concatenate([intervals.branch, start, end])
    design = sparse.csr_array(
        (np.repeat([1, 0.5, 0.5], size), (np.tile(np.arange(size), 3), effects))
    )
    n_nodes, weight = design.shape[1] - n_branches, weight / weight[weight > 0].mean()
    weighted = design.T * weight
    branches = sparse.diags_array(np.repeat([1.0, 0.0], [n_branches, n_nodes]))
    lengths = intervals.length / np.average(intervals.length, weights=intervals.length)
    fields = [
        _field_precision(start, end, lengths / reach, network.topology.is_forest)
        for reach in ranges
    ]
    sums = _SparseSums([weighted @ design, branches, *fields])
    projected, plain = (weighted @ columns)[sums.order], columns.T * weight @ columns
    products, determinants = [], []
    for k, field in enumerate(np.eye(len(fields))):
        of_field = _log_determinant(sums.factors([0, 1, *field]))
        # Without a field, its range does not matter, so that case is taken once.
        variances = _FIELD_VARIANCES if k else (_NONE, *_FIELD_VARIANCES)
        for first, second in product(_BRANCH_VARIANCES, variances):
            factors = sums.factors([1, 1 / first, *field / second])
            prior = of_field - n_branches * np.log(first) - n_nodes * np.log(second)
            products.append(plain - projected.T @ factors.solve(projected))
            penalty = 2 * (np.sqrt(first) + np.sqrt(second))
            determinants.append(prior - _log_determinant(factors) - penalty)
    return CrossProducts(np.array(products), np.array(determinants), int((weight > 0).sum()))


class _SparseSums:
    """Weighted sums of symmetric matrices, which share one pattern and one order of elimination."""

    def __init__(self, matrices: Sequence[sparse.sparray]) -> None:
        total = sparse.csc_array(sum(map(abs, matrices)))
        dominant = total + sparse.diags_array(total.sum(axis=0))
        self.order = np.argsort(_factorised(dominant, "MMD_AT_PLUS_A").perm_c)
        self._matrix = sparse.csc_array(total[self.order][:, self.order].tocoo())
        rows, columns = (self.order[index] for index in self._matrix.tocoo().coords)
        self._values = np.array([sparse.csr_array(one)[rows, columns] for one in matrices])

    def factors(self, weights: Sequence[float]) -> SuperLU:
        self._matrix.data = np.asarray(weights) @ self._values
        return _factorised(self._matrix, "NATURAL")


def _factorised(matrix: sparse.csc_array, ordering: str) -> SuperLU:
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    options = {"SymmetricMode": True, "Equil": False}
    return splu(matrix, ordering, diag_pivot_thresh=0, relax=1, panel_size=1, options=options)


def _log_determinant(factors: SuperLU) -> float:
    return float(np.log(np.abs(factors.U.diagonal())).sum())


def _ends(joined: Network, intervals: Intervals) -> Ints:
    """Number the vertices and the cuts between intervals, and give each interval's two ends."""
    branch = intervals.branch
    opens, closes = np.diff(branch, prepend=-1) > 0, np.diff(branch, append=-1) != 0
    cut = joined.n_vertices + np.arange(len(opens))
    tail, head = joined.edges[branch].T
    ends = np.where(opens, tail, cut - 1), np.where(closes, head, cut)
    return np.unique(ends, return_inverse=True)[1].reshape(2, -1)


def _field_precision(start: Ints, end: Ints, ranges: Floats, is_forest: bool) -> sparse.csc_array:
    """On a forest, the inverse of the correlations exp(-d).

    With loops those need not be correlations at all. This is then the Whittle-Matérn field of
    Bolin, Simas and Wallin, which differs in having less variance at junctions.
    """
    kept = np.tile(np.exp(-np.maximum(ranges, 1e-6)), 2)
    here, there = np.append(start, end), np.append(end, start)
    degree = np.bincount(here)
    diagonal = np.bincount(here, kept**2 / (1 - kept**2)) + (
        degree > 0 if is_forest else degree / 2
    )
    between = sparse.coo_array((kept / (1 - kept**2), (here, there)))
    return (sparse.diags_array(diagonal) - between).tocsc()
