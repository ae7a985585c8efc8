"""How often each of `findings` is found, where it is false and where it is true."""

from functools import partial
from itertools import product

import numpy as np

import dlnr
from benchmarks.calibration import cells
from benchmarks.calibration.common import (
    COX,
    DENDRITE,
    POISSON,
    REFRACTORY_COX,
    E,
    Table,
    Truth,
    options_for,
)
from dlnr.diagnostics.questions.trend import compartment_differences
from dlnr.geometry.snap import jitter

QUESTIONS = ["trend", "branches_differ", "clusters", "repels"]
SHAPES = {
    "out-tree": DENDRITE,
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
# Each profile, with the finding that it makes true.
PROFILES = {
    "Flat": (cells.flat, ""),
    "Hump": (cells.hump, "trend"),
    "Step": (cells.step, "trend"),
    "Denser apical tree": (cells.denser_apical, "compartments"),
}
ADDED = ("", ", uneven branches", ", clusters")


def found(x: dlnr.PointPattern, seed: int) -> list[bool]:
    """What `findings` finds."""
    return dlnr.findings(x, **options_for(x, seed)).loc[QUESTIONS, "found"].tolist()


def made_up(
    shape: str, factors: list[cells.Rate], partners: float, rng: np.random.Generator
) -> dlnr.PointPattern:
    """A cell of its own, with a rate that is the product of the factors."""
    network, rate = cells.SHAPES[shape]
    return cells.draw(network(rng), rate, factors, rng, partners)


def profiles() -> bool:
    """The findings under profiles like real cells', and the remark that compartments differ."""
    table = Table([*QUESTIONS, "compartments"])

    def test(x: dlnr.PointPattern, seed: int) -> list[bool]:
        return [*found(x, seed), bool(compartment_differences(x, 0.05))]

    for (name, (profile, effect)), shape, added in product(PROFILES.items(), cells.SHAPES, ADDED):
        is_uneven, has_clusters = added == ", uneven branches", added == ", clusters"
        if (shape == "segment" and is_uneven) or (shape != "cell" and effect == "compartments"):
            continue
        true = [effect, *["branches_differ"] * (is_uneven or has_clusters)]
        true += ["clusters"] * has_clusters
        plain = [
            *["trend"] * (effect == "trend" and (shape != "segment" or not added)),
            *["compartments"] * (effect == "compartments" and not added),
            *["branches_differ"] * (is_uneven and shape == "cell"),
            *["clusters"] * (has_clusters and shape != "twigs"),
        ]
        draw = partial(made_up, shape, [profile, *[cells.uneven] * is_uneven], 0.3 * has_clusters)
        false = [question for question in table.questions if question not in true]
        table.add(name + added, shape, draw, test, false, plain)
    return table.passes


def findings() -> bool:
    """The findings under dlnr's own models and others, on networks like the dendrite's."""
    table = Table(QUESTIONS)
    for name, (truth, false) in TRUTHS.items():
        for shape, network in SHAPES.items():
            model = truth if callable(truth) else partial(_simulated, truth)
            table.add(name, shape, partial(model, network), found, false, [])
    return table.passes


def _simulated(
    model: dlnr.Model | dlnr.Cox, network: dlnr.Network, rng: np.random.Generator
) -> dlnr.PointPattern:
    return dlnr.simulate(model, network, seed=rng)
