"""P-values from scores whose first entry is the observed one, alone and for several questions."""

import numpy as np

from dlnr.arrays import Floats

_TIE = 1e-7  # Scores that differ by less differ by rounding.


def p_values(scores: Floats) -> Floats:
    """For each assignment, the share of all whose score is as high."""
    return (len(scores) - np.sort(scores).searchsorted(scores - _TIE)) / len(scores)


def critical(scores: Floats, level: float) -> float:
    """The score above which the p-value is at most the level."""
    return float(np.sort(scores)[-1 - min(int(level * len(scores) + 1e-9), len(scores) - 1)] + _TIE)


def adjusted(scores: Floats) -> Floats:
    """Westfall and Young's step-down p-values, for scores by question (rows) and assignment.

    Assignments are ordered by their least p-value, and where that ties, by the score. Else, with
    few subjects, each question's own most extreme assignment would tie, and none could stand out.
    """
    raw = np.array([p_values(row) for row in scores])
    merit = scores / (1 + scores) - raw * scores.shape[1]
    order, found = np.argsort(-merit[:, 0], kind="stable"), np.empty(len(scores))
    steps = [p_values(merit[order[k:]].max(axis=0))[0] for k in range(len(order))]
    found[order] = np.maximum.accumulate(steps)
    return np.maximum(found, raw[:, 0])
