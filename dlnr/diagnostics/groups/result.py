"""The result of comparing groups, as tables and in words."""

import html
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from dlnr.checks import check_choice
from dlnr.diagnostics.groups import words
from dlnr.diagnostics.questions.question import Curve, Scales
from dlnr.display import StatementTable
from dlnr.inference.result import Summary
from dlnr.phrases import count, joined, listing, wrapped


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
    design : {"patterns", "between", "within", "mixed", "patterns within subjects"}
        What was permuted: patterns, subjects, the groups within each subject, both of the last
        two, or the patterns within each subject.
    n_assignments : int
        How many assignments to groups were compared, the true one included.
    exact : bool
        Whether those are all there are.
    least_p : float
        The lowest p-value that they can give.
    by_stratum : DataFrame or None
        With strata: the effect that `to_frame` shows for each question, within each stratum.
    second_factor : GroupComparison or None
        With strata: their comparison within the groups, if each has two subjects.
    paired : GroupComparison or None
        If patterns were permuted within subjects: the comparison with the subject as the unit, if
        there are two.
    bootstrapped : bool
        Whether small groups differ in size or in their subjects' lengths, so that each p-value is
        the larger of those from the permutations and from a Gaussian bootstrap.

    See Also
    --------
    compare_groups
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
    by_stratum: pd.DataFrame | None = None
    second_factor: "GroupComparison | None" = None
    paired: "GroupComparison | None" = None
    bootstrapped: bool = False
    _curves: dict[str, tuple[pd.DataFrame, pd.DataFrame]] = field(default_factory=dict)
    _axes: dict[str, Curve] = field(default_factory=dict)

    @property
    def envelope_level(self) -> float:
        """`alpha`, or `least_p` if that is higher."""
        return max(self.alpha, self.least_p)

    @property
    def single_valued(self) -> list[str]:
        """The questions whose measures are numbers, and not curves."""
        return [name for name in self._questions.index if name not in self._curves]

    def curves_of(self, question: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The groups' mean curves and their envelope, like `curves` and `envelope`.

        Parameters
        ----------
        question : {"K", "profile"}

        Returns
        -------
        curves, envelope : DataFrame
            For the profile, r is the distance from the root.
        """
        check_choice("question", question, list(self._curves))
        return self._curves[question]

    def to_frame(self) -> pd.DataFrame:
        """A row for each question: "density", "clustering", "spacing", "K", and any others.

        Returns
        -------
        DataFrame
            It has the ``p_value``, that value adjusted for the several questions, whether a
            difference is ``found`` by the adjusted one, a ``statement`` and a short ``verdict``.
            The ``effect`` is the mean of ``group`` less that of ``against``, in the ``measure`` and
            pair of groups that differ most clearly. Its interval, from ``lower`` to ``upper``, is
            widened for that choice. With strata, ``p_interaction`` is the adjusted p-value for an
            effect that differs between them.
        """
        rows, is_too_small = list(self._questions.itertuples()), self.least_p > self.alpha
        frame = self._questions.drop(columns=["topic", "method", "artefacts", "withheld"])
        frame["statement"] = list(map(self._statement, rows))
        frame["verdict"] = [words.verdict(row, is_too_small) for row in rows]
        return StatementTable(frame)

    def _statement(self, row: Any) -> str:
        is_chosen = (self.effects["question"] == row.Index).sum() > 1
        where = ", within these subjects" if self._shuffles_patterns else ""
        said = [words.statement(row, self.least_p > self.alpha, is_chosen, where, self.alpha)]
        if row.found and row.Index in self._curves:
            said.append(words.outside(self._curves[row.Index][1], self.scales.unit))
        if self.by_stratum is not None and not np.isnan(row.p_value):
            effects = self.by_stratum[self.by_stratum["question"] == row.Index]
            said.append(words.in_strata(effects, row.p_interaction, self.alpha))
        if row.found and row.artefacts:
            said.append(f"How the data were recorded could explain this. {row.artefacts}")
        return " ".join(said)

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
            sizes = " against ".join(map(str, self.groups[f"{self._unit}s"]))
            found.append(
                f"With {sizes} {self._unit}s, no p-value below {self.least_p:.3g} is possible, "
                f"so no difference can be shown at the level {self.alpha:g}, however large. The "
                f"intervals then rest on the {self._unit}s' values being normal."
            )
        if self.by_stratum is not None:
            means = self.by_stratum.groupby("stratum", sort=False)["effect"].count()
            if lacking := means.index[means == 0].tolist():
                found.append(f"The strata {listing(lacking)} lack a group, and were left out.")
        return tuple(found)

    @property
    def notes(self) -> tuple[str, ...]:
        """The warnings, and how the subjects' labels were understood if that could surprise."""
        groups = self.subjects.groupby("subject", sort=False)["group"].nunique()
        repeated, notes = groups.index[groups > 1].tolist(), list(self.warnings)
        if self._shuffles_patterns:
            notes.append(
                f"Patterns were shuffled within the {count(len(repeated), 'subject')} that have "
                "several groups. That speaks for these subjects only, and only the paired "
                "comparison speaks for others."
            )
        elif repeated:
            notes.append(
                f"Groups were compared within the {count(len(repeated), 'subject')} that occur in "
                f"several of them, such as {repeated[0]!r}. If different animals share a label, "
                "give each its own."
            )
            if self.subjects["patterns"][self.subjects["subject"].isin(repeated)].max() > 1:
                notes.append(
                    'To ask about these subjects alone, `permute="patterns"` shuffles the patterns '
                    "within each, which can show a difference in a few animals."
                )
        return tuple(notes)

    @property
    def _shuffles_patterns(self) -> bool:
        return self.design == "patterns within subjects"

    @property
    def _unit(self) -> str:
        return "pattern" if self.design == "patterns" or self._shuffles_patterns else "subject"

    @property
    def sizes(self) -> str:
        """The groups and their sizes, as a phrase."""

        def size(name: Hashable, row: pd.Series) -> str:
            nouns = ["subject", "pattern", "point"][self.design == "patterns" :]
            counts = ", ".join(count(int(row[f"{noun}s"]), noun) for noun in nouns)
            return f"{words.name_of(name)} ({counts})"

        return joined([size(*item) for item in self.groups.iterrows()])

    def methods(self) -> str:
        """A paragraph that says what was done, for a paper."""
        what, statistic = words.PERMUTED[self.design]
        many = f"all {self.n_assignments:,}" if self.exact else f"{self.n_assignments - 1:,} random"
        asked = count(self._questions["p_value"].count(), "question")
        said = [
            f"We compared {self.sizes} with dlnr.",
            words.measuring(self._questions["method"].tolist(), self._unit, self.scales),
            f"Two-sided p-values came from {many} permutations {what}. The statistic was the "
            f"largest {statistic} over each question's measures and pairs of groups, taken as a "
            "normal score; for a curve, this gives a global envelope.",
        ]
        if self.by_stratum is not None:
            said.append(
                "Differences and permutations were taken within the strata, which had equal "
                "weight. A Gaussian bootstrap tested whether a difference depends on the stratum."
            )
        if self.bootstrapped:
            said.append(
                "As the groups were small and of unequal size or length, we took the larger of "
                "that p-value and the one from a Gaussian bootstrap of the same statistic."
            )
        said.append(
            f"The p-values were adjusted for {asked} by Westfall and Young's step-down method, and "
            f"judged at the level {self.alpha:g}. Intervals are t intervals, widened where the "
            "clearest of several differences is reported."
        )
        return " ".join(said)

    def summary(self) -> Summary:
        """The groups, a statement for each question, the notes, and any further comparison."""
        lines = self._lines("Comparison of", self.notes)
        if self.paired:
            lines += self.paired._lines("Paired comparison of", self.paired.warnings)
        if self.second_factor:
            other = self.second_factor
            lines += other._lines("The second factor: comparison of", other.warnings)
        text = Summary(wrapped(lines))
        text.markup = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
        return text

    def _lines(self, opening: str, notes: tuple[str, ...]) -> list[str]:
        return [f"{opening} {self.sizes}", *self.to_frame()["statement"], *notes]

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().markup
