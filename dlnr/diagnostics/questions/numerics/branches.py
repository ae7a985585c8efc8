"""A pattern as distances from the root, on branches that each span an interval of those."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dlnr.arrays import Bools, Floats, Ints, remembered
from dlnr.geometry.join import joining, on_joined
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern


class Branches(NamedTuple):
    """The joined edges. Each belongs to the compartment that has most of its length."""

    start: Floats  # The distance from the root of the nearer end.
    length: Floats
    compartment: Ints
    names: list[str]  # Of the compartments, the longest first.

    @property
    def end(self) -> Floats:
        """The distance from the root of the farther end."""
        return self.start + self.length

    def length_below(self, distance: Floats) -> Floats:
        """The length within each distance from the root (rows), by compartment (columns)."""
        within = np.clip(distance[:, None] - self.start, 0, self.length)
        return np.array([np.bincount(self.compartment, row, len(self.names)) for row in within])


class BranchPoints(NamedTuple):
    """The points, ordered by compartment and then by distance from the root."""

    distance: Floats
    branch: Ints
    point: Ints  # Its index in the pattern.


@remembered
def branches_of(network: Network) -> Branches:
    """A network's branches."""
    joined = joining(network).network
    middles = Places(joined, np.arange(joined.n_edges), joined.lengths / 2)
    labels = network.edge_data.get("compartment", pd.Series("", range(network.n_edges)))
    codes, names = pd.factorize(labels.astype(object).fillna("undefined"))
    shares = np.zeros((joined.n_edges, len(names)))
    np.add.at(shares, (network.branch, codes), network.lengths)
    main = shares.argmax(axis=1)
    totals = np.bincount(main, joined.lengths, len(names))
    order = np.argsort(-totals, kind="stable")
    return Branches(
        start=middles.root_distance - joined.lengths / 2,
        length=joined.lengths,
        compartment=np.argsort(order)[main],
        names=[str(names[k]) for k in order if totals[k]],
    )


@remembered
def points_of(x: PointPattern) -> BranchPoints:
    """A pattern's points. One on a junction is moved into its own branch, by a rounding error."""
    branches, places = branches_of(x.network), on_joined(x)
    branch, network = places.edge, places.network
    share = np.clip(places.offset / branches.length[branch], 1e-9, 1 - 1e-9)
    share = np.where(network.drains[network.topology.tail[branch]], 1 - share, share)
    distance = branches.start[branch] + share * branches.length[branch]
    order = np.lexsort((branch, distance, branches.compartment[branch]))
    return BranchPoints(distance[order], branch[order], order)


class Sweep(NamedTuple):
    """The starts and ends of the branches among the points, in the order of `BranchPoints`."""

    change: Ints  # 1 at a branch's start, -1 at its end, and 0 at a point.
    branch: Ints

    @property
    def is_point(self) -> Bools:
        """Which events are points."""
        return self.change == 0

    @property
    def choices(self) -> Ints:
        """For each point, how many branches of its compartment pass its distance from the root."""
        return self.change.cumsum()[self.is_point]


@remembered
def sweep_of(x: PointPattern) -> Sweep:
    """Go through each compartment outward from the root."""
    branches, points = branches_of(x.network), points_of(x)
    each = np.arange(len(branches.length))
    change = np.repeat([1, 0, -1], [len(each), len(x), len(each)])
    branch = np.concatenate([each, points.branch, each])
    distance = np.concatenate([branches.start, points.distance, branches.end])
    order = np.lexsort((distance, branches.compartment[branch]))
    return Sweep(change[order], branch[order])


@remembered
def without_ties(x: PointPattern) -> PointPattern:
    """The first point at each place, where places that differ only by rounding are one."""
    distance, branch, point = points_of(x)
    order = np.argsort(branch, kind="stable")
    is_apart = np.diff(distance[order], prepend=-np.inf) > 1e-6 * x.network.total_length / len(x)
    return x[np.sort(point[order][is_apart | (np.diff(branch[order], prepend=-1) > 0)])]
