"""Close pairs of points on one branch, and how they compare with chance."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled
from dlnr.diagnostics.questions.numerics.branches import branches_of, points_of
from dlnr.diagnostics.questions.question import Chart, Ratio, Scales, Wording, upper_p_value
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run, Task, replicate_rows
from dlnr.phrases import amount


def along_branches(x: PointPattern) -> tuple[Floats, Ints]:
    """The points' distances from the root and their branches, by branch and then by distance."""
    distance, branch, _ = points_of(x)
    order = np.argsort(branch, kind="stable")
    return distance[order], branch[order]


@compiled
def pairs_within(distance: Floats, branch: Ints, radii: Floats) -> Floats:
    """The number of pairs on one branch within each radius, for points as `along_branches`."""
    counts = np.zeros(len(radii))
    for j in range(len(radii)):
        first = total = 0
        for k in range(len(distance)):
            if branch[k] != branch[first]:
                first = k
            while distance[k] - distance[first] > radii[j]:
                first += 1
            total += k - first
        counts[j] = total
    return counts


@compiled
def pair_sums(distance: Floats, branch: Ints, scales: Floats) -> Floats:
    """For each scale, the sum of exp(-d / scale) over the same pairs, at any distance d."""
    sums = np.zeros(len(scales))
    for j in range(len(scales)):
        behind = 0.0
        for k in range(1, len(distance)):
            if branch[k] == branch[k - 1]:
                behind = (behind + 1) * np.exp((distance[k - 1] - distance[k]) / scales[j])
                sums[j] += behind
            else:
                behind = 0.0
    return sums


class CloseTest(NamedTuple):
    """A p-value, the radius whose count shows the tested effect most clearly, and that count."""

    p_value: float
    radius: float
    observed: float
    expected: float
    chart: Chart


def closeness_test(
    positions: Floats,
    draw: Task[Floats],
    closeness: Callable[[Floats], Floats],
    sign: int,
    radii: Floats,
    run: Run,
    alpha: float,
    counted: str,
    unit: str | None,
) -> CloseTest:
    """Test whether points lie closer than those of `draw`, or farther apart if `sign` is -1.

    `closeness` has values by pattern and by way of shuffling: some smooth sums, and then a count
    for each radius. The statistic is the largest standard score of the sums. The counts are only
    shown, and `counted` is what they are of.
    """
    drawn = replicate_rows(draw, closeness, positions.size, run, "Shuffling")
    sums, counts = np.split(np.vstack([closeness(positions[None]), drawn]), [-len(radii)], axis=2)
    scores = (sign * _standardised(sums)).max(axis=2)
    counts = counts[:, scores[0].argmax()]
    expected = counts[1:].mean(axis=0)
    shown, k = expected > 0, int((sign * _standardised(counts)[0]).argmax())
    limits = np.quantile(counts[1:], [alpha / 2, 1 - alpha / 2], axis=0, method="nearest")
    y, lower, upper = np.array([counts[0], *limits])[:, shown] / expected[shown]
    chart = Chart(
        x=radii[shown],
        y=y,
        outside=y > upper if sign > 0 else y < lower,
        band=np.array([radii[shown], lower, np.ones(len(y)), upper]),
        labels=("distance", f"{counted} within that distance,\nrelative to chance"),
        units=(unit, None),
        caption=f"The band holds {100 * (1 - alpha):g}% of shuffled patterns at each "
        "distance. The test takes all distances together, so one dot outside does not decide it.",
        x_scale="log",
    )
    return CloseTest(upper_p_value(scores.max(axis=1)), radii[k], counts[0, k], expected[k], chart)


def _standardised(values: Floats) -> Floats:
    """Standard scores by column; 0 where the values differ only by rounding."""
    spread = values.std(axis=0)
    varies = spread > 1e-9 * np.abs(values).max(axis=0)
    return (values - values.mean(axis=0)) / np.where(varies, spread, np.inf)


def close_pairs(
    x: PointPattern,
    spacing: float,
    scales: Sequence[float],
    outer: Sequence[float],
    inner: float = 0.0,
) -> Ratio:
    """The pairs within each of the `scales`, over those by chance. All are in units of `spacing`.

    On each branch, chance is the pairs from the scale, or from `inner`, up to `outer`, times the
    ratio of the two in a uniform pattern. Branches are combined as Mantel and Haenszel combine
    strata, so their rates and lengths cancel. The number of points would not serve, since a cluster
    raises it, and on a short branch would cancel itself out.
    """
    start, length, *_ = branches_of(x.network)
    distance, branch = along_branches(x)
    position = (length.cumsum() - length - start)[branch] + distance
    first, rank = branch.searchsorted(branch), np.arange(len(x))

    def within(spacings: Sequence[float]) -> Floats:
        """By distance and branch: the pairs within it, and their share in a uniform pattern."""
        reach = spacing * np.array(spacings)[:, None]
        behind = rank - np.maximum(position.searchsorted(position - reach), first)
        counts = [np.bincount(branch, row, len(length)) for row in behind]
        return np.array([counts, 1 - np.maximum(1 - reach / length, 0) ** 2])

    far, far_share = within(outer) - within([max(scale, inner) for scale in scales])
    near, near_share = within(scales)
    both = near_share + far_share
    return Ratio((near * far_share / both).sum(axis=1), (far * near_share / both).sum(axis=1))


def pair_wording(topic: str, spacings: Sequence[float], scales: Scales) -> Wording:
    """The words for a measure by `close_pairs`, within each of these numbers of mean spacings."""
    radii = [h * scales.spacing for h in spacings]
    within = [amount(radius, scales.unit) for radius in radii]
    span = f"{within[0]} {'and' if len(within) == 2 else 'to'} {within[-1]}"
    method = f"{topic} (pairs on a branch within {span}, relative to chance)"
    components = [f"the number of pairs within {distance}" for distance in within]
    return Wording(topic, components, "times chance", method, radii=radii)
