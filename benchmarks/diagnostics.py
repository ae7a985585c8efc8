"""Envelopes against spatstat and GET, on the same data and the same r. Needs R."""

import warnings
from pathlib import Path

import numpy as np
from rpy2 import robjects
from timing import header, seconds, versus

import dlnr


def spatstat_per_curve(lpp: object, r: np.ndarray, nsim: int) -> float:
    """Time `envelope(linearK)`."""
    timer = robjects.r(Path(__file__).with_name("envelope.R").read_text())
    return timer(lpp, robjects.FloatVector(r), nsim)[0]


def per_curve(x: dlnr.PointPattern, nsim: int, n_jobs: int, **options: object) -> float:
    """Time the whole test: simulation, K and ranking."""
    dlnr.envelope_test(x, nsim=19, n_jobs=n_jobs, progress=False, **options)
    test = lambda: dlnr.envelope_test(x, nsim=nsim, n_jobs=n_jobs, progress=False, **options)  # noqa: E731
    return seconds(test, 3 if nsim > 100 else 1) / (nsim + 1)


def main() -> None:
    """Print the table."""
    warnings.filterwarnings("ignore", "With 19 simulations", dlnr.DlnrWarning)
    x = dlnr.datasets.dendrite()
    r = dlnr.k_function(x).r
    dlnr.r.k_function(x[:9])  # Loads spatstat.
    plain = spatstat_per_curve(robjects.r("spatstat.data::dendrite"), r, 9)
    joined = spatstat_per_curve(dlnr.r.to_lpp(dlnr.join_edges(x)), r, 19)
    two, one = per_curve(x, 4999, 2), per_curve(x, 4999, 1)
    header("Task", "dlnr", "Peer", "Peer's time", "Ratio")
    versus("Dendrite envelope, per curve, two cores", two, "spatstat", plain)
    versus("The same on one core", one, "spatstat", plain)
    versus("The same on two cores", two, "spatstat, joined edges", joined)
    bridged = per_curve(x, 19, 1, statistic=dlnr.r.k_function)
    versus("The same with curves from the bridge, one core", bridged, "spatstat", plain)

    streets = dlnr.r.call("runiflpp", 500, dlnr.r.dataset("chicago").network, seed=1)
    theirs = spatstat_per_curve(dlnr.r.to_lpp(streets), dlnr.k_function(streets).r, 9)
    versus(
        "Chicago, 500 points, per curve, two cores", per_curve(streets, 299, 2), "spatstat", theirs
    )
    versus("The same on one core", per_curve(streets, 299, 1), "spatstat", theirs)

    test = dlnr.envelope_test(x, progress=False)
    curves = test.observed, test.simulated, test.r
    if dlnr.r.doctor().has_get:
        ours, theirs = (seconds(lambda e=e: e.global_envelope(*curves), 3) for e in (dlnr, dlnr.r))
        versus("Rank test of 5000 × 513 curves", ours, "GET", theirs)
    else:
        print("GET is not installed, so the rank test is not compared.")

    pairs = (dlnr.distances(x) <= r[-1]).sum() - len(x)
    alone = seconds(lambda: dlnr.k_function(x, r), 300)
    print(f"\nK of the dendrite: {1e3 * alone:.2f} ms")
    print(f"That is {1e9 * alone / pairs:.1f} ns for each of {pairs:,} pairs within r")
    fit = dlnr.fit(dlnr.Hawkes(), x)
    took = seconds(lambda: dlnr.residual_test(fit, refit=True, nsim=999, progress=False))
    print(f"Refitted residual test, 999 simulations, with starting the workers: {took:.1f} s")


if __name__ == "__main__":
    main()
