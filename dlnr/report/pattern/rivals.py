"""Rival explanations of one pattern, each fitted and checked alike."""

from collections.abc import Mapping
from dataclasses import dataclass

from dlnr.arrays import Floats
from dlnr.diagnostics.significance.curves import residual_curves
from dlnr.diagnostics.significance.envelope import CombinedEnvelope, Envelope, single_envelope
from dlnr.diagnostics.significance.ranking import EnvelopeOptions
from dlnr.diagnostics.summaries.second_order import k_function
from dlnr.errors import DlnrError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.cautions import fit_cautions
from dlnr.inference.fitting import estimate
from dlnr.inference.replicates import Run
from dlnr.inference.result import Fit
from dlnr.report.catalogue import MODELS, RANDOM_RATE, RIVALS, Options
from dlnr.report.fits import CLEAR_AIC, doubts_of
from dlnr.report.progress import Announce


@dataclass(frozen=True)
class Rival:
    """A fit, and its `check`, unless it has `doubts` that bar any verdict."""

    fit: Fit
    doubts: tuple[str, ...]
    check: Envelope | CombinedEnvelope | None


@dataclass(frozen=True)
class Rivals:
    """The rivals by name, with the lowest AIC first, and why others could not be fitted."""

    by_name: dict[str, Rival]
    failures: dict[str, str]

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


def compare_rivals(
    x: PointPattern,
    jitter: float | None,
    r: Floats,
    alpha: float,
    run: Run,
    checked: Mapping[str, Envelope | CombinedEnvelope],
    announce: Announce,
) -> Rivals:
    """Fit the rivals to a pattern on joined edges, and check each at the residual distances `r`.

    A model that was `checked` before keeps that test, so that it has one p-value in the report.
    """
    x, failures = x.with_marks(None), {}
    rivals: dict[str, Rival] = {}
    for name, effects in RIVALS.items():
        simpler = [one.fit for k, one in rivals.items() if set(RIVALS[k]) < set(effects)]
        if RANDOM_RATE in effects and any(_is_extreme_field(fit, jitter) for fit in simpler):
            failures[name] = "The Cox fit goes to extremes, and this slower one would follow it."
            continue
        announce(f"Fitting and checking the rival {name}")
        try:
            fit = estimate(MODELS[name].build(Options()), [x])
            if doubts := doubts_of(fit, jitter):
                rivals[name] = Rival(fit, doubts, None)
            else:
                rivals[name] = Rival(fit, (), checked.get(name) or _check(fit, r, alpha, run))
        except DlnrError as error:
            failures[name] = str(error)
    return Rivals(dict(sorted(rivals.items(), key=lambda item: item[1].fit.aic)), failures)


def _check(fit: Fit, r: Floats, alpha: float, run: Run) -> Envelope:
    curves = residual_curves(fit, False, k_function, r, run)
    return single_envelope(curves, EnvelopeOptions("erl", alpha, "two.sided"))


def _is_extreme_field(fit: Fit, jitter: float | None) -> bool:
    field = fit.model.hidden_rate()
    return bool(field and field.sigma and (fit.on_boundary or fit_cautions(fit, jitter)))
