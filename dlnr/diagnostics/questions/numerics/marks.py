"""A mark as scores, which the questions about marks treat alike whether it is a type or a size."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from dlnr.arrays import Floats, Ints
from dlnr.diagnostics.questions.numerics.branches import branches_of, points_of
from dlnr.errors import InputError
from dlnr.geometry.pattern import PointPattern
from dlnr.phrases import listing

FEW_LEVELS, MOST_LEVELS = 12, 30
_BAND = 10  # Points.


@dataclass(frozen=True, eq=False)
class MarkScores:
    """The points that have a mark, with a row of scores for each.

    A categorical mark has a column for each level, which is 1 where the point has that level. A
    numeric mark has one column with its percentile, so that no transformation of it matters.
    """

    x: PointPattern
    name: str
    values: pd.Series
    levels: list[Hashable] | None
    scores: Floats

    @cached_property
    def order(self) -> Ints:
        """The points by branch, and along each by their distance from the root."""
        points = points_of(self.x)
        return points.point[np.argsort(points.branch, kind="stable")]

    @cached_property
    def branch(self) -> Ints:
        """The branch of each point in `order`."""
        return np.sort(points_of(self.x).branch)

    def runs(self, size: int) -> Ints:
        """For each point in `order`, its run of about so many neighbours on one branch."""
        return _equal_groups(self.branch, size)

    @cached_property
    def band(self) -> Ints:
        """For each point in `order`, its band: about ten points of one compartment and distance."""
        points = points_of(self.x)
        compartment = branches_of(self.x.network).compartment[points.branch]
        return _equal_groups(compartment, _BAND)[np.argsort(points.branch, kind="stable")]


def _equal_groups(label: Ints, size: int) -> Ints:
    """Divide the items of each label, which are sorted, into equal groups of about this size."""
    totals = np.bincount(label)
    rank = np.arange(len(label)) - label.searchsorted(label)
    within = rank * np.maximum(np.rint(totals / size), 1).astype(int)[label] // totals[label]
    return pd.factorize(label * len(label) + within)[0]


def scores_of(x: PointPattern, mark: str) -> MarkScores:
    """Text, categories, and numbers with only two values are categorical."""
    if mark not in x.mark_names:
        raise InputError(f"There is no mark {mark!r}. The marks are: {listing(x.mark_names)}.")
    values = x.marks[mark]
    x, values = x[values.notna().to_numpy()], values.dropna().reset_index(drop=True)
    if values.nunique() < 2:
        raise InputError(f"The mark {mark!r} has no two different values, so it cannot vary.")
    if values.dtype.kind in "iuf" and values.nunique() > 2:
        percentile = (values.rank().to_numpy(float) - 0.5) / len(x)
        return MarkScores(x, mark, values, None, percentile[:, None])
    levels = values.value_counts().loc[lambda counts: counts > 0].index.tolist()
    if len(levels) > MOST_LEVELS:
        raise InputError(
            f"The mark {mark!r} has {len(levels):,} different values that are not numbers. Merge "
            f"them into at most {MOST_LEVELS} types, or correct the cells that should be numbers."
        )
    scores = np.column_stack([(values == level).to_numpy(float) for level in levels])
    return MarkScores(x, mark, values, levels, scores)


def categorical_marks(marks: pd.DataFrame) -> dict[Hashable, list[Hashable]]:
    """The levels of each mark that has a few named values, and of one called type."""
    found = {
        name: sorted(column.dropna().unique().tolist(), key=str)
        for name, column in marks.items()
        if (name == "type" or not pd.api.types.is_numeric_dtype(column))
        and pd.api.types.infer_dtype(column) != "mixed"
    }
    return {name: levels for name, levels in found.items() if 2 <= len(levels) <= FEW_LEVELS}


def obvious_mark(marks: pd.DataFrame) -> Any:
    """The mark called type, or else the only categorical one, or else the only measured one."""
    kinds = list(categorical_marks(marks))
    measured = [
        k for k, column in marks.items() if column.dtype.kind == "f" and column.nunique() > 2
    ]
    candidates = ["type"] if "type" in kinds else kinds or measured
    return candidates[0] if len(candidates) == 1 else None


def summing(group: Ints) -> sparse.csr_array:
    """The matrix that adds up rows by their group."""
    return sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))))
