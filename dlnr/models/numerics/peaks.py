"""The local maxima of values on a grid."""

import math
from collections.abc import Sequence


def peaks_of(values: Sequence[float], least: float) -> list[int]:
    """The positions of the local maxima that reach `least`, with the highest first."""
    padded = [-math.inf, *values, -math.inf]
    peaks = [k for k, value in enumerate(values) if padded[k] < value >= max(padded[k + 2], least)]
    return sorted(peaks, key=lambda k: -values[k])
