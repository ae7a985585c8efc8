"""What the numbers of an analysis say, in sentences."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dlnr.diagnostics.significance.envelope import CombinedEnvelope, Envelope
from dlnr.geometry.nearest import coincident_pairs
from dlnr.geometry.pattern import PointPattern
from dlnr.phrases import count, length, number, p_phrase
from dlnr.report.fits import describe_fits, doubts_of
from dlnr.report.pattern.agreement import Agreement, labelled, parts_of
from dlnr.report.pattern.steps import Steps
from dlnr.report.pattern.verdict import describe_rivals, explained_advantage, explained_rejection

_SHORT = 1.0  # On a residual network, the mean spacing.


def conclusions(steps: Steps) -> dict[str, str]:
    """One paragraph for each step, by heading."""
    paragraphs = {
        "Findings": " ".join([*steps.findings.table["statement"], steps.findings.pooling]).strip(),
        "Marks": " ".join(steps.findings.mark_table["statement"]),
        "Take care": " ".join(steps.cautions + steps.findings.warnings),
        "Poisson test": _poisson(steps.poisson_test, steps.reading.pattern)
        + explained_rejection(steps, "poisson", steps.poisson_test),
        "Fit": describe_fits(steps.fits, steps.reading.jitter) + explained_advantage(steps),
        "Residual test": _residuals(steps)
        + explained_rejection(steps, steps.fits.chosen, steps.residual_test),
        "Interevent distances": _gaps(steps),
        "Rival models": describe_rivals(steps.rivals) if steps.rivals else "",
        "Check against R": _engines(steps.agreement(), steps.poisson_test),
    }
    return {heading: text for heading, text in paragraphs.items() if text}


def length_line(results: Mapping[str, Any]) -> str:
    """A pattern's name and size."""
    extent = length(results["total_length"], results["unit"])
    return f"{results['name']}: {results['n_points']:,} points on a length of {extent}"


def _verdict(test: Envelope | CombinedEnvelope) -> str:
    level, p = f"{100 * test.alpha:g}%", p_phrase(test.p_value, test.p_interval)
    numbers = f"{p}, {test.nsim:,} simulations"
    verb = "rejected" if test.rejected else "not rejected"
    if test.p_interval and test.p_interval[0] <= test.alpha < test.p_interval[1]:
        return (
            f"on the border at the {level} level ({numbers}); with ties broken by extreme rank "
            f"length, {p_phrase(test.p_value)}, and it is {verb}"
        )
    if not test.p_interval and test.p_value * (test.nsim + 1) < 1.5:
        return f"{verb} at the {level} level ({p}, the least with {test.nsim:,} simulations)"
    narrowly = ", but narrowly" if test.alpha / 1.5 < test.p_value < test.alpha * 1.5 else ""
    return f"{verb} at the {level} level{narrowly} ({numbers})"


def _stretches(test: Envelope, side: str) -> str:
    """Where the curve is on one side of the envelope; near stretches are named as one."""
    merged: list[list[float]] = []
    for _, first, last in (stretch for stretch in test.excursions() if stretch[0] == side):
        if merged and np.ptp(test.r.searchsorted([merged[-1][1], first])) < 0.06 * len(test.r):
            merged[-1][1:] = last, 1
        else:
            merged.append([first, last, 0])
    words = []
    for first, last, has_gaps in merged:
        if first == last:
            words.append(f"at r = {number(first)}")
        elif has_gaps:
            words.append(f"at some r between {number(first)} and {number(last)}")
        else:
            words.append(f"from r = {number(first)} to {number(last)}")
    return f"{' and '.join(words)} {test.function.unit or ''}".strip() if words else ""


def _too_low(test: Envelope, x: PointPattern, rate: float, meaning: str) -> str:
    """What a K below its envelope means, unless the ties that it leaves out would lift it back."""
    ties, is_low = coincident_pairs(x), test.observed < test.lower
    if np.mean((test.observed + 2 * ties / rate / len(x) >= test.lower)[is_low]) < 0.5:
        return f": {meaning}."
    return f", but it leaves out {count(ties, 'pair')} at one place, which can explain that."


def _poisson(test: Envelope, x: PointPattern) -> str:
    text = f"Complete randomness is {_verdict(test)}."
    if above := _stretches(test, "above"):
        text += f" K is above the envelope {above}: the points cluster, or their rate varies."
    if below := _stretches(test, "below"):
        text += f" K is below the envelope {below}"
        rate = len(x) / x.network.total_length
        text += _too_low(test, x, rate, "there are fewer such pairs than by chance")
    if not test.rejected:
        text += f" K shows no clear structure up to r = {number(test.r[-1], test.function.unit)}."
    return text


def _residuals(steps: Steps) -> str:
    test, rare = steps.residual_test, ", ".join(map(str, steps.untested_types))
    left_out = f" Types with too few points to test are left out: {rare}." if rare else ""
    if doubts_of(steps.fits.best, steps.reading.jitter):
        p = p_phrase(test.p_value, test.p_interval)
        return f"The check gives {p}, but the fit has problems, so that is no verdict.{left_out}"
    text = f"The {steps.fits.chosen} model is {_verdict(test)}."
    for label, part in parts_of(test).items():
        whose = "The residuals' K" if label is None else f"The residuals' K for {label}"
        if below := _stretches(part, "below"):
            is_short = max(last for side, _, last in part.excursions() if side == "below") < _SHORT
            meaning = "close pairs" if is_short else "pairs"
            text += f" {whose} is below the envelope {below}"
            meaning = f"the data have fewer {meaning} than the model predicts"
            text += _too_low(part, steps.reading.pattern, 1.0, meaning)
        if above := _stretches(part, "above"):
            text += f" {whose} is above the envelope {above}: the data have more pairs than the"
            text += " model predicts."
    if any(part.outside.any() for part in parts_of(test).values()):
        text += " Here r is measured in mean spacings of the residuals."
    text += left_out
    if not steps.settings.refit and not test.rejected:
        text += " This test ignores that the parameters were estimated, which makes it lenient;"
        text += " `refit=True` allows for that."
    return text


def _gaps(steps: Steps) -> str:
    if steps.gap_test is None:
        return "A Cox model has no residuals whose distances could be tested."
    p, alpha = steps.gap_test.p_value, steps.settings.alpha
    if doubts_of(steps.fits.best, steps.reading.jitter):
        return f"The gap test gives {p_phrase(p)}, but the fit has problems, so that is no verdict."
    verb = "differ" if p <= alpha else "do not differ significantly"
    text = (
        f"The gaps between the residual points {verb} from the exponential distribution that the "
        f"model predicts ({p_phrase(p)})."
    )
    for label, qq in steps.qq.items():
        where = "leaves" if qq.band.rejected else "stays within"
        text += f" {labelled('The Q-Q plot', label)} {where} its band ({p_phrase(qq.band.p_value)})"
        if len(outside := qq.band.observed[qq.band.outside]):
            ends = dict.fromkeys([number(outside.min()), number(outside.max())])
            text += f", at distances of {' to '.join(ends)}"
        text += "."
    return text if steps.qq else f"{text} Too few points have a parent for a Q-Q plot."


def _engines(agreement: Agreement, test: Envelope) -> str:
    installation, sentences = agreement.installation, []
    if failed := [one.quantity for one in agreement.checks if not one.agrees]:
        sentences.append(f"THE ENGINES DISAGREE on: {'; '.join(failed)}. Do not rely on these.")
    elif agreement.checks:
        gaps = {True: [0.0], False: [0.0]}
        for one in agreement.checks:
            gaps[one.kind == "K"].append(one.difference)
        if len(gaps[True]) > 1:
            sentences.append(
                f"spatstat gives the same K curves, to {max(gaps[True]):.0e} of their largest "
                "value."
            )
        if len(gaps[False]) > 1:
            sentences.append("GET gives the same envelopes and p-values.")
    if not installation.has_spatstat:
        sentences.append("R is not available, so nothing was repeated in spatstat or GET.")
    elif not installation.has_get:
        sentences.append("GET is not installed, so the built-in engine alone ranked the curves.")
    if test.function.engine != "built-in":
        sentences.append("All simulated K curves were computed by spatstat.")
    remedies = [
        f"To add {part.name}: `{part.remedy}`" for part in installation.parts if part.remedy
    ]
    return " ".join([*sentences, *agreement.notes, *remedies])
