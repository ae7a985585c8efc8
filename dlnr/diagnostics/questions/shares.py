"""Do groups differ in the shares of a categorical mark?"""

from collections import Counter

import numpy as np

from dlnr.diagnostics.questions.question import Measure, Question, Ratio, Scales, Wording
from dlnr.geometry.pattern import PointPattern


def _ratio(x: PointPattern, scales: Scales) -> Ratio:
    """The points of each level, over those that have the mark at all."""
    found = Counter(x.marks[scales.mark].tolist() if len(x) else [])
    counts = np.array([found[level] for level in scales.levels], float)
    return Ratio(counts, np.full(len(counts), counts.sum()))


def _wording(scales: Scales) -> Wording | None:
    topic, components = f"the shares of {scales.mark}", [f"the share of {k}" for k in scales.levels]
    return Wording(topic, components, "", topic) if components else None


QUESTION = Question(measure=Measure("shares", _ratio, _wording))
