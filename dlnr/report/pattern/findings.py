"""The findings of a report, about the points and about one of their marks."""

from typing import Any, NamedTuple

import pandas as pd

from dlnr.diagnostics.findings import answers, table_of
from dlnr.diagnostics.questions.numerics.marks import categorical_marks, obvious_mark
from dlnr.diagnostics.questions.question import Answer, Finding
from dlnr.diagnostics.significance.ranking import EnvelopeOptions
from dlnr.errors import Caution, InputError
from dlnr.geometry.pattern import PointPattern
from dlnr.phrases import listing, sentence
from dlnr.report.output.document import Drawing
from dlnr.report.settings import Settings

_SHUFFLES = 999
_SIZE, _MARGINS = (4.6, 3.0), {"left": 0.2, "right": 0.97, "bottom": 0.17, "top": 0.97}
_OPPOSITES = ({"pre", "post"}, {"presynaptic", "postsynaptic"}, {"input", "output"}, {"in", "out"})


class Findings(NamedTuple):
    """The answers about the points and about a mark, with what should be said beside them."""

    of_points: dict[Finding, Answer]
    mark: str | None
    of_mark: dict[Finding, Answer]
    pooling: str
    warnings: tuple[str, ...]
    alpha: float

    @property
    def table(self) -> pd.DataFrame:
        """The table of `findings`."""
        return table_of(self.of_points, self.alpha)

    @property
    def mark_table(self) -> pd.DataFrame:
        """The table of `mark_findings`, which has no rows if there is no mark."""
        return table_of(self.of_mark, self.alpha)

    def short_answer(self) -> str:
        """What was found and what was not, without the numbers."""
        every = [*self.of_points.values(), *self.of_mark.values()]
        found = [one.claim for one in every if one.is_found(self.alpha)]
        rest = [one.claim for one in self.of_points.values() if one.claim not in ["", *found]]
        text = [f"{sentence(claim)}." for claim in found]
        text += [f"There is no clear sign that {', or that '.join(rest)}."] if rest else []
        return " ".join(text) or "These points are too few to show anything."

    def sections(self) -> dict[str, list[dict[str, Any]]]:
        """For the points and for the mark: each finding's heading, words and picture."""
        return {
            prefix: [
                {
                    "heading": finding.heading,
                    "statement": answer.statement(self.alpha),
                    "found": answer.is_found(self.alpha),
                    "figure": f"{prefix}_{finding.name}",
                }
                for finding, answer in found.items()
            ]
            for prefix, found in self._by_prefix.items()
        }

    def drawings(self) -> dict[str, Drawing]:
        """The picture of each finding that has one."""
        return {
            f"{prefix}_{finding.name}": Drawing(answer.chart(), _SIZE, margins=_MARGINS)
            for prefix, found in self._by_prefix.items()
            for finding, answer in found.items()
            if answer.chart
        }

    @property
    def _by_prefix(self) -> dict[str, dict[Finding, Answer]]:
        return {"finding": self.of_points, "mark": self.of_mark}


def findings_of(x: PointPattern, settings: Settings) -> Findings:
    """Ask all questions, with at most 999 simulations unless the level needs more."""
    least = EnvelopeOptions("erl", settings.alpha, "greater").least_nsim
    run = settings.run(max(min(settings.nsim or _SHUFFLES, _SHUFFLES), least))
    of_points, kinds = answers(x, None, run, settings.alpha), categorical_marks(x.marks)
    mark, of_mark, warnings = settings.asked_mark or obvious_mark(x.marks), {}, []
    try:
        of_mark = {} if mark is None else answers(x, mark, run, settings.alpha)
    except InputError as error:
        mark, warnings = None, [Caution("no mark", f"No mark was analysed. {error}")]
    pooling = ""
    if mark in kinds:
        pooling = f"These findings pool all points, whatever their {mark}: {listing(kinds[mark])}."
    for name, levels in kinds.items():
        if any(pair <= {str(level).casefold() for level in levels} for pair in _OPPOSITES):
            text = (
                f"The mark {name} has the values {listing(levels)}, so this pools a neuron's "
                f'inputs and outputs. For one kind, use `select={{"{name}": "{levels[0]}"}}`.'
            )
            warnings.append(Caution("inputs and outputs", text))
    return Findings(of_points, mark, of_mark, pooling, tuple(warnings), settings.alpha)
