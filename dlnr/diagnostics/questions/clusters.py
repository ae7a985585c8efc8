"""Do points cluster within branches?"""

from functools import partial

import numpy as np

from dlnr.arrays import Floats
from dlnr.diagnostics.questions.numerics.positions import (
    CLUSTER_SCALES,
    Positions,
    close_pairs,
    positions_of,
)
from dlnr.diagnostics.questions.question import (
    Answer,
    Finding,
    Measure,
    Question,
    Ratio,
    Scales,
    Wording,
    unanswerable,
    upper_p_value,
)
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run, Task, replicate
from dlnr.phrases import amount


def clusters(x: PointPattern, run: Run, _: float) -> Answer:
    """Hold close pairs against patterns with the same counts and total distance from the root.

    Given those, points are uniform whatever the branches' rates and a log-linear trend's slope.
    The patterns come from a Markov chain, by Besag and Clifford's (1989) exact method: it runs once
    from the data to a hub, and from there anew for each simulation.
    """
    points = positions_of(x, np.inf)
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


def _pair_task(hub: Positions) -> Task[Floats]:
    return lambda rng: hub.pairs(hub.exchanged(rng))


def _ratio(x: PointPattern, scales: Scales) -> Ratio:
    return close_pairs(x, scales.spacing, CLUSTER_SCALES, (CLUSTER_SCALES[-1], 8.0))


def _wording(scales: Scales) -> Wording:
    within = [amount(h * scales.spacing, scales.unit) for h in CLUSTER_SCALES]
    method = f"clustering (pairs on a branch within {' and '.join(within)}, relative to chance)"
    components = [f"the number of pairs within {distance}" for distance in within]
    return Wording("clustering", components, "times chance", method)


QUESTION = Question(Finding("clusters", clusters), Measure("clustering", _ratio, _wording))
