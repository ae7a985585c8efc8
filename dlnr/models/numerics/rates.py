"""A deterministic rate: a number, a function of places, or a `LogLinear`.

It is the intensity of a Poisson process and the background of a Hawkes process.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.geometry.covariates import known_steps
from dlnr.geometry.cut import Cut
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places
from dlnr.geometry.pieces import Pieces, split_at, subdivide
from dlnr.models.numerics.linear_design import LinearDesign, find_corners, linear_design, per_fit
from dlnr.models.numerics.quadrature import Integrand, integrate
from dlnr.models.numerics.recovery import DampedIntegral, moments, since_at_starts
from dlnr.models.numerics.terms import Amount, Term
from dlnr.models.parts.parameters import Scale, known
from dlnr.models.parts.trend import LogLinear
from dlnr.models.parts.validity import checked_rates

Rate = float | Callable[[Places], Any]

# A function is integrated on at least this many stretches, so that a narrow peak is not missed.
_RESOLUTION = 256


def known_rate(rate: Rate | None) -> Rate:
    """The rate. Raises an error if it has no value."""
    return rate if callable(rate) else known(rate)


def rate_at(rate: Rate, places: Places) -> Floats:
    """The rate at places."""
    return checked_rates(rate(places) if callable(rate) else rate, len(places), "The rate")


def rate_over_pieces(rate: Rate, cut: Cut) -> Floats:
    """The rate's integral over each piece."""
    if not callable(rate):
        return rate * cut.length
    if isinstance(rate, LogLinear) and (design := _on_pieces(rate, cut)):
        return design.integrals(rate, np.zeros(len(cut.length)), np.inf)[0]
    piece, starts, lengths = stretches(cut.starts, cut.length, rate)
    parts = integrate(along(lambda places: rate_at(rate, places), starts), lengths)[0]
    return np.bincount(piece, parts, len(cut.length)).astype(float)


def rate_rows(rate: Rate, name: str) -> tuple[list[str], Callable[[Places], Floats]]:
    """The rate's parameters, and a function that gives the rate and then its derivative by each."""
    if isinstance(rate, LogLinear):

        def rows(places: Places) -> Floats:
            design = per_fit(places, rate, "design", lambda: rate.design(places))
            values = rate.from_design(design)
            with np.errstate(invalid="ignore"):
                return np.vstack([values, design * values])

        return list(rate.coefficients), rows
    if callable(rate):
        return [], lambda u: rate_at(rate, u)[None]
    return [name], lambda u: np.repeat([[rate], [1.0]], len(u), axis=1)


def damped_rate(rate: Rate, name: str, cut: Cut, reach: float) -> DampedIntegral:
    """The rate's part of `Model.damped_integral`."""
    since = since_at_starts(cut)
    if not callable(rate):
        plain, _, by_reach, _ = moments(since, cut.length, reach)
        slopes = {name: float(plain.sum()), "reach": rate * by_reach.sum()}
        return DampedIntegral(rate * plain, slopes)
    if isinstance(rate, LogLinear) and (design := _on_pieces(rate, cut)):
        by_piece, gradient = design.integrals(rate, since, reach)
        names = [*rate.coefficients, "reach"]
        return DampedIntegral(by_piece, dict(zip(names, gradient.tolist(), strict=True)))
    piece, starts, lengths = stretches(cut.starts, cut.length, rate)
    since = since[piece] + (starts.offset - cut.offset[piece])
    names, rows = rate_rows(rate, name)

    def integrand(k: Ints, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            reaches = np.minimum((since[k, None] + t) / reach, 800)
        values = along(rows, starts)(k, t) * np.exp(-reaches)
        return np.concatenate([values, values[:1] * reaches / reach])

    parts = integrate(integrand, lengths, np.full(len(lengths), 8 * reach))
    slopes = dict(zip([*names, "reach"], parts[1:].sum(axis=1).tolist(), strict=True))
    return DampedIntegral(np.bincount(piece, parts[0], len(cut.length)).astype(float), slopes)


def rate_term(rate: Rate, name: str, cut: Cut) -> Term:
    """The rate as a term of the likelihood; `name` is that of a constant one."""
    if not callable(rate):
        return Term(Amount(1.0, cut.network.total_length), []).times(rate, name)
    names, rows = rate_rows(rate, name)
    if isinstance(rate, LogLinear) and (design := _on_edges(rate, cut.network)):
        by_edge, gradient = design.integrals(rate, np.zeros(cut.network.n_edges), np.inf)
        integrals = np.append(by_edge.sum(), gradient[:-1])
    else:
        _, starts, lengths = edge_stretches(cut.network, rate)
        integrals = integrate(along(rows, starts), lengths).sum(axis=1)
    at_nodes = np.zeros((len(integrals), cut.n_nodes))
    at_nodes[:, cut.occupied] = rows(occupied_places(cut))
    amounts = [Amount(row, float(total)) for row, total in zip(at_nodes, integrals, strict=True)]
    return Term(amounts[0], list(zip(names, amounts[1:], strict=True)))


@remembered
def occupied_places(cut: Cut) -> Places:
    """The places of the nodes that hold points."""
    return cut.places(cut.occupied)


def _on_pieces(trend: LogLinear, cut: Cut) -> LinearDesign | None:
    return per_fit(cut, trend, "linear", lambda: _linear(trend, cut.starts, cut.length))


def _on_edges(trend: LogLinear, network: Network) -> LinearDesign | None:
    return per_fit(
        network, trend, "linear", lambda: _linear(trend, _edge_starts(network), network.lengths)
    )


def _linear(trend: LogLinear, starts: Places, lengths: Floats) -> LinearDesign | None:
    network = starts.network
    corners = per_fit(
        network, trend, "corners", lambda: find_corners(trend, *edge_stretches(network, trend)[1:])
    )
    return None if corners is None else linear_design(trend, starts, lengths, corners)


def rate_start(rate: Rate | None, name: str, level: float, network: Network) -> dict[str, float]:
    """Starting values at which the rate is about `level`."""
    return rate.start_at(level, network) if isinstance(rate, LogLinear) else {name: level}


def poisson_trend(trend: LogLinear, cuts: Sequence[Cut]) -> LogLinear:
    """The trend with rough Poisson estimates of its free coefficients, as a start for a fit."""
    values = np.array(list(trend.start_at(mean_rate(cuts), cuts[0].network).values()))
    free = np.array([value is None for value in trend.coefficients.values()])
    given = np.array([value or 0.0 for value in trend.coefficients.values()])
    values = np.where(free, values, given)
    pieces = [edge_stretches(cut.network)[1:] for cut in cuts]
    middles = [Places(at.network, at.edge, at.offset + width / 2) for at, width in pieces]
    design = np.hstack([trend.design(at) for at in middles])
    widths = np.hstack([width for _, width in pieces])
    total = sum(trend.design(cut.pattern).sum(axis=1) for cut in cuts)
    for _ in range(12 if free.any() else 0):
        # Newton's step, without the normal equations, which huge coordinates would ruin.
        masses = widths * np.exp(np.clip(values @ design, -300, 300))
        inverse_root = np.linalg.pinv((design[free] * np.sqrt(masses)).T, rcond=1e-10)
        step = inverse_root @ (inverse_root.T @ (total - design @ masses)[free])
        values[free] += step / max(np.abs(step @ design[free]).max() / 2, 1)
    return trend.with_values(dict(zip(trend.coefficients, values.tolist(), strict=True)))


def rate_scales(rate: Rate | None, name: str, cut: Cut) -> dict[str, Scale]:
    """The typical sizes of the rate's parameters."""
    return (
        rate.scales(cut.network) if isinstance(rate, LogLinear) else {name: Scale(mean_rate([cut]))}
    )


def mean_rate(cuts: Sequence[Cut]) -> float:
    """Points per unit of length. An empty pattern counts as one point."""
    return max(sum(len(c.pattern) for c in cuts), 1) / sum(c.network.total_length for c in cuts)


def along(function: Callable[[Places], Floats], starts: Places) -> Integrand:
    """A function of places, as a function of the distance ahead of `starts`."""

    def integrand(k: Ints, t: Floats) -> Floats:
        edge, offset = np.repeat(starts.edge[k], t.shape[1]), starts.offset[k, None] + t
        values = function(Places(starts.network, edge, offset.ravel()))
        return values.reshape(*values.shape[:-1], *t.shape)

    return integrand


def stretches(starts: Places, lengths: Floats, rate: Rate) -> tuple[Ints, Places, Floats]:
    """Divide intervals into short stretches: the interval, start and length of each."""
    interval, k, _, width = subdivide(lengths, lengths / starts.network.total_length * _RESOLUTION)
    offset = starts.offset[interval] + k * width
    edge = starts.edge[interval]
    for knots in _knots(rate, starts.network):
        old, pieces = split_at(Pieces(starts.network, edge, offset, offset + width), knots)
        interval, edge, offset, width = interval[old], pieces.edge, pieces.start, pieces.lengths
    return interval, Places(starts.network, edge, offset), width


def _knots(rate: Rate, network: Network) -> list[Places]:
    """The knots that covariates declare. Bisection could not find millions, or the closest."""
    found = [k for f in _functions(rate) if isinstance(k := getattr(f, "knots", None), Places)]
    own = [knots for knots in found if np.array_equal(knots.network.lengths, network.lengths)]
    return own + _steps(rate, network)


def _steps(rate: Rate, network: Network) -> list[Places]:
    return [steps for f in _functions(rate) for steps in known_steps(f, network)]


def _functions(rate: Rate) -> Iterable[object]:
    return rate.covariates.values() if isinstance(rate, LogLinear) else [rate]


def rate_jumps(rate: Rate, network: Network) -> list[Places]:
    """Places inside the edges at which the rate jumps, as far as they are known."""
    if isinstance(rate, LogLinear) and (design := _on_edges(rate, network)):
        return [Places(network, design.interval[design.jumps], design.into[design.jumps])]
    return _steps(rate, network)


def fresh_design(trend: LogLinear, network: Network) -> LinearDesign | None:
    """The design along the edges, from the values that the covariates have now.

    Checking that they are unchanged is far faster than another search for their corners.
    """
    last: dict[str, Any] = per_fit(network, trend, "search", dict)
    if last and last["checksum"] == last["design"].checksum(trend, network):
        return last["design"]
    _, starts, lengths = edge_stretches(network, trend)
    if (corners := find_corners(trend, starts, lengths)) is None:
        return None
    design = linear_design(trend, _edge_starts(network), network.lengths, corners)
    if len(corners) > len(starts):
        last.update(design=design, checksum=design.checksum(trend, network))
    return design


def edge_stretches(network: Network, rate: Rate = 1.0) -> tuple[Ints, Places, Floats]:
    """Divide all edges into short stretches."""
    return stretches(_edge_starts(network), network.lengths, rate)


def _edge_starts(network: Network) -> Places:
    return Places(network, np.arange(network.n_edges), np.zeros(network.n_edges))
