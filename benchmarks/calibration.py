"""The size and power of each test, the directed K's mean, and the coverage of intervals.

Run as: python benchmarks/calibration.py [size] [power] [mean] [coverage]

All four take about 40 minutes on two cores. The exit code is 1 if a test that should hold its
level rejects less than 3% or more than 7% of the time.
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy import stats
from timing import header, row

import dlnr

E = dlnr.Exponential
DENDRITE = dlnr.join_edges(dlnr.datasets.dendrite().network)
HAWKES, POISSON = dlnr.Hawkes(0.11, 0.6, E(0.043)), dlnr.Poisson(0.29)
Test = Callable[[dlnr.PointPattern, int], Any]


def broom(handles: int, length: float) -> dlnr.Network:
    """Branches from one root, each of which splits and meets again."""
    k = 1 + 3 * np.arange(handles)
    edges = np.column_stack([0 * k, k, k, k + 1, k, k + 1, k + 1, k + 2]).reshape(-1, 2)
    return dlnr.Network(None, edges, np.tile([1, 0.7, 1.1, 1.2], handles) * length / 4)


NETWORKS = {
    "out-tree": DENDRITE,
    "in-tree": dlnr.orient(DENDRITE, 0, "toward"),
    "merging": broom(10, 190),
}


def repeat(
    model: dlnr.Model, network: dlnr.Network, test: Test, runs: int, method: str = "inverse"
) -> np.ndarray:
    """Apply a test to independent patterns; each run has seeds of its own."""

    def once(run: int) -> Any:
        warnings.simplefilter("ignore", dlnr.DlnrWarning)
        return test(dlnr.simulate(model, network, method, seed=run), runs + run)

    return np.array(Parallel(-1, max_nbytes=None)(map(delayed(once), range(runs))))


def options(seed: int, nsim: int = 99) -> dict[str, Any]:
    """With 99 or 39 simulations, 5% is a level that a Monte Carlo test can have exactly."""
    return {"nsim": nsim, "seed": seed, "n_jobs": 1, "progress": False}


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


@dataclass(frozen=True)
class Refractory(dlnr.Model):
    """A model that gives only its intensity and a bound."""

    rate: float | None = dlnr.parameter("positive")
    recovery: float | None = dlnr.parameter("positive", start=0.5)

    def intensity(self, history: dlnr.History, t: np.ndarray) -> np.ndarray:
        return self.rate * -np.expm1(-(history.distances.min(initial=np.inf) + t) / self.recovery)

    def bound(self, history: dlnr.History) -> tuple[float, float]:
        return self.rate, np.inf


def covers(model: dlnr.Model, x: dlnr.PointPattern, seed: int) -> np.ndarray:
    """Whether each 95% Wald interval holds the truth. A missing interval does not."""
    truth = {name: item.value for name, item in model.parameters().items()}
    table = dlnr.fit(model.with_values(dict.fromkeys(truth)), x).to_frame()
    return (
        (table["lower"] <= list(truth.values())) & (table["upper"] >= list(truth.values()))
    ).values


def coverage() -> None:
    """Wald intervals, on patterns from each simulator; fewer where a fit takes seconds."""
    trend = dlnr.LogLinear("distance", {"intercept": 0.2, "distance": -0.05})
    sizes = dlnr.ContinuousMarks("size", "norm", {"loc": 1, "scale": 2})
    models = {
        "Poisson, log-linear": dlnr.Poisson(trend),
        "Hawkes, shortest": dlnr.Hawkes(0.8, 0.4, E(2)),
        "Hawkes, split": dlnr.Hawkes(0.8, 0.4, E(2), "split"),
        "Hawkes, log-linear background": dlnr.Hawkes(trend, 0.4, E(2)),
        "Hawkes, gamma": dlnr.Hawkes(0.8, 0.4, dlnr.Gamma(2.5, 6)),
        "Hawkes, power law": dlnr.Hawkes(0.8, 0.4, dlnr.PowerLaw(1.5, 0.1)),
        "Hawkes, log-normal": dlnr.Hawkes(0.8, 0.4, stats.lognorm(0.6, scale=0.3)),
        "Non-linear Hawkes, exp": dlnr.NonlinearHawkes(0.5, -0.8, E(2)),
        "Non-linear Hawkes, softplus": dlnr.NonlinearHawkes(0.3, 0.6, E(2), "softplus"),
        "Self-correcting, shortest": dlnr.SelfCorrecting(0.6, 0.3, 0.2),
        "Self-correcting, all": dlnr.SelfCorrecting(0.6, 0.3, 0.2, "all"),
        "Multitype Hawkes": dlnr.MultitypeHawkes(
            [0.6, 0.4], [[0.3, 0.1], [0.2, 0.25]], E(2), ["a", "b"]
        ),
        "Marked Hawkes": dlnr.Marked(dlnr.Hawkes(0.8, 0.4, E(2)), sizes),
        "A model of one's own": Refractory(2, 0.3),
    }
    header("Model", "Patterns", "Inverse", "Ogata", "Lowest for one parameter")
    for name, model in models.items():
        network = broom(30 if isinstance(model, Refractory) else 200, 8)
        runs = 40 if any(word in name for word in ("gamma", "law", "normal", "own")) else 200
        hits = np.array(
            [repeat(model, network, partial(covers, model), runs, m) for m in ("inverse", "ogata")]
        )
        row(
            name,
            f"2 × {runs}",
            *(f"{100 * v:.0f}%" for v in (*hits.mean(axis=(1, 2)), hits.mean(axis=(0, 1)).min())),
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (size, power, mean, coverage)}
    outcomes = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(False in outcomes)
