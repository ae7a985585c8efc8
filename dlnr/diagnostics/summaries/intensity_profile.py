"""The rate of points against a covariate."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from dlnr.arrays import Floats, Ints, frozen
from dlnr.checks import check_between, check_choice, check_count, check_type, finite_array
from dlnr.diagnostics.summaries.local_likelihood import Sums, smoothed
from dlnr.diagnostics.summaries.spatial_cdf import SpatialCdf, spatial_cdf
from dlnr.diagnostics.summaries.summary import SummaryFunction
from dlnr.errors import InputError
from dlnr.geometry import covariates
from dlnr.geometry.covariates import Covariate
from dlnr.geometry.pattern import PointPattern

_MOST_LEVELS = 30  # A whole number on the edges with no more values than this is not smoothed.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class IntensityProfile(SummaryFunction):
    """The result of `intensity_profile`: a `SummaryFunction` of a covariate, with a band.

    Parameters
    ----------
    r : array (m,)
        The values of the covariate.
    values : array (m,)
        The rate at each, in points per unit of length.
    theoretical : array (m,)
        The overall rate.
    name, engine, unit, bandwidth, argument, kind, variant, inhomogeneous
        As for `SummaryFunction`. The `argument` is the covariate's name.
    lower, upper : array (m,)
        The bounds of the pointwise confidence band.
    assumes : str
        What the band means, and when it holds.
    labels : tuple or None
        The categories, which `r` numbers from 0.
    count, length : array (m,) or None
        For bins and categories: the number of points, and the length of network, in each.

    See Also
    --------
    intensity_profile, plot

    Examples
    --------
    >>> import dlnr
    >>> dlnr.intensity_profile(dlnr.datasets.dendrite(), bins=[0, 100]).count.tolist()
    [93]
    """

    lower: Floats
    upper: Floats
    assumes: str
    labels: tuple[object, ...] | None = None
    count: Ints | None = None
    length: Floats | None = None

    def to_frame(self) -> pd.DataFrame:
        """A table of the covariate, rate, lower and upper, and of count and length if known."""
        frame = pd.DataFrame({"rate": self.values, "lower": self.lower, "upper": self.upper})
        if self.count is not None:
            frame = frame.assign(count=self.count, length=self.length)
        name = f"covariate {self.argument}" if self.argument in frame else self.argument
        frame.insert(0, name, self.r if self.labels is None else list(self.labels))
        return frame

    def __repr__(self) -> str:
        return f"<IntensityProfile: rate against {self.argument}, {self.assumes}, {self.engine}>"


def intensity_profile(
    x: PointPattern,
    covariate: Covariate = "distance",
    bandwidth: float | None = None,
    *,
    bins: int | ArrayLike | None = None,
    level: float = 0.95,
    degree: int = 1,
) -> IntensityProfile:
    """The rate at each value of a covariate: the points there, over the length of network there.

    Both are weighted by a Gaussian kernel, or counted in bins, as in a Sholl analysis. Categories,
    and whole numbers on the edges such as orders, get a rate each.

    The band holds at each value separately, and only if points are independent, as in a Poisson
    process. Clusters make it too narrow. For a global test under any model, pass this function to
    `envelope_test` as the statistic.

    Parameters
    ----------
    x : PointPattern
        The points.
    covariate : name, function of Places, or array (E,)
        What the rate may depend on. The names are those of `LogLinear`.
    bandwidth : float, optional
        In the covariate's unit. By default, Silverman's rule for its values at the points.
    bins : int or array, optional
        A number of equal bins, or their ends. Those that hold no network are left out.
    level : float
        The band's coverage.
    degree : {1, 0}
        With 1, a log-linear rate is fitted under the kernel at each value. With 0, a constant one
        is, which gives the ratio estimator of spatstat's `rhohat`. That varies less at the ends of
        the range, but is biased where the rate changes fast, as in a dendrite's bare start.

    Returns
    -------
    IntensityProfile
        The rate in points per unit of length, with a pointwise confidence band.

    See Also
    --------
    density, LogLinear, envelope_test

    References
    ----------
    Baddeley, Chang, Song and Turner (2012), for the ratio estimator.
    Fay and Feuer (1997), for the gamma interval of a weighted count.
    Loader (1999), for local likelihood.
    Silverman (1986), for the default bandwidth.

    Examples
    --------
    >>> import dlnr
    >>> intensity_profile(dlnr.datasets.dendrite(), "distance", bins=[0, 100]).values.round(3)
    array([0.225])
    """
    check_type("x", x, PointPattern)
    check_between("level", level, 0, 1)
    check_choice("degree", degree, [0, 1])
    if bins is not None and bandwidth is not None:
        raise InputError("Give bins or a bandwidth, not both.")
    network, labels = x.network, None
    column = covariates.complete_by_edge(network, covariate)
    if column is not None and bins is None and bandwidth is None and _is_discrete(column):
        sums, labels = _by_level(x, column)
    else:
        z, cdf = covariates.values_at(covariate, x), spatial_cdf(network, covariate)
        if bins is None:
            bandwidth = _checked_bandwidth(bandwidth, z, cdf)
            sums = smoothed(z, cdf, bandwidth, int(degree))
        else:
            sums = _binned(z, cdf, bins)
    lower, upper = _band(sums, level)
    return IntensityProfile(
        name="intensity",
        kind="intensity",
        r=sums.r,
        values=sums.total / sums.length,
        theoretical=np.full(len(sums.r), len(x) / network.total_length),
        unit=network.unit,
        bandwidth=bandwidth,
        argument=covariates.label_of(covariate),
        lower=frozen(lower),
        upper=frozen(upper),
        assumes=band_description(level),
        labels=labels,
        count=None if bandwidth else frozen(sums.total.astype(np.int64)),
        length=None if bandwidth else frozen(sums.length),
    )


def band_description(level: float) -> str:
    """What a profile's confidence band assumes."""
    return f"{100 * level:g}% pointwise band if points are independent"


def _is_discrete(column: pd.Series) -> bool:
    is_whole = column.dtype.kind in "iub" and column.nunique() <= _MOST_LEVELS
    return is_whole or covariates.holds_categories(column)


def _by_level(x: PointPattern, column: pd.Series) -> tuple[Sums, tuple[object, ...] | None]:
    levels = pd.Categorical(column).remove_unused_categories()
    length = np.bincount(levels.codes, x.network.lengths).astype(np.float64)
    count = np.bincount(levels.codes[x.edge], minlength=len(length)).astype(np.float64)
    if column.dtype.kind in "iu":
        return Sums(levels.categories.to_numpy(np.float64), count, count, length), None
    return Sums(np.arange(float(len(length))), count, count, length), tuple(levels.categories)


def _binned(z: Floats, cdf: SpatialCdf, bins: int | ArrayLike) -> Sums:
    if isinstance(bins, Integral):
        check_count("bins", bins)
        breaks = np.linspace(*cdf.span(), int(bins) + 1)
        z = z.clip(breaks[0], breaks[-1])
    else:
        breaks = finite_array("bins", bins)
        if breaks.ndim != 1 or len(breaks) < 2 or (np.diff(breaks) <= 0).any():
            raise InputError("bins must be a number of bins, or a list of their increasing ends.")
    length, count = cdf.within(breaks), np.histogram(z, breaks)[0].astype(np.float64)
    if not (held := length > 1e-12 * cdf.length[-1]).any():
        low, high = cdf.values[[0, -1]]
        raise InputError(f"No bin holds any network: the covariate runs from {low:g} to {high:g}.")
    return Sums(((breaks[1:] + breaks[:-1]) / 2)[held], count[held], count[held], length[held])


def _checked_bandwidth(bandwidth: float | None, z: Floats, cdf: SpatialCdf) -> float:
    width = float(np.ptp(cdf.span()))
    if bandwidth is not None:
        check_between("bandwidth", bandwidth, width / 2000, 100 * width)
        return float(bandwidth)
    spread = z.std(ddof=1) if len(z) > 1 and np.ptp(z) else width / 4
    quartiles = np.ptp(np.quantile(z, [0.25, 0.75])) / 1.34 if len(z) else 0.0
    return float(max(0.9 * min(spread, quartiles or spread) * max(len(z), 1) ** -0.2, width / 2000))


def _band(sums: Sums, level: float) -> tuple[Floats, Floats]:
    """Fay and Feuer's gamma interval for a weighted Poisson count. For a plain one it is exact."""

    def quantile(mean: Floats, variance: Floats, p: float) -> Floats:
        some = mean > 0
        scale = np.divide(variance, mean, out=np.ones(len(mean)), where=some)
        return np.where(some, special.gammaincinv(mean / scale + ~some, p) * scale, 0.0)

    lower = quantile(sums.total, sums.squares, (1 - level) / 2)
    upper = quantile(sums.total + sums.weight, sums.squares + sums.weight**2, (1 + level) / 2)
    return lower / sums.length, upper / sums.length
