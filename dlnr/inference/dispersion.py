"""Whether the counts vary more around a Poisson trend than its intervals assume.

The network is divided into stretches, at a few scales. At each, a score test looks for a random
factor on each stretch's rate. That factor's variance gives the true variance of each coefficient.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple, cast

import numpy as np
from scipy import special

from dlnr.arrays import Bools, Floats
from dlnr.geometry.cut import cut_with
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.pieces import merged
from dlnr.geometry.stretches import Stretches, branches, divided
from dlnr.models.base import Process, Wrapper
from dlnr.models.parts.trend import LogLinear
from dlnr.models.poisson import Poisson

# Numbers of stretches in the total length. Those within branches end at every junction.
_WITHIN_BRANCHES, _ACROSS_BRANCHES = (8, 64, 512), (8, 32, 128)
_LEVEL = 0.005  # Of the test at each scale.
_NARROW = 1.15  # A 95% interval that is too narrow by this factor covers 91% of the time.


class _Counts(NamedTuple):
    """Sums over the stretches of one scale, with a row for each stretch."""

    observed: Floats
    expected: Floats
    absorbed: Floats  # The variance that fitting the pattern's own coefficients takes away.
    covariates: Floats  # The integral of the intensity times each shared covariate.


def dispersion_caution(
    models: Sequence[Process],
    patterns: Sequence[PointPattern],
    shared: Collection[str],
    each: Collection[str],
) -> str | None:
    """A sentence if the intervals of a Poisson trend, refractory or not, are too narrow.

    `shared` names the estimated parameters that all patterns share, and `each` the others.
    """
    if (factor := width_factor(models, patterns, shared, each)) < _NARROW:
        return None
    remedy = "Fit Cox in place of Poisson, with the same covariates, to allow for that"
    if len(patterns) > 1:
        remedy += ', or give each pattern its own rate with each="mu" and pass subject='
    return (
        "The counts vary more around this fit than the model allows, as they do with uneven "
        "branches, clusters or a missing covariate. So the coefficients' standard errors and "
        f"intervals are too narrow, by a factor of about {factor:.1f}. {remedy}."
    )


def width_factor(
    models: Sequence[Process],
    patterns: Sequence[PointPattern],
    shared: Collection[str],
    each: Collection[str],
) -> float:
    """The largest ratio of a slope's true standard error to Poisson's; 1 without evidence."""
    if (trend := _poisson_trend(models[0])) is None:
        return 1.0
    is_slope = np.array([name != "intercept" for name in trend.coefficients if name in shared])
    if not is_slope.any():
        return 1.0
    length, n_points = sum(x.network.total_length for x in patterns), sum(map(len, patterns))
    found = [
        _counts(model, x, _scales(x.network, length, n_points), shared, each)
        for model, x in zip(models, patterns, strict=True)
    ]
    counts, roots = zip(*found, strict=True)
    whitening = _whitening(np.vstack(roots))
    return max(
        _factor(_Counts(*map(np.concatenate, zip(*scale, strict=True))), whitening, is_slope)
        for scale in zip(*counts, strict=True)
    )


def _poisson_trend(model: Process) -> LogLinear | None:
    while isinstance(model, Wrapper):
        model = model.inner
    return model.rate if type(model) is Poisson and isinstance(model.rate, LogLinear) else None


def _scales(network: Network, length: float, n_points: int) -> list[Stretches]:
    """Divisions of one of the networks, which have this length and these points in all."""
    order, zeros = network.topology.order, np.zeros(network.n_edges, np.int64)
    ends = np.append(0.0, network.lengths[order].cumsum())
    # The order is depth first, so a stretch of this line is mostly one subtree.
    walk = Stretches(network, order, ends, zeros, ends[[0, -1]], zeros[:1])
    return [
        divided(whole, length / number)
        for whole, numbers in [(branches(network), _WITHIN_BRANCHES), (walk, _ACROSS_BRANCHES)]
        for number in numbers
        if number <= max(n_points / 2, numbers[0])
    ]


def _counts(
    model: Process,
    x: PointPattern,
    scales: Sequence[Stretches],
    shared: Collection[str],
    each: Collection[str],
) -> tuple[list[_Counts], Floats]:
    """A pattern's counts at each scale, and a square root of its shared information."""
    trend = cast(LogLinear, _poisson_trend(model))
    cut, _ = cut_with(x, merged(x.network, *(scale.places(scale.bounds) for scale in scales)))
    middles = Places(x.network, cut.starts.edge, cut.starts.offset + cut.length / 2)
    mass, design = model.over_pieces(cut), trend.design(middles).T
    common, local = (design[:, [k in kind for k in trend.coefficients]] for kind in (shared, each))
    weight = np.sqrt(mass)[:, None]
    local = local @ _whitening(local * weight)
    # What the per-pattern coefficients can explain is projected out of the shared covariates.
    common = common - local @ (local.T * mass @ common)
    columns, counts = np.column_stack([np.ones(len(mass)), local, common]) * mass[:, None], []
    for scale in scales:
        size, stretch = len(scale.owner), scale.locate(middles)[0]
        sums = np.column_stack([np.bincount(stretch, c, size).astype(float) for c in columns.T])
        expected, of_local, of_shared = np.split(sums, [1, 1 + local.shape[1]], axis=1)
        observed = np.bincount(scale.locate(x)[0], minlength=size).astype(float)
        counts.append(_Counts(observed, expected[:, 0], (of_local**2).sum(axis=1), of_shared))
    return counts, cast(Floats, np.linalg.qr(common * weight, "r"))


def _whitening(root: Floats) -> Floats:
    """A matrix W for which W W' is the inverse of root' root, whatever the columns' units."""
    units = np.linalg.norm(root, axis=0)
    units[units == 0] = 1
    return np.linalg.pinv(np.linalg.qr(root / units, "r"), rcond=1e-10) / units[:, None]


def _factor(counts: _Counts, whitening: Floats, is_slope: Bools) -> float:
    """`width_factor` at one scale."""
    observed, expected, absorbed, covariates = counts
    whitened = covariates @ whitening
    # The variance of each residual if the model is true. The fit absorbs the rest.
    variance = np.maximum(expected - absorbed - (whitened**2).sum(axis=1), 0)
    if variance.sum() < 0.1 * expected.sum():
        return 1.0
    share = variance / np.maximum(expected, 1e-300)
    excess = ((observed - expected) ** 2 - observed * share).sum()
    freedom = variance.sum() ** 2 / (variance**2).sum()
    if excess <= 0 or special.chdtrc(freedom, freedom * (1 + excess / variance.sum())) > _LEVEL:
        return 1.0
    added = excess / (variance @ expected) * ((whitened @ whitening.T) ** 2).sum(axis=0)
    ratios = added / np.maximum((whitening**2).sum(axis=1), 1e-300)
    return float(np.sqrt(1 + ratios[is_slope].max()))
