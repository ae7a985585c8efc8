"""Poisson processes, on all edges at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from dlnr.arrays import Floats, Ints, remembered
from dlnr.errors import InputError
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places
from dlnr.models.numerics.quadrature import NODES, invert, subintervals
from dlnr.models.numerics.rates import Rate, along, edge_stretches, fresh_design, rate_at
from dlnr.models.parts.trend import LogLinear

Draw = Callable[[np.random.Generator, int], Places | None]

_STEEPEST = 5.0  # If the log rate changes more on a segment, one bound for it wastes proposals.


class RateTable(NamedTuple):
    """Subintervals on which a rate function is smooth, with its integral and a bound on each."""

    rate: Rate
    starts: Places
    width: Floats
    integral: Floats
    bound: Floats
    growth: Floats | None = None  # The slope of the log rate, if that is linear on each.


def poisson_sampler(rate: Rate, network: Network, method: str) -> Draw:
    """Prepare to simulate a Poisson process."""
    if not callable(rate):  # The rate is its own bound, so the two methods are one.
        return lambda rng, limit: _homogeneous(rate, network, rng, limit)
    table = tabulate(rate, network)
    draw = _by_inversion if method == "inverse" else _by_thinning
    return lambda rng, limit: draw(table, rng, limit)


def tabulate(rate: Rate, network: Network) -> RateTable:
    """Tabulate a rate function. Each bound is 1.25 times the largest value at the nodes there."""
    if isinstance(rate, LogLinear) and (design := fresh_design(rate, network)):
        edge, offset, width, start, slope = design
        growth = np.array(list(rate.coefficients.values())) @ slope
        if np.abs(rise := growth * width).max() < _STEEPEST:
            with np.errstate(over="ignore"):
                integral = rate.from_design(start) * width * special.exprel(rise)
            seen = [rate(Places(network, edge, offset + t * width)) for t in NODES[::8]]
            bound = 1.25 * np.max(seen, axis=0)
            return RateTable(rate, Places(network, edge, offset), width, integral, bound, growth)
    _, starts, lengths = edge_stretches(network, rate)
    parts = [
        (c.interval, c.start, c.width, c.integral[0], 1.25 * c.values.max(axis=1, initial=0))
        for c in subintervals(along(lambda places: rate_at(rate, places), starts), lengths)
    ]
    k, start, *columns = map(np.concatenate, zip(*parts, strict=True))
    return RateTable(rate, Places(network, starts.edge[k], starts.offset[k] + start), *columns)


def edge_bounds(rate: Rate, network: Network) -> Floats:
    """A bound for the rate on each edge."""
    if not callable(rate):
        return np.full(network.n_edges, rate)
    table, most = tabulate(rate, network), np.zeros(network.n_edges)
    np.maximum.at(most, table.starts.edge, table.bound)
    return most


def check_bound(intensity: Floats, bound: Floats | float) -> None:
    """Refuse to thin with a bound that does not hold, which would silently lose points."""
    if (over := intensity > bound * (1 + 1e-9)).any():
        raise InputError(
            f"The intensity reached {intensity[over][0]:g}, above the bound of "
            f"{np.broadcast_to(bound, over.shape)[over][0]:g} that thinning relies on. "
            'Correct the bound, or use method="inverse".'
        )


def _unit_rate(ends: Floats, rng: np.random.Generator, limit: int) -> tuple[Ints, Floats] | None:
    """A unit-rate process on intervals laid end to end: each point's interval and position."""
    if not ends[-1] <= 2 * limit + 100:
        return None
    position = rng.random(rng.poisson(ends[-1]))
    position.sort()
    position *= ends[-1]
    k = ends.searchsorted(position, "right") - 1
    return k, position - ends[k]


def _ends(masses: Floats) -> Floats:
    return np.append(0.0, np.cumsum(masses))


@remembered
def _edge_ends(network: Network) -> Floats:
    return _ends(network.lengths[network.topology.order])


def _homogeneous(
    rate: float, network: Network, rng: np.random.Generator, limit: int
) -> Places | None:
    if (drawn := _unit_rate(rate * _edge_ends(network), rng, limit)) is None:
        return None
    edge = network.topology.order[drawn[0]]
    return Places(network, edge, np.minimum(drawn[1] / rate, network.lengths[edge]))


def _by_inversion(table: RateTable, rng: np.random.Generator, limit: int) -> Places | None:
    if (drawn := _unit_rate(_ends(table.integral), rng, limit)) is None:
        return None
    k, mass = drawn
    if table.growth is not None:
        share, rise = mass / table.integral[k], table.growth[k] * table.width[k]
        share = np.divide(np.log1p(share * np.expm1(rise)), rise, share, where=rise != 0)
        return _ahead(table, k, share * table.width[k])
    function = along(lambda places: rate_at(table.rate, places), _ahead(table, k, 0.0))
    return _ahead(table, k, invert(function, table.width[k], mass, table.integral[k]))


def _by_thinning(table: RateTable, rng: np.random.Generator, limit: int) -> Places | None:
    if (drawn := _unit_rate(_ends(table.bound * table.width), rng, 2 * limit)) is None:
        return None
    k, mass = drawn
    proposed = _ahead(table, k, mass / table.bound[k])
    intensity = rate_at(table.rate, proposed)
    check_bound(intensity, table.bound[k])
    kept = rng.random(len(k)) * table.bound[k] < intensity
    return Places(proposed.network, proposed.edge[kept], proposed.offset[kept])


def _ahead(table: RateTable, k: Ints, t: Floats | float) -> Places:
    network, edge = table.starts.network, table.starts.edge[k]
    return Places(network, edge, np.minimum(table.starts.offset[k] + t, network.lengths[edge]))
