"""Rival explanations of one pattern, each fitted and checked alike."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from dlnr.arrays import Floats
from dlnr.diagnostics.significance.curves import residual_curves
from dlnr.diagnostics.significance.envelope import CombinedEnvelope, Envelope, single_envelope
from dlnr.diagnostics.significance.ranking import EnvelopeOptions
from dlnr.diagnostics.summaries.second_order import k_function
from dlnr.errors import DlnrError
from dlnr.inference.field_score import best_field_score
from dlnr.inference.fitting import estimate
from dlnr.inference.replicates import Run
from dlnr.inference.result import Fit
from dlnr.report.catalogue import INHIBITION, MODELS, RANDOM_RATE, RIVALS, Options
from dlnr.report.fits import CLEAR_AIC, doubts_of
from dlnr.report.pattern.baseline import Baseline
from dlnr.report.progress import Announce

Check = Envelope | CombinedEnvelope
_LEAST_SCORE = 1.645  # The one-sided 5% point, which the best of many ranges passes more often.


@dataclass(frozen=True)
class Rival:
    """A fit, and its `check`, unless it has `doubts` that bar any verdict."""

    fit: Fit
    doubts: tuple[str, ...]
    check: Check | None
    reduces: bool  # Whether one of its effects is estimated as 0, which leaves a simpler rival.


@dataclass(frozen=True)
class Rivals:
    """The rivals by name, with the lowest AIC first, and why others were not fitted."""

    by_name: dict[str, Rival]
    failures: dict[str, str]
    baseline: Baseline

    @property
    def close(self) -> list[str]:
        """The sound fits whose AIC no other clearly beats."""
        lowest = min(rival.fit.aic for rival in self.by_name.values())
        return [
            k for k, one in self.by_name.items() if one.check and one.fit.aic < lowest + CLEAR_AIC
        ]

    @property
    def adequate(self) -> list[str]:
        """Those of them that pass their checks. The data cannot tell these apart."""
        return [k for k in self.close if (check := self.by_name[k].check) and not check.rejected]

    @property
    def baseline_coefficients(self) -> list[str]:
        """The names of the parameters that belong to the baseline."""
        rate = self.baseline.rate
        return list(rate.coefficients) if rate else []

    def label(self, name: str) -> str:
        """A rival's name in sentences, which differs from that of the paper's model if it does."""
        if self.baseline.is_as_read:
            return name
        return f"{name} + baseline" if self.baseline.rate else f"{name} (rival)"


def compare_rivals(
    baseline: Baseline,
    jitter: float | None,
    may_repel: bool,
    check: Callable[[Fit], Envelope],
    checked: Mapping[str, Check],
    announce: Announce,
) -> Rivals:
    """Fit and check the rivals.

    A model that was `checked` before keeps that test, so that it has one p-value in the report.
    `may_repel` is false if short gaps are more frequent than by chance.
    """
    checked, rivals, failures = checked if baseline.is_as_read else {}, dict[str, Rival](), {}
    for name, effects in RIVALS.items():
        announce(f"Fitting and checking the rival {name}")
        try:
            if why := _needless(name, rivals, may_repel):
                failures[name] = why
                continue
            fit = estimate(MODELS[name].build(Options(baseline.rate)), [baseline.pattern])
            doubts = doubts_of(fit, jitter)
            test = None if doubts else checked.get(name) or check(fit)
            reduces = any(fit.params[effect.parameter] == 0 for effect in effects)
            rivals[name] = Rival(fit, doubts, test, reduces)
        except DlnrError as error:
            failures[name] = str(error)
    by_aic = dict(sorted(rivals.items(), key=lambda item: item[1].fit.aic))
    return Rivals(by_aic, failures, baseline)


def residual_check(r: Floats, alpha: float, run: Run) -> Callable[[Fit], Envelope]:
    """The residual test that all rivals get, at the residual distances `r`."""
    options = EnvelopeOptions("erl", alpha, "two.sided")
    return lambda fit: single_envelope(residual_curves(fit, False, k_function, r, run), options)


def _needless(name: str, fitted: Mapping[str, Rival], may_repel: bool) -> str | None:
    """Why a rival with two effects, which is slow to fit, can add nothing to those with one."""
    effects = set(RIVALS[name])
    if len(effects) < 2:
        return None
    for other, rival in fitted.items():
        if len(RIVALS[other]) != 1 or (effect := RIVALS[other][0]) not in effects:
            continue
        if effect is INHIBITION and rival.reduces and not may_repel:
            return f"Neither {other} nor the short gaps give any sign of inhibition."
        shares_problems = effect is RANDOM_RATE or (effect is INHIBITION and not may_repel)
        if shares_problems and rival.doubts and not rival.reduces:
            return f"The {other} fit has problems, and this slower model builds on it."
        is_ground = effect is INHIBITION and RANDOM_RATE in effects
        if is_ground and (z := best_field_score(rival.fit).z) < _LEAST_SCORE:
            return f"A score test finds no sign that the rate of {other} varies (z = {z:.1f})."
    return None
