"""Made-up cells whose rate rises and falls with the distance from the root, as real ones' does.

Each pattern has a network and proportions of its own. Points come from thinning a uniform pattern,
so none of dlnr's models or fits is involved.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

import dlnr
from dlnr.arrays import Floats
from dlnr.geometry.snap import jitter

Generator = np.random.Generator
Rate = Callable[[dlnr.PointPattern, Generator], Floats]  # Relative, at each point.


def pyramidal(rng: Generator, dendrites: int = 4) -> dlnr.Network:
    """Dendrites that fork early and end in long branches. The first is apical, and longer."""
    edges, lengths, labels, tip = [], [], [], rng.uniform(60, 140)
    waiting = [(0, 0, k == 0) for k in range(dendrites)]
    while waiting:
        parent, depth, is_apical = waiting.pop()
        forks = depth < 1 + is_apical or (depth < 3 and rng.random() < 0.35)
        edges.append([parent, len(edges) + 1])
        lengths.append(rng.gamma(3, (20 if is_apical else 7) if forks else tip / 3) + 1)
        labels.append("apical" if is_apical else "basal")
        waiting += [(len(edges), depth + 1, is_apical)] * 2 * forks
    return dlnr.Network(None, edges, lengths, "µm", edge_data={"compartment": labels})


def twiggy(rng: Generator) -> dlnr.Network:
    """A thousand twigs of about 1 µm, on eight dendrites."""
    edges, lengths = [], []
    for _ in range(8):
        parent = 0
        for _ in range(125):
            edges += [[parent, len(edges) + 1], [len(edges) + 1, len(edges) + 2]]
            lengths += rng.gamma(2, [1.0, 0.5]).tolist()
            parent = len(edges) - 1
    return dlnr.Network(None, edges, lengths, "µm")


def segment(rng: Generator) -> dlnr.Network:
    """One unbranched dendrite."""
    return dlnr.Network(None, [[0, 1]], [rng.uniform(200, 400)], "µm")


# Each kind of network, with its mean rate.
SHAPES = {"cell": (pyramidal, 0.4), "twigs": (twiggy, 0.4), "segment": (segment, 1.0)}


def flat(x: dlnr.PointPattern, rng: Generator) -> Floats:
    """The same rate everywhere."""
    return np.ones(len(x))


def hump(x: dlnr.PointPattern, rng: Generator) -> Floats:
    """A sparse start, a peak and a decline."""
    start, width, decline = rng.uniform([25, 3, 100], [60, 12, 500])
    d = x.root_distance
    return special.expit((d - start) / width) * np.exp(-np.maximum(d - start - 30, 0) / decline)


def step(x: dlnr.PointPattern, rng: Generator) -> Floats:
    """A rate that is two to four times as high on one side of a distance."""
    at = np.quantile(x.root_distance, rng.uniform(0.25, 0.75))
    return np.where((x.root_distance < at) == (rng.random() < 0.5), 1, 1 / rng.uniform(2, 4))


def denser_apical(x: dlnr.PointPattern, rng: Generator) -> Floats:
    """An apical tree that is 1.4 times as dense."""
    return np.where(x.network.edge_data["compartment"].to_numpy()[x.edge] == "apical", 1.4, 1)


def uneven(x: dlnr.PointPattern, rng: Generator, variation: float = 0.4) -> Floats:
    """A gamma factor for each branch."""
    return np.minimum(rng.gamma(variation**-2, variation**2, x.network.n_edges), 3)[x.edge]


def independent(network: dlnr.Network, rate: float, rng: Generator) -> dlnr.PointPattern:
    """Poisson points."""
    edge = np.repeat(np.arange(network.n_edges), rng.poisson(rate * network.lengths))
    return dlnr.PointPattern(network, edge, rng.random(len(edge)) * network.lengths[edge])


def draw(
    network: dlnr.Network, rate: float, factors: list[Rate], rng: Generator, partners: float = 0.0
) -> dlnr.PointPattern:
    """Points at a mean rate times the factors. A share of them has a partner close by."""
    many = independent(network, 8 * rate / (1 + partners), rng)
    relative = np.prod([factor(many, rng) for factor in factors], axis=0)
    x = many[rng.random(len(many)) < relative / relative.mean() / 8]
    if not partners:
        return x
    twice = np.flatnonzero(rng.random(len(x)) < partners)
    moved = jitter(x[twice], 0.5 / rate, int(rng.integers(2**32)))
    return dlnr.PointPattern(network, np.r_[x.edge, moved.edge], np.r_[x.offset, moved.offset])
