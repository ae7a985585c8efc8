"""The sum of a kernel over the ancestors of each place, along shortest or split paths.

`weight` holds, for each node of a cut, the number of points there that excite.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.compiled import compiled
from dlnr.geometry.cut import Cut
from dlnr.models.numerics import pairwise
from dlnr.models.numerics.quadrature import Integrand
from dlnr.models.numerics.recovery import DampedIntegral, moments, since_at_starts
from dlnr.models.numerics.terms import Amount, Term, dot
from dlnr.models.parts.history import History
from dlnr.models.parts.kernels import Exponential, Kernel
from dlnr.models.parts.parameters import known

PATHS = ("shortest", "split")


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
    """The excitation at the nodes that hold points, its integral, and their derivatives."""
    if type(kernel) is not Exponential:
        return pairwise.term_of(cut, weight, kernel, paths)
    kappa = known(kernel.kappa)
    level, slope, integral, change = decay(cut, weight, kappa, paths)
    amount = Amount(level, integral / kappa, kappa)
    return Term(amount, [("kappa", Amount(slope, change / kappa, kappa))])


def excitation_amount(cut: Cut, weight: Floats, kernel: Kernel, paths: str) -> Amount:
    """The same without the derivatives."""
    if type(kernel) is Exponential:
        return excitation_term(cut, weight, kernel, paths).amount
    return pairwise.amount_of(cut, weight, kernel, paths)


def excitation_at(cut: Cut, nodes: Ints, weight: Floats, kernel: Kernel, paths: str) -> Floats:
    """The excitation at any nodes."""
    if type(kernel) is Exponential:
        return known(kernel.kappa) * decay(cut, weight, known(kernel.kappa), paths).level[nodes]
    blocks = pairwise.routes_to(cut, nodes, paths, kernel.reach)
    return pairwise.sum_densities(blocks, len(nodes), weight, kernel)


def excitation_over_pieces(cut: Cut, weight: Floats, kernel: Kernel, paths: str) -> Floats:
    """The integral of the excitation over each piece."""
    if type(kernel) is Exponential:
        leaving = (decay(cut, weight, known(kernel.kappa), paths).level + weight)[cut.tail]
        mass = leaving * -np.expm1(-known(kernel.kappa) * cut.length)
    else:
        blocks = pairwise.routes_to(cut, cut.tail, paths, kernel.reach)
        mass = pairwise.sum_masses(blocks, cut.length, weight, kernel)
    return mass * pairwise.shares(cut, paths)


def excitation_within(cut: Cut, kernel: Kernel, paths: str) -> Integrand:
    """The excitation by all points, at distances into pieces."""
    shares = pairwise.shares(cut, paths)[:, None]
    if type(kernel) is Exponential:
        level = decay(cut, cut.count, known(kernel.kappa), paths).level
        leaving = (level + cut.count)[cut.tail, None] * shares
        return lambda pieces, t: leaving[pieces] * kernel.density(t)

    def along(pieces: Ints, t: Floats) -> Floats:
        total = np.zeros(t.shape)
        blocks = pairwise.routes_to(cut, cut.tail[pieces], paths, kernel.reach)
        for origin, node, distance, share in blocks:
            weight = cut.count[node] * share
            for k in range(t.shape[1]):
                np.add.at(total[:, k], origin, weight * kernel.density(distance + t[origin, k]))
        return total * shares[pieces]

    return along


def damped_excitation(cut: Cut, kappa: float, paths: str, reach: float) -> DampedIntegral:
    """An exponential kernel's part of `Model.faded`."""
    level, slope, _, _ = decay(cut, cut.count, kappa, paths)
    shares = kappa * pairwise.shares(cut, paths)
    height, rise = (
        (level + cut.count)[cut.tail] * shares,
        (slope + cut.count / kappa)[cut.tail] * shares,
    )
    plain, times_t, by_reach, _ = moments(since_at_starts(cut), cut.length, reach, kappa)
    by_kappa = dot(rise, plain) - dot(height, times_t)
    return DampedIntegral(height * plain, {"kappa": by_kappa, "reach": dot(height, by_reach)})


def decay(cut: Cut, weight: Floats, kappa: float, paths: str) -> Decay:
    """Sum over ancestors in one pass, which the exponential's lack of memory allows."""
    level, slope = np.zeros(cut.n_nodes), np.zeros(cut.n_nodes)
    given = np.zeros(0, np.bool_)
    if paths == "shortest" and cut.network.topology.rejoins.any():
        # An ancestor may be behind several ingoing edges and must count once, so these nodes
        # sum over their ancestors directly.
        given, nodes = cut.rejoins, np.flatnonzero(cut.rejoins)
        reach = 50 / kappa if kappa else np.inf
        sums = np.zeros((2, len(nodes)))
        for block in pairwise.kept_routes(cut, "rejoins", paths, reach):
            values = np.exp(-kappa * block.distance)
            pairwise.add_over_ancestors(sums[0], block, weight, values)
            pairwise.add_over_ancestors(sums[1], block, weight, -block.distance * values)
        level[nodes], slope[nodes] = sums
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
