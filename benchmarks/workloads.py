"""Tasks that release 0.2 can run too. `python workloads.py TASK` times one."""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import dlnr

# A task prepares its data, loads the compiled code, and returns the work to be timed.
# That returns numbers, which the two versions must agree on.
Work = Callable[[], list[float]]


def streets(side: int) -> dlnr.Network:
    """A grid of blocks of about length 1, with its crossings moved at random."""
    number = np.arange(side * side).reshape(side, side)
    east, north = (np.column_stack([a[:-1].ravel(), a[1:].ravel()]) for a in (number, number.T))
    crossings = np.column_stack(np.divmod(number.ravel(), side))
    moves = np.random.default_rng(1).uniform(-0.3, 0.3, crossings.shape)
    return dlnr.Network(crossings + moves, np.vstack([east, north]))


def city() -> Work:
    """An envelope of 2,000 points on 16,020 edges, up to 25 blocks."""
    dlnr.envelope_test(dlnr.simulate(dlnr.Poisson(1), streets(4)), nsim=19, kind="erl")
    network, r = streets(90), np.linspace(0, 25, 513)
    x = dlnr.simulate(dlnr.Poisson(2000 / network.total_length), network)
    return lambda: _numbers(dlnr.envelope_test(x, r=r, nsim=99, kind="erl"))


def dendrite_envelope() -> Work:
    """The default envelope."""
    x = dlnr.datasets.dendrite()
    dlnr.envelope_test(x, nsim=19, kind="erl")
    return lambda: _numbers(dlnr.envelope_test(x))


def _numbers(test: dlnr.Envelope) -> list[float]:
    return [test.p_value, *test.observed, *test.lower, *test.upper]


def gamma_fit() -> Work:
    """A Hawkes fit with a gamma kernel, on a line."""
    model, free = dlnr.Hawkes(1, 0.5, dlnr.Gamma(2, 4)), dlnr.Hawkes(kernel=dlnr.Gamma())
    small, x = (dlnr.simulate(model, dlnr.Network(None, [[0, 1]], [n / 2])) for n in (60, 20_000))
    dlnr.fit(dlnr.Hawkes(kernel=dlnr.Gamma(2)), small)
    return lambda: list(dlnr.fit(free, x).params.values())


@dataclass(frozen=True)
class OwnHawkes(dlnr.Model):
    """The Hawkes process as a user would write it."""

    mu: float | None = dlnr.parameter("positive", start=0.2)
    alpha: float | None = dlnr.parameter("nonnegative", start=0.5)
    kappa: float | None = dlnr.parameter("positive", start=0.1)

    def intensity(self, history: dlnr.History, t: np.ndarray) -> np.ndarray:
        """The background, and a term for each ancestor."""
        distances = t[:, None] + history.distances
        return self.mu + self.alpha * self.kappa * np.exp(-self.kappa * distances).sum(axis=1)


def own_model() -> Work:
    """Its fit to the dendrite."""
    dlnr.log_likelihood(OwnHawkes(1, 1, 1), dlnr.datasets.dendrite())
    x = dlnr.datasets.dendrite()
    return lambda: list(dlnr.fit(OwnHawkes(), x).params.values())


if __name__ == "__main__":
    work = globals()[sys.argv[1]]()
    start, start_cpu = time.perf_counter(), time.process_time()
    values = work()
    took, cpu = time.perf_counter() - start, time.process_time() - start_cpu
    print(json.dumps({"seconds": took, "cpu": cpu, "values": values}))
