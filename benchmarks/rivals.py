"""The rival models' fits and `findings`: against a Hawkes fit, and at larger sizes.

Times are CPU times.
"""

import resource
from collections.abc import Callable
from functools import partial
from time import process_time

import numpy as np
from timing import duration, header, in_own_process, ratio, row, seconds

import dlnr

TASKS: dict[str, Callable[[dlnr.PointPattern], object]] = {
    "Hawkes fit": partial(dlnr.fit, dlnr.Hawkes()),
    "Cox fit": partial(dlnr.fit, dlnr.Cox()),
    "Refractory Hawkes fit": partial(dlnr.fit, dlnr.Refractory(dlnr.Hawkes())),
    "Refractory Cox fit": partial(dlnr.fit, dlnr.Refractory(dlnr.Cox())),
    "`findings`": partial(dlnr.findings, progress=False),
}


def dendrites(count: int) -> dlnr.PointPattern:
    """Spines on copies of the dendrite, drawn from its refractory Cox fit."""
    x = dlnr.datasets.dendrite()
    shifts = x.network.n_vertices * np.arange(count)[:, None, None]
    edges = (x.network.edges + shifts).reshape(-1, 2)
    network = dlnr.Network(None, edges, np.tile(x.network.lengths, count))
    return dlnr.simulate(dlnr.fit(dlnr.Refractory(dlnr.Cox()), x), network)


def on_dendrite(name: str) -> float:
    """The best of a few runs, each on a pattern of which nothing is remembered."""
    fresh = [dlnr.datasets.dendrite() for _ in range(3 if name == "Refractory Cox fit" else 7)]
    return seconds(lambda: TASKS[name](fresh.pop()), len(fresh), process_time)


def at_size(name: str, x: dlnr.PointPattern) -> tuple[float, float]:
    """The time, and the memory in MB that the libraries and the compiled code took before."""
    TASKS[name](dlnr.datasets.dendrite())
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return seconds(lambda: TASKS[name](x), clock=process_time), before


def main() -> None:
    """Print the table. The work is in other processes, which would inherit this one's peak."""
    sizes = (10, 100)
    patterns = [in_own_process(dendrites, size)[0] for size in sizes]
    larger = [name for size in sizes for name in (f"{size} times the size", "Added memory")]
    header("Task", "Dendrite", "In Hawkes fits", *larger)
    times = in_own_process(_all_on_dendrite)[0]
    for name, time in times.items():
        cells = []
        for x in patterns:
            (took, before), peak = in_own_process(at_size, name, x)
            cells += [duration(took), f"{peak - before:.0f} MB"]
        row(name, duration(time), ratio(time, times["Hawkes fit"]), *cells)


def _all_on_dendrite() -> dict[str, float]:
    return {name: on_dendrite(name) for name in TASKS}


if __name__ == "__main__":
    main()
