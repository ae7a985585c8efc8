"""Do groups differ in the shares of a categorical mark?"""

from collections import Counter

import numpy as np

from dlnr.arrays import Floats
from dlnr.diagnostics.questions.question import Measure, Question, Ratio, Scales, Wording
from dlnr.geometry.pattern import PointPattern


def level_counts(x: PointPattern, scales: Scales) -> Floats:
    """The number of points with each level of the mark."""
    found = Counter(x.marks[scales.mark].tolist() if len(x) else [])
    return np.array([found[level] for level in scales.levels], float)


def _ratio(x: PointPattern, scales: Scales) -> Ratio:
    counts = level_counts(x, scales)
    return Ratio(counts, np.full(len(counts), counts.sum()))


def _wording(scales: Scales) -> Wording | None:
    topic, components = f"the shares of {scales.mark}", [f"the share of {k}" for k in scales.levels]
    return Wording(topic, components, "", topic) if components else None


QUESTION = Question(measure=Measure("shares", _ratio, _wording))
