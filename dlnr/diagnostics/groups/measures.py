"""The measures that groups are compared in, at distances that are the same for all patterns."""

from collections.abc import Collection, Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import delayed

from dlnr.arrays import Floats, Ints
from dlnr.diagnostics.questions.numerics.branches import branches_of
from dlnr.diagnostics.questions.numerics.marks import FEW_LEVELS, categorical_marks
from dlnr.diagnostics.questions.question import Measure, Ratio, Scales, Wording
from dlnr.diagnostics.questions.registry import QUESTIONS
from dlnr.diagnostics.summaries.summary import default_range
from dlnr.errors import InputError, TooFewPointsError
from dlnr.geometry.join import join_edges
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import workers
from dlnr.phrases import listing

_K_SPACINGS = 10
_BATCH = 16
_SAFE_STEPS = 8  # Rounding hardly changes a count of pairs within this many steps.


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
        divisor = np.maximum(denominator, self.wording.full_weight)
        return numerator / divisor, denominator / divisor

    def working_variance(self, unit: Ints) -> Floats:
        """That of the first of `by_unit`, if a ratio's variance is one over its denominator."""
        denominator = self.summed(unit).denominator
        return denominator / np.maximum(denominator, self.wording.full_weight) ** 2

    def beyond(self, step: float) -> "Measured":
        """Without the components that a rounding to this step distorts."""
        if not step or self.wording.radii is None:
            return self
        kept = np.array(self.wording.radii) >= _SAFE_STEPS * step
        return self._replace(numerator=self.numerator * kept, denominator=self.denominator * kept)


def scales_of(
    patterns: Sequence[PointPattern], unit: Ints, rmax: float | None, mark: str | None
) -> Scales:
    """The study's mean spacing, the mark, and ranges that nine units in ten span."""
    if not (n_points := sum(map(len, patterns))):
        raise TooFewPointsError("None of the patterns has a point, so there is nothing to compare.")

    def spanned(values: list[float]) -> float:
        return float(pd.Series(values).groupby(unit).max().quantile(0.1))

    spacing = _rounded(sum(x.network.total_length for x in patterns) / n_points)
    if rmax is None:
        widest = spanned([default_range(x.network) for x in patterns])
        rmax = _rounded(min(_K_SPACINGS * spacing, widest))
    length_unit = next(filter(None, (x.network.unit for x in patterns)), None)
    reach = _rounded(spanned([branches_of(x.network).end.max() for x in patterns]))
    return Scales(
        spacing, rmax, *_levels([x for x in patterns if len(x)], mark), length_unit, reach
    )


def measures_of(
    patterns: Sequence[PointPattern], scales: Scales, extra: Collection[str], n_jobs: int
) -> dict[str, Measured]:
    """Each usual measure that applies to the study, and each `extra` one, in all patterns."""
    every = [question.measure for question in QUESTIONS if question.measure]
    optional = [measure.name for measure in every if measure.is_extra]
    if unknown := [name for name in extra if name not in optional]:
        raise InputError(f"`extra=` takes {listing(optional)}, not {unknown[0]!r}.")
    wanted = [measure for measure in every if not measure.is_extra or measure.name in extra]
    asked = [(measure, wording) for measure in wanted if (wording := measure.wording(scales))]

    def ratios(batch: Sequence[PointPattern]) -> list[list[Ratio]]:
        return [[measure.ratio(x, scales) for measure, _ in asked] for x in map(join_edges, batch)]

    batches = [patterns[k : k + _BATCH] for k in range(0, len(patterns), _BATCH)]
    done = workers(n_jobs, "threads")(map(delayed(ratios), batches))
    columns = zip(*(row for batch in done for row in batch), strict=True)
    taken = [*(measure.name for measure in every), "group", "subject", "points", "length", "name"]
    measured = {}
    for (measure, wording), column in zip(asked, columns, strict=True):
        name = f"mean {wording.name}" if wording.name in taken else wording.name or measure.name
        measured[name] = Measured(measure, wording, *np.stack(column, axis=1))
    return measured


def _levels(patterns: list[PointPattern], mark: str | None) -> tuple[str | None, list[Hashable]]:
    """The mark that was asked for; else "type", or the only one with a few named values.

    A numeric mark with many values has no levels.
    """
    if mark is not None and (lacking := [x for x in patterns if mark not in x.mark_names]):
        raise InputError(
            f"{len(lacking):,} of the patterns have no mark {mark!r}. The marks of the first are: "
            f"{listing(lacking[0].mark_names)}."
        )
    common = [k for k in patterns[0].mark_names if all(k in x.mark_names for x in patterns)]
    names = [mark] if mark is not None else ["type"] if "type" in common else common
    marks = pd.concat([x.marks for x in patterns])[names] if names else pd.DataFrame()
    if mark is None:
        found = categorical_marks(marks)
        return next(iter(found.items())) if len(found) == 1 else (None, [])  # type: ignore[return-value]
    levels = marks[mark].dropna().unique().tolist()
    if 2 <= len(levels) <= FEW_LEVELS:
        return mark, sorted(levels, key=str)
    if len(levels) < 2 or not pd.api.types.is_numeric_dtype(marks[mark]):
        raise InputError(
            f"The mark {mark!r} has {len(levels):,} different values. Comparing shares takes from "
            f"2 to {FEW_LEVELS}, and comparing means takes numbers in every pattern."
        )
    return mark, []


def _rounded(length: float) -> float:
    return float(f"{length:.2g}")
