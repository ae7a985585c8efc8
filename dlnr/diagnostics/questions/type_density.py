"""Do groups differ in the density of any one value of a categorical mark?"""

import numpy as np

from dlnr.diagnostics.questions import shares
from dlnr.diagnostics.questions.question import OF_LENGTH, Measure, Question, Ratio, Scales, Wording
from dlnr.geometry.pattern import PointPattern
from dlnr.phrases import per


def _ratio(x: PointPattern, scales: Scales) -> Ratio:
    counts = shares.level_counts(x, scales)
    return Ratio(counts, np.full(len(counts), x.network.total_length))


def _wording(scales: Scales) -> Wording | None:
    topic, each = (
        f"the density of each {scales.mark}",
        [f"the density of {k}" for k in scales.levels],
    )
    return Wording(topic, each, per(scales.unit), topic, full_weight=0.0) if each else None


QUESTION = Question(
    measure=Measure("type_density", _ratio, _wording, artefacts=OF_LENGTH, is_extra=True)
)
