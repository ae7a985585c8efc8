"""The Hawkes process with a million points on one edge, against hawkesbook and tick."""

import hawkesbook
import numpy as np
from tick.hawkes import SimuHawkesExpKernels
from timing import header, seconds, versus

import dlnr

MU, ALPHA, KAPPA, LENGTH = 1.0, 0.5, 2.0, 500_000.0


def simulate_in_tick() -> None:
    """The same process."""
    SimuHawkesExpKernels([[ALPHA]], [[KAPPA]], [MU], LENGTH, seed=1, verbose=False).simulate()


def main() -> None:
    """Print the table, after checking that the peers compute the same."""
    model = dlnr.Hawkes(MU, ALPHA, dlnr.Exponential(KAPPA))
    line = dlnr.Network(None, [[0, 1]], [LENGTH])
    x = dlnr.simulate(model, line)
    times, theta = x.offset.copy(), np.array([MU, ALPHA * KAPPA, KAPPA])
    ours, theirs = (
        dlnr.log_likelihood(model, x),
        hawkesbook.exp_log_likelihood(times, LENGTH, theta),
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-10)
    best = dlnr.fit(dlnr.Hawkes(), x).log_likelihood
    assert (
        best
        >= hawkesbook.exp_log_likelihood(times, LENGTH, hawkesbook.exp_mle(times, LENGTH)) - 1e-4
    )

    fresh = [x[:] for _ in range(8)]  # A pattern remembers how it cuts its network.
    peer = seconds(lambda: hawkesbook.exp_log_likelihood(times, LENGTH, theta), 20)
    header("Task", "dlnr", "Peer", "Peer's time", "Ratio")
    versus("Log-likelihood", seconds(lambda: dlnr.log_likelihood(model, x), 20), "hawkesbook", peer)
    first = seconds(lambda: dlnr.log_likelihood(model, fresh.pop()), 5)
    versus("The same at a pattern's first use", first, "hawkesbook", peer)
    fitting = seconds(lambda: dlnr.fit(dlnr.Hawkes(), fresh.pop()), 3)
    versus("Fit", fitting, "hawkesbook", seconds(lambda: hawkesbook.exp_mle(times, LENGTH), 3))
    peer = seconds(simulate_in_tick, 5)
    for method in ("inverse", "ogata"):
        took = seconds(lambda method=method: dlnr.simulate(model, line, method), 5)
        versus(f"Simulation, {method}", took, "tick", peer)


if __name__ == "__main__":
    main()
