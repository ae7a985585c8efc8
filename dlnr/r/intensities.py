"""Intensities estimated by spatstat: by a kernel, or by a log-linear Poisson model."""

import numpy as np
import pandas as pd

from dlnr.arrays import frozen
from dlnr.checks import check_count, check_type
from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.diagnostics.summaries.smoothing import checked_bandwidth
from dlnr.errors import InputError, TooFewPointsError
from dlnr.geometry.embedding import embed, from_local
from dlnr.geometry.join import join_edges, on_original
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.inference.result import Fit
from dlnr.models.parts.parameters import free_names
from dlnr.models.parts.trend import LogLinear
from dlnr.models.poisson import Poisson
from dlnr.r.patterns import bare_lpp
from dlnr.r.second_order import SPATSTAT
from dlnr.r.values import fetch


def density(x: PointPattern, sigma: float) -> NetworkFunction:
    """The heat-kernel estimate of the intensity, by spatstat's `density.lpp`.

    Parameters
    ----------
    x : PointPattern
        The points.
    sigma : float
        The kernel's standard deviation, in the network's unit.

    Returns
    -------
    NetworkFunction
        The intensity on the network of `x`, in points per unit of length.

    See Also
    --------
    dlnr.density, lppm

    References
    ----------
    McSwiggan, Baddeley and Nair (2017), for the heat kernel on a network.
    Baddeley, Rubak and Turner (2015), for spatstat.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [10]), 0, [4, 5, 7])
    >>> round(density(x, sigma=1).integral(), 1)
    3.0
    """
    check_type("x", x, PointPattern)
    sigma = checked_bandwidth("sigma", sigma, x.network)
    joined = fastest_to_smooth(x)
    step = heat_step(joined.network, sigma)
    samples = fetch("kernel_intensity", bare_lpp(joined, sparse=True), sigma, step)
    at = from_local(joined.network, embed(joined.network).parts, samples["seg"] - 1, samples["tp"])
    places = at if joined is x else on_original(at, x.network)
    return NetworkFunction(
        "intensity", places, samples["values"], SPATSTAT, sigma, kind="intensity"
    )


def fastest_to_smooth(x: PointPattern) -> PointPattern:
    """The pattern with or without its edges joined, whichever spatstat smooths faster.

    spatstat's grid is finer than the shortest segment, so joining usually helps. On a network with
    loops, joined edges need bends, which can make the shortest segment shorter still.
    """
    return max(join_edges(x), x, key=lambda form: heat_step(form.network, np.inf))


def heat_step(network: Network, sigma: float) -> float:
    """spatstat's own spacing for the heat equation, or a finer one that resolves the kernel."""
    segments = network.lengths / embed(network).parts
    return float(min(sigma / 20, segments.mean() / 30, segments.min() / 3.01))


def lppm(model: Poisson, x: PointPattern, nd: int = 1000) -> Fit:
    """Fit a Poisson model by spatstat's `lppm`, which approximates the integral by quadrature.

    Parameters
    ----------
    model : Poisson
        A model with a constant rate to estimate, or a `LogLinear` one.
    x : PointPattern
        The points.
    nd : int
        About how many quadrature points to use.

    Returns
    -------
    Fit
        As `dlnr.fit` returns, with the engine "spatstat".

    See Also
    --------
    dlnr.fit, dlnr.LogLinear, call

    References
    ----------
    Baddeley, Rubak and Turner (2015), for spatstat.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [10]), 0, [4, 5, 7])
    >>> round(lppm(dlnr.Poisson(), x).params["rate"], 3)
    0.3
    """
    check_type("model", model, Poisson)
    check_type("x", x, PointPattern)
    check_count("nd", nd)
    template = model.for_data([x])
    names = free_names(template)
    if not names:
        raise InputError(
            "lppm needs Poisson(), or Poisson(LogLinear(...)) with a free coefficient."
        )
    if len(x) < len(names):
        raise TooFewPointsError(f"Too few points: {len(x)} cannot determine {', '.join(names)}.")
    trend = template.rate if isinstance(template.rate, LogLinear) else LogLinear()
    lpp = bare_lpp(_as_parallel_edges(x), sparse=True)
    offset, row = fetch("quadrature_points", lpp, nd).T
    design = trend.design(Places(x.network, row.round().astype(np.int64), offset))
    given = np.array(list(trend.coefficients.values()), dtype=float)
    free = np.isnan(given)
    covariates = {f"c{k}": design[k] for k in np.flatnonzero(free) if k}
    covariates["fixed"] = np.nan_to_num(given) @ design
    result = fetch("fit_poisson", lpp, pd.DataFrame(covariates), bool(free[0]), nd)
    estimates, covariance = result["estimates"], result["covariance"]
    if np.isnan(estimates).any():
        raise InputError(f"spatstat finds the covariates {list(trend.covariates)} collinear.")
    if template.rate is None:  # spatstat estimates the rate's logarithm.
        estimates = np.exp(estimates)
        covariance = covariance * estimates**2
    return Fit(
        model=template.with_values(dict(zip(names, estimates.tolist(), strict=True))),
        template=template,
        patterns=(x,),
        estimated=tuple(names),
        estimates=frozen(estimates),
        covariance=frozen(covariance),
        log_likelihood=float(result["log_likelihood"][0]),
        status="converged" if result["converged"][0] else "not converged",
        engine=SPATSTAT,
    )


def _as_parallel_edges(x: PointPattern) -> PointPattern:
    """The pattern on separate horizontal edges, so that y is a point's edge and x its offset.

    A Poisson likelihood ignores junctions, and spatstat gives its quadrature by coordinates alone.
    """
    size = x.network.n_edges
    ends = np.column_stack([np.zeros(size), x.network.lengths]).ravel()
    vertices = np.column_stack([ends, np.repeat(np.arange(size), 2)])
    return PointPattern(Network(vertices, np.arange(2 * size).reshape(-1, 2)), x.edge, x.offset)
