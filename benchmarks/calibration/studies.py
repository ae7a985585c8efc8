"""What fits with `each=` make of patterns whose rates differ."""

import warnings
from functools import partial

import numpy as np

import dlnr
from benchmarks.calibration.common import DENDRITE, E, mean_of
from benchmarks.timing import header, row
from dlnr.inference.fitting import estimate

FIT_RUNS = 200


def cells_of(
    alpha: float, network: dlnr.Network, count: int, rng: np.random.Generator
) -> list[dlnr.PointPattern]:
    """Hawkes patterns with a range of one spacing, whose rates differ by 20%."""
    rates = 0.29 * (1 - alpha) * rng.gamma(25, 1 / 25, count)
    return [dlnr.simulate(dlnr.Hawkes(mu, alpha, E(0.29)), network, seed=rng) for mu in rates]


def preferences(run: int) -> list[float]:
    """Whether AIC prefers Hawkes for Poisson cells, and whether the pooled fit warns."""
    cells = cells_of(0.0, DENDRITE, 6, np.random.default_rng(run))

    def prefers(patterns: list[dlnr.PointPattern], own: bool) -> bool:
        # Unlike `fit`, this spends no time on cautions and the bias.
        hawkes = estimate(dlnr.Hawkes(), patterns, each=("mu",) if own else ())
        return hawkes.aic < estimate(dlnr.Poisson(), patterns, each=("rate",) if own else ()).aic

    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        dlnr.fit(dlnr.Hawkes(), cells)
    return [
        np.mean([prefers([x], own=False) for x in cells]),
        prefers(cells, own=True),
        prefers(cells, own=False),
        any("rates differ" in str(one.message) for one in said),
    ]


def recovery(network: dlnr.Network, count: int, run: int) -> list[float]:
    """The estimate of alpha, its stated bias, whether its interval holds 0.3, and a warning."""
    cells = cells_of(0.3, network, count, np.random.default_rng(run))
    fit = dlnr.fit(dlnr.Hawkes(), cells, each="mu")
    alpha = fit.to_frame().fillna(0).loc["alpha"]
    warned = any("own parameters" in problem for problem in fit.problems)
    return [alpha["estimate"], alpha["bias"], alpha["lower"] <= 0.3 <= alpha["upper"], warned]


def own_rates() -> bool:
    """With own rates, six Poisson cells may prefer Hawkes no more often than one does."""
    header("Hawkes preferred: one cell", "Six, own rates", "Six, one rate", "That fit warns")
    alone, own, *rest = mean_of(preferences, FIT_RUNS)
    row(*map("{:.1%}".format, [alone, own, *rest]))
    header("Patterns", "Points in each", "Mean alpha", "Stated bias", "Coverage", "Warns")
    for count, length, runs in ((6, 1900, FIT_RUNS), (20, 350, 100), (40, 100, 40), (60, 35, 25)):
        line = dlnr.Network(None, [[0, 1]], [length])
        alpha, bias, *shares = mean_of(partial(recovery, line, count), runs)
        row(
            count,
            round(0.29 * length),
            f"{alpha:.3f}",
            f"{bias:.3f}",
            *map("{:.0%}".format, shares),
        )
    return bool(own <= alone + 2 * np.sqrt(alone * (1 - alone) / FIT_RUNS))
