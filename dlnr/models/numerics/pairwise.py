"""Sums of a general kernel, with a term for each route from an ancestor."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from dlnr.arrays import Bools, Floats, Ints, remembered
from dlnr.compiled import compiled_in_place
from dlnr.geometry.cut import Cut
from dlnr.geometry.join import on_joined
from dlnr.geometry.routes import Routes, routes
from dlnr.models.numerics.quadrature import Integrand
from dlnr.models.numerics.recovery import DampedIntegral
from dlnr.models.numerics.terms import Amount, Term
from dlnr.models.parts.kernels import Kernel
from dlnr.models.parts.parameters import known

_BLOCK = 30_000  # Routes whose arrays stay in the processor's cache.
_KEPT_ROUTES, _KEPT_PER_NODE = 4_000_000, 64  # A fit keeps as many as the greater of these allows.
_STEP = 1e-5


@dataclass(frozen=True)
class Excitation:
    """The sum of any kernel over the `weight` exciting points at each node of a cut."""

    cut: Cut
    weight: Floats
    kernel: Kernel
    paths: str

    @property
    def shares(self) -> Floats:
        """By piece: how much of the influence at its start enters it."""
        return self.cut.share if self.paths == "split" else np.ones(len(self.cut.tail))

    def amount(self) -> Amount:
        """The excitation at the nodes that hold points, and its integral over the network."""
        cut, reach, at_nodes = self.cut, self.kernel.reach, np.zeros(self.cut.n_nodes)
        blocks = kept_routes(cut, "points", self.paths, reach)
        at_nodes[cut.occupied] = self._densities(blocks, len(cut.occupied))
        return Amount(at_nodes, self._integral(reach))

    def term(self) -> Term:
        """The `amount` with its derivatives, if the kernel has formulas for them."""
        cut, kernel = self.cut, self.kernel
        # A subclass with another density must not inherit the formulas.
        if "with_derivatives" not in vars(type(kernel)):
            return Term(self.amount(), [])
        parameters, reach = kernel.parameters(), kernel.reach
        at_points = np.zeros((1 + len(parameters), len(cut.occupied)))
        for block in kept_routes(cut, "points", self.paths, reach):
            with np.errstate(divide="ignore", invalid="ignore"):  # Distance 0 is left out.
                rows = kernel.with_derivatives(block.distance)
            for total, row in zip(at_points, rows, strict=True):
                add_over_ancestors(total, block, self.weight, row)
        at_nodes = np.zeros((len(at_points), cut.n_nodes))
        at_nodes[:, cut.occupied] = at_points
        derivatives = []
        for (name, item), row in zip(parameters.items(), at_nodes[1:], strict=True):
            value = known(item.value)
            beside = (kernel.with_values({name: value * (1 + step)}) for step in (_STEP, -_STEP))
            above, below = (replace(self, kernel=one)._integral(reach) for one in beside)
            derivatives.append((name, Amount(row, (above - below) / (2 * _STEP * value))))
        return Term(Amount(at_nodes[0], self._integral(reach)), derivatives)

    def at_nodes(self, nodes: Ints) -> Floats:
        """The excitation at any nodes."""
        return self._densities(self._routes_to(nodes), len(nodes))

    def over_pieces(self) -> Floats:
        """The integral of the excitation over each piece."""
        return self._masses(self._routes_to(self.cut.tail), self.cut.length) * self.shares

    def within_pieces(self) -> Integrand:
        """The excitation as a function of pieces, and of distances into them."""
        shares, density = self.shares[:, None], self.kernel.density

        def along(pieces: Ints, t: Floats) -> Floats:
            total = np.zeros(t.shape)
            for origin, node, distance, share in self._routes_to(self.cut.tail[pieces]):
                weight = self.weight[node] * share
                for k in range(t.shape[1]):
                    np.add.at(total[:, k], origin, weight * density(distance + t[origin, k]))
            return total * shares[pieces]

        return along

    def damped_integral(self, reach: float) -> DampedIntegral | None:
        """The excitation's part of `Model.damped_integral`, if that has a closed form."""
        return None

    def _routes_to(self, nodes: Ints) -> Iterable[Routes]:
        return routes_to(self.cut, nodes, self.paths, self.kernel.reach)

    def _integral(self, reach: float) -> float:
        """The integral over the network. Along an unbranched chain, the pieces' terms telescope."""
        opens, left = _chains(self.cut)
        blocks = kept_routes(self.cut, "chains", self.paths, reach)
        from_above = self._masses(blocks, left[opens]) * self.shares[opens]
        from_within = np.where(opens, 0.0, self.weight[self.cut.tail])
        cut_short = (from_within > 0) & (left < reach)
        from_within[cut_short] *= self.kernel.cumulative(left[cut_short])
        return float(from_above.sum() + from_within.sum())

    def _densities(self, blocks: Iterable[Routes], size: int) -> Floats:
        """The excitation at each of `size` origins."""
        total = np.zeros(size)
        for block in blocks:
            strict = block.distance > 0
            values = np.zeros(len(strict))
            values[strict] = self.kernel.density(block.distance[strict])
            add_over_ancestors(total, block, self.weight, values)
        return total

    def _masses(self, blocks: Iterable[Routes], length: Floats) -> Floats:
        """The excitation's integral over a `length` that starts at each origin."""
        total = np.zeros(len(length))
        for origin, node, distance, share in blocks:
            mass = self.kernel.mass(distance, distance + length[origin])
            np.add.at(total, origin, self.weight[node] * share * mass)
        return total


@compiled_in_place
def add_over_ancestors(total: Floats, block: Routes, weight: Floats, values: Floats) -> None:
    """Add each route's weighted value to its origin's total, unless its length is 0."""
    origin, node, distance, share = block
    for k in range(len(origin)):
        if distance[k] > 0:
            total[np.uint64(origin[k])] += weight[np.uint64(node[k])] * share[k] * values[k]


@remembered
def _chains(cut: Cut) -> tuple[Bools, Floats]:
    """By piece: whether it opens an unbranched chain, and how much of that chain is left."""
    starts = on_joined(cut.starts)
    return starts.offset == 0, starts.network.lengths[starts.edge] - starts.offset


def routes_to(cut: Cut, nodes: Ints, paths: str, reach: float) -> Iterable[Routes]:
    """The routes from points to these nodes. The search runs upstream, so nodes are origins."""
    share = cut.share if paths == "split" else None
    return routes(cut.upstream, nodes, cut.count > 0, reach, share, _BLOCK)


def _origins(cut: Cut, which: str) -> Ints:
    if which == "chains":
        return cut.tail[_chains(cut)[0]]
    return cut.occupied if which == "points" else np.flatnonzero(cut.rejoins)


def kept_routes(cut: Cut, which: str, paths: str, reach: float) -> Iterable[Routes]:
    """The routes that every evaluation in a fit needs, cached unless there are too many.

    `which` says where they end: at "points", at the starts of "chains", or at "rejoins".
    """
    # Rounding the reach up to a power of two lets nearby parameters share their routes.
    reach = float(2 ** np.ceil(np.log2(reach))) if reach < cut.network.total_length else np.inf
    latest = _latest_routes(cut, which, paths)
    if (kept := latest.get(reach)) is not None:
        yield from kept
        return
    latest.clear()
    blocks, room = [], max(_KEPT_ROUTES, _KEPT_PER_NODE * cut.n_nodes)
    for block in routes_to(cut, _origins(cut, which), paths, reach):
        room -= len(block.node)
        blocks.append(block)
        if room < 0:
            blocks.clear()
        yield block
    if room >= 0:
        latest[reach] = blocks


@remembered
def _latest_routes(cut: Cut, which: str, paths: str) -> dict[float, list[Routes]]:
    return {}
