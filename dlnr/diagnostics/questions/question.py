"""What a question consists of: a test of one pattern, a measure for groups, and their words."""

from collections.abc import Callable, Hashable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run
from dlnr.phrases import p_phrase, sentence

FULL_WEIGHT = 20.0  # The points, or the pairs by chance, from which a subject counts in full.


class Chart(NamedTuple):
    """The picture of a finding: dots, and a band with a line through it."""

    x: Floats
    y: Floats
    outside: Bools  # The dots that chance does not explain.
    band: Floats  # Rows of x, the lower edge, the line and the upper edge.
    labels: tuple[str, str]  # Of the axes, as are the units.
    units: tuple[str | None, str | None]
    caption: str
    x_scale: str = "linear"


class Answer(NamedTuple):
    """A p-value, an effect with its unit, and the parts of the statement about them."""

    p_value: float
    effect: float
    unit: str
    claim: str  # A clause, which is asserted or not by the p-value.
    evidence: str = ""
    other_causes: Sequence[str] = ()  # Sentences that follow a claim that is asserted.
    remarks: Sequence[str] = ()  # Sentences that follow in any case.
    chart: Callable[[], Chart] | None = None  # Only a page needs it.

    def is_found(self, alpha: float) -> bool:
        """Whether the p-value is at most the level."""
        return bool(self.p_value <= alpha * (1 + 1e-12))

    def statement(self, alpha: float) -> str:
        """The answer in words."""
        if np.isnan(self.p_value):
            return " ".join(self.remarks)
        is_found = self.is_found(alpha)
        verdict = sentence(self.claim) if is_found else f"There is no clear sign that {self.claim}"
        evidence = f": {self.evidence}" if self.evidence else ""
        rest = [*(self.other_causes if is_found else ()), *self.remarks]
        return " ".join([f"{verdict}{evidence} ({p_phrase(self.p_value)}).", *rest])


def unanswerable(why: str) -> Answer:
    """The answer to a question that these data cannot be asked."""
    return Answer(np.nan, np.nan, "", "", remarks=[why])


def upper_p_value(values: Floats) -> float:
    """The share of the values that are as large as the first, the observed one."""
    return float(np.mean(values >= values[0] - 1e-9 * abs(values[0])))


class Finding(NamedTuple):
    """A row of `findings` or `mark_findings`, with its heading on a page.

    The test takes a pattern or a mark's scores, the simulations to run, and the level.
    """

    name: str
    heading: str
    test: Callable[[Any, Run, float], Answer]


class Scales(NamedTuple):
    """The distances and the mark of a comparison. None depends on the groups' labels."""

    spacing: float
    rmax: float
    mark: str | None
    levels: list[Hashable]
    unit: str | None
    reach: float = 0.0  # The largest distance from the root of a profile.


class Ratio(NamedTuple):
    """A measure's numerators and denominators, with an entry for each of its components.

    Both add up over the patterns of a subject, so a segment with one point or none takes part too.
    """

    numerator: Floats
    denominator: Floats


class Wording(NamedTuple):
    """A measure's topic, its components as subjects of a sentence, its unit, and its method."""

    topic: str
    components: list[str]
    unit: str
    method: str
    full_weight: float = FULL_WEIGHT  # The denominator from which a subject counts in full.
    radii: Sequence[float] | None = None  # The distances that its components must resolve.
    name: str | None = None  # Of its row, if that depends on the study.


class Artefact(Enum):
    """A way of recording patterns that can make groups differ in a measure."""

    ROUNDING = auto()
    TIES = auto()
    DETECTION_LIMIT = auto()
    BARE = auto()
    TWIGS = auto()


OF_LENGTH = (Artefact.BARE, Artefact.TWIGS)
OF_PAIRS = (Artefact.ROUNDING, Artefact.TIES, Artefact.DETECTION_LIMIT, Artefact.TWIGS)


class Curve(NamedTuple):
    """The distances of a measure whose components make a curve, and the words of its picture."""

    distances: Callable[[Scales], Floats]
    x: str
    y: str
    caption: str
    reference: float | None = None  # Its value for random points.


class Measure(NamedTuple):
    """A row of `compare_groups`, which is left out of a study for which it has no `wording`."""

    name: str
    ratio: Callable[[PointPattern, Scales], Ratio]
    wording: Callable[[Scales], Wording | None]
    artefacts: tuple[Artefact, ...] = ()
    is_extra: bool = False  # Whether it has to be asked for.
    curve: Curve | None = None


class Question(NamedTuple):
    """One thing to ask: of a pattern, of groups of patterns, or of a pattern's mark."""

    finding: Finding | None = None
    measure: Measure | None = None
    mark_finding: Finding | None = None
