"""What each question returns."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats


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
