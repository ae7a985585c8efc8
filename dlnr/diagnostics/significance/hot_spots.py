"""Where a pattern is denser than a null model allows."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from dlnr.arrays import Bools
from dlnr.checks import check_type
from dlnr.diagnostics.significance.curves import Null, Run, null_curves
from dlnr.diagnostics.significance.envelope import Envelope, single_envelope
from dlnr.diagnostics.significance.monte_carlo import checked_options
from dlnr.diagnostics.summaries.kernel_estimates import density
from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.diagnostics.summaries.smoothing import checked_bandwidth, smooth
from dlnr.diagnostics.summaries.summary import SummaryFunction
from dlnr.errors import InputError
from dlnr.geometry.join import join_edges, on_joined
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.pieces import Pieces, as_network, between, grid
from dlnr.phrases import p_phrase

_MAX_VALUES = 100_000_000


@dataclass(frozen=True, eq=False, repr=False)
class HotSpots:
    """The result of `hot_spots`. Called with places, it says which lie in a hot spot.

    So ``restrict(x, spots)`` keeps the hot spots, and ``x[spots(x)]`` their points.

    Parameters
    ----------
    pattern : PointPattern
        The observed pattern.
    density : NetworkFunction
        Its kernel estimate of the intensity.
    envelope : Envelope
        The test. Its curves have a value for each stretch, half a bandwidth long, of the network.

    See Also
    --------
    hot_spots, restrict, plot

    Examples
    --------
    >>> import dlnr
    >>> net = dlnr.Network(None, [[0, 1]], [100])
    >>> spots = hot_spots(dlnr.PointPattern(net, 0, np.linspace(40, 42, 20)), sigma=2, nsim=99)
    >>> spots(dlnr.PointPattern(net, 0, [41, 80]))
    array([ True, False])
    """

    pattern: PointPattern
    density: NetworkFunction
    envelope: Envelope
    _stretches: Pieces  # On the joined network.

    @property
    def p_value(self) -> float:
        """The global p-value, for the whole network at once."""
        return self.envelope.p_value

    def __call__(self, places: Places) -> Bools:
        """Whether each place lies in a hot spot."""
        return self.envelope.outside[self._stretch(places)]

    def _stretch(self, places: Places) -> np.ndarray:
        return self._stretches.find(on_joined(self.density.transfer(places)))

    def to_frame(self) -> pd.DataFrame:
        """A row for each connected hot spot: its points, its length, and where its peak is."""
        hot, x = self.envelope.outside, self.pattern
        joined, edge, start, end = self._stretches
        pieces, spot = Pieces(joined, edge[hot], start[hot], end[hot]), np.full(len(hot), -1)
        if hot.any():
            spot[hot] = as_network(pieces).part
        peaks = pd.Series(self.envelope.observed[hot]).groupby(spot[hot]).idxmax().to_numpy(int)
        at = self.density.transfer(pieces.middles)
        found = PointPattern(x.network, at.edge[peaks], at.offset[peaks])
        return found.to_frame().assign(
            root_distance=found.root_distance,
            peak_intensity=self.density(found),
            length=np.bincount(spot[hot], pieces.lengths),
            points=np.bincount(spot[self._stretch(x)] + 1, minlength=len(peaks) + 1)[1:],
        )

    def __repr__(self) -> str:
        test = self.envelope
        return (
            f"<HotSpots: {len(self.to_frame())} at level {test.alpha:g}, sigma "
            f"{self.density.sigma:g}, {p_phrase(test.p_value)}, {test.nsim:,} simulations>"
        )

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=10)


def hot_spots(
    x: PointPattern,
    sigma: float,
    null: Null = None,
    nsim: int = 1999,
    seed: int | None = 1,
    n_jobs: int = -1,
    *,
    alpha: float = 0.05,
    progress: bool | None = None,
) -> HotSpots:
    """Find where `density` rises above its one-sided global envelope under a null model.

    If the null model is true, the chance of any hot spot at all is at most `alpha`. Under the
    default null, any cluster can be one. To allow for clustering, pass a clustered model.

    Parameters
    ----------
    x : PointPattern
        The observed pattern.
    sigma : float
        The bandwidth. Choose it beforehand: one fitted to `x` would favour chance clusters.
    null, nsim, seed, n_jobs, alpha, progress
        As for `envelope_test`. The envelope is of kind "cont", which measures how far a peak
        exceeds the simulations, and so finds a narrow one on a large network.

    Returns
    -------
    HotSpots
        The stretches above the envelope, and the global p-value.

    See Also
    --------
    density, envelope_test, residual_map

    References
    ----------
    McSwiggan, Baddeley and Nair (2017), for the heat kernel on a network.
    Myllymäki and Mrkvička (2024), for the global envelope by continuous ranks.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [100]), 0, np.linspace(40, 42, 20))
    >>> hot_spots(x, sigma=2, nsim=99).to_frame()["points"].tolist()
    [20]
    """
    check_type("x", x, PointPattern)
    sigma = checked_bandwidth("sigma", sigma, x.network)
    options, estimate = checked_options("cont", alpha, "greater", nsim), density(x, sigma)
    stretches = between(grid(join_edges(x.network), sigma / 2))
    if nsim * len(stretches.edge) > _MAX_VALUES:
        raise InputError(
            f"{nsim:,} simulations at {len(stretches.edge):,} places would take several gigabytes. "
            "Use a larger sigma or fewer simulations, or restrict the network."
        )
    statistic = partial(_intensities, stretches.middles, sigma)
    curves = null_curves(x, null, statistic, None, Run(nsim, seed, n_jobs, progress))
    return HotSpots(x, estimate, single_envelope(curves, options), stretches)


def _intensities(at: Places, sigma: float, x: PointPattern) -> SummaryFunction:
    values = smooth(on_joined(x), np.ones(len(x)), sigma, at).values
    index, unknown = np.arange(float(len(at))), np.full(len(at), np.nan)
    return SummaryFunction(
        "intensity", index, values, unknown, argument="stretch", kind="intensity"
    )
