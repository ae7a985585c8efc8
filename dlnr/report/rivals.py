"""Rival explanations of one pattern, each fitted and checked alike."""

from dataclasses import dataclass

from dlnr.arrays import Floats
from dlnr.diagnostics.significance.curves import residual_curves
from dlnr.diagnostics.significance.envelope import Envelope, judge_one
from dlnr.diagnostics.significance.ranking import Design
from dlnr.diagnostics.summaries.second_order import k_function
from dlnr.errors import DlnrError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.cautions import fit_cautions
from dlnr.inference.fitting import estimate
from dlnr.inference.replicates import Run
from dlnr.inference.result import Fit
from dlnr.report.catalogue import MODELS

NAMES = ("poisson", "hawkes", "cox", "refractory-poisson", "refractory-hawkes", "refractory-cox")
# Models that only differ in how they explain unevenness often lie this far apart by chance.
CLEAR_AIC = 10.0


@dataclass(frozen=True)
class Rival:
    """A fit, and its `check`, unless it has `doubts` that bar any verdict."""

    fit: Fit
    doubts: tuple[str, ...]
    check: Envelope | None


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
    x: PointPattern, jitter: float | None, r: Floats, alpha: float, run: Run
) -> Rivals:
    """Fit the rivals to a pattern on joined edges, and check each at the residual distances `r`."""
    x, failures = x.with_marks(None), {}
    rivals: dict[str, Rival] = {}
    for name in NAMES:
        ground = rivals.get(name.removeprefix("refractory-"))
        if ground and _is_extreme_field(ground.fit, jitter):
            failures[name] = "The Cox fit goes to extremes, and this slower one would follow it."
            continue
        try:
            rivals[name] = _rival(estimate(MODELS[name], [x]), jitter, r, alpha, run)
        except DlnrError as error:
            failures[name] = str(error)
    return Rivals(dict(sorted(rivals.items(), key=lambda item: item[1].fit.aic)), failures)


def doubts_of(fit: Fit, jitter: float | None) -> tuple[str, ...]:
    """Why no conclusion may be drawn from a fit; empty if there is no reason."""
    return (*fit.problems, *fit_cautions(fit, jitter))


def _is_extreme_field(fit: Fit, jitter: float | None) -> bool:
    field = fit.model.hidden_rate()
    return bool(field and field.sigma and (fit.on_boundary or fit_cautions(fit, jitter)))


def _rival(fit: Fit, jitter: float | None, r: Floats, alpha: float, run: Run) -> Rival:
    if doubts := doubts_of(fit, jitter):
        return Rival(fit, doubts, None)
    curves = residual_curves(fit, False, k_function, r, run)
    return Rival(fit, (), judge_one(curves, Design("erl", alpha, "two.sided")))
