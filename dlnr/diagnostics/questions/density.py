"""Do groups differ in the number of points per unit of length?"""

import numpy as np

from dlnr.diagnostics.questions.question import OF_LENGTH, Measure, Question, Ratio, Scales, Wording
from dlnr.geometry.pattern import PointPattern
from dlnr.phrases import per


def _ratio(x: PointPattern, _: Scales) -> Ratio:
    return Ratio(np.array([float(len(x))]), np.array([x.network.total_length]))


def _wording(scales: Scales) -> Wording:
    return Wording("density", ["the density"], per(scales.unit), "the density of points", 0.0)


QUESTION = Question(measure=Measure("density", _ratio, _wording, OF_LENGTH))
