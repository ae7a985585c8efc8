"""Do groups differ in the mean of a numeric mark, such as a spine's size?"""

import numpy as np

from dlnr.diagnostics.questions.question import Measure, Question, Ratio, Scales, Wording
from dlnr.errors import InputError
from dlnr.geometry.pattern import PointPattern


def _ratio(x: PointPattern, scales: Scales) -> Ratio:
    values = x.marks[scales.mark].dropna().to_numpy(float) if len(x) else np.zeros(0)
    if not np.isfinite(values).all():
        raise InputError(f"The mark {scales.mark!r} has an infinite value, so it has no mean.")
    return Ratio(np.array([values.sum()]), np.array([float(len(values))]))


def _wording(scales: Scales) -> Wording | None:
    if scales.mark is None or scales.levels:
        return None
    mean = f"the mean {scales.mark}"
    return Wording(scales.mark, [mean], "", mean, name=scales.mark)


QUESTION = Question(measure=Measure("mark", _ratio, _wording))
