"""The measures that groups are compared in, at distances that are the same for all patterns."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import delayed

from dlnr.arrays import Floats, Ints
from dlnr.diagnostics.groups import tallies
from dlnr.diagnostics.questions.spacing import CLUSTER_SCALES, GAP_SCALE
from dlnr.diagnostics.summaries.summary import default_range
from dlnr.errors import InputError, TooFewPointsError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import workers
from dlnr.phrases import amount, listing

FULL_WEIGHT = 20.0  # The points, or pairs by chance, from which a subject counts in full.
_K_SPACINGS = 10
_MOST_LEVELS = 12
_BATCH = 16


class Measure(NamedTuple):
    """A question's tallies, with a row for each pattern and a column for each component."""

    topic: str
    components: list[str]  # What each is, as the subject of a sentence.
    unit: str
    amount: Floats
    base: Floats
    full: float  # The base from which a subject counts in full.

    def summed(self, owner: Ints) -> tuple[Floats, Floats]:
        """The amounts and the bases, added up over the patterns of each owner."""
        total, base = np.zeros((2, owner.max() + 1, len(self.components)))
        np.add.at(total, owner, self.amount)
        np.add.at(base, owner, self.base)
        return total, base

    def by_unit(self, unit: Ints) -> tuple[Floats, Floats]:
        """Each unit's value times its weight, and that weight.

        Where bases are small, the weighted mean is a ratio of sums, which is free of the bias that
        a mean of ratios would have, and needs no value from a unit without data.
        """
        total, base = self.summed(unit)
        return total / np.maximum(base, self.full), base / np.maximum(base, self.full)


class Scales(NamedTuple):
    """The choices that the measures rest on. None depends on the groups' labels."""

    spacing: float
    rmax: float
    mark: str | None
    levels: list[Hashable]
    unit: str | None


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
) -> dict[str, Measure]:
    """Tally all patterns."""
    batches = [patterns[k : k + _BATCH] for k in range(0, len(patterns), _BATCH)]
    done = workers(n_jobs, "threads")(delayed(_tallied)(batch, scales) for batch in batches)
    rows = [row for batch in done for row in batch]

    def length(value: float) -> str:
        return amount(value, scales.unit)

    described = {
        "density": ("density", ["the density"], f"per {scales.unit or 'unit of length'}"),
        "clustering": (
            "clustering",
            [f"the number of pairs within {length(h * scales.spacing)}" for h in CLUSTER_SCALES],
            "times chance",
        ),
        "spacing": (
            "spacing",
            [f"the number of pairs within {length(GAP_SCALE * scales.spacing)}"],
            "times chance",
        ),
        "K": (
            f"the K-function up to {length(scales.rmax)}",
            [f"K(r) − r at r = {length(r)}" for r in tallies.k_grid(scales.rmax)],
            scales.unit or "",
        ),
        "shares": (
            f"the shares of {scales.mark}",
            [f"the share of {level}" for level in scales.levels],
            "",
        ),
    }
    return {
        name: Measure(
            *described[name],
            amount=np.array([row[name].amount for row in rows]),
            base=np.array([row[name].base for row in rows]),
            full=0.0 if name == "density" else FULL_WEIGHT,
        )
        for name in rows[0]
    }


def _tallied(patterns: Sequence[PointPattern], scales: Scales) -> list[dict[str, tallies.Tally]]:
    rows = []
    for x in patterns:
        clustering, spacing = tallies.close_pairs(x, scales.spacing)
        row = {"density": tallies.density(x), "clustering": clustering, "spacing": spacing}
        row["K"] = tallies.k_excess(x, scales.rmax)
        if scales.mark is not None:
            row["shares"] = tallies.shares(x, scales.mark, scales.levels)
        rows.append(row)
    return rows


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
