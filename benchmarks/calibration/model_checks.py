"""The size and power of the tests of a model, and the directed K's mean."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import dlnr
from benchmarks.calibration.common import (
    COX,
    DENDRITE,
    HAWKES,
    NETWORKS,
    POISSON,
    REFRACTORY_COX,
    REFRACTORY_HAWKES,
    TREND,
    E,
    Test,
    Truth,
    options,
    repeat,
)
from benchmarks.calibration.questions import uneven
from benchmarks.timing import header, row


def envelope(
    null: Any, statistic: Callable[..., Any], x: dlnr.PointPattern, seed: int, nsim: int = 99
) -> float:
    """The p-value of an envelope test."""
    return dlnr.envelope_test(x, null, statistic, **options(seed, nsim)).p_value


def inhomogeneous(x: dlnr.PointPattern, seed: int, nsim: int = 99) -> float:
    """The same with the inhomogeneous K of a fitted trend."""
    trend = dlnr.fit(dlnr.Poisson(dlnr.LogLinear("distance")), x)
    return envelope(None, partial(dlnr.k_function, intensity=trend), x, seed, nsim)


def residual(
    model: Any, refit: bool, x: dlnr.PointPattern, seed: int, nsim: int = 99, r: Any = None
) -> float:
    """The p-value of a fit's residual test."""
    return dlnr.residual_test(dlnr.fit(model, x), refit, r=r, **options(seed, nsim)).p_value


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


def rejections(model: Truth, network: dlnr.Network, test: Test, runs: int) -> float:
    """The percentage of patterns that a test rejects at the 5% level."""
    return 100 * np.mean(repeat(model, network, test, runs) <= 0.05 + 1e-12)


def size() -> bool:
    """Tests of a true model on the dendrite, with 39 simulations."""
    k, few = dlnr.k_function, partial(partial, nsim=39)
    exact = {
        "`envelope_test`, K, given Hawkes null": (HAWKES, few(envelope, HAWKES, k)),
        "`envelope_test`, K, Poisson with estimated rate": (POISSON, few(envelope, None, k)),
        "`envelope_test`, directed K, likewise": (
            POISSON,
            few(envelope, None, dlnr.directed_k_function),
        ),
        "`envelope_test`, K, `Shuffled`, on uneven branches": (
            uneven,
            few(envelope, dlnr.Shuffled(), k),
        ),
        "`residual_test(refit=True)`, Hawkes": (HAWKES, few(residual, dlnr.Hawkes(), True)),
        "`gap_test`, true parameters": (HAWKES, partial(gaps, HAWKES)),
        "`likelihood_ratio_test`, Poisson in Hawkes": (POISSON, ratio),
    }
    inexact = {
        "`envelope_test`, K with a fitted trend": (dlnr.Poisson(TREND), few(inhomogeneous)),
        "`residual_test`, Hawkes": (HAWKES, few(residual, dlnr.Hawkes(), False)),
        "`residual_test`, Cox": (COX, few(residual, dlnr.Cox(), False)),
        "`residual_test`, refractory Cox": (
            REFRACTORY_COX,
            few(residual, dlnr.Refractory(dlnr.Cox()), False),
        ),
        "`gap_test`, estimated parameters": (HAWKES, partial(gaps, dlnr.Hawkes())),
        "`interevent_qq`, estimated parameters": (HAWKES, partial(band, dlnr.Hawkes())),
    }
    header("Test", "Patterns", "Rejected")
    rates = {}
    for name, (truth, test) in (exact | inexact).items():
        runs = 1000 if name in exact else 100 if truth is REFRACTORY_COX else 400
        rates[name] = rejections(truth, DENDRITE, test, runs)
        row(name, runs, f"{rates[name]:.1f}%")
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


def misfit() -> None:
    """Checks of a Hawkes fit where the truth differs at short range, each on 100 patterns."""
    wrong = {
        "Hawkes with a gamma kernel (shape 4, κ = 1)": dlnr.Hawkes(0.15, 0.5, dlnr.Gamma(4, 1)),
        "NonlinearHawkes(−1.1, −0.4, κ = 2)": dlnr.NonlinearHawkes(-1.1, -0.4, E(2)),
        "Refractory Hawkes, as fitted to the dendrite": REFRACTORY_HAWKES,
    }
    check = partial(residual, dlnr.Hawkes(), False)
    checks = [check, partial(check, r=np.linspace(0, 3, 61))]
    checks += [partial(other, dlnr.Hawkes()) for other in (gaps, band)]
    header("Truth", "Residual test", "With r up to 3 only", "Gaps", "Q-Q band")
    for name, model in wrong.items():
        row(name, *(f"{rejections(model, DENDRITE, test, 100):.0f}%" for test in checks))


def mean() -> None:
    """The directed K of 2000 Poisson patterns, with its standard error."""
    r = [5, 20, 50, 100]
    header("Network", *(f"r = {value}" for value in r))
    for shape, network in NETWORKS.items():
        curves = repeat(POISSON, network, lambda x, _: dlnr.directed_k_function(x, r).values, 2000)
        row(shape, *map("{:.3f} ± {:.3f}".format, curves.mean(axis=0), stats.sem(curves)))


def smooth() -> None:
    """`intensity_profile` on 200 patterns whose rate rises most steeply at 40 µm."""

    def rate(distance: np.ndarray) -> np.ndarray:
        return np.exp(-np.maximum(distance - 70, 0) / 300) / (1 + np.exp((40 - distance) / 8))

    def estimates(degree: int, x: dlnr.PointPattern, _: int) -> list[np.ndarray]:
        found = dlnr.intensity_profile(x, degree=degree)
        value, lower, upper = (
            np.interp(at, found.r, y) / rate(at) for y in (found.values, found.lower, found.upper)
        )
        return [value, (lower <= 1) & (upper >= 1)]

    at = np.array([0.0, 5, 10, 20, 40])
    star = dlnr.Network(None, [[0, k] for k in range(1, 16)], np.full(15, 250.0))
    truth = dlnr.Poisson(lambda u: rate(u.root_distance))
    header("Estimate over true rate, and the 95% band's coverage", *(f"{d:g} µm" for d in at))
    for degree in 1, 0:
        means = repeat(truth, star, partial(estimates, degree), 200).mean(axis=0)
        row(f"`degree={degree}`", *map("{:.2f}, {:.0%}".format, *means))
