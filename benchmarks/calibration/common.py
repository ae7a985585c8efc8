"""The networks and models that the calibrations share, and the loop over patterns."""

import os
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from joblib import Parallel, delayed

import dlnr
from benchmarks.timing import header, row

E = dlnr.Exponential
DENDRITE = dlnr.join_edges(dlnr.datasets.dendrite().network)
HAWKES, POISSON = dlnr.Hawkes(0.11, 0.6, E(0.043)), dlnr.Poisson(0.29)
COX = dlnr.Cox(0.29, 0.5, 0.025)
REFRACTORY_HAWKES = dlnr.Refractory(dlnr.Hawkes(0.137, 0.8, E(0.17)), 0.62, 1.4)
REFRACTORY_COX = dlnr.Refractory(dlnr.Cox(0.344, 0.683, 0.054), 0.613, 1.04)
TREND = dlnr.LogLinear("distance", {"intercept": -0.4, "distance": -0.008})
Truth = dlnr.Model | dlnr.Cox | Callable[[dlnr.Network, np.random.Generator], dlnr.PointPattern]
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
    truth: Truth, network: dlnr.Network, test: Test, runs: int, method: str = "inverse"
) -> np.ndarray:
    """Apply a test to independent patterns; each run has seeds of its own."""

    def once(run: int) -> Any:
        warnings.simplefilter("ignore", dlnr.DlnrWarning)
        if callable(truth):
            return test(truth(network, np.random.default_rng(run)), runs + run)
        return test(dlnr.simulate(truth, network, method, seed=run), runs + run)

    return np.array(Parallel(-1, max_nbytes=None)(map(delayed(once), range(runs))))


def options(seed: int, nsim: int = 99) -> dict[str, Any]:
    """With 99 or 39 simulations, 5% is a level that a Monte Carlo test can have exactly."""
    return {"nsim": nsim, "seed": seed, "n_jobs": 1, "progress": False}


def options_for(x: dlnr.PointPattern, seed: int) -> dict[str, Any]:
    """Few simulations cost power, and one segment can afford more."""
    return options(seed, 199 if x.network.n_edges == 1 else 39)


class Table:
    """Prints how often findings are made, and keeps track of whether they all meet their limits.

    A false finding, in brackets, may be made in at most 8% of the patterns, and a plain effect, in
    bold, must be found in over 80%. The variable DLNR_RUNS sets fewer patterns for a quick look.
    """

    def __init__(self, questions: list[str]) -> None:
        self.questions, self.passes = questions, True
        header("Truth", "Network", *questions)

    def add(
        self,
        name: str,
        shape: str,
        draw: Callable[[np.random.Generator], dlnr.PointPattern],
        test: Test,
        false: list[str],
        plain: list[str],
    ) -> None:
        """Run one row."""
        runs = int(os.environ.get("DLNR_RUNS", 500))
        rates, cells = repeat(lambda _, rng: draw(rng), DENDRITE, test, runs).mean(axis=0), []
        for question, rate in zip(self.questions, rates, strict=True):
            form = (
                "[{:.1%}]" if question in false else "**{:.0%}**" if question in plain else "{:.0%}"
            )
            cells.append(form.format(rate))
            self.passes &= bool(
                rate <= 0.08 if question in false else rate > 0.8 or question not in plain
            )
        row(name, shape, *cells)


def tree(forks: int, branch: float) -> dlnr.Network:
    """A binary tree whose branches have one length."""
    child = np.arange(1, 2 ** (forks + 1))
    return dlnr.Network(None, np.column_stack([child // 2, child]), np.full(len(child), branch))


def mean_of(task: Callable[[int], Any], runs: int) -> np.ndarray:
    """The mean outcomes of runs with seeds of their own, without those that are NaN."""

    def batch(first: int) -> list[Any]:
        warnings.simplefilter("ignore", dlnr.DlnrWarning)
        return [task(run) for run in range(first, min(first + 25, runs))]

    done = Parallel(-1, max_nbytes=None)(map(delayed(batch), range(0, runs, 25)))
    outcomes = np.array([outcome for part in done for outcome in part], float)
    return np.ma.masked_invalid(outcomes).mean(axis=0).filled(np.nan)
