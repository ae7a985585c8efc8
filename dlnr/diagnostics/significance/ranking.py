"""Ranking curves by extremeness, and the global envelopes that follow (Myllymäki et al., 2017).

`curves` always has one row per curve, with the observed one first.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.checks import check_between, check_choice
from dlnr.compiled import compiled
from dlnr.errors import InputError

RANK_KINDS = ("rank", "erl", "cont", "area")
DEVIATION_KINDS = ("st", "qdir", "unscaled")
_BLOCK = 16  # Distances that are ranked together; their values then stay in the cache.


@dataclass(frozen=True)
class EnvelopeOptions:
    """The kind, level and sidedness of a global envelope test."""

    kind: str
    alpha: float
    alternative: str

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, RANK_KINDS + DEVIATION_KINDS)
        check_choice("alternative", self.alternative, ["two.sided", "less", "greater"])
        check_between("alpha", self.alpha, 0, 1)
        if self.kind in ("st", "qdir") and self.alternative != "two.sided":
            raise InputError(f'The {self.kind} envelope is two-sided only; try kind="erl".')

    @property
    def least_nsim(self) -> int:
        """The fewest simulations with which the test can reject."""
        return int(np.ceil(1 / min(self.alpha, 1 - self.alpha) - 1e-6)) - 1

    def check_size(self, nsim: int) -> None:
        """Refuse a number of simulations with which the test could never reject."""
        if (nsim + 1) * self.alpha < 1 - 1.5e-8 or self.kept(nsim + 1) < 1:
            raise InputError(
                f"Too few simulations: {nsim} cannot give a test at level {self.alpha:g}. It takes "
                f"at least {self.least_nsim}, and a rank envelope is only sharp with thousands."
            )

    def kept(self, n_curves: int) -> int:
        """How many curves the envelope must hold."""
        return int((1 - (1 - (1 - self.alpha))) * n_curves)  # Rounded as GET does.


class Band(NamedTuple):
    """The envelope of one set of curves."""

    lower: Floats
    upper: Floats
    central: Floats


class Ranking(NamedTuple):
    """The p-value of a test, and a band for each set of curves."""

    p_value: float
    p_interval: tuple[float, float] | None
    bands: list[Band]


def rank_curves(sets: list[Floats], options: EnvelopeOptions) -> Ranking:
    """Test one set of curves, or several together by GET's two-step procedure."""
    if len(sets) == 1:
        return _single(sets[0], options)
    depths = np.column_stack([_depth(curves, options) for curves in sets])
    joint = _extreme_rank_length(_doubled_ranks(depths, "less"))
    inside = joint >= _critical(joint, options)
    bands = [_band(c[inside].min(axis=0), c[inside].max(axis=0), c, options) for c in sets]
    return Ranking(_p_value(joint), None, bands)


def _single(curves: Floats, options: EnvelopeOptions) -> Ranking:
    if options.kind == "rank":
        return _by_extreme_rank(curves, options)
    depth = _depth(curves, options)
    critical = _critical(depth, options)
    if options.kind in RANK_KINDS:
        inside = curves[depth >= critical]
        lower, upper = inside.min(axis=0), inside.max(axis=0)
    else:
        centre, below, above = _centre_and_scales(curves, options)
        lower, upper = centre + critical * below, centre - critical * above
    return Ranking(_p_value(depth), None, [_band(lower, upper, curves, options)])


def _by_extreme_rank(curves: Floats, options: EnvelopeOptions) -> Ranking:
    ranks = _doubled_ranks(curves, options.alternative)
    depth = ranks.min(axis=1) / 2
    k = _critical(depth, options)
    bounds = np.vstack(
        [np.sort(one)[:, [int(k) - 1, int(len(curves) - k)]] for one in _blocks(curves)]
    )
    # Only the curves that tie with the observed one need a finer order.
    beyond, tied = np.sum(depth < depth[0]), _extreme_rank_length(ranks[depth == depth[0]])
    return Ranking(
        p_value=float((beyond + np.sum(tied <= tied[0])) / len(curves)),
        p_interval=(float(beyond / len(curves)), _p_value(depth)),
        bands=[_band(bounds[:, 0], bounds[:, 1], curves, options)],
    )


def _band(lower: Floats, upper: Floats, curves: Floats, options: EnvelopeOptions) -> Band:
    unbounded = np.full(curves.shape[1], np.inf)
    return Band(
        -unbounded if options.alternative == "greater" else lower.copy(),
        unbounded if options.alternative == "less" else upper.copy(),
        _centre(curves, options),
    )


def _p_value(depth: Floats) -> float:
    return float(np.mean(depth <= depth[0]))


def _critical(depth: Floats, options: EnvelopeOptions) -> float:
    return float(np.sort(depth)[len(depth) - options.kept(len(depth))])


def _depth(curves: Floats, options: EnvelopeOptions) -> Floats:
    """The functional depth of each curve, which is small for extreme curves."""
    if options.kind in DEVIATION_KINDS:
        return -_deviation(curves, options)
    if options.kind in ("rank", "erl"):
        ranks = _doubled_ranks(curves, options.alternative)
        return ranks.min(axis=1) / 2 if options.kind == "rank" else _extreme_rank_length(ranks)
    smooth = _continuous_ranks(curves)
    smooth = _sided(smooth, len(curves) - smooth, options.alternative)
    least = smooth.min(axis=1)
    if options.kind == "cont":
        return least
    whole = np.ceil(least)
    return whole - np.maximum(whole[:, None] - smooth, 0).sum(axis=1) / curves.shape[1]


def _sided(from_below: np.ndarray, from_above: np.ndarray, alternative: str) -> np.ndarray:
    if alternative == "two.sided":
        return np.minimum(from_below, from_above)
    return from_below if alternative == "less" else from_above


def _doubled_ranks(curves: Floats, alternative: str) -> np.ndarray:
    """Twice the mid-rank of each value among those at its r, which is a whole number."""
    blocks = (_from_order(one, np.argsort(one, axis=1)) for one in _blocks(curves))
    return np.vstack([_sided(one, 2 * len(curves) + 2 - one, alternative) for one in blocks]).T


def _blocks(curves: Floats) -> Iterator[Floats]:
    """The values at a few distances at a time, with a row for each distance."""
    return (curves[:, k : k + _BLOCK].T.copy() for k in range(0, curves.shape[1], _BLOCK))


@compiled
def _from_order(columns: Floats, order: Ints) -> np.ndarray:
    ranks, size = np.empty(columns.shape, np.int32), columns.shape[1]
    for k in range(len(columns)):
        values, by_size, start = columns[k], order[k], 0
        for end in range(1, size + 1):
            if end == size or values[by_size[end]] != values[by_size[start]]:
                for tied in range(start, end):
                    ranks[k, by_size[tied]] = start + end + 1
                start = end
    return ranks


def _extreme_rank_length(ranks: np.ndarray) -> Floats:
    """Order curves by their lowest rank, then by the next lowest, and so on."""
    words = np.sort(np.ascontiguousarray(ranks), axis=1).astype(">u4")  # Bytes compare in order.
    return np.unique(words.view(f"S{4 * ranks.shape[1]}")[:, 0], return_inverse=True)[1].astype(
        float
    )


def _continuous_ranks(curves: Floats) -> Floats:
    """Continuous ranks from 0 to n, which interpolate between the neighbouring values."""
    size, order = len(curves), np.argsort(curves, axis=0)
    y = np.take_along_axis(curves, order, axis=0)
    ranks = np.empty(curves.shape)
    with np.errstate(all="ignore"):
        ranks[0] = np.exp(-(y[1] - y[0]) / (y[-1] - y[1]))
        ranks[-1] = size - np.exp(-(y[-1] - y[-2]) / (y[-2] - y[0]))
        ranks[1:-1] = np.arange(1, size - 1)[:, None] + (y[1:-1] - y[:-2]) / (y[2:] - y[:-2])
    # Where three or more values tie, the formulas fail, and all ties at that r get mid-ranks.
    equal = np.pad(y[1:] == y[:-1], ((1, 1), (0, 0)))
    tied = (equal[1:] | equal[:-1]) & (y[2:] == y[:-2]).any(axis=0) | (size == 2) & equal[1]
    middle = np.take_along_axis(_doubled_ranks(curves, "less"), order, axis=0) / 2 - 0.5
    np.put_along_axis(ranks, order, np.where(tied, middle, ranks), axis=0)
    return ranks


def _centre(curves: Floats, options: EnvelopeOptions) -> Floats:
    if options.kind == "unscaled" and options.alternative != "two.sided":
        return np.zeros(curves.shape[1])  # As in GET, this test looks at the curves themselves.
    # Where all curves agree, the mean must not differ from them by rounding.
    return np.where((curves == curves[0]).all(axis=0), curves[0], curves.mean(axis=0))


def _centre_and_scales(curves: Floats, options: EnvelopeOptions) -> tuple[Floats, Floats, Floats]:
    """The central curve, and the scales of deviations below and above it."""
    centre = _centre(curves, options)
    if options.kind == "qdir":
        below, above = np.abs(np.quantile(curves - centre, [0.025, 0.975], axis=0))
        return centre, below, above
    unit = (curves - centre).std(axis=0, ddof=1) if options.kind == "st" else np.ones(len(centre))
    return centre, unit, unit


def _deviation(curves: Floats, options: EnvelopeOptions) -> Floats:
    centre, below, above = _centre_and_scales(curves, options)
    unit = np.where(curves > centre, above, below)
    scaled = np.divide(curves - centre, unit, out=np.zeros(curves.shape), where=unit > 0)
    return -_sided(scaled, -scaled, options.alternative).min(axis=1)
