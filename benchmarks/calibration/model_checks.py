"""The size and power of the tests of a model, and the directed K's mean."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import dlnr
from benchmarks.calibration.common import (
    DENDRITE,
    HAWKES,
    NETWORKS,
    POISSON,
    E,
    Test,
    options,
    repeat,
)
from benchmarks.timing import header, row


def envelope(
    null: dlnr.Model | None, statistic: Callable[..., Any], x: dlnr.PointPattern, seed: int
) -> float:
    """The p-value of an envelope test."""
    return dlnr.envelope_test(x, null, statistic, **options(seed)).p_value


def residual(refit: bool, x: dlnr.PointPattern, seed: int, r: Any = None) -> float:
    """The p-value of a Hawkes fit's residual test."""
    return dlnr.residual_test(dlnr.fit(dlnr.Hawkes(), x), refit, r=r, **options(seed)).p_value


def gaps(model: dlnr.Model, x: dlnr.PointPattern, seed: int) -> float:
    """The p-value of the gap test, after estimating what the model leaves out."""
    return dlnr.gap_test(dlnr.fit(model, x)).p_value


def band(model: dlnr.Model, x: dlnr.PointPattern, seed: int) -> float:
    """The same of the Q-Q band."""
    stretched = dlnr.residuals(dlnr.fit(model, x).model, x)
    return dlnr.interevent_qq(stretched, **options(seed)).band.p_value


def ratio(x: dlnr.PointPattern, seed: int) -> float:
    """The p-value of Poisson against Hawkes."""
    fits = dlnr.fit(dlnr.Poisson(), x), dlnr.fit(dlnr.Hawkes(), x)
    return dlnr.likelihood_ratio_test(*fits, **options(seed, 39)).p_value


def rejections(model: dlnr.Model, network: dlnr.Network, test: Test, runs: int) -> float:
    """The percentage of patterns that a test rejects at the 5% level."""
    return 100 * np.mean(repeat(model, network, test, runs) <= 0.05 + 1e-12)


def size() -> bool:
    """Tests of a true model on the dendrite."""
    exact = {
        "`envelope_test`, K, given Hawkes null": (
            HAWKES,
            partial(envelope, HAWKES, dlnr.k_function),
        ),
        "`envelope_test`, K, Poisson with estimated rate": (
            POISSON,
            partial(envelope, None, dlnr.k_function),
        ),
        "`envelope_test`, directed K, likewise": (
            POISSON,
            partial(envelope, None, dlnr.directed_k_function),
        ),
        "`residual_test(refit=True)`": (HAWKES, partial(residual, True)),
        "`gap_test`, true parameters": (HAWKES, partial(gaps, HAWKES)),
        "`likelihood_ratio_test`, Poisson in Hawkes": (POISSON, ratio),
    }
    inexact = {
        "`residual_test(refit=False)`": (HAWKES, partial(residual, False)),
        "`gap_test`, estimated parameters": (HAWKES, partial(gaps, dlnr.Hawkes())),
        "`interevent_qq`, estimated parameters": (HAWKES, partial(band, dlnr.Hawkes())),
    }
    header("Test", "Rejected of 1000")
    rates = {}
    for name, (model, test) in (exact | inexact).items():
        rates[name] = rejections(model, DENDRITE, test, 1000)
        row(name, f"{rates[name]:.1f}%")
    return all(3 <= rates[name] <= 7 for name in exact)


def power() -> None:
    """Tests of a false model, each on 200 patterns."""
    alternatives = {
        "Hawkes(0.25, 0.12, κ = 1)": dlnr.Hawkes(0.25, 0.12, E(1)),
        "Hawkes(0.22, 0.25, κ = 0.1)": dlnr.Hawkes(0.22, 0.25, E(0.1)),
        "SelfCorrecting(0.01, 0.033, −1.2)": dlnr.SelfCorrecting(0.01, 0.033, -1.2),
        "SelfCorrecting(0.03, 0.1, −1.2)": dlnr.SelfCorrecting(0.03, 0.1, -1.2),
    }
    functions = (dlnr.k_function, dlnr.directed_k_function, dlnr.pair_correlation)
    header("Truth", "Network", "K", "Directed K", "Pair correlation", "Gaps", "Likelihood ratio")
    for name, model in alternatives.items():
        is_hawkes = isinstance(model, dlnr.Hawkes)
        for shape, network in NETWORKS.items():
            if is_hawkes or shape != "in-tree":
                tests = [
                    *(partial(envelope, None, f) for f in functions),
                    partial(gaps, dlnr.Poisson()),
                ]
                rates = [
                    rejections(model, network, test, 200) for test in tests + [ratio] * is_hawkes
                ]
                row(name, shape, *(f"{rate:.0f}%" for rate in rates), *["–"] * (not is_hawkes))
    wrong = {
        "Hawkes with a gamma kernel (shape 4, κ = 1)": dlnr.Hawkes(0.15, 0.5, dlnr.Gamma(4, 1)),
        "NonlinearHawkes(−1.1, −0.4, κ = 2)": dlnr.NonlinearHawkes(-1.1, -0.4, E(2)),
    }
    checks = [partial(residual, False), partial(residual, True)]
    checks.append(partial(residual, True, r=np.linspace(0, 3, 61)))
    checks += [partial(check, dlnr.Hawkes()) for check in (gaps, band)]
    header("Truth", "Residual test", "With refit", "With refit, r up to 3", "Gaps", "Q-Q band")
    for name, model in wrong.items():
        row(name, *(f"{rejections(model, DENDRITE, test, 200):.0f}%" for test in checks))


def mean() -> None:
    """The directed K of 2000 Poisson patterns, with its standard error."""
    r = [5, 20, 50, 100]
    header("Network", *(f"r = {value}" for value in r))
    for shape, network in NETWORKS.items():
        curves = repeat(POISSON, network, lambda x, _: dlnr.directed_k_function(x, r).values, 2000)
        row(shape, *map("{:.3f} ± {:.3f}".format, curves.mean(axis=0), stats.sem(curves)))
