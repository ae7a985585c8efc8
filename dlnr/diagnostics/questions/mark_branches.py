"""Does a mark differ between branches, at equal distances from the root?

The statistic adds up the products of scores over pairs on one branch, after each band of distance
has been centred. If neighbours may be alike, each run of five points counts as one, and runs that
touch make no pair. The null distribution comes from changing the signs of whole runs at random.
"""

import numpy as np
from scipy import special

from dlnr.arrays import Floats, Ints
from dlnr.diagnostics.questions.mark_neighbours import likeness
from dlnr.diagnostics.questions.numerics.branches import sweep_of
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

_RUN = 5
_MAY_BE_ALIKE = 0.2  # A p-value of the neighbours' test.


def _answer(mark: MarkScores, run: Run, alpha: float) -> Answer:
    if sweep_of(mark.x).choices.max() == 1:
        return unanswerable("No two branches with points pass the same distance from the root.")
    branch, band, alike = mark.branch, mark.band, likeness(mark, run)
    size = _RUN if alike and alike.p_value <= _MAY_BE_ALIKE else 1
    of_run = mark.runs(size)
    owner = branch[np.unique(of_run, return_index=True)[1]]
    touching = np.flatnonzero(np.diff(owner) == 0) if size > 1 else np.zeros(0, int)
    by_band, by_run, by_branch = summing(band), summing(of_run), summing(owner)
    counts, in_band = np.bincount(branch), np.bincount(band)[:, None]
    weight = 1 / np.sqrt(counts.clip(1))  # Otherwise the longest branches would decide alone.

    def centred(scores: Floats) -> Floats:
        return scores - (by_band @ scores / in_band)[band]

    def products(scores: Floats) -> Floats:
        """By column, weighted products of runs that are apart, are the same, and touch."""
        runs = by_run @ scores
        squares = weight[owner] @ runs**2
        beside = weight[owner[touching]] @ (runs[touching] * runs[touching + 1])
        return np.array([weight @ (by_branch @ runs) ** 2 - squares - 2 * beside, squares, beside])

    if (pairs := products(np.ones((len(branch), 1)))[0, 0]) < 1e-9:
        return unanswerable("The branches have too few points to tell them from their neighbours.")
    left = centred(mark.scores[mark.order])

    def with_signs(bits: Floats) -> Floats:
        signed = left[:, None] * (2.0 * bits - 1).T[of_run, :, None]  # By point, draw and level.
        return products(centred(signed.reshape(len(left), -1))).reshape(3, len(bits), -1).sum(2).T

    def draw(rng: np.random.Generator) -> Ints:
        return rng.integers(2, size=len(owner))

    drawn = replicate_rows(draw, with_signs, left.size, run, "Relabelling")
    sums, squares, beside = np.vstack([products(left).sum(axis=1), drawn]).T
    spreads = squares + 2 * beside.clip(0)
    values = (sums / spreads.clip(1e-12)).round(9)
    variance = max((left**2).sum() / len(left), 1e-12)
    share = float(np.clip((values[0] - values[1:].mean()) * spreads[0] / pairs / variance, 0, 1))
    p_value, of = upper_p_value(values), "its" if mark.levels else "its ranks'"
    evidence = f"at equal distances, about {100 * share:.2g}% of {of} variance lies between them"
    return Answer(
        p_value=p_value,
        effect=share,
        unit="share of the variance that lies between branches",
        claim=f"branches differ in {mark.name}",
        evidence=evidence if p_value <= alpha else "",
        other_causes=["Neighbours that are alike over a long range can cause this too."],
        chart=lambda: _chart(mark, left, alpha),
    )


def _chart(mark: MarkScores, left: Floats, alpha: float) -> Chart:
    counts = np.bincount(mark.branch)
    means, spread = (summing(mark.branch) @ left)[counts > 0], left.std(axis=0)
    counts = counts[counts > 0]
    means = means / counts[:, None]
    k = int((counts @ means**2 / spread.clip(1e-12) ** 2 * (spread > spread.max() / 2)).argmax())
    margin = special.ndtri(1 - alpha / 2) * 100 * spread[k]
    at = np.geomspace(0.9 * counts.min(), 1.1 * counts.max(), 50)
    what = f"share of {mark.levels[k]}" if mark.levels else f"mean percentile of {mark.name}"
    return Chart(
        x=counts.astype(float),
        y=100 * means[:, k],
        outside=np.abs(100 * means[:, k]) > margin / np.sqrt(counts),
        band=np.array([at, -margin / np.sqrt(at), np.zeros(len(at)), margin / np.sqrt(at)]),
        labels=("points on the branch", f"{what}, less that\nat the same distances"),
        units=(None, "%"),
        caption=f"A dot for each branch. If all marks were independent, about {100 * alpha:g}% of "
        "them would lie outside the band.",
        x_scale="log",
    )


QUESTION = Question(mark_finding=Finding("branches_differ", "Do branches differ in it?", _answer))
