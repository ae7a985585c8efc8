"""The heat-kernel estimate: against spatstat, on growing networks, and as a test of hot spots.

Run it as `python benchmarks/density.py`. The comparison needs R.
"""

from functools import partial

import numpy as np
from timing import duration, header, row, seconds, versus

import dlnr


def against_spatstat() -> None:
    from rpy2 import robjects  # noqa: PLC0415

    in_r = robjects.r("function(s) spatstat.linnet::density.lpp(spatstat.data::chicago, s)")
    x = dlnr.r.dataset("chicago")
    header("Task", "dlnr", "Peer", "Time", "Ratio")
    for sigma in (50.0, 100.0, 200.0):
        # Each run gets a new network, so that nothing is remembered from the one before.
        ours = min(seconds(partial(dlnr.density, _fresh(x), sigma)) for _ in range(5))
        versus(
            f"chicago, sigma {sigma:g} feet", ours, "density.lpp", seconds(partial(in_r, sigma), 2)
        )
    header("spatstat's mesh", "Largest difference, as a share of the peak")
    estimate = dlnr.density(x, 50)
    for step in (3.0, 1.5):
        theirs = dlnr.r.call("density.lpp", x, 50.0, dx=step)
        gap = np.abs(theirs.values - estimate(theirs.places)).max() / estimate.values.max()
        row(f"{step:g} feet", f"{gap:.2%}")


def _fresh(x: dlnr.PointPattern) -> dlnr.PointPattern:
    return dlnr.PointPattern(dlnr.Network(x.network.vertices, x.network.edges), x.edge, x.offset)


def tree(size: int) -> np.ndarray:
    heads = np.arange(1, size + 1)
    return np.column_stack([(heads - 1) // 2, heads])


def streets(size: int) -> np.ndarray:
    corner = np.arange(int(np.sqrt(size / 2)) ** 2).reshape(int(np.sqrt(size / 2)), -1)
    pairs = [(corner[:-1], corner[1:]), (corner[:, :-1], corner[:, 1:])]
    return np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs])


def growth() -> None:
    header("Network", "Edges", "Time", "Per edge")
    for shape, sizes in (tree, (10**4, 10**5, 10**6)), (streets, (10**3, 10**4, 10**5)):
        for size in sizes:
            edges = shape(size)
            lengths = np.random.default_rng(1).uniform(0.5, 1.5, len(edges))
            x = dlnr.simulate(dlnr.Poisson(0.5), dlnr.Network(None, edges, lengths))
            taken = seconds(partial(dlnr.density, x, 5))
            row(
                shape.__name__,
                f"{len(edges):,}",
                duration(taken),
                f"{1e6 * taken / len(edges):.1f} µs",
            )


def false_hot_spots(runs: int = 400) -> None:
    network, model = dlnr.join_edges(dlnr.datasets.dendrite().network), dlnr.Poisson(0.29)
    header("Null", f"Share of {runs} Poisson patterns with a hot spot at the 5% level")
    for name, null in ("The true rate", model), ("The default, n / L", None):
        found = [
            dlnr.hot_spots(dlnr.simulate(model, network, seed=k), 20, null, 39, runs + k, 1)
            for k in range(runs)
        ]
        row(name, f"{np.mean([spots.envelope.outside.any() for spots in found]):.1%}")


if __name__ == "__main__":
    dlnr.density(dlnr.datasets.dendrite(), 10)  # Compiles, or loads the machine code.
    if dlnr.r.doctor().has_spatstat:
        against_spatstat()
    growth()
    false_hot_spots()
