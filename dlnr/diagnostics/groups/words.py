"""A comparison of groups in words."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from dlnr.diagnostics.questions.question import FULL_WEIGHT, Scales
from dlnr.phrases import amount, joined, number, p_phrase, sentence

PERMUTED = {
    "patterns": ("of the patterns, which were taken as independent", "Welch t"),
    "between": ("of whole subjects", "Welch t"),
    "within": ("of the groups within each subject", "paired t"),
    "mixed": (
        "of the groups within subjects that had several, and of the other subjects",
        "subject-clustered t",
    ),
    "patterns within subjects": (
        "of the patterns within each subject, so they speak for these subjects only",
        "Welch t of the mean difference within subjects",
    ),
}


def name_of(group: Hashable) -> str:
    """A group's name in a sentence."""
    return str(group) if str(group)[0].isalpha() else f"group {group}"


def verdict(row: Any, is_too_small: bool) -> str:
    """A question's outcome in a few words."""
    if np.isnan(row.p_value):
        return "withheld" if row.withheld else "too few points"
    if row.found:
        return "differ, perhaps by an artefact" if row.artefacts else "differ"
    return "study too small" if is_too_small else "no clear difference"


def statement(row: Any, is_too_small: bool, is_chosen: bool, where: str, alpha: float) -> str:
    """A question's outcome and its clearest effect, which `is_chosen` from several or not."""
    if np.isnan(row.p_value):
        if row.withheld:
            return f"No verdict is given on {row.topic}. {row.withheld} That would distort it."
        return f"Too few subjects have enough points to compare {row.topic}."
    opening = "The groups differ" if row.found else "There is no clear difference"
    opening = "The study is too small to show a difference" if is_too_small else opening
    lead = f"where they are most clearly apart, {row.measure}" if is_chosen else row.measure
    return (
        f"{opening} in {row.topic}{where} ({p_phrase(row.p_value)}, adjusted "
        f"{p_phrase(row.p_adjusted)}). {sentence(lead)} is {number(row.mean, row.unit)} in "
        f"{name_of(row.group)} and {number(row.mean_against)} in {name_of(row.against)}, a "
        f"difference of {number(row.effect)} ({100 * (1 - alpha):g}% interval {number(row.lower)} "
        f"to {number(row.upper)})."
    )


def outside(envelope: pd.DataFrame, unit: str | None) -> str:
    """Where the difference of two curves leaves its envelope."""
    r = envelope.query("outside")["r"]
    if r.nunique() == 1:
        return f"The difference leaves the global envelope at {amount(r.min(), unit)}."
    return (
        "The difference leaves the global envelope at distances between "
        f"{amount(r.min(), None)} and {amount(r.max(), unit)}."
    )


def in_strata(effects: pd.DataFrame, p_value: float, alpha: float) -> str:
    """The effect in each stratum, and whether it differs between them."""
    each = [
        f"{number(row.effect)} in {name_of(row.stratum)}"
        for row in effects.dropna(subset="effect").itertuples()
    ]
    text = f"The difference is {joined(each)}"
    if np.isnan(p_value):
        return f"{text}; the strata have too few subjects to compare those."
    depends = "it depends" if p_value <= alpha else "there is no clear sign that it depends"
    return f"{text}, and {depends} on the stratum (adjusted {p_phrase(p_value)})."


def measuring(methods: list[str], unit: str, scales: Scales) -> str:
    """What was measured, for a paper's methods."""
    return (
        f"For each {unit} we measured {joined(methods)}. The distances were set by the study's "
        f"mean spacing of {amount(scales.spacing, scales.unit)}. {sentence(unit)}s had equal "
        f"weight, or less in a measure for which they had under {FULL_WEIGHT:g} points or expected "
        "pairs."
    )
