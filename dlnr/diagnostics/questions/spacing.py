"""Do points cluster within branches, and do they keep their distance? Two exact tests."""

from functools import partial
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.diagnostics.questions.answer import Answer, unanswerable, upper_p_value
from dlnr.diagnostics.questions.loops import exchanged, gap_sums, pair_sums
from dlnr.geometry import stretches
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run, Task, replicate
from dlnr.phrases import amount

# All in mean spacings.
CLUSTER_SCALES, GAP_SCALE, GAP_STRETCH = (0.5, 2.0), 0.2, 3.0
_MOVES = 6  # For each point. Fewer would cost power, but not the test's exactness.


class _Laid(NamedTuple):
    """Points in their order along the branches, with the stretch that each must stay in."""

    position: Floats
    branch: Ints
    low: Floats
    high: Floats
    sign: Floats  # Whether the distance from the root rises or falls along the branch.
    spacing: float

    def pairs(self, position: Floats) -> Floats:
        ordered = np.sort(position)
        return np.array([pair_sums(ordered, self.branch, h * self.spacing) for h in CLUSTER_SCALES])

    def gaps(self, position: Floats) -> Floats:
        return np.array(gap_sums(np.sort(position), self.branch, GAP_SCALE * self.spacing))

    def exchanged(self, rng: np.random.Generator) -> Floats:
        moves = _MOVES * len(self.position)
        return exchanged(self.position, self.low, self.high, self.sign, moves, rng)


def _laid(x: PointPattern, spacings: float) -> _Laid:
    spacing = x.network.total_length / len(x)
    laid = stretches.divided(stretches.branches(x.network), spacings * spacing)
    own, position = laid.locate(x)
    order = np.lexsort((position, own))
    own, drains = own[order], x.network.drains[x.network.edges[x.edge[order], 0]]
    return _Laid(
        position=position[order],
        branch=laid.owner[own],
        low=laid.bounds[own],
        high=laid.bounds[own + 1],
        sign=np.where(drains, -1.0, 1.0),
        spacing=spacing,
    )


def clusters(x: PointPattern, run: Run) -> Answer:
    """Hold close pairs against patterns with the same counts and total distance from the root.

    Given those, points are uniform whatever the branches' rates and a log-linear trend's slope.
    The patterns come from a Markov chain, by Besag and Clifford's (1989) exact method: it runs once
    from the data to a hub, and from there anew for each simulation.
    """
    points = _laid(x, np.inf)
    if len(x) < 3 or np.diff(points.branch).all():
        return unanswerable(
            "There are too few points on any one branch to ask whether they cluster."
        )
    hub = points._replace(position=points.exchanged(np.random.default_rng(run.seed)))
    rows = replicate(partial(_pair_task, hub), *run, label="Shuffling", prefer="threads")
    sums, counts = np.moveaxis(np.array([points.pairs(points.position), *rows]), 2, 0)
    scores = (sums - sums.mean(axis=0)) / np.maximum(sums.std(axis=0), 1e-300)
    k = int(scores[0].argmax())
    within = amount(CLUSTER_SCALES[k] * points.spacing, x.network.unit)
    observed, expected = 2 * counts[0, k] / len(x), 2 * counts[1:, k].mean() / len(x)
    numbers = (
        f"a point has {observed:.2f} others within {within} on its branch, against {expected:.2f} "
        "by chance"
    )
    return Answer(
        p_value=upper_p_value(scores.max(axis=1)),
        effect=observed - expected,
        unit=f"more neighbours within {within}",
        if_found=f"Points cluster within branches: {numbers}",
        if_not=f"There is no clear sign that points cluster within branches: {numbers}",
    )


def repels(x: PointPattern, run: Run) -> Answer:
    """Hold short gaps against patterns with the same counts in stretches of a few spacings."""
    points = _laid(x, GAP_STRETCH)
    if np.diff(points.branch).all():
        return unanswerable("No branch has two points, so their spacing cannot be judged.")
    rows = replicate(partial(_gap_task, points), *run, label="Shuffling", prefer="threads")
    sums, counts = np.array([points.gaps(points.position), *rows]).T
    within, expected = amount(GAP_SCALE * points.spacing, x.network.unit), counts[1:].mean()
    numbers = (
        f"the number of gaps of up to {within} is {counts[0]:,.0f}, against {expected:,.0f} by "
        "chance"
    )
    return Answer(
        p_value=upper_p_value(-sums),
        effect=expected - counts[0],
        unit=f"fewer gaps of up to {within}",
        if_found=f"Points keep their distance: {numbers}",
        if_not=f"There is no clear sign that points keep their distance: {numbers}",
    )


def _pair_task(hub: _Laid) -> Task[Floats]:
    return lambda rng: hub.pairs(hub.exchanged(rng))


def _gap_task(points: _Laid) -> Task[Floats]:
    width = points.high - points.low
    return lambda rng: points.gaps(points.low + width * rng.random(len(width)))
