"""Smoothing by the heat kernel, and the choice of its bandwidth."""

import warnings
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np
import scipy  # It loads scipy.optimize, which is slow to import, on first use.

from dlnr.arrays import Floats
from dlnr.checks import check_between
from dlnr.diagnostics.summaries.loops.elimination import sparsity_of
from dlnr.diagnostics.summaries.loops.heat import SQRT_POLES, WEIGHTS, Sites, diffuse
from dlnr.diagnostics.summaries.summary import default_range
from dlnr.errors import DlnrWarning, InputError
from dlnr.geometry.cut import sort_by_edge
from dlnr.geometry.nearest import neighbour_distances
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.pieces import grid
from dlnr.phrases import amount

NOISE = 1e-10  # Less than this share of the largest value is too near the solver's error.
_SAMPLES_PER_SIGMA = 32  # Between samples, a straight line then errs by about 1e-4 of a peak.
_MAX_SAMPLES = 20_000_000
_WIDEST = 20  # Times the total length.


class Smoothed(NamedTuple):
    """The kernel sum at the evaluation places, and the leave-one-out sum at each source."""

    values: Floats
    from_others: Floats


def smooth(
    sources: Places, mass: Floats, sigma: float, at: Places | None = None, leave_out: bool = False
) -> Smoothed:
    """Sum the heat kernels of weighted sources. `from_others` is empty unless `leave_out`."""
    network, size, unit = sources.network, len(sources), sigma / np.sqrt(2)
    edge = sources.edge if at is None else np.append(sources.edge, at.edge)
    offset = sources.offset if at is None else np.append(sources.offset, at.offset)
    first, order = sort_by_edge(edge, offset, network.n_edges)
    masses = np.pad(mass, (0, len(edge) - size))[order]
    sites = Sites(first, offset[order] / unit, masses, network.lengths / unit)
    heat, own = np.empty((2, len(edge)))
    heat[order], own[order] = diffuse(sparsity_of(network), sites, SQRT_POLES, WEIGHTS, leave_out)
    noise = NOISE * np.abs(heat).max(initial=0)
    others = heat[:size] - mass * own[:size] if leave_out else np.zeros(0)
    values, others = (np.where(abs(v) > noise, v / unit, 0.0) for v in (heat[size:], others))
    return Smoothed(values, others)


def checked_bandwidth(name: str, value: object, network: Network) -> float:
    """Refuse a bandwidth that is not positive, or far longer than the whole network."""
    check_between(name, value, 0)
    assert isinstance(value, Real)
    if float(value) > _WIDEST * network.total_length:
        raise InputError(
            f"{name} = {float(value):g} is far beyond the network's total length of "
            f"{amount(network.total_length, network.unit)}, and would smooth everything flat. It "
            "is the kernel's standard deviation, in the network's unit."
        )
    return float(value)


def sample_places(network: Network, sigma: float, per_sigma: float = _SAMPLES_PER_SIGMA) -> Places:
    """A grid of places that is fine enough for an estimate with this bandwidth."""
    if sigma < (least := smallest_sigma(network)):
        raise InputError(
            f"sigma = {sigma:g} is too small for a total length of "
            f"{amount(network.total_length, network.unit)}: the result would need more than "
            f"{_MAX_SAMPLES:,} samples. Use at least {least * 1.01:.3g}, or restrict the network."
        )
    return grid(network, sigma / per_sigma)


def smallest_sigma(network: Network) -> float:
    """The smallest bandwidth whose result fits in memory."""
    return network.total_length * _SAMPLES_PER_SIGMA / _MAX_SAMPLES


def cross_validated_sigma(x: PointPattern, score: Callable[[float], float]) -> float:
    """The bandwidth with the highest score, from half the median spacing up to the diameter.

    A coarse scan comes first, since clusters and trends can each give a local maximum.
    """
    spacing = neighbour_distances(x)
    spacing = spacing[(spacing > 0) & np.isfinite(spacing)]
    high = 2 * default_range(x.network)
    low = min(np.median(spacing) / 2 if len(spacing) else np.inf, high / 100)
    low = max(low, 1.01 * smallest_sigma(x.network))
    scan = np.linspace(np.log(low), np.log(high), max(int(np.log(high / low) / np.log(1.5)), 1) + 2)
    scores = [score(np.exp(step)) for step in scan]
    best = int(np.argmax(scores))
    bounds = sorted(scan[[max(best - 1, 0), min(best + 1, len(scan) - 1)]])
    found = scipy.optimize.minimize_scalar(
        lambda step: -score(np.exp(step)), bounds=bounds, options={"xatol": 1e-3}
    )
    sigma = float(np.exp(found.x if -found.fun > scores[best] else scan[best]))
    if sigma < 1.01 * low:
        warnings.warn(
            "Cross-validation ends at the smallest bandwidth tried, "
            f"{amount(sigma, x.network.unit)}, as it does when many points coincide. Choose one "
            "yourself, with sigma=.",
            DlnrWarning,
            stacklevel=4,
        )
    return sigma
