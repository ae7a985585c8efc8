"""Envelopes against spatstat and GET, on the same data and the same r. Needs R."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from rpy2 import robjects
from timing import duration, header, row, seconds, versus

import dlnr
from dlnr.diagnostics.summaries.second_order import k_curves


def spatstat_per_curve(lpp: object, r: np.ndarray, nsim: int) -> float:
    """Time `envelope(linearK)`."""
    timer = robjects.r(Path(__file__).with_name("envelope.R").read_text())
    return timer(lpp, robjects.FloatVector(r), nsim)[0]


def per_curve(x: dlnr.PointPattern, nsim: int, n_jobs: int, **options: object) -> float:
    """Time the whole test: simulation, K and ranking."""
    test = partial(dlnr.envelope_test, x, n_jobs=n_jobs, progress=False, **options)
    test(nsim=19)
    return seconds(partial(test, nsim=nsim)) / (nsim + 1)


def around(peer: Callable[[], float], x: dlnr.PointPattern, nsim: int) -> tuple[float, ...]:
    """The time per curve of a peer, and of dlnr on two cores and on one.

    The machine's speed drifts, so dlnr's are medians of runs before the peer's and after it.
    """
    before = [[per_curve(x, nsim, n_jobs) for n_jobs in (2, 1)] for _ in range(2)]
    theirs = peer()
    after = [[per_curve(x, nsim, n_jobs) for n_jobs in (2, 1)] for _ in range(2)]
    return theirs, *np.median(before + after, axis=0)


def profile(x: dlnr.PointPattern, r: np.ndarray) -> None:
    """Print where the time of a curve goes, on one core."""
    rate = dlnr.Poisson(len(x) / x.network.total_length)
    patterns = [dlnr.simulate(rate, x.network, seed=seed) for seed in range(2000)]
    pairs = np.mean([(dlnr.distances(one) <= r[-1]).sum() - len(one) for one in patterns[:50]])
    curves = np.array([dlnr.k_function(one, r).values for one in patterns])
    tasks = {
        "The whole test": lambda: dlnr.envelope_test(x, nsim=1999, n_jobs=1, progress=False),
        "K": lambda: [k_curves(patterns[k : k + 32], r) for k in range(0, len(patterns), 32)],
        "Ranking": lambda: dlnr.global_envelope(curves[0], curves[1:], r),
    }
    rounds = [[seconds(task) / len(patterns) for task in tasks.values()] for _ in range(5)]
    whole, k, ranking = np.median(rounds, axis=0)
    header("A curve of the dendrite", "K", "Ranking", "Drawing the points, and the rest")
    row(*map(duration, (whole, k, ranking, whole - k - ranking)))
    print(f"\nK takes {1e9 * k / pairs:.1f} ns for each of {pairs:,.0f} pairs within r.")


def main() -> None:
    """Print the table."""
    warnings.filterwarnings("ignore", r"With \d+ simulations", dlnr.DlnrWarning)
    x = dlnr.datasets.dendrite()
    r = dlnr.k_function(x).r
    dlnr.r.k_function(x[:9])  # Loads spatstat.
    lpp = robjects.r("spatstat.data::dendrite")
    plain, two, one = around(partial(spatstat_per_curve, lpp, r, 9), x, 4999)
    joined = spatstat_per_curve(dlnr.r.to_lpp(dlnr.join_edges(x)), r, 19)
    header("Task", "dlnr", "Peer", "Peer's time", "Ratio")
    versus("Dendrite envelope, per curve, two cores", two, "spatstat", plain)
    versus("The same on one core", one, "spatstat", plain)
    versus("The same on two cores", two, "spatstat, joined edges", joined)
    bridged = per_curve(x, 19, 1, statistic=dlnr.r.k_function)
    versus("The same with curves from the bridge, one core", bridged, "spatstat", plain)

    streets = dlnr.r.call("runiflpp", 500, dlnr.r.dataset("chicago").network, seed=1)
    in_r = partial(spatstat_per_curve, dlnr.r.to_lpp(streets), dlnr.k_function(streets).r, 9)
    theirs, two, one = around(in_r, streets, 499)
    versus("Chicago, 500 points, per curve, two cores", two, "spatstat", theirs)
    versus("The same on one core", one, "spatstat", theirs)

    test = dlnr.envelope_test(x, progress=False)
    curves = test.observed, test.simulated, test.r
    if dlnr.r.doctor().has_get:
        ours, theirs = (seconds(lambda e=e: e.global_envelope(*curves), 3) for e in (dlnr, dlnr.r))
        versus("Rank test of 5000 × 513 curves", ours, "GET", theirs)
    else:
        print("GET is not installed, so the rank test is not compared.")

    profile(x, r)
    fit = dlnr.fit(dlnr.Hawkes(), x)
    took = seconds(lambda: dlnr.residual_test(fit, refit=True, nsim=999, progress=False))
    print(f"Refitted residual test, 999 simulations, with starting the workers: {took:.1f} s")


if __name__ == "__main__":
    main()
