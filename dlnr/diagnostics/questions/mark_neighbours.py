"""Are the marks of neighbours on a branch alike?

The scores' dependence on the distance from the root is estimated within branches and removed. What
is left is permuted within runs of about eight neighbours, so that branches may differ, also in how
they change with the distance.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from dlnr.arrays import Bools, Floats, Ints, remembered
from dlnr.compiled import compiled
from dlnr.diagnostics.questions.numerics.marks import MarkScores, summing
from dlnr.diagnostics.questions.question import (
    Answer,
    Chart,
    Finding,
    Question,
    unanswerable,
    upper_p_value,
)
from dlnr.inference.replicates import Run, replicate_rows

_RUN, _LAGS = 8, np.arange(1, 6)
_LEAST_PAIRS = 10  # For a lag to be shown.
_LEAST_SPREAD = 0.5  # In pairs. If permuting changes less, only the error of the fit is left.


class Likeness(NamedTuple):
    """The mean product of scores at each lag along a branch: observed, and then permuted."""

    products: Floats
    pairs: Floats
    p_value: float


@remembered
def likeness(mark: MarkScores, run: Run) -> Likeness | None:
    """None if no branch has three points."""
    branch, band, scores = mark.branch, mark.band, mark.scores[mark.order]
    if np.bincount(branch).max() < 3:
        return None
    design = sparse.vstack([summing(band), summing(branch)]).T.tocsr()
    design = design / np.sqrt(design.sum(axis=0).clip(1))
    left = scores - np.column_stack([design @ lsqr(design, column)[0] for column in scores.T])
    # Subtracting a band's mean lowers the product of any two of its points by this much.
    lowered = ((left**2).sum() / len(left) / np.bincount(band))[band]
    runs = mark.runs(_RUN)
    counted = ~_at_steps(scores, runs, branch)[runs]
    later = np.arange(len(runs)) + _LAGS[:, None]
    is_pair = (later < runs.searchsorted(runs, "right")) & counted
    pairs = is_pair.sum(axis=1).astype(float)

    def products(keys: Floats) -> Floats:
        """The mean products at each lag, for each row of keys by which the runs are sorted."""
        order = np.argsort(runs + keys)
        return _lagged_sums(order, np.ascontiguousarray(left), lowered, band, is_pair) / pairs.clip(
            1
        )

    size = len(branch)
    drawn = replicate_rows(lambda rng: rng.random(size), products, size, run, "Relabelling")
    values = np.vstack([products(np.arange(size)[None] / size), drawn])
    return Likeness(values, pairs, upper_p_value(values[:, 0].round(12)))


@compiled
def _lagged_sums(orders: Ints, left: Floats, lowered: Floats, band: Ints, is_pair: Bools) -> Floats:
    """For each order of the points and each lag from 1: the sum of the pairs' products."""
    sums = np.zeros((len(orders), len(is_pair)))
    for row, lag in np.ndindex(sums.shape):
        for k in range(len(band)):
            if is_pair[lag, k]:
                i, j = orders[row, k], orders[row, k + lag + 1]
                sums[row, lag] += lowered[i] * (band[i] == band[j])
                for level in range(left.shape[1]):
                    sums[row, lag] += left[i, level] * left[j, level]
    return sums


def _at_steps(scores: Floats, runs: Ints, branch: Ints) -> Bools:
    """The runs in which a step would most likely lie, and make neighbours alike.

    They are the tenth of the inner runs between whose two neighbours the mean differs most.
    """
    means = summing(runs) @ scores / np.bincount(runs)[:, None]
    owner = branch[np.unique(runs, return_index=True)[1]]
    inner = np.flatnonzero(owner[2:] == owner[:-2]) + 1
    change = ((means[inner + 1] - means[inner - 1]) ** 2).sum(axis=1)
    return np.isin(np.arange(len(means)), inner[np.argsort(-change)[: len(inner) // 10]])


def _answer(mark: MarkScores, run: Run, alpha: float) -> Answer:
    if (found := likeness(mark, run)) is None:
        return unanswerable("No branch has enough points to compare neighbours with others.")
    # For types, a product is 1 if two points are of one type. For sizes, it is a covariance.
    scale = 1.0 if mark.levels else 1 / mark.scores.var()
    excess = scale * (found.products - found.products[1:].mean(axis=0))
    if excess[1:, 0].std() * found.pairs[0] < _LEAST_SPREAD:
        return unanswerable(
            f"Once the distance and the branch are allowed for, too little of {mark.name} varies "
            "to compare neighbours with other points."
        )
    scores, is_pair = mark.scores[mark.order], np.diff(mark.branch) == 0
    scores = scores if mark.levels else scores - scores.mean()
    observed = scale * (scores[1:] * scores[:-1])[is_pair].sum(axis=1).mean()
    chance = observed - excess[0, 0]
    digits = next((k for k in (3, 4) if abs(excess[0, 0]) >= 2 * 10.0**-k), 5)
    if mark.levels:
        what, label = f"share of pairs with the same {mark.name}", "pairs that are alike"
        evidence = f"{observed:.{digits - 2}%} of them share it, against {chance:.{digits - 2}%}"
    else:
        what = label = "rank correlation"
        evidence = f"their rank correlation is {observed:.{digits}f}, against {chance:.{digits}f}"
    shown = found.pairs >= min(_LEAST_PAIRS, found.pairs[0])
    drawn = excess[:, shown] * (100 if mark.levels else 1)
    lower, upper = np.quantile(drawn[1:], [alpha / 2, 1 - alpha / 2], axis=0)
    lags, y = _LAGS[shown].astype(float), drawn[0]
    return Answer(
        p_value=found.p_value,
        effect=excess[0, 0],
        unit=f"neighbours' {what}, above chance",
        claim=f"neighbours on a branch are alike in {mark.name}",
        evidence=f"{evidence} by chance",
        other_causes=["A point that was recorded twice, or in two parts, would look the same."],
        chart=lambda: Chart(
            x=lags,
            y=y,
            outside=y > upper,
            band=np.array([lags, lower, np.zeros(len(y)), upper]),
            labels=("places apart along the branch", f"{label},\nabove chance"),
            units=(None, "%" if mark.levels else None),
            caption=f"The band holds {100 * (1 - alpha):g}% of relabelled patterns. The test uses "
            "the first dot, which is for direct neighbours.",
        ),
    )


QUESTION = Question(mark_finding=Finding("neighbours_alike", "Are neighbours alike?", _answer))
