"""The paper's simulation study of the maximum likelihood estimates."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dlnr.checks import check_choice, check_count
from dlnr.errors import TooFewPointsError
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.fitting import estimate
from dlnr.inference.replicates import Task, replicate
from dlnr.inference.simulation import simulator
from dlnr.models.base import Model
from dlnr.models.hawkes import Hawkes
from dlnr.models.parts.kernels import Exponential
from dlnr.models.self_correcting import SelfCorrecting
from dlnr.phrases import count

GROWTH = 1.5
MODELS: Mapping[str, tuple[Model, tuple[str, ...]]] = {
    "Hawkes": (Hawkes(1, 0.8, Exponential(5)), ("mu", "alpha", "kappa")),
    "self-correcting": (SelfCorrecting(0.4, 0.1), ("mu", "alpha")),
}
_COLUMNS = ["model", "size", "points", "fit", "parameter", "true", "estimate", "status"]
_STATUSES = ["converged", "boundary", "ridge", "not converged", "too few points"]
_ROOT2 = np.sqrt(2)
# The two networks of the paper's Figure 2: vertices, edges and lengths.
_NETWORKS = {
    "left": (
        [
            [0, 4 + 2 * _ROOT2],
            [0, 1 + 2 * _ROOT2],
            [-_ROOT2, 1 + _ROOT2],
            [np.sqrt(7), 1 + _ROOT2],
            [0, 1],
            [0, 0],
        ],
        [[0, 1], [1, 2], [1, 3], [2, 4], [3, 4], [4, 5]],
        [3, 2, 3, 2, 3, 1],
    ),
    "right": (
        [
            [0, 0],
            [0, 2],
            [_ROOT2, 2 + _ROOT2],
            [_ROOT2, 5 + _ROOT2],
            [3 * _ROOT2, 2 + 3 * _ROOT2],
            [-1.5 * _ROOT2, 2 + 1.5 * _ROOT2],
        ],
        [[0, 1], [1, 2], [2, 3], [2, 4], [1, 5]],
        [2, 2, 3, 4, 3],
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class SimulationStudy:
    """The `estimates` of a simulation study on the `network` "left" or "right".

    There is one row for each run, model, size, kind of fit ("joint" or "marginal") and parameter.
    A fit that failed keeps its rows, and its `status` says why.
    """

    network: str
    estimates: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """Means and quartiles over all fits that gave a value, and the count of each status."""
        keys = ["model", "fit", "parameter", "true", "size"]
        groups = self.estimates.groupby(keys)
        table = groups["estimate"].describe()[["mean", "std", "25%", "50%", "75%"]]
        return table.join(groups["status"].value_counts().unstack(fill_value=0)).reset_index()

    def outcomes(self) -> pd.DataFrame:
        """How many fits ended with each status, over all sizes."""
        rows = self.estimates
        fits = rows[(rows["fit"] == "marginal") | (rows["parameter"] == "mu")]
        counts = pd.crosstab([fits["model"], fits["fit"]], fits["status"])
        return (
            counts.reindex(columns=_STATUSES, fill_value=0).rename_axis(columns=None).reset_index()
        )

    def __repr__(self) -> str:
        runs, sizes = self.estimates["run"].nunique(), self.estimates["size"].nunique()
        sizes_of = f"{count(sizes, 'size')} of the {self.network} network"
        return f"<SimulationStudy: {count(runs, 'run')} at {sizes_of}>"

    def _repr_html_(self) -> str:
        return self.summary().to_html(index=False)


def study_network(network: str, size: int) -> Network:
    """A network of the paper's Figure 2, of length 14, times 1.5^(size - 1)."""
    vertices, edges, lengths = map(np.array, _NETWORKS[network])
    return Network(vertices * GROWTH ** (size - 1), edges, lengths * GROWTH ** (size - 1))


def simulation_study(
    network: str = "left",
    sizes: int = 7,
    runs: int = 1000,
    seed: int | None = 1,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> SimulationStudy:
    """Simulate Hawkes and self-correcting patterns on growing networks, and fit each.

    The models are Hawkes(1, 0.8, Exponential(5)) and SelfCorrecting(0.4, 0.1). A marginal fit holds
    all parameters but one at their true values.

    Parameters
    ----------
    network : {"left", "right"}
        The network of the paper's Figure 2 whose branches meet again, or its tree.
    sizes : int
        The number of sizes of the network. Each is 1.5 times as long as the one before.
    runs : int
        The number of patterns for each model and size.
    seed : int or None
        The same seed gives the same estimates, whatever `n_jobs` is.
    n_jobs : int
        The number of workers; -1 for all cores.
    progress : bool, optional
        Whether to show a progress bar. By default, on a terminal or in a notebook.

    Returns
    -------
    SimulationStudy
        Its ``estimates`` has a row for each estimate. ``summary()`` gives means and quartiles, and
        ``outcomes()`` counts the statuses.

    See Also
    --------
    simulate, fit, plot

    References
    ----------
    Rasmussen and Christensen, Section 7.1, for the design of the study.

    Examples
    --------
    >>> simulation_study(sizes=1, runs=2, n_jobs=1)
    <SimulationStudy: 2 runs at 1 size of the left network>
    """
    check_choice("network", network, _NETWORKS)
    check_count("sizes", sizes)
    check_count("runs", runs)
    results = replicate(partial(_task, network, sizes), runs, seed, n_jobs, progress, "Simulating")
    rows = [(run, *row) for run, result in enumerate(results) for row in result]
    return SimulationStudy(network, pd.DataFrame(rows, columns=["run", *_COLUMNS]))


def _task(network: str, sizes: int) -> Task[list[tuple[Any, ...]]]:
    draws = {
        (name, size): simulator(model, study_network(network, size))
        for name, (model, _) in MODELS.items()
        for size in range(1, sizes + 1)
    }

    def once(rng: np.random.Generator) -> list[tuple[Any, ...]]:
        rows = []
        for (name, size), draw in draws.items():
            x, (model, free) = draw(rng), MODELS[name]
            for kind, group in [("joint", free), *(("marginal", (one,)) for one in free)]:
                rows += [(name, size, len(x), kind, *row) for row in _estimates(model, group, x)]
        return rows

    return once


def _estimates(model: Model, free: tuple[str, ...], x: PointPattern) -> list[tuple[Any, ...]]:
    try:
        result = estimate(model.with_values(dict.fromkeys(free)), [x])
        values, status = result.params, result.status
    except TooFewPointsError:
        values, status = dict.fromkeys(free, np.nan), "too few points"
    truth = model.parameters()
    return [(name, truth[name].value, values[name], status) for name in free]
