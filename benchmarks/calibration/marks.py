"""How often each of `mark_findings` is found, where it is false and where it is true."""

from functools import partial

import numpy as np

import dlnr
from benchmarks.calibration import cells
from benchmarks.calibration.common import Table, options_for
from dlnr.arrays import Floats
from dlnr.geometry.join import on_joined

QUESTIONS = ["trend", "branches_differ", "neighbours_alike"]


def growing(x: dlnr.PointPattern, rng: cells.Generator) -> Floats:
    """A rise with the distance, by two standard deviations of the noise."""
    return 2 * x.root_distance / x.root_distance.max()


def stepping(x: dlnr.PointPattern, rng: cells.Generator) -> Floats:
    """A band of distance in which the mark is higher, by one and a half."""
    low, high = np.quantile(x.root_distance, rng.uniform([0.15, 0.55], [0.35, 0.85]))
    return 1.5 * ((low < x.root_distance) & (x.root_distance < high))


def by_compartment(x: dlnr.PointPattern, rng: cells.Generator) -> Floats:
    """A mark that is higher on the apical tree."""
    return 2 * cells.denser_apical(x, rng)


def by_branch(x: dlnr.PointPattern, rng: cells.Generator) -> Floats:
    """A normal effect of each branch, with the standard deviation 0.7."""
    return rng.normal(0, 0.7, x.network.n_edges)[x.edge]


def by_neighbours(x: dlnr.PointPattern, rng: cells.Generator) -> Floats:
    """A field along each branch, whose range is one mean spacing."""
    places, field = on_joined(x), rng.normal(size=len(x))
    order = np.lexsort((places.offset, places.edge))
    kept = np.exp(-np.abs(np.diff(places.offset[order])) * len(x) / x.network.total_length)
    for k, share in enumerate(kept * (np.diff(places.edge[order]) == 0)):
        field[order[k + 1]] = share * field[order[k]] + np.sqrt(1 - share**2) * field[order[k + 1]]
    return 1.5 * field


def marked(shape: str, effects: list[cells.Rate], rng: cells.Generator) -> dlnr.PointPattern:
    """Points under a hump, with a skewed size, or with three types of which one is rare."""
    network, rate = cells.SHAPES[shape]
    x = cells.draw(network(rng), rate, [cells.hump], rng)
    hidden = sum((effect(x, rng) for effect in effects), rng.normal(size=len(x)))
    types = np.array(list("abc"))[np.quantile(hidden, [0.55, 0.92]).searchsorted(hidden)]
    return x.with_mark("size", np.exp(hidden)).with_mark("type", types)


def found(mark: str, x: dlnr.PointPattern, seed: int) -> list[bool]:
    """What `mark_findings` finds."""
    return dlnr.mark_findings(x, mark, **options_for(x, seed)).loc[QUESTIONS, "found"].tolist()


# Each truth, with the questions whose answer is yes, and the networks on which it is tried.
TRUTHS = {
    "Nothing": ([], [], "cell twigs segment"),
    "Growing": ([growing], ["trend"], "cell twigs segment"),
    "A band": ([stepping], ["trend"], "cell twigs segment"),
    "Compartments": ([by_compartment], [], "cell"),
    "Branches": ([by_branch], ["branches_differ"], "cell twigs"),
    "Neighbours": ([by_neighbours], ["neighbours_alike"], "cell segment"),
    "A band, and branches": ([stepping, by_branch], ["trend", "branches_differ"], "cell"),
    "A band, and neighbours": ([stepping, by_neighbours], ["trend", "neighbours_alike"], "cell"),
}


def marks() -> bool:
    """Each finding's frequency. Half of the patterns are asked about a size, and half a type."""
    table = Table(QUESTIONS)

    def test(x: dlnr.PointPattern, seed: int) -> list[bool]:
        return found(["size", "type"][seed % 2], x, seed)

    for name, (effects, true, shapes) in TRUTHS.items():
        for shape in shapes.split():
            false = [question for question in QUESTIONS if question not in true]
            # On one segment, a band is hard to tell from neighbours that are alike.
            plain = [] if shape == "segment" and stepping in effects else true
            table.add(name, shape, partial(marked, shape, effects), test, false, plain)
    return table.passes
