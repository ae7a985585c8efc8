"""The sum of a kernel over the ancestors of each place, along shortest or split paths.

`weight` holds, for each node of a cut, the number of points there that excite.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.compiled import compiled
from dlnr.geometry.cut import Cut
from dlnr.models.numerics import pairwise
from dlnr.models.numerics.pairwise import Excitation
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


def excitation_on(cut: Cut, kernel: Kernel, paths: str, weight: Floats | None = None) -> Excitation:
    """The excitation by the `weight` points at each node, by default all of them."""
    kind = _Recursive if kernel.is_memoryless else Excitation
    return kind(cut, cut.count if weight is None else weight, kernel, paths)


class _Recursive(Excitation):
    """The same sums for the exponential kernel, from one pass down the network."""

    kernel: Exponential

    @cached_property
    def _sums(self) -> Decay:
        return decay(self.cut, self.weight, self._kappa, self.paths)

    @property
    def _kappa(self) -> float:
        return known(self.kernel.kappa)

    def _leaving(self) -> Floats:
        return (self._sums.level + self.weight)[self.cut.tail]

    def amount(self) -> Amount:
        return Amount(self._sums.level, self._sums.integral / self._kappa, self._kappa)

    def term(self) -> Term:
        change = Amount(self._sums.slope, self._sums.integral_slope / self._kappa, self._kappa)
        return Term(self.amount(), [("kappa", change)])

    def at_nodes(self, nodes: Ints) -> Floats:
        return self._kappa * self._sums.level[nodes]

    def over_pieces(self) -> Floats:
        return self._leaving() * -np.expm1(-self._kappa * self.cut.length) * self.shares

    def within_pieces(self) -> Integrand:
        leaving = (self._leaving() * self.shares)[:, None]
        return lambda pieces, t: leaving[pieces] * self.kernel.density(t)

    def damped_integral(self, reach: float) -> DampedIntegral:
        cut, kappa, shares = self.cut, self._kappa, self._kappa * self.shares
        height = self._leaving() * shares
        rise = (self._sums.slope + self.weight / kappa)[cut.tail] * shares
        plain, times_t, by_reach, _ = moments(since_at_starts(cut), cut.length, reach, kappa)
        by_kappa = dot(rise, plain) - dot(height, times_t)
        return DampedIntegral(height * plain, {"kappa": by_kappa, "reach": dot(height, by_reach)})


def decay(cut: Cut, weight: Floats, kappa: float, paths: str) -> Decay:
    """The sums over ancestors in one pass, by the recursion that the exponential kernel allows."""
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
