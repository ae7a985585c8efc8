"""The levels of a categorical mark."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from dlnr.arrays import Ints
from dlnr.errors import InputError
from dlnr.geometry.pattern import PointPattern

MAX_LEVELS = 50


def levels_of(patterns: Sequence[PointPattern], mark: str) -> list[Hashable]:
    """The values that occur: in the order of the categories if there is one, else sorted."""
    column = pd.Categorical(
        pd.concat([x.mark(mark) for x in patterns if len(x)] or [patterns[0].mark(mark)])
    )
    levels = column.remove_unused_categories().categories.tolist()
    if len(levels) > MAX_LEVELS:
        raise InputError(
            f"The mark {mark!r} has {len(levels)} different values; as types, {MAX_LEVELS} is the "
            "limit. Group them, or choose another mark."
        )
    return levels


def level_codes(x: PointPattern, mark: str, levels: Sequence[Hashable]) -> Ints:
    """Each point's position in `levels`."""
    if len(x) == 0:
        return np.zeros(0, np.int64)
    values = x.mark(mark).astype(object)
    codes = pd.Index(list(levels), dtype=object).get_indexer(values).astype(np.int64)
    if (codes < 0).any():
        point = int(codes.argmin())
        raise InputError(
            f"Point {point} has {mark} {values[point]!r}, which is not among the model's "
            f"{list(levels)}. Add it to the model, or select the other points."
        )
    return codes
