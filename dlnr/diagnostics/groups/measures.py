"""The measures that groups are compared in, at distances that are the same for all patterns."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import delayed

from dlnr.arrays import Floats, Ints
from dlnr.diagnostics.questions.question import (
    Measure,
    Ratio,
    Scales,
    Wording,
)
from dlnr.diagnostics.questions.registry import QUESTIONS
from dlnr.diagnostics.summaries.summary import default_range
from dlnr.errors import InputError, TooFewPointsError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import workers
from dlnr.phrases import listing

_K_SPACINGS = 10
_MOST_LEVELS = 12
_BATCH = 16


class Measured(NamedTuple):
    """A measure's ratios, with a row for each pattern and a column for each component."""

    measure: Measure
    wording: Wording
    numerator: Floats
    denominator: Floats

    def summed(self, owner: Ints) -> Ratio:
        """The ratios' two parts, added up over the patterns of each owner."""
        sums = Ratio(*np.zeros((2, owner.max() + 1, self.numerator.shape[1])))
        np.add.at(sums.numerator, owner, self.numerator)
        np.add.at(sums.denominator, owner, self.denominator)
        return sums

    def by_unit(self, unit: Ints) -> tuple[Floats, Floats]:
        """Each unit's value times its weight, and that weight.

        Where denominators are small, the weighted mean is a ratio of sums, which is free of the
        bias that a mean of ratios would have, and needs no value from a unit without data.
        """
        numerator, denominator = self.summed(unit)
        divisor = np.maximum(denominator, self.measure.full_weight)
        return numerator / divisor, denominator / divisor


def scales_of(
    patterns: Sequence[PointPattern], unit: Ints, rmax: float | None, mark: str | None
) -> Scales:
    """The study's mean spacing, a range of K that nearly every unit spans, and the mark."""
    if not (n_points := sum(map(len, patterns))):
        raise TooFewPointsError("None of the patterns has a point, so there is nothing to compare.")
    spacing = _rounded(sum(x.network.total_length for x in patterns) / n_points)
    if rmax is None:
        widest = pd.Series([default_range(x.network) for x in patterns]).groupby(unit).max()
        rmax = _rounded(min(_K_SPACINGS * spacing, widest.quantile(0.1)))
    length_unit = next(filter(None, (x.network.unit for x in patterns)), None)
    return Scales(spacing, rmax, *_levels([x for x in patterns if len(x)], mark), length_unit)


def measures_of(
    patterns: Sequence[PointPattern], scales: Scales, n_jobs: int
) -> dict[str, Measured]:
    """Each question's measure that applies to the study, in all patterns."""
    every = [question.measure for question in QUESTIONS if question.measure]
    asked = [(measure, wording) for measure in every if (wording := measure.wording(scales))]

    def ratios(batch: Sequence[PointPattern]) -> list[list[Ratio]]:
        return [[measure.ratio(x, scales) for measure, _ in asked] for x in batch]

    batches = [patterns[k : k + _BATCH] for k in range(0, len(patterns), _BATCH)]
    rows = [
        row for done in workers(n_jobs, "threads")(map(delayed(ratios), batches)) for row in done
    ]
    return {
        measure.name: Measured(measure, wording, *np.stack(column, axis=1))
        for (measure, wording), column in zip(asked, zip(*rows, strict=True), strict=True)
    }


def _levels(patterns: list[PointPattern], mark: str | None) -> tuple[str | None, list[Hashable]]:
    """The mark that was asked for; else "type", or the only one with a few named values."""
    if mark is not None and (lacking := [x for x in patterns if mark not in x.mark_names]):
        raise InputError(
            f"{len(lacking):,} of the patterns have no mark {mark!r}. The marks of the first are: "
            f"{listing(lacking[0].mark_names)}."
        )
    common = [k for k in patterns[0].mark_names if all(k in x.mark_names for x in patterns)]
    names = [mark] if mark is not None else ["type"] if "type" in common else common
    marks = pd.concat([x.marks for x in patterns]) if names else pd.DataFrame()
    found = {name: sorted(marks[name].dropna().unique().tolist(), key=str) for name in names}
    usable = [
        name
        for name, levels in found.items()
        if 2 <= len(levels) <= _MOST_LEVELS
        and (name in (mark, "type") or not pd.api.types.is_numeric_dtype(marks[name]))
    ]
    if mark is not None and not usable:
        raise InputError(
            f"The mark {mark!r} has {len(found[mark]):,} different values; comparing shares takes "
            f"from 2 to {_MOST_LEVELS}."
        )
    return (usable[0], found[usable[0]]) if len(usable) == 1 else (None, [])


def _rounded(length: float) -> float:
    return float(f"{length:.2g}")
