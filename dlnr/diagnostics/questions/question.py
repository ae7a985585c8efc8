"""What a question consists of: a test of one pattern, a measure for groups, and their words."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run

FULL_WEIGHT = 20.0  # The points, or the pairs by chance, from which a subject counts in full.


class Answer(NamedTuple):
    """A p-value, an effect with its unit, and what to say if the answer is yes or no."""

    p_value: float
    effect: float
    unit: str
    if_found: str
    if_not: str


def unanswerable(why: str) -> Answer:
    """The answer to a question that these data cannot be asked."""
    return Answer(np.nan, np.nan, "", "", why)


def upper_p_value(values: Floats) -> float:
    """The share of the values that are as large as the first, the observed one."""
    return float(np.mean(values >= values[0] - 1e-9 * abs(values[0])))


class Finding(NamedTuple):
    """A row of `findings`. The test takes a pattern, the simulations to run, and the level."""

    name: str
    test: Callable[[PointPattern, Run, float], Answer]


class Scales(NamedTuple):
    """The distances and the mark of a comparison. None depends on the groups' labels."""

    spacing: float
    rmax: float
    mark: str | None
    levels: list[Hashable]
    unit: str | None


class Ratio(NamedTuple):
    """A measure's numerators and denominators, with an entry for each of its components.

    Both add up over the patterns of a subject, so a segment with one point or none takes part too.
    """

    numerator: Floats
    denominator: Floats


class Wording(NamedTuple):
    """A measure's topic, its components as subjects of a sentence, its unit, and its method."""

    topic: str
    components: list[str]
    unit: str
    method: str


class Measure(NamedTuple):
    """A row of `compare_groups`, which is left out of a study for which it has no `wording`."""

    name: str
    ratio: Callable[[PointPattern, Scales], Ratio]
    wording: Callable[[Scales], Wording | None]
    full_weight: float = FULL_WEIGHT  # The denominator from which a subject counts in full.
    distances: Callable[[Scales], Floats] | None = None  # If the components make a curve.


class Question(NamedTuple):
    """One thing to ask of a pattern, of groups of patterns, or of both."""

    finding: Finding | None = None
    measure: Measure | None = None
