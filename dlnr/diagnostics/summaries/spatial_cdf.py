"""A covariate's spatial CDF: the length of network on which it is at most each value."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, remembered
from dlnr.errors import InputError
from dlnr.geometry.covariates import Covariate, known_steps, values_at
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places
from dlnr.geometry.pieces import between, grid, merged

_PIECES = 20_000


class SpatialCdf(NamedTuple):
    """The length of network on which the covariate is at most each of `values`, which increase."""

    values: Floats
    length: Floats

    def within(self, breaks: Floats) -> Floats:
        """The length in each bin. A bin holds its lower end, and the last its upper end too."""
        below = np.append(np.nextafter(breaks[:-1], -np.inf), breaks[-1])
        return np.diff(np.interp(below, self.values, self.length, left=0.0))

    def span(self) -> tuple[float, float]:
        """The least and the greatest value, which must differ."""
        low, high = self.values[[0, -1]]
        if high - low <= 1e-9 * abs(high) + 1e-300:
            raise InputError(f"The covariate is {high:g} everywhere, so there is no profile.")
        return float(low), float(high)


def spatial_cdf(network: Network, covariate: Covariate) -> SpatialCdf:
    """The spatial CDF of a numeric covariate. It is exact for one that is linear along edges."""
    return (_cached_cdf if isinstance(covariate, str) else _cdf)(network, covariate)


def _cdf(network: Network, covariate: Covariate) -> SpatialCdf:
    """Treat the covariate as linear on short pieces, and as constant on those where it jumps."""
    even = grid(network, network.total_length / _PIECES)
    pieces = between(merged(network, even, *known_steps(covariate, network)))
    first, middle, last = (
        values_at(covariate, Places(network, pieces.edge, pieces.start + t * pieces.lengths))
        for t in (1e-9, 0.5, 1 - 1e-9)  # The ends themselves may belong to another edge.
    )
    rise = np.abs(last - first)
    slopes = (rise > 1e-9 * np.ptp(middle)) & (np.abs(first + last - 2 * middle) < rise / 2)
    half = np.where(slopes, rise / (2 - 4e-9), 0.0)
    centre = np.where(slopes, (first + last) / 2, middle)
    # A constant piece is a step in the CDF, which starts at the float just below its value.
    low = np.minimum(centre - half, np.nextafter(centre, -np.inf))
    values, index = np.unique(np.append(low, centre + half), return_inverse=True)
    opens, closes = index.reshape(2, -1)
    per_unit = np.divide(
        pieces.lengths, values[closes] - values[opens], out=np.zeros(len(rise)), where=slopes
    )
    size = len(values)
    slope = (np.bincount(opens, per_unit, size) - np.bincount(closes, per_unit, size)).cumsum()
    active = (np.bincount(opens, slopes, size) - np.bincount(closes, slopes, size)).cumsum()
    gains = np.append(0.0, np.where(active > 0, slope, 0.0)[:-1] * np.diff(values))
    return SpatialCdf(
        values, (gains + np.bincount(closes, pieces.lengths * ~slopes, size)).cumsum()
    )


_cached_cdf = remembered(_cdf)  # For names only: an array cannot be a key of the cache.
