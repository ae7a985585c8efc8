"""Kernel estimates of a rate against a covariate, as weighted counts over weighted lengths."""

from typing import NamedTuple

import numpy as np
import scipy  # It loads scipy.signal, which is slow to import, on first use.

from dlnr.arrays import Floats
from dlnr.diagnostics.summaries.spatial_cdf import SpatialCdf
from dlnr.diagnostics.summaries.summary import GRID_SIZE

_FINE_BINS = 8 * (GRID_SIZE - 1)
_PENALTY = 0.25  # On the slope per bandwidth. It keeps the slope finite where points are few.
_STEEPEST = 4  # The largest slope per bandwidth.
_NEWTON_STEPS = 16


class Sums(NamedTuple):
    """At each value `r`: a weighted count, its variance, and the length that it is divided by."""

    r: Floats
    total: Floats
    squares: Floats
    length: Floats
    weight: Floats | float = 1.0  # That of one more point at `r`.


def smoothed(z: Floats, cdf: SpatialCdf, bandwidth: float, degree: int) -> Sums:
    """Fit a log-rate of degree 0 or 1 around each value, to points whose covariate is `z`.

    Points and lengths go into the same fine bins, so that binning does not bias their ratio.
    """
    low, high = cdf.span()
    size = _FINE_BINS * int(np.ceil(50 * (high - low) / bandwidth / _FINE_BINS))
    step = (high - low) / size
    breaks = np.linspace(low - step / 2, high + step / 2, size + 2)
    count, width = np.histogram(z.clip(low, high), breaks)[0], bandwidth / step
    margin = degree * min(int(_STEEPEST * width), size)
    lengths = _moments(np.pad(cdf.within(breaks), margin), width, 1)
    grid = np.arange(0, size + 1, size // (GRID_SIZE - 1))
    # Far from all values of the covariate, there is no rate.
    grid = grid[lengths[0, grid + margin] > 1e-6 * lengths[0].max()]
    counts, squares = (_moments(count, width, power)[:, grid] for power in (1, 2))
    counts[:, squares[0] < 1e-13 * max(len(z), 1)] = 0

    mass = lengths[0].clip(1e-15 * lengths[0].max())
    table = np.log(mass), lengths[1] / mass, lengths[2] / mass - (lengths[1] / mass) ** 2

    def tilted(slope: Floats) -> tuple[Floats, Floats, Floats]:
        """The length under the kernel times exp(slope u), and the mean and variance of u there."""
        at = grid + margin + slope * width  # That product is a multiple of a shifted kernel.
        log_mass, mean, variance = (np.interp(at, np.arange(len(mass)), row) for row in table)
        return np.exp(log_mass + slope**2 / 2), slope + mean, variance.clip(0)

    slope = np.zeros(len(grid))
    for _ in range(degree * _NEWTON_STEPS):
        _, mean, variance = tilted(slope)
        score = counts[1] - counts[0] * mean - _PENALTY * slope
        change = (score / (counts[0] * variance + _PENALTY)).clip(-0.5, 0.5)
        slope = (slope + change).clip(-margin / width, margin / width)
    length, mean, variance = tilted(slope)
    # To first order, a point at u counts with the kernel times a + b u.
    b = -degree * counts[0] * mean / (counts[0] * variance + _PENALTY)
    a = 1 - b * mean
    spread = a**2 * squares[0] + 2 * a * b * squares[1] + b**2 * squares[2]
    return Sums(low + step * grid, counts[0], spread.clip(squares[0].clip(0)), length, a)


def _moments(mass: Floats, width: float, power: int) -> Floats:
    """Around each bin, the sums of mass × kernel ** power × (1, u, u²), with u in bandwidths."""
    reach = min(int(9 * width), len(mass) - 1)
    u = np.arange(reach, -reach - 1, -1) / width
    kernel = np.exp(-power * u**2 / 2)
    return np.array([scipy.signal.fftconvolve(mass, kernel * u**k, "same") for k in range(3)])
