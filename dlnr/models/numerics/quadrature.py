"""Adaptive Clenshaw-Curtis quadrature, and its inverse, for many intervals at once.

scipy's vectorised rules either share one subdivision among all intervals or do not subdivide.
This rule also has nodes at both ends, where an intensity has its narrow peak just after a point.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, ranges
from dlnr.errors import InputError

# Called with intervals (m,) and distances into them (m, k). Returns (m, k), or (c, m, k) for c
# functions at once, of which the first steers the subdivision.
Integrand = Callable[[Ints, Floats], Floats]

TOLERANCE = 1e-10
FINEST_SHARE = 16.0**-3  # How far to grade an interval on which nothing is known of the integrand.
_BLOCK, _MAX_DEPTH, _MAX_SUBINTERVALS = 8192, 200, 500_000


def _clenshaw_curtis(n: int) -> tuple[Floats, Floats]:
    nodes = -np.cos(np.pi * np.arange(n + 1) / n)
    moments = [2 / (1 - k * k) if k % 2 == 0 else 0 for k in range(n + 1)]
    weights = np.linalg.solve(np.polynomial.chebyshev.chebvander(nodes, n).T, moments)
    return (nodes + 1) / 2, weights / 2


NODES, _WEIGHTS = _clenshaw_curtis(24)
NODES[[0, -1]] = 1e-11, 1 - 1e-11  # The ends themselves may belong to another edge.
_ERROR_WEIGHTS = _WEIGHTS.copy()
_ERROR_WEIGHTS[::2] -= _clenshaw_curtis(12)[1]
SHORT_NODES = NODES[::2]
_SHORT_WEIGHTS = np.array([_clenshaw_curtis(12)[1]] * 2)  # For the integral, and for its error.
_SHORT_WEIGHTS[1, ::2] -= _clenshaw_curtis(6)[1]


class Subintervals(NamedTuple):
    """Parts of intervals, on each of which the quadrature has reached its tolerance."""

    interval: Ints
    start: Floats
    width: Floats
    integral: Floats  # (c, m)
    values: Floats  # Of the first function, (m, k).


def subintervals(
    function: Integrand, lengths: Floats, finest: Floats | None = None
) -> Iterator[Subintervals]:
    """Bisect the intervals ``(0, lengths[k])`` until each part's integral is exact enough.

    With `finest`, each is first graded: cut at 1/16, 1/256, ... of its length, down to that width.
    A peak at any distance from the start is then seen, unless it is under 2% of that distance wide.
    """
    for first in range(0, len(lengths), _BLOCK):
        width = lengths[first : first + _BLOCK]
        local, start, settled = np.arange(len(width)), np.zeros(len(width)), np.zeros(len(width))
        if finest is not None:
            local, start, width = _graded(width, finest[first : first + _BLOCK])
        for _ in range(_MAX_DEPTH):
            with np.errstate(over="ignore", invalid="ignore"):
                values = function(first + local, start[:, None] + width[:, None] * NODES)
                values = values.reshape(-1, len(local), len(NODES))
                integral = np.einsum("cmk,k->cm", values, _WEIGHTS) * width
                error = np.abs(np.einsum("mk,k->m", values[0], _ERROR_WEIGHTS)) * width
                size = settled + np.bincount(local, np.abs(integral[0]), len(settled))
                rough = error > TOLERANCE * size[local] + 1e-300
            ok = ~rough if rough.any() else slice(None)
            yield Subintervals(
                first + local[ok], start[ok], width[ok], integral[:, ok], values[0, ok]
            )
            if not rough.any():
                break
            settled += np.bincount(local[ok], np.abs(integral[0, ok]), len(settled))
            local, width = np.tile(local[rough], 2), np.tile(width[rough] / 2, 2)
            start = np.append(start[rough], start[rough] + width[: rough.sum()])
            if len(local) > _MAX_SUBINTERVALS:
                raise _too_rough()
        else:
            raise _too_rough()


def _graded(lengths: Floats, finest: Floats) -> tuple[Ints, Floats, Floats]:
    with np.errstate(invalid="ignore"):
        cuts = np.nan_to_num(np.ceil(np.log2(lengths / finest) / 4 - 1e-9).clip(0)).astype(np.int64)
    interval, k = ranges(np.zeros_like(cuts), cuts + 1)
    end = lengths[interval] * 16.0**-k
    start = np.where(k < cuts[interval], end / 16, 0.0)
    return interval, start, end - start


def _too_rough() -> InputError:
    return InputError(
        "The intensity cannot be integrated: it is random, far too rough, or has a pole. "
        "It must be a deterministic function with a finite integral."
    )


def integrate(function: Integrand, lengths: Floats, finest: Floats | None = None) -> Floats:
    """The integrals over ``(0, lengths[k])``, shape (c, len(lengths))."""
    total = None
    for part in subintervals(function, lengths, finest):
        if total is None:
            total = np.zeros((len(part.integral), len(lengths)))
        np.add.at(total.T, part.interval, part.integral.T)
    return np.zeros((1, 0)) if total is None else total


def short_rule(values: Floats, lengths: Floats) -> tuple[Floats, Ints]:
    """Integrals from `values` at the `SHORT_NODES`, and the intervals whose error is too large."""
    integral, error = np.einsum("mk,ck->cm", values, _SHORT_WEIGHTS) * lengths
    return integral, np.flatnonzero(~(np.abs(error) <= TOLERANCE * integral))


def invert(function: Integrand, lengths: Floats, targets: Floats, totals: Floats) -> Floats:
    """Solve ``integral over (0, t) = targets[k]``, given the `totals` over the whole intervals."""
    low, high = np.zeros(len(lengths)), lengths.copy()
    t = lengths * np.clip(targets / totals, 1e-3, 1)
    active = np.arange(len(lengths))
    for _ in range(_MAX_DEPTH):
        if not len(active):
            break
        now = t[active]
        excess = integrate(lambda k, s, at=active: function(at[k], s), now)[0] - targets[active]  # type: ignore[misc]
        low[active] = np.where(excess < 0, now, low[active])
        high[active] = np.where(excess < 0, high[active], now)
        with np.errstate(all="ignore"):
            newton = now - excess / function(active, now[:, None])[:, 0]
        # From far above, Newton's steps down an exponential are slower than bisection.
        trusted = (
            (low[active] <= newton) & (newton <= high[active]) & (excess < 8 * targets[active])
        )
        solved = np.abs(excess) <= 10 * TOLERANCE * targets[active]
        middle = (low[active] + high[active]) / 2
        t[active] = np.where(solved, now, np.where(trusted, newton, middle))
        active = active[~solved & (t[active] != now)]
    return t


def distance_to_mass(function: Integrand, length: float, mass: float) -> float | None:
    """Where the integral of one unknown function reaches `mass`; None if not within `length`."""
    parts = subintervals(function, np.array([length]), np.array([FINEST_SHARE * length]))
    start, width, integral = np.hstack([[c.start, c.width, c.integral[0]] for c in parts])
    order = np.argsort(start)
    passed = np.append(0.0, integral[order].cumsum())
    if passed[-1] < mass:
        return None
    k = np.argmin(passed[1:] < mass, keepdims=True)
    part = order[k]
    within = invert(
        lambda at, t: function(at, start[part] + t), width[part], mass - passed[k], integral[part]
    )
    return float((start[part] + within)[0])
