"""The sum of a kernel over the ancestors of each place, along shortest or split paths.

`weight` holds, for each node of a cut, the number of points there that excite.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints, remembered
from dlnr.compiled import compiled
from dlnr.geometry.cut import Cut
from dlnr.geometry.join import joining
from dlnr.geometry.routes import Routes, routes
from dlnr.models.numerics.quadrature import Integrand
from dlnr.models.numerics.recovery import Faded, moments, since_at_starts
from dlnr.models.numerics.terms import Amount, Term, dot
from dlnr.models.parts.history import History
from dlnr.models.parts.kernels import Exponential, Kernel
from dlnr.models.parts.parameters import known

PATHS = ("shortest", "split")
_KEPT_ROUTES = 4_000_000


class Decay(NamedTuple):
    """Sums over the ancestors of each node, at distances d, for the exponential kernel."""

    level: Floats  # Of exp(-kappa d).
    slope: Floats  # The derivative of kappa * level by kappa, over kappa.
    integral: float  # Of kappa * level, over the network.
    integral_slope: float


def sources(history: History, paths: str) -> tuple[Ints, Floats, Floats]:
    """The ancestor, length and share of each path that counts at a history's place."""
    if paths == "split":
        return history.split_routes
    return np.arange(len(history)), history.distances, np.ones(len(history))


def excitation_ahead(history: History, t: Floats, kernel: Kernel, paths: str) -> Floats:
    """The excitation at distances `t` ahead of a history's place."""
    _, distance, share = sources(history, paths)
    return (kernel.density(t[:, None] + distance) * share).sum(axis=1)


def excitation_term(cut: Cut, weight: Floats, kernel: Kernel, paths: str) -> Term:
    """The excitation at the nodes that hold points, and its integral over the network."""
    if type(kernel) is Exponential:
        kappa = known(kernel.kappa)
        level, slope, integral, change = decay(cut, weight, kappa, paths)
        amount = Amount(level, integral / kappa, kappa)
        return Term(amount, [("kappa", Amount(slope, change / kappa, kappa))])
    at_nodes = np.zeros(cut.n_nodes)
    blocks = _kept_routes(cut, "points", paths, kernel.reach)
    at_nodes[cut.occupied] = _sum_densities(blocks, len(cut.occupied), weight, kernel)
    # Along an unbranched chain, the integrals over the pieces telescope.
    opens, left = _chains(cut)
    blocks = _kept_routes(cut, "chains", paths, kernel.reach)
    from_above = _sum_masses(blocks, left[opens], weight, kernel) * _shares(cut, paths)[opens]
    inside = ~opens & (weight[cut.tail] > 0)
    from_within = weight[cut.tail[inside]] * kernel.cumulative(left[inside])
    return Term(Amount(at_nodes, float(from_above.sum() + from_within.sum())), [])


def excitation_at(cut: Cut, nodes: Ints, weight: Floats, kernel: Kernel, paths: str) -> Floats:
    """The excitation at any nodes."""
    if type(kernel) is Exponential:
        return known(kernel.kappa) * decay(cut, weight, known(kernel.kappa), paths).level[nodes]
    return _sum_densities(_routes(cut, nodes, paths, kernel.reach), len(nodes), weight, kernel)


def excitation_over_pieces(cut: Cut, weight: Floats, kernel: Kernel, paths: str) -> Floats:
    """The integral of the excitation over each piece."""
    if type(kernel) is Exponential:
        leaving = (decay(cut, weight, known(kernel.kappa), paths).level + weight)[cut.tail]
        mass = leaving * -np.expm1(-known(kernel.kappa) * cut.length)
    else:
        mass = _sum_masses(_routes(cut, cut.tail, paths, kernel.reach), cut.length, weight, kernel)
    return mass * _shares(cut, paths)


def excitation_within(cut: Cut, kernel: Kernel, paths: str) -> Integrand:
    """The excitation by all points, at distances into pieces."""
    shares = _shares(cut, paths)[:, None]
    if type(kernel) is Exponential:
        level = decay(cut, cut.count, known(kernel.kappa), paths).level
        leaving = (level + cut.count)[cut.tail, None] * shares
        return lambda pieces, t: leaving[pieces] * kernel.density(t)

    def along(pieces: Ints, t: Floats) -> Floats:
        total = np.zeros(t.shape)
        for origin, node, distance, share in _routes(cut, cut.tail[pieces], paths, kernel.reach):
            for k in range(t.shape[1]):
                values = cut.count[node] * share * kernel.density(distance + t[origin, k])
                total[:, k] += np.bincount(origin, values, len(t))
        return total * shares[pieces]

    return along


def faded_excitation(cut: Cut, kappa: float, paths: str, reach: float) -> Faded:
    """An exponential kernel's part of `Model.faded`."""
    level, slope, _, _ = decay(cut, cut.count, kappa, paths)
    shares = kappa * _shares(cut, paths)
    height, rise = (
        (level + cut.count)[cut.tail] * shares,
        (slope + cut.count / kappa)[cut.tail] * shares,
    )
    plain, times_t, by_reach, _ = moments(since_at_starts(cut), cut.length, reach, kappa)
    by_kappa = dot(rise, plain) - dot(height, times_t)
    return Faded(height * plain, {"kappa": by_kappa, "reach": dot(height, by_reach)})


def decay(cut: Cut, weight: Floats, kappa: float, paths: str) -> Decay:
    """Sum over ancestors in one pass, which the exponential's lack of memory allows."""
    level, slope = np.zeros(cut.n_nodes), np.zeros(cut.n_nodes)
    given = np.zeros(0, np.bool_)
    if paths == "shortest" and cut.network.topology.rejoins.any():
        # An ancestor may be behind several ingoing edges and must count once, so these nodes
        # sum over their ancestors directly.
        given, nodes = cut.rejoins, np.flatnonzero(cut.rejoins)
        reach = 50 / kappa if kappa else np.inf
        for origin, node, distance, _ in _kept_routes(cut, "rejoins", paths, reach):
            values = np.where(distance > 0, weight[node] * np.exp(-kappa * distance), 0.0)
            level[nodes] += np.bincount(origin, values, len(nodes))
            slope[nodes] -= np.bincount(origin, values * distance, len(nodes))
    share = cut.share if paths == "split" else np.zeros(0)
    totals = sweep(cut.tail, cut.head, cut.length, share, given, weight, kappa, level, slope)
    return Decay(level, slope, *totals)


@compiled
def sweep(
    tail: Ints,
    head: Ints,
    length: Floats,
    share: Floats,
    given: Bools,
    weight: Floats,
    kappa: float,
    level: Floats,
    slope: Floats,
) -> tuple[float, float]:
    """Carry `level`, and its derivative by kappa, down the pieces to all nodes not `given`.

    Empty `share` and `given` stand for all ones and none. Returns the integral and its derivative.
    """
    integral = change = 0.0
    for p in range(len(tail)):
        z = kappa * length[p]
        kept = np.exp(-z)
        lost = 1 - kept if z > 1e-3 else z * (1 - z / 2 * (1 - z / 3 * (1 - z / 4 * (1 - z / 5))))
        leaving, leaving_slope = level[tail[p]] + weight[tail[p]], slope[tail[p]]
        if len(share):
            leaving, leaving_slope = leaving * share[p], leaving_slope * share[p]
        integral += leaving * lost
        change += leaving_slope * lost + leaving * length[p] * kept
        if not (len(given) and given[head[p]]):
            level[head[p]] += leaving * kept
            slope[head[p]] += (leaving_slope - leaving * length[p]) * kept
    if kappa:
        for node in range(len(level)):
            slope[node] += level[node] / kappa
    return integral, change


def _shares(cut: Cut, paths: str) -> Floats:
    return cut.share if paths == "split" else np.ones(len(cut.tail))


def _sum_densities(blocks: Iterable[Routes], size: int, weight: Floats, kernel: Kernel) -> Floats:
    total = np.zeros(size)
    for origin, node, distance, share in blocks:
        strict = distance > 0
        values = (weight[node] * share)[strict] * kernel.density(distance[strict])
        total += np.bincount(origin[strict], values, size)
    return total


def _sum_masses(blocks: Iterable[Routes], length: Floats, weight: Floats, kernel: Kernel) -> Floats:
    total = np.zeros(len(length))
    for origin, node, distance, share in blocks:
        mass = kernel.mass(distance, distance + length[origin])
        total += np.bincount(origin, weight[node] * share * mass, len(length))
    return total


@remembered
def _chains(cut: Cut) -> tuple[Bools, Floats]:
    """By piece: whether it opens an unbranched chain, and how much of that chain is left."""
    network, chain, start = joining(cut.network)
    position = start[cut.edge] + cut.offset
    return position == 0, network.lengths[chain[cut.edge]] - position


def _routes(cut: Cut, nodes: Ints, paths: str, reach: float) -> Iterable[Routes]:
    return routes(
        cut.upstream, nodes, cut.count > 0, reach, cut.share if paths == "split" else None
    )


def _origins(cut: Cut, which: str) -> Ints:
    if which == "chains":
        return cut.tail[_chains(cut)[0]]
    return cut.occupied if which == "points" else np.flatnonzero(cut.rejoins)


def _kept_routes(cut: Cut, which: str, paths: str, reach: float) -> Iterable[Routes]:
    """The routes that every step of a fit needs: from memory, unless there are too many."""
    # Rounding the reach up to a power of two lets nearby parameters share their routes.
    reach = float(2 ** np.ceil(np.log2(reach))) if reach < cut.network.total_length else np.inf
    latest = _latest_routes(cut, which, paths)
    known_reach, blocks = latest.get("routes", (0.0, None))
    if blocks is not None and reach == known_reach:
        yield from blocks
        return
    blocks, size = [], 0
    for block in _routes(cut, _origins(cut, which), paths, reach):
        size += len(block.node)
        blocks = [*blocks, block] if size <= _KEPT_ROUTES else []
        yield block
    if size <= _KEPT_ROUTES:
        latest["routes"] = (reach, blocks)


@remembered
def _latest_routes(
    cut: Cut, which: str, paths: str
) -> dict[str, tuple[float, list[Routes] | None]]:
    return {}
