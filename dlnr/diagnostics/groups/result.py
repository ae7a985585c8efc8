"""The result of comparing groups, as tables and in words."""

import html
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dlnr.diagnostics.questions.question import FULL_WEIGHT, Scales
from dlnr.display import StatementTable
from dlnr.inference.result import Summary
from dlnr.phrases import amount, count, joined, p_phrase, wrapped


@dataclass(frozen=True, eq=False, repr=False)
class GroupComparison:
    """The result of `compare_groups`.

    Attributes
    ----------
    groups : DataFrame
        The number of subjects, patterns and points in each group, and its length.
    effects : DataFrame
        For each question, each of its measures and each pair of groups: both means, and their
        difference with its own t interval, which is not adjusted for there being several.
    patterns, subjects : DataFrame
        The value of each pattern, and of each subject in each of its groups, in the measure that
        `to_frame` shows for each question; NaN where there is nothing to measure.
    curves : DataFrame
        The mean of K(r) - r, with a row for each r and a column for each group.
    envelope : DataFrame
        For each pair of groups and each r: the ``difference`` in K, the global envelope from
        ``lower`` to ``upper``, and whether it is ``outside``. Some r is outside just if K's p-value
        is at most `envelope_level`.
    design : {"patterns", "between", "within", "mixed"}
        What was permuted: patterns, subjects, the groups within each subject, or both of those.
    n_assignments : int
        How many assignments to groups were compared, the true one included.
    exact : bool
        Whether those are all there are.
    least_p : float
        The lowest p-value that they can give.
    """

    _questions: pd.DataFrame
    groups: pd.DataFrame
    effects: pd.DataFrame
    patterns: pd.DataFrame
    subjects: pd.DataFrame
    curves: pd.DataFrame
    envelope: pd.DataFrame
    design: str
    n_assignments: int
    exact: bool
    least_p: float
    alpha: float
    scales: Scales

    @property
    def envelope_level(self) -> float:
        """`alpha`, or `least_p` if that is higher."""
        return max(self.alpha, self.least_p)

    @property
    def single_valued(self) -> list[str]:
        """The questions whose measures are numbers, and not curves."""
        return self._questions.index[~self._questions["is_curve"]].tolist()

    def to_frame(self) -> pd.DataFrame:
        """A row for each question: "density", "clustering", "spacing", "K", and perhaps "shares".

        It has the ``p_value``, that value adjusted for the several questions, whether a difference
        is ``found`` by the adjusted one, and a ``statement``. The ``effect`` is the mean of
        ``group`` less that of ``against``, in the ``measure`` and pair of groups that differ most
        clearly. Its interval, from ``lower`` to ``upper``, is widened for that choice.
        """
        frame = self._questions.copy()
        frame["statement"] = [self._statement(row) for row in frame.itertuples()]
        return StatementTable(frame.drop(columns=["topic", "method", "is_curve"]))

    def _statement(self, row: Any) -> str:
        if np.isnan(row.p_value):
            return f"Too few subjects have enough points to compare {row.topic}."
        verdict = "The groups differ" if row.found else "There is no clear difference"
        if self.least_p > self.alpha:
            verdict = "The study is too small to show a difference"
        choices = (self.effects["question"] == row.Index).sum()
        lead = "Where they are most clearly apart, " + row.measure if choices > 1 else row.measure
        unit = f" {row.unit}" if row.unit else ""
        text = (
            f"{verdict} in {row.topic} ({p_phrase(row.p_value)}, adjusted "
            f"{p_phrase(row.p_adjusted)}). {lead[0].upper()}{lead[1:]} is {_number(row.mean)}"
            f"{unit} in {_name(row.group)} and {_number(row.mean_against)} in "
            f"{_name(row.against)}, a difference of "
            f"{_number(row.effect)} ({100 * (1 - self.alpha):g}% interval {_number(row.lower)} "
            f"to {_number(row.upper)})."
        )
        if row.is_curve and row.found:
            r = self.envelope.query("outside")["r"]
            text += (
                f" The difference leaves the global envelope at distances between "
                f"{amount(r.min(), None)} and {amount(r.max(), self.scales.unit)}."
            )
        return text

    @property
    def warnings(self) -> tuple[str, ...]:
        """What limits the conclusions, in sentences."""
        found = []
        if self.design == "patterns":
            found.append(
                "No subjects were given, so the patterns are taken as independent. If several "
                "come from one animal, the p-values are too small; name it with `subject=`."
            )
        if self.least_p > self.alpha:
            sizes = " against ".join(map(str, self.groups["subjects"]))
            found.append(
                f"With {sizes} {self._unit}s, no p-value below {self.least_p:.2g} is possible, "
                f"so no difference can be shown at the level {self.alpha:g}, however large. The "
                f"intervals then rest on the {self._unit}s' values being normal."
            )
        return tuple(found)

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings, and how the subjects' labels were understood if that could surprise."""
        if self.design not in ("within", "mixed"):
            return self.warnings
        repeated = self.subjects["subject"][self.subjects["subject"].duplicated()].unique()
        return (
            *self.warnings,
            f"Groups were compared within the {count(len(repeated), 'subject')} that occur in "
            f"several of them, such as {repeated.tolist()[0]!r}. If different animals share a "
            "label, give each its own.",
        )

    @property
    def _unit(self) -> str:
        return "pattern" if self.design == "patterns" else "subject"

    @property
    def sizes(self) -> str:
        """The groups and their sizes, as a phrase."""

        def size(name: Hashable, row: pd.Series) -> str:
            nouns = ["subject", "pattern", "point"][self.design == "patterns" :]
            return f"{_name(name)} ({', '.join(count(int(row[f'{n}s']), n) for n in nouns)})"

        return joined([size(*item) for item in self.groups.iterrows()])

    def methods(self) -> str:
        """A paragraph that says what was done, for a paper."""
        unit, scales = self._unit, self.scales
        what = {
            "patterns": "of the patterns, which were taken as independent",
            "between": "of whole subjects",
            "within": "of the groups within each subject",
            "mixed": "of the groups within subjects that had several, and of the other subjects",
        }[self.design]
        many = f"all {self.n_assignments:,}" if self.exact else f"{self.n_assignments - 1:,} random"
        statistic = {"within": "paired t", "mixed": "subject-clustered t"}.get(
            self.design, "Welch t"
        )
        asked = count(self._questions["p_value"].count(), "question")
        measured = joined(self._questions["method"].tolist())
        return (
            f"We compared {self.sizes} with dlnr. For each {unit} we measured {measured}. The "
            "distances were set by the study's mean spacing of "
            f"{amount(scales.spacing, scales.unit)}. "
            f"{unit.capitalize()}s had equal weight, or less "
            f"in a measure for which they had under {FULL_WEIGHT:g} points or expected pairs. "
            f"Two-sided p-values came from {many} permutations {what}. The statistic was the "
            f"largest {statistic} over each question's measures and pairs of groups, corrected for "
            "small groups and taken as a normal score; for K, this gives a global envelope. "
            f"The p-values were adjusted for {asked} by Westfall and Young's step-down method, and "
            f"judged at the level {self.alpha:g}. Intervals are t intervals, widened where the "
            "clearest of several differences is reported."
        )

    def summary(self) -> Summary:
        """The groups, a statement for each question, and the notes."""
        lines = [f"Comparison of {self.sizes}", *self.to_frame()["statement"], *self.notes]
        text = Summary(wrapped(lines))
        text.markup = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
        return text

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().markup


def _name(group: Hashable) -> str:
    return str(group) if str(group)[0].isalpha() else f"group {group}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
