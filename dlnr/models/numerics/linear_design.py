"""Closed-form integrals of a log-linear rate whose covariates are piecewise linear.

Distances, coordinates, indicators, steps and linear splines are all of that kind. Their values are
computed once for a fit, which then needs no quadrature.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dlnr.arrays import Bools, Floats, Ints, remembered
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places
from dlnr.geometry.pieces import Pieces, merged, split_at
from dlnr.models.numerics.quadrature import NODES
from dlnr.models.numerics.recovery import moments
from dlnr.models.parts.trend import LogLinear

_Result = TypeVar("_Result")
_BLOCK, _MAX_DEPTH = 4096, 50
_TOLERANCE = 1e-11  # Of a covariate's range on a stretch.
_TINY = 1e-9  # Of the total length. A segment this short can have a jump inside.
_ISOLATED = 6  # After this many halvings, four nodes are enough to see what is left.
_MOST_CORNERS = 200_000  # In one block of stretches.
_NEIGHBOURS = slice(None, -2), slice(1, -1), slice(2, None)


class LinearDesign(NamedTuple):
    """Segments of intervals, on each of which every covariate is linear."""

    interval: Ints
    into: Floats  # The distance from the interval's start to the segment's.
    width: Floats
    start: Floats  # The design matrix at the segments' starts, with a row for each coefficient.
    slope: Floats

    def integrals(self, trend: LogLinear, since: Floats, reach: float) -> tuple[Floats, Floats]:
        """Integrate the trend times ``exp(-(since[interval] + t) / reach)`` over the intervals.

        Returns the integrals, and the derivatives of their sum by each coefficient and by reach.
        """
        coefficients = np.array(list(trend.coefficients.values()))
        with np.errstate(over="ignore", invalid="ignore"):
            rate = np.exp(np.einsum("c,cn->n", coefficients, self.start))
            decay = -np.einsum("c,cn->n", coefficients, self.slope)
            found = moments(since[self.interval] + self.into, self.width, reach, decay)
            plain, times_t, by_reach = rate * np.array(found[:3])
            gradient = np.einsum("cn,n->c", self.start, plain)
            gradient += np.einsum("cn,n->c", self.slope, times_t)
        totals = np.bincount(self.interval, plain, len(since)).astype(float)
        return totals, np.append(gradient, by_reach.sum())

    def checksum(self, trend: LogLinear, network: Network) -> int:
        """A checksum of the covariates' present values, where the intervals are the edges."""
        places = (Places(network, self.interval, self.into + t * self.width) for t in NODES)
        return hash(tuple(hash(trend.design(at).tobytes()) for at in places))

    @property
    def jumps(self) -> Bools:
        """For each segment, whether a covariate jumps at its start, inside its interval."""
        step = np.abs(self.start - np.roll(self.start + self.slope * self.width, 1, axis=1))
        least = 1e-4 * np.ptp(self.start, axis=1) + 1e-12 * np.abs(self.start).max(axis=1)
        return (step > least[:, None]).any(axis=0) & (self.into > 0)


def per_fit(owner: object, trend: LogLinear, name: str, compute: Callable[[], _Result]) -> _Result:
    """Cache on `owner` a result that depends on the trend's covariates alone.

    The copies of a trend within one fit share their dict of covariates. Each new fit gets a new
    dict from `for_data`, so a function whose values have changed since is evaluated again.
    """
    cache = _cache(owner)
    if (entry := cache.get(name)) is None or entry[0] is not trend.covariates:
        entry = cache[name] = trend.covariates, compute()
    return entry[1]


@remembered
def _cache(owner: object) -> dict[str, tuple[object, Any]]:
    return {}


def find_corners(trend: LogLinear, starts: Places, lengths: Floats) -> Places | None:
    """Ordered places between which the covariates are linear, or None if one is curved."""
    network, corners = starts.network, [starts]
    for first in range(0, len(lengths), _BLOCK):
        block = slice(first, first + _BLOCK)
        edge, offset, width = starts.edge[block], starts.offset[block], lengths[block]
        if (found := _bisect(trend, Pieces(network, edge, offset, offset + width))) is None:
            return None
        corners += found
    return merged(network, *corners)


def _bisect(trend: LogLinear, whole: Pieces) -> list[Places] | None:
    """The corners and jumps within the pieces, found by halving those that are not linear."""
    network, edge, offset, width = whole.network, whole.edge, whole.start, whole.lengths
    cuts: list[Places] = []
    for depth in range(_MAX_DEPTH):
        nodes = NODES if depth < _ISOLATED else NODES[::8]
        at = offset[:, None] + width[:, None] * nodes
        design = trend.design(Places(network, edge.repeat(len(nodes)), at.ravel()))[1:]
        design = design.reshape(-1, *at.shape)
        if depth == 0:
            rounding = 1e-14 * np.abs(design).max(axis=(1, 2))
            tolerance = (_TOLERANCE * np.ptp(design, axis=(1, 2)) + rounding)[:, None]
        off_line = _off_line(design[..., :1], design, design[..., -1:], nodes[0], nodes, nodes[-1])
        is_bent = (off_line := off_line.max(axis=2)) > tolerance * 2.0**depth
        if not (bent := is_bent.any(axis=0)).any():
            return [_needed(trend, whole, merged(network, *cuts), tolerance)] if cuts else []
        if depth == 0:
            most = 2 * bent.sum() + 16
        if depth < _ISOLATED:
            # A corner leaves one bent half, and a curve leaves two. So do many corners or jumps,
            # but between them some three nodes in a row lie on a line.
            values = design[:, bent]
            local = _off_line(*(v[..., k] for v in (values, nodes) for k in _NEIGHBOURS))
            is_curved = is_bent[:, bent] & (local.min(axis=2) > 1e-7 * off_line[:, bent])
            if is_curved.any(axis=0).sum() > most:
                return None
        if bent.sum() > _MOST_CORNERS:
            return None
        edge, offset, width = edge[bent], offset[bent], width[bent] / 2
        cuts.append(Places(network, edge, offset + width))
        edge, offset, width = np.tile(edge, 2), np.append(offset, offset + width), np.tile(width, 2)
    return None


def _off_line(left: Any, value: Any, right: Any, low: Any, at: Any, high: Any) -> Floats:
    """How far a `value` at `at` is from the line through `left` at `low` and `right` at `high`."""
    return np.abs(value - left - (right - left) * ((at - low) / (high - low)))


def _needed(trend: LogLinear, whole: Pieces, cuts: Places, tolerance: Floats) -> Places:
    """Those of the cuts at which the covariates do not go straight on."""
    old, (network, edge, start, end) = split_at(whole, cuts)
    at = [start + share * (end - start) for share in (0.25, 0.75)]
    near, far = (trend.design(Places(network, edge, offset))[1:] for offset in at)
    k = np.flatnonzero(old[1:] == old[:-1])
    before, after = (
        _off_line(near[:, k], value, far[:, k + 1], at[0][k], place, at[1][k + 1])
        for value, place in [(far[:, k], at[1][k]), (near[:, k + 1], at[0][k + 1])]
    )
    k = k[(np.maximum(before, after) > tolerance).any(axis=0)] + 1
    return Places(network, edge[k], start[k])


def linear_design(
    trend: LogLinear, starts: Places, lengths: Floats, corners: Places
) -> LinearDesign:
    """Split intervals at the corners, and evaluate the covariates on each segment."""
    whole = Pieces(starts.network, starts.edge, starts.offset, starts.offset + lengths)
    interval, (network, edge, offset, end) = split_at(whole, corners)
    width = end - offset
    # A covariate can jump at either end, so it is evaluated inside.
    near, far = (trend.design(Places(network, edge, offset + k * width)) for k in (0.25, 0.75))
    far = np.where(width > _TINY * network.total_length, far, near)
    slope = 2 * (far - near) / np.where(width > 0, width, 1.0)
    return LinearDesign(
        interval, offset - starts.offset[interval], width, near - (far - near) / 2, slope
    )
