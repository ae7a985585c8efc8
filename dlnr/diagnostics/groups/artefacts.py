"""Ways of recording a study that can make its groups differ."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from dlnr.diagnostics.questions.numerics.artefacts import share_on_twigs
from dlnr.diagnostics.questions.numerics.branches import branches_of, without_ties
from dlnr.diagnostics.questions.numerics.pairs import close_pairs
from dlnr.diagnostics.questions.question import Artefact, Scales
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.cautions import rounded_positions
from dlnr.phrases import amount, joined

_SAMPLE = 60  # The largest patterns of a group stand for it.
_TIES, _BARE, _TWIGS = 0.05, 0.05, 0.5  # The shares of points or of length that matter.
_CLOSE, _ABSENT = 0.1, 0.3  # A distance in mean spacings, and pairs within it relative to chance.
_UNEQUAL = 1.25  # A ratio of two groups' steps.


class Artefacts(NamedTuple):
    """A sentence on each artefact that the study has, and a step of rounding that is not shared."""

    sentences: dict[Artefact, str]
    unequal_step: float


def artefacts_of(
    patterns: Sequence[PointPattern], group: pd.Categorical, scales: Scales
) -> Artefacts:
    """Look for rounding, ties, a detection limit, bare compartments and twigs in each group."""
    order = np.argsort([-len(x) for x in patterns], kind="stable")
    samples = {
        name: sample
        for k, name in enumerate(group.categories)
        if (
            sample := [
                patterns[i] for i in order[group.codes[order] == k][:_SAMPLE] if len(patterns[i])
            ]
        )
    }

    def means(value: Callable[[PointPattern], float]) -> pd.Series:
        return pd.Series({k: np.mean([*map(value, sample)]) for k, sample in samples.items()})

    def each(values: pd.Series, shown: Callable[[float], str] = "{:.0%}".format) -> str:
        return joined([f"{shown(value)} in {name}" for name, value in values.items()])

    said, unequal = {}, 0.0
    steps = pd.Series({name: _usual_step(sample) for name, sample in samples.items()})
    ties = means(lambda x: 1 - len(without_ties(x)) / len(x))
    if steps.max() > 0:
        sizes = each(steps, lambda step: amount(step, scales.unit) if step else "no visible size")
        said[Artefact.ROUNDING] = f"The positions are rounded to steps of {sizes}."
        unequal = steps.max() if steps.max() > _UNEQUAL * steps.min() else 0.0
    if ties.max() > _TIES:
        said[Artefact.TIES] = f"Of the points, {each(ties)} lie at the place of another."
    if any(_lacks_close_pairs(sample, scales.spacing) for sample in samples.values()):
        said[Artefact.DETECTION_LIMIT] = (
            f"Hardly any points lie within {amount(_CLOSE * scales.spacing, scales.unit)} of each "
            "other. If close points are seen as one, denser patterns lose more of them."
        )
    if (bare := means(_bare_share)).max() > _BARE:
        said[Artefact.BARE] = f"Compartments without points make up {each(bare)} of the length."
    if (twigs := means(share_on_twigs)).max() > _TWIGS:
        said[Artefact.TWIGS] = (
            f"Of the points, {each(twigs)} lie at the tips of short twigs, which count as length."
        )
    return Artefacts(said, unequal)


def _usual_step(sample: list[PointPattern]) -> float:
    """The median step of the patterns that show one, if a fifth of them do."""
    steps = [found.length for x in sample if (found := rounded_positions(x, None))]
    return float(np.median(steps)) if 5 * len(steps) >= len(sample) else 0.0


def _lacks_close_pairs(sample: list[PointPattern], spacing: float) -> bool:
    found, by_chance = np.sum([close_pairs(x, spacing, [_CLOSE], [1.5]) for x in sample], axis=0)
    return bool(by_chance[0] > 10 and found[0] < _ABSENT * by_chance[0])


def _bare_share(x: PointPattern) -> float:
    """The share of the length in compartments that have under a tenth of the mean density."""
    branches = branches_of(x.network)
    shares = np.bincount(branches.compartment, branches.length) / x.network.total_length
    counts = np.bincount(branches.compartment[x.network.branch[x.edge]], minlength=len(shares))
    return float(shares[counts < 0.1 * shares * len(x)].sum())
