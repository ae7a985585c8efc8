"""Does the rate change with the distance from the root, allowing for uneven branches and clusters?

The cells' relative departures from a log-linear trend are taken as the sum of three parts: noise
of their own, an effect of the branch, and a field with an exponential correlation along the
network. Generalised least squares gives the slope for any sizes of these. The sizes are uncertain,
so the slope's Student distributions are averaged over a grid of them, each weighed by its
restricted likelihood. Every matrix is sparse, so the time is linear on a tree.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import optimize, sparse, special
from scipy.sparse.linalg import SuperLU, splu

from dlnr.arrays import Floats, Ints
from dlnr.diagnostics.questions.numerics.counts import Intervals, intervals_of, trend_counts
from dlnr.diagnostics.questions.question import (
    Answer,
    Finding,
    Question,
    unanswerable,
)
from dlnr.geometry.join import joining
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run
from dlnr.phrases import amount

_LEAST_POINTS = 10
# Variances relative to a typical cell's noise, and ranges in typical cells.
_NONE = 1e-3
_BRANCH_VARIANCES = (_NONE, 0.3, 1.5, 8)
_FIELD_VARIANCES = (0.15, 0.7, 3, 15)
_RANGES = (1, 3, 9)


def trend(x: PointPattern, _: Run, alpha: float) -> Answer:
    """The slope of the log rate, with its confidence interval."""
    level, cells = 1 - alpha, intervals_of(x)
    span = float(np.ptp(cells.distance))
    if len(x) < _LEAST_POINTS or span <= 1e-9 * cells.distance.max():
        return unanswerable("There are too few points, or too few distances, to look for a trend.")
    slope, expected = trend_counts(cells.length, cells.distance, cells.points)
    columns = np.column_stack(
        [
            np.ones(len(expected)),
            (cells.distance - cells.distance.mean()) / span,
            cells.points / expected - 1,
        ]
    )
    heights, slopes, errors = np.array(list(_fits(x.network, cells, columns, expected))).T
    shares, slopes, errors = special.softmax(heights), slope + slopes / span, errors / span

    def below(value: float) -> float:
        return float(shares @ special.stdtr(len(expected) - 2, (value - slopes) / errors))

    ends = (slopes - 1e3 * errors).min(), (slopes + 1e3 * errors).max()
    lower, middle, upper = (
        optimize.brentq(lambda v, share=share: below(v) - share, *ends, xtol=1e-9 / span)
        for share in ((1 - level) / 2, 0.5, (1 + level) / 2)
    )
    step = 10 ** np.floor(np.log10(span / 1.5))
    change, least, most = (f"{np.expm1(v * step):+.0%}" for v in (middle, lower, upper))
    numbers = (
        f"{change} per {amount(step, x.network.unit)}, with a {100 * level:g}% interval from "
        f"{least} to {most}"
    )
    direction = "rises" if middle > 0 else "falls"
    return Answer(
        p_value=max(2 * min(below(0), 1 - below(0)), 1e-12),
        effect=middle,
        unit=f"change in the log rate per {x.network.unit or 'unit of length'}",
        if_found=f"The rate {direction} with the distance from the root, by {numbers}",
        if_not=f"There is no clear trend with the distance from the root: {numbers}",
    )


def _fits(
    network: Network, cells: Intervals, columns: Floats, expected: Floats
) -> Iterator[tuple[float, float, float]]:
    """The result of `_least_squares` at each point of the grid."""
    size, n_branches = len(expected), cells.branch[-1] + 1
    start, end = _ends(joining(network).network, cells)
    effects = np.concatenate([cells.branch, n_branches + start, n_branches + end])
    design = sparse.csr_array(
        (np.repeat([1, 0.5, 0.5], size), (np.tile(np.arange(size), 3), effects))
    )
    n_nodes, weight = design.shape[1] - n_branches, expected / expected.mean()
    weighted = design.T * weight
    information, projected = (weighted @ design).tocsc(), weighted @ columns
    products = columns.T * weight @ columns
    branches = sparse.diags_array(np.repeat([1.0, 0.0], [n_branches, n_nodes]), format="csc")
    for k, reach in enumerate(_RANGES):
        ranges = cells.length / (reach * np.average(cells.length, weights=cells.length))
        field = _field_precision(
            start + n_branches, end + n_branches, ranges, network.topology.is_forest
        )
        determinant = _log_determinant(_factors(field + branches))
        # Without a field, its range does not matter, so that case is taken once.
        variances = _FIELD_VARIANCES if k else (_NONE, *_FIELD_VARIANCES)
        for first, second in product(_BRANCH_VARIANCES, variances):
            factors = _factors(information + branches / first + field / second)
            prior = determinant - n_branches * np.log(first) - n_nodes * np.log(second)
            left = products - projected.T @ factors.solve(projected)
            yield _least_squares(left, prior - _log_determinant(factors), size - 2)


def _ends(joined: Network, cells: Intervals) -> tuple[Ints, Ints]:
    """Number the vertices and the cuts between cells, and give each cell's two ends."""
    opens, closes = np.diff(cells.branch, prepend=-1) > 0, np.diff(cells.branch, append=-1) != 0
    cut = joined.n_vertices + np.arange(len(opens))
    tail, head = joined.edges[cells.branch].T
    ends = np.where(opens, tail, cut - 1), np.where(closes, head, cut)
    start, end = np.unique(ends, return_inverse=True)[1].reshape(2, -1)
    return start, end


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


def _least_squares(
    products: Floats, determinant: float, freedom: int
) -> tuple[float, float, float]:
    """The restricted log-likelihood, the slope and its standard error.

    `products` are those of the three columns under the cells' precision, whose log `determinant`
    is given too.
    """
    inverse = np.linalg.inv(products[:2, :2])
    coefficients = inverse @ products[:2, 2]
    left = max(products[2, 2] - coefficients @ products[:2, 2], 1e-12)
    height = determinant + np.linalg.slogdet(inverse)[1] - freedom * np.log(left)
    return height / 2, coefficients[1], np.sqrt(inverse[1, 1] * left / freedom)


def _factors(matrix: sparse.csc_array) -> SuperLU:
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})


def _log_determinant(factors: SuperLU) -> float:
    return float(np.log(np.abs(factors.U.diagonal())).sum())


QUESTION = Question(Finding("trend", trend))
