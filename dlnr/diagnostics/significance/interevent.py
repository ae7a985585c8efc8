"""Distances between neighbouring points, which check residuals at the shortest range."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy  # It loads scipy.stats, which is slow to import, on first use.

from dlnr.arrays import Floats, frozen
from dlnr.checks import check_between, check_type
from dlnr.diagnostics.significance.curves import Run, null_curves
from dlnr.diagnostics.significance.envelope import Envelope, single_envelope
from dlnr.diagnostics.significance.hypothesis import HypothesisTest
from dlnr.diagnostics.significance.monte_carlo import checked_options
from dlnr.diagnostics.significance.samples import residual_sample
from dlnr.diagnostics.summaries.summary import BUILT_IN, SummaryFunction
from dlnr.errors import DlnrWarning, InputError, TooFewPointsError
from dlnr.geometry.cut import cut_at_points
from dlnr.geometry.join import join_edges
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.relations import parent_pairs
from dlnr.inference.likelihood import as_patterns
from dlnr.inference.result import Fit
from dlnr.models.poisson import Poisson
from dlnr.phrases import p_phrase


def interevent_distances(x: PointPattern) -> pd.DataFrame:
    """The shortest directed distance to each point from each of its parents.

    Parameters
    ----------
    x : PointPattern
        The points, usually the residuals of a fit.

    Returns
    -------
    DataFrame
        With the points' indices ``parent`` and ``child``, the ``distance``, and a ``label``:
        "within" if no junction lies between the two, else "across". A vertex with one edge in and
        one out is no junction. Coincident points are not each other's parents.

    See Also
    --------
    interevent_qq, gap_test, parents

    References
    ----------
    Rasmussen and Christensen, for interevent distances on a directed network.

    Examples
    --------
    >>> import dlnr
    >>> net = dlnr.Network(None, [[0, 1], [1, 2], [1, 3]], [4, 2, 2])
    >>> interevent_distances(dlnr.PointPattern(net, [0, 0, 2], [1, 3, 1]))
       parent  child  distance   label
    0       0      1       2.0  within
    1       1      2       2.0  across
    """
    check_type("x", x, PointPattern)
    x = join_edges(x)
    cut = cut_at_points(x)
    parent, child, distance = parent_pairs(cut)
    # A pair is "within" if one piece joins the two, and the path passes no junction.
    pieces = cut.tail * cut.n_nodes + cut.head
    within = np.isin(cut.node[parent] * cut.n_nodes + cut.node[child], pieces)
    within &= (x.vertex[parent] < 0) | (x.offset[parent] == 0)
    label = np.where(within, "within", "across")
    frame = pd.DataFrame({"parent": parent, "child": child, "distance": distance, "label": label})
    return frame.sort_values(["child", "parent"], ignore_index=True)


@dataclass(frozen=True, eq=False, repr=False)
class GapTest(HypothesisTest):
    """A `HypothesisTest` with the `gaps` that it compared with Exp(1)."""

    gaps: Floats


def gap_test(
    x: PointPattern | Fit | Sequence[PointPattern] | Mapping[Any, PointPattern], rate: float = 1.0
) -> GapTest:
    """Test residuals by their gaps, with the edges laid end to end in topological order.

    That line carries one unit-rate Poisson process if the model is right, so its gaps are Exp(1),
    which interevent distances are not. The test is Kolmogorov and Smirnov's. With estimated
    parameters it rejects too rarely.

    Parameters
    ----------
    x : PointPattern, dict or list of them, or Fit
        Residuals, or the fit to take them from. Several patterns are laid end to end too.
    rate : float
        The rate of the Poisson process, if `x` is not a pattern of residuals.

    Returns
    -------
    HypothesisTest
        The Kolmogorov–Smirnov statistic and p-value, and the `gaps` that were tested.

    See Also
    --------
    residuals, interevent_qq, residual_test

    References
    ----------
    Rasmussen and Christensen, for the residual process on a directed network.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.simulate(dlnr.Poisson(3), dlnr.Network(None, [[0, 1]], [100]))
    >>> gap_test(dlnr.residuals(dlnr.Poisson(3), x)).p_value > 0.05
    True
    """
    check_between("rate", rate, 0)
    x = residual_sample(x) if isinstance(x, Fit) else x
    positions, laid = [], 0.0
    for one in as_patterns(list(x.values()) if isinstance(x, Mapping) else x):
        shape = one.network.topology
        ends = laid + np.append(0.0, one.network.lengths[shape.order].cumsum())
        positions.append(ends[shape.rank[one.edge]] + one.offset)
        laid = ends[-1]
    gaps = rate * np.diff(np.sort(np.concatenate(positions)), prepend=0.0)
    if len(gaps) < 2:
        raise TooFewPointsError(f"Too few points: the gap test needs 2, and there are {len(gaps)}.")
    _check_rate(len(gaps), rate * laid)
    result = scipy.stats.kstest(gaps, "expon")
    return GapTest(
        "Gap test", float(result.statistic), float(result.pvalue), BUILT_IN, frozen(gaps)
    )


@dataclass(frozen=True, eq=False, repr=False)
class QQPlot:
    """The `distances` of `interevent_distances`, and a `band` for their quantiles.

    The band is an `Envelope` whose `r` holds the quantiles of Exp(1).
    """

    distances: pd.DataFrame
    band: Envelope

    def __repr__(self) -> str:
        return (
            f"<QQPlot: {len(self.distances):,} interevent distances, {p_phrase(self.band.p_value)}>"
        )


def interevent_qq(
    x: PointPattern | Fit,
    nsim: int = 999,
    seed: int | None = 1,
    *,
    n_jobs: int = -1,
    alpha: float = 0.05,
    progress: bool | None = None,
) -> QQPlot:
    """A Q-Q plot of the interevent distances of residuals against Exp(1), with a simulated band.

    Long distances do not fit on a small network, so even the true model departs from the diagonal.
    The band is a global envelope of unit-rate Poisson patterns on the same network, and so allows
    for that. Draw the result with `plot`.

    Parameters
    ----------
    x : PointPattern or Fit
        The residuals, or a fit that has one pattern of residuals.
    nsim, seed, n_jobs, alpha, progress
        As for `envelope_test`.

    Returns
    -------
    QQPlot
        Its `distances` are the table of `interevent_distances`, and its `band` is an `Envelope`.

    See Also
    --------
    interevent_distances, gap_test, residual_test

    References
    ----------
    Rasmussen and Christensen, for the Q-Q plot of interevent distances.

    Examples
    --------
    >>> import dlnr
    >>> poisson = dlnr.fit(dlnr.Poisson(), dlnr.datasets.dendrite())
    >>> interevent_qq(poisson, nsim=39).band.nsim
    39
    """
    if isinstance(x, Fit):
        if len(sample := residual_sample(x)) > 1:
            raise InputError("This fit has several residual patterns; pass one of dlnr.residuals.")
        (x,) = sample.values()
    distances = interevent_distances(x)
    _check_rate(len(x), x.network.total_length)
    theory = exponential_quantiles(max(len(distances), 2))
    theory = theory[np.unique(np.linspace(0, len(theory) - 1, 512).round().astype(int))]
    options, run = (
        checked_options("erl", alpha, "two.sided", nsim),
        Run(nsim, seed, n_jobs, progress),
    )
    x = join_edges(x).with_marks(None)
    curves = null_curves(x, Poisson(1.0), partial(_quantiles, theory), None, run)
    return QQPlot(distances, single_envelope(curves, options))


def _check_rate(count: int, expected: float) -> None:
    if abs(count - expected) > max(6 * np.sqrt(expected), 0.2 * expected):
        warnings.warn(
            f"There are {count:,} points where the test expects {expected:,.0f}, which alone makes "
            "it reject. If these are not residuals, pass a fit, or dlnr.residuals(model, x).",
            DlnrWarning,
            stacklevel=3,
        )


def exponential_quantiles(size: int) -> Floats:
    """The quantiles of Exp(1) at the plotting positions of a sample of this size."""
    return -np.log1p(-(np.arange(size) + 0.5) / size)


def _quantiles(theory: Floats, x: PointPattern) -> SummaryFunction:
    distance = np.sort(parent_pairs(cut_at_points(x))[2])
    if len(distance) < 2:
        raise TooFewPointsError("Too few points: a Q-Q plot needs 2 that have a parent.")
    values = np.interp(theory, exponential_quantiles(len(distance)), distance)
    return SummaryFunction("interevent quantiles", theory, values, theory)
