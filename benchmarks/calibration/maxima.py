"""Whether fits find the highest peak of the likelihood, and whether they trust a chance one."""

from functools import partial

import numpy as np

import dlnr
from benchmarks.calibration.common import (
    DENDRITE,
    HAWKES,
    POISSON,
    REFRACTORY_COX,
    REFRACTORY_HAWKES,
    TREND,
    E,
    repeat,
)
from benchmarks.timing import header, row
from tests.multistart import highest

FREE_TREND, TYPES = dlnr.LogLinear("distance"), ["a", "b", "c"]
WEAK = dlnr.Hawkes(0.27, 0.05, E(5))
# The model that is fitted, the truth, and the number of patterns.
CASES = {
    "Hawkes, on weak clusters": (dlnr.Hawkes(), WEAK, 100),
    "Hawkes with a trend": (dlnr.Hawkes(FREE_TREND), dlnr.Hawkes(TREND, 0.05, E(5)), 50),
    "Hawkes, gamma kernel": (
        dlnr.Hawkes(kernel=dlnr.Gamma()),
        dlnr.Hawkes(0.2, 0.3, dlnr.Gamma(3, 2)),
        10,
    ),
    "Hawkes, power law": (
        dlnr.Hawkes(kernel=dlnr.PowerLaw()),
        dlnr.Hawkes(0.2, 0.3, dlnr.PowerLaw(1, 1)),
        10,
    ),
    "Multitype Hawkes": (
        dlnr.MultitypeHawkes(),
        dlnr.MultitypeHawkes(0.08, 0.05, E(0.5), TYPES),
        50,
    ),
    "Multitype Hawkes, on Poisson": (
        dlnr.MultitypeHawkes(),
        dlnr.MultitypeHawkes(0.1, 0, E(1), TYPES),
        50,
    ),
    "Non-linear Hawkes, on weak clusters": (dlnr.NonlinearHawkes(), WEAK, 20),
    "Self-correcting": (
        dlnr.SelfCorrecting(baseline=None),
        dlnr.SelfCorrecting(0.03, 0.1, -1.2),
        20,
    ),
    "Refractory Poisson, on Poisson": (dlnr.Refractory(dlnr.Poisson()), POISSON, 50),
    "Refractory Hawkes": (dlnr.Refractory(dlnr.Hawkes()), REFRACTORY_HAWKES, 50),
    "Refractory Hawkes, on Hawkes": (dlnr.Refractory(dlnr.Hawkes()), HAWKES, 50),
    "Cox, on Hawkes": (dlnr.Cox(), HAWKES, 20),
    "Cox, on weak clusters": (dlnr.Cox(), WEAK, 100),
    "Refractory Cox": (dlnr.Refractory(dlnr.Cox()), REFRACTORY_COX, 4),
}


def shortfall(model: dlnr.Model, x: dlnr.PointPattern, seed: int) -> float:
    """How far the fit's log-likelihood is below the best from 16 other starts."""
    return highest(model, x) - dlnr.fit(model, x).log_likelihood


def beats_poisson(model: dlnr.Model, x: dlnr.PointPattern, seed: int) -> tuple[bool, bool]:
    """Whether a fit's AIC is 2 below Poisson's, and whether it is so without a warning."""
    fit = dlnr.fit(model, x)
    better = fit.aic < dlnr.fit(dlnr.Poisson(), x).aic - 2
    return better, better and not fit.problems


def maxima() -> None:
    """Each built-in model's fit against a dense multi-start."""
    header("Fit", "Patterns", "Missed by over 0.5", "Largest miss")
    for name, (model, truth, runs) in CASES.items():
        misses = repeat(truth, DENDRITE, partial(shortfall, model), runs)
        row(name, runs, int((misses > 0.5).sum()), f"{max(misses.max(), 0):.2f}")
    header("On 100 Poisson patterns", "AIC 2 below Poisson's", "The same without a warning")
    for name, kernel in ("Hawkes", E()), ("Hawkes, gamma kernel", dlnr.Gamma()):
        rates = repeat(POISSON, DENDRITE, partial(beats_poisson, dlnr.Hawkes(kernel=kernel)), 100)
        row(name, *(f"{rate:.0%}" for rate in np.mean(rates, axis=0)))
