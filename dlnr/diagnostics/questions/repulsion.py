"""Do points keep their distance at short range?

The test spreads the points uniformly within stretches of the branches, and keeps the number in
each. Short stretches allow for clusters around the repulsion, and longer ones see a repulsion that
reaches farther. A rate that varies within a stretch makes short gaps more frequent, so it cannot
cause a false finding. Points at one place count once.
"""

import numpy as np

from dlnr.arrays import Floats
from dlnr.diagnostics.questions.numerics.artefacts import rounding, twigs
from dlnr.diagnostics.questions.numerics.branches import without_ties
from dlnr.diagnostics.questions.numerics.pairs import (
    close_pairs,
    closeness_test,
    pair_wording,
)
from dlnr.diagnostics.questions.question import (
    OF_PAIRS,
    Answer,
    Finding,
    Measure,
    Question,
    Ratio,
    Scales,
    Wording,
    unanswerable,
)
from dlnr.geometry import stretches
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run
from dlnr.phrases import against, amount, count

# Distances are in mean spacings.
_STRETCHES, _SCALES = (3.0, 12.0), np.array([[0.07, 0.3], [0.5, 1.0]])
_RADII = np.geomspace(0.025, 0.8, 6)
# Groups are compared at several radii, so that one lies between hard cores of different sizes.
# The pairs are relative to those from the radius to the outer one.
_COMPARED, _OUTER = (0.1, 0.2, 0.3, 0.45, 0.7), (1.5, 1.5, 1.5, 1.5, 2.0)


def _answer(x: PointPattern, run: Run, alpha: float) -> Answer:
    single, unit = without_ties(x), x.network.unit
    branches, spacing = stretches.branches(x.network), x.network.total_length / len(single)
    branch, position = branches.locate(single)
    position, is_gap = np.sort(position), np.diff(np.sort(branch)) == 0
    if not is_gap.any():
        return unanswerable("No branch has points at two places, so no spacing can be judged.")
    radii, low, high = _RADII * spacing, *np.empty((2, len(_STRETCHES), len(single)))
    for k, length in enumerate(_STRETCHES):
        laid = stretches.divided(branches, length * spacing)
        stretch = np.sort(laid.locate(single)[0])
        low[k], high[k] = laid.bounds[stretch], laid.bounds[stretch + 1]

    def closeness(positions: Floats) -> Floats:
        gaps = np.diff(np.sort(positions)).compress(is_gap, axis=2)[:, :, None]
        sums = np.exp(gaps / (-spacing * _SCALES)[:, :, None]).sum(axis=3)
        return np.dstack([sums, np.count_nonzero(gaps <= radii[:, None], axis=3)])

    def draw(rng: np.random.Generator) -> Floats:
        return low + (high - low) * rng.random(low.shape)

    p_value, radius, observed, expected, chart = closeness_test(
        np.broadcast_to(position, low.shape), draw, closeness, -1, radii, run, alpha, "gaps", unit
    )
    return Answer(
        p_value=p_value,
        effect=expected - observed,
        unit=f"fewer gaps of up to {amount(radius, unit)}",
        claim="points keep their distance",
        evidence=f"the number of gaps of up to {amount(radius, unit)} is "
        + against(observed, expected),
        other_causes=[
            _resolution(np.diff(position)[is_gap].min(), len(x) - len(single), unit),
            *rounding(x, radius),
            *twigs(x),
        ],
        chart=lambda: chart,
    )


def _resolution(smallest: float, ties: int, unit: str | None) -> str:
    apart = f"apart from {count(ties, 'tie')}, " if ties else ""
    return (
        f"Points that are too close to be told apart would look the same; {apart}the smallest gap "
        f"is {amount(smallest, unit)}."
    )


def _ratio(x: PointPattern, scales: Scales) -> Ratio:
    return close_pairs(x, scales.spacing, _COMPARED, _OUTER)


def _wording(scales: Scales) -> Wording:
    return pair_wording("spacing", _COMPARED, scales)


QUESTION = Question(
    Finding("repels", "Do points keep their distance?", _answer),
    Measure("spacing", _ratio, _wording, OF_PAIRS),
)
