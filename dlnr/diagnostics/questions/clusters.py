"""Do points cluster within branches?

Let the rate be any function of the distance from the root, times any factor for each branch. Given
the points' distances and the branches' counts, all ways of putting the points on branches that pass
their distances are then equally likely. A Markov chain swaps the branches of pairs of points. The
test is exact by Besag and Clifford's (1989) scheme: the chain runs once from the data, and from
there anew for each simulation.
"""

from collections.abc import Callable

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled
from dlnr.diagnostics.questions.numerics.artefacts import rounding, twigs
from dlnr.diagnostics.questions.numerics.branches import branches_of, points_of, sweep_of
from dlnr.diagnostics.questions.numerics.pairs import (
    along_branches,
    close_pairs,
    closeness_test,
    pair_sums,
    pair_wording,
    pairs_within,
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
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run
from dlnr.phrases import against, amount, count

# Distances are in mean spacings.
_SCALES, _RADII = np.array([0.125, 0.5, 2]), np.geomspace(1 / 16, 4, 7)  # Tested, and shown.
_COMPARED, _RING = (0.5, 2.0), (2.0, 8.0)  # Between groups, and what those are relative to.
_NEAR = 0.01  # Closer points all but repeat a position.
_SWAPS = 8  # Attempts for each point. Fewer would cost power, but not the test's exactness.
_RUN = 8  # On a lone branch, every eighth point stays in its place.
_CHANGE = 3.0  # A ratio of densities.

Draw = Callable[[np.random.Generator], Floats]  # Distances, in the order of `along_branches`.


def _answer(x: PointPattern, run: Run, alpha: float) -> Answer:
    distance, branch = along_branches(x)
    is_lone = np.mean(sweep_of(x).choices > 1) < 0.5
    if np.bincount(branch).max() < (3 if is_lone else 2):
        return unanswerable("No branch has enough points to ask whether they cluster.")
    spacing, unit = x.network.total_length / len(x), x.network.unit
    radii, scales = _RADII * spacing, _SCALES * spacing
    shuffled = _moving(x) if is_lone else _swapping(x, run.seed)

    def closeness(distances: Floats) -> Floats:
        rows = [(pair_sums(d, branch, scales), pairs_within(d, branch, radii)) for d in distances]
        return np.hstack([np.array(part) for part in zip(*rows, strict=True)])[:, None]

    p_value, radius, observed, expected, chart = closeness_test(
        distance, shuffled, closeness, 1, radii, run, alpha, "pairs", unit
    )
    others = [*rounding(x, radius), *twigs(x)]
    ties = int(pairs_within(distance, branch, np.array([_NEAR * spacing]))[0])
    usual = (observed - ties) / (radius / (_NEAR * spacing) - 1)  # From the other close pairs.
    if ties - usual > max((observed - expected) / 3, 2 + 3 * np.sqrt(usual)):
        others.append(
            f"Repeated positions could explain this: {count(ties, 'pair')} lie within "
            f"{amount(_NEAR * spacing, unit)}."
        )
    if is_lone:
        others.append(
            "Most points have no other branch at their distance to be compared with, so a rate "
            f"that changes within about {_RUN} points would look the same."
        )
    return Answer(
        p_value=p_value,
        effect=2 * (observed - expected) / len(x),
        unit=f"more neighbours within {amount(radius, unit)}",
        claim="points " + ("cluster at short range" if is_lone else "cluster within branches"),
        evidence=f"the number of pairs within {amount(radius, unit)} is "
        + against(observed, expected),
        other_causes=others,
        chart=lambda: chart,
    )


def _swapping(x: PointPattern, seed: int | None) -> Draw:
    (distance, branch, _), (start, length, compartment, _) = points_of(x), branches_of(x.network)
    fixed = distance, start, start + length, compartment
    origin = swapped(branch, *fixed, np.random.default_rng(seed).random(_SWAPS * len(x)))

    def draw(rng: np.random.Generator) -> Floats:
        moved = swapped(origin, *fixed, rng.random(_SWAPS * len(x)))
        return _by_branch(distance, moved, len(start))

    return draw


@compiled
def swapped(
    branch: Ints,
    distance: Floats,
    start: Floats,
    end: Floats,
    compartment: Ints,
    uniform: Floats,
) -> Ints:
    """The points' branches after an attempt to swap two for each uniform number, if both fit.

    The two are a random number of places apart in the order of distance, at any scale alike. That
    choice does not depend on the branches, so the chain is reversible.
    """
    branch, n = branch.copy(), len(branch)
    scales = int(np.log2(n)) + 1
    for number in uniform:
        # The digits of one random number give the first point, the scale and the step.
        digits = number * n
        i = int(digits)
        digits = (digits - i) * scales
        scale = int(digits)
        j = i + 1 + int((digits - scale) * (1 << scale))
        if j < n:
            a, b = branch[i], branch[j]
            fits = (start[b] <= distance[i]) & (distance[j] <= end[a])
            fits &= compartment[a] == compartment[b]
            branch[i], branch[j] = (b, a) if fits else (a, b)
    return branch


@compiled
def _by_branch(distance: Floats, branch: Ints, size: int) -> Floats:
    """A stable counting sort."""
    counts = np.bincount(branch, minlength=size)
    slot, ordered = counts.cumsum() - counts, np.empty(len(distance))
    for k in range(len(distance)):
        ordered[slot[branch[k]]] = distance[k]
        slot[branch[k]] += 1
    return ordered


def _moving(x: PointPattern) -> Draw:
    """Keep some points, and spread the others uniformly between those.

    That is exact for a rate that is constant between the kept points. So a run of points also stays
    if it is far sparser than the run before or after it, as where a bare stretch ends.
    """
    distance, branch = along_branches(x)
    index = np.arange(len(x))
    first, last = branch.searchsorted(branch), branch.searchsorted(branch, "right") - 1
    before = np.where(index == last, last, index - (index - first) % _RUN)
    after = np.where(index == before, before, np.minimum(before + _RUN, last))
    low, width = distance[before], distance[after] - distance[before]
    gap = np.where(after > before, width / (after - before).clip(1), np.inf)
    beside = [
        np.where(branch == np.roll(branch, k), np.roll(gap, k), np.inf) for k in (_RUN, -_RUN)
    ]
    stays = gap > _CHANGE * np.minimum(*beside)

    def draw(rng: np.random.Generator) -> Floats:
        # The fractions are sorted within each run of points, by way of its number.
        fractions = np.sort(2 * before + (index > before) + rng.random(len(index))) % 1
        return np.where(stays, distance, low + width * fractions)

    return draw


def _ratio(x: PointPattern, scales: Scales) -> Ratio:
    return close_pairs(x, scales.spacing, _COMPARED, _RING[1:], _RING[0])


def _wording(scales: Scales) -> Wording:
    return pair_wording("clustering", _COMPARED, scales)


QUESTION = Question(
    Finding("clusters", "Do points cluster?", _answer),
    Measure("clustering", _ratio, _wording, OF_PAIRS),
)
