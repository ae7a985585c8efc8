"""How often each of `findings` is found, where it is false and where it is true."""

from functools import partial

import numpy as np

import dlnr
from benchmarks.calibration.common import (
    COX,
    DENDRITE,
    NETWORKS,
    POISSON,
    REFRACTORY_COX,
    E,
    Truth,
    options,
    repeat,
)
from benchmarks.timing import header, row
from dlnr.geometry.snap import jitter

RUNS = 500
QUESTIONS = ["trend", "branches_differ", "clusters", "repels"]
SHAPES = {
    "out-tree": DENDRITE,
    "in-tree": NETWORKS["in-tree"],
    "segments": dlnr.Network(
        None, np.arange(2 * DENDRITE.n_edges).reshape(-1, 2), DENDRITE.lengths
    ),
}


def uneven(
    network: dlnr.Network, rng: np.random.Generator, variation: float = 0.4, slope: float = 0.0
) -> dlnr.PointPattern:
    """Branches with gamma rates, times a trend. There are 560 points on average."""
    rates = (
        rng.gamma(variation**-2, variation**2, network.n_edges)
        if variation
        else np.ones(network.n_edges)
    )
    many = dlnr.simulate(dlnr.Poisson(3), network, seed=rng)
    tilt = np.exp(slope * many.root_distance)
    return many[rng.random(len(many)) < 0.29 / 3 * rates[many.edge] * tilt / tilt.mean()]


def symmetric(network: dlnr.Network, rng: np.random.Generator) -> dlnr.PointPattern:
    """1.5 points for each unseen centre. Three uniform steps make a nearly normal one, of sd 3."""
    centres = dlnr.simulate(dlnr.Poisson(0.29 / 1.5), network, seed=rng)
    x = centres[np.repeat(np.arange(len(centres)), rng.poisson(1.5, len(centres)))]
    for seed in rng.integers(2**32, size=3):
        x = jitter(x, 3, int(seed))
    return x


def backward(network: dlnr.Network, rng: np.random.Generator) -> dlnr.PointPattern:
    """A Hawkes process that runs against the directions."""
    turned = dlnr.Network(None, network.edges[:, ::-1], network.lengths)
    x = dlnr.simulate(dlnr.Hawkes(0.15, 0.5, E(0.5)), turned, seed=rng)
    return dlnr.PointPattern(network, x.edge, network.lengths[x.edge] - x.offset)


# Each truth, with the questions whose answer is no by construction.
TRUTHS: dict[str, tuple[Truth, list[str]]] = {
    "Poisson": (POISSON, QUESTIONS),
    "Trend": (partial(uneven, variation=0, slope=-0.008), QUESTIONS[1:]),
    "Uneven branches": (uneven, ["trend", "clusters", "repels"]),
    "Both": (partial(uneven, slope=-0.008), ["clusters", "repels"]),
    "Cox": (COX, ["trend", "repels"]),
    "Symmetric clusters": (symmetric, ["trend", "repels"]),
    "Hawkes, backward": (backward, ["repels"]),
    "Refractory Poisson": (dlnr.Refractory(dlnr.Poisson(0.35), 0.613, 1.04), ["clusters"]),
    "Refractory Cox": (REFRACTORY_COX, []),
}


def found(x: dlnr.PointPattern, seed: int) -> list[bool]:
    """What `findings` finds."""
    return dlnr.findings(x, **options(seed)).loc[QUESTIONS, "found"].tolist()


def findings() -> bool:
    """Each finding's frequency. A false one, in brackets, may be made in at most 8%."""
    header("Truth", "Network", *(f"`{name}`" for name in QUESTIONS))
    worst = 0.0
    for name, (truth, false) in TRUTHS.items():
        for shape, network in SHAPES.items():
            rates = dict(
                zip(QUESTIONS, repeat(truth, network, found, RUNS).mean(axis=0), strict=True)
            )
            row(
                name, shape, *(f"[{v:.1%}]" if k in false else f"{v:.0%}" for k, v in rates.items())
            )
            worst = max([worst, *(rates[k] for k in false)])
    return bool(worst <= 0.08)
