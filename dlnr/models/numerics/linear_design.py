"""Closed-form integrals of a log-linear rate whose covariates are piecewise linear.

Distances, coordinates, indicators and linear splines are all of that kind. Their values are
computed once for a fit, which then needs no quadrature.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.geometry.pattern import Places
from dlnr.geometry.pieces import Pieces, merged, split_at
from dlnr.models.numerics.quadrature import NODES
from dlnr.models.numerics.recovery import moments
from dlnr.models.parts.trend import LogLinear

_Result = TypeVar("_Result")
_BLOCK, _MAX_DEPTH = 4096, 50
_TOLERANCE = 1e-11  # Of a covariate's range on a stretch.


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
        for depth in range(_MAX_DEPTH):
            at = offset[:, None] + width[:, None] * NODES
            design = trend.design(Places(network, edge.repeat(len(NODES)), at.ravel()))
            design = design.reshape(-1, *at.shape)
            left, right = design[:, :, :1], design[:, :, -1:]
            line = left + (right - left) * (NODES - NODES[0]) / (NODES[-1] - NODES[0])
            if depth == 0:
                rounding = 1e-14 * np.abs(design).max(axis=(1, 2))
                tolerance = (_TOLERANCE * np.ptp(design, axis=(1, 2)) + rounding)[:, None, None]
            bent = (np.abs(design - line) > tolerance * 2.0**depth).any(axis=(0, 2))
            if depth == 0:
                most = 2 * bent.sum() + 16
            if not bent.any():
                break
            if bent.sum() > most:  # A corner leaves one bent half, and a curve leaves two.
                return None
            edge, width = np.tile(edge[bent], 2), np.tile(width[bent] / 2, 2)
            offset = np.append(offset[bent], offset[bent] + width[: bent.sum()])
            corners.append(Places(network, edge, offset))
        else:
            return None
    return merged(network, *corners)


def linear_design(
    trend: LogLinear, starts: Places, lengths: Floats, corners: Places
) -> LinearDesign:
    """Split intervals at the corners, and evaluate the covariates on each segment."""
    whole = Pieces(starts.network, starts.edge, starts.offset, starts.offset + lengths)
    interval, (network, edge, offset, end) = split_at(whole, corners)
    width = end - offset
    # A covariate can jump at either end, so it is evaluated inside.
    near, far = (trend.design(Places(network, edge, offset + k * width)) for k in (0.25, 0.75))
    slope = 2 * (far - near) / np.where(width > 0, width, 1.0)
    return LinearDesign(
        interval, offset - starts.offset[interval], width, near - (far - near) / 2, slope
    )
