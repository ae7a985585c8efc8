"""Heat-kernel estimates on a network: the intensity, relative risk and smoothed residuals."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlnr.arrays import Bools, Floats, frozen
from dlnr.checks import check_choice, check_type, finite_array
from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.diagnostics.summaries.smoothing import (
    NOISE,
    checked_bandwidth,
    cross_validated_sigma,
    sample_places,
    smooth,
)
from dlnr.diagnostics.summaries.summary import BUILT_IN
from dlnr.errors import InputError, TooFewPointsError
from dlnr.geometry.cut import cut_with
from dlnr.geometry.join import join_edges
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.geometry.pieces import between
from dlnr.inference.likelihood import complete
from dlnr.inference.result import Fit


def density(
    x: PointPattern, sigma: float | None = None, *, weights: str | ArrayLike | None = None
) -> NetworkFunction:
    """The heat-kernel estimate of the intensity, in points per unit of length.

    Each point's mass diffuses along the edges, whatever their directions. Along a line, this is a
    Gaussian kernel. No mass is lost at forks or ends, so the integral is the number of points.

    Parameters
    ----------
    x : PointPattern
        The points.
    sigma : float, optional
        The kernel's standard deviation, in the network's unit. By default, the one that maximises
        the leave-one-out likelihood, which follows clusters if there are any.
    weights : name of a mark, or array (n,), optional
        Each point's mass. They play no part in choosing `sigma`.

    Returns
    -------
    NetworkFunction
        With `sigma`, and with `leave_one_out` at the points. It is 0 more than about seven
        bandwidths from all points.

    See Also
    --------
    relative_risk, hot_spots, intensity_profile, dlnr.r.density

    References
    ----------
    McSwiggan, Baddeley and Nair (2017), for the heat kernel on a network.
    McSwiggan, Baddeley and Nair (2019), for cross-validation of the bandwidth.

    Examples
    --------
    >>> import dlnr
    >>> f = density(dlnr.datasets.dendrite(), sigma=10)
    >>> round(f.integral(), 6)
    566.0
    """
    sigma, mass = _sigma_for_density(x, sigma), _masses(x, weights)
    at = sample_places(x.network, sigma)
    values, from_others = smooth(x, mass, sigma, at, leave_out=True)
    if (mass >= 0).all():
        values = _with_exact_mass(at, values, x, mass)
    name, kind = ("intensity", "intensity") if weights is None else ("weighted intensity", None)
    return NetworkFunction(name, at, values, BUILT_IN, sigma, frozen(from_others), kind=kind)


def relative_risk(
    x: PointPattern,
    mark: str = "type",
    sigma: float | None = None,
    *,
    control: Hashable | None = None,
) -> dict[Hashable, NetworkFunction]:
    """The probability of each type for a point at a place: its share of the intensity there.

    Parameters
    ----------
    x : PointPattern
        A pattern with at least two types of points.
    mark : str
        The column of marks that holds the type.
    sigma : float, optional
        One bandwidth for all types. By default, the one with which the other points best predict
        each point's type. It is large if the types are mixed alike everywhere.
    control : optional
        A type. With it, the result is each other type's intensity over that of this one.

    Returns
    -------
    dict of NetworkFunction
        By type. They are NaN more than about seven bandwidths from all points, and a risk is
        infinite that far from the control.

    See Also
    --------
    density, mark_correlation

    References
    ----------
    McSwiggan, Baddeley and Nair (2019), for relative risk on a network and its bandwidth.

    Examples
    --------
    >>> import dlnr
    >>> list(relative_risk(dlnr.datasets.dendrite(), sigma=30, control="thin"))
    ['mushroom', 'stubby']
    """
    check_type("x", x, PointPattern)
    labels = pd.Categorical(x.mark(mark)).remove_unused_categories()
    types = {label: labels.codes == k for k, label in enumerate(labels.categories)}
    if not 2 <= len(types) <= max(len(x) // 2, 2):
        raise InputError(
            f"The mark {mark!r} has {len(types)} values among {len(x)} points. Relative risk needs "
            "at least two types, and fewer types than points; group a number with pandas.cut."
        )
    if control is not None:
        check_choice("control", control, list(types))
    sigma = _sigma_for_types(x, list(types.values())) if sigma is None else sigma
    rates = {label: density(x[chosen], sigma) for label, chosen in types.items()}
    if control is not None:
        base = rates.pop(control)
        return {
            k: replace(f / base, name=f"risk of {k} relative to {control}")
            for k, f in rates.items()
        }
    total = replace(
        next(iter(rates.values())), values=np.sum([f.values for f in rates.values()], axis=0)
    )
    return {k: replace(f / total, name=f"probability of {k}") for k, f in rates.items()}


def residual_map(fit: Fit, sigma: float | None = None) -> NetworkFunction:
    """The smoothed raw residuals of a fit: the smoothed points less the smoothed fitted intensity.

    The map is positive where the model expects too few points, and has mean 0 everywhere under the
    true model. It is not a test.

    Parameters
    ----------
    fit : Fit
        A fit to one pattern, of a model with a conditional intensity.
    sigma : float, optional
        The kernel's standard deviation, as for `density`.

    Returns
    -------
    NetworkFunction
        The residual intensity, in points per unit of length.

    See Also
    --------
    density, residual_test, hot_spots

    References
    ----------
    McSwiggan, Baddeley and Nair (2017), for the heat kernel on a network.

    Examples
    --------
    >>> import dlnr
    >>> left = residual_map(dlnr.fit(dlnr.Poisson(), dlnr.datasets.dendrite()), sigma=10)
    >>> bool(left.values.min() < 0 < left.values.max())
    True
    """
    check_type("fit", fit, Fit)
    x = fit.pattern
    observed = density(x, sigma)
    at, sigma = observed.places, observed.sigma
    assert sigma is not None
    cut, _ = cut_with(x, at)
    mass = complete(fit.model, x).over_pieces(cut)
    middles = Places(x.network, cut.edge, cut.offset + cut.length / 2)
    expected = _with_exact_mass(at, smooth(middles, mass, sigma, at).values, middles, mass)
    values = observed.values - expected
    return NetworkFunction("residual intensity", at, values, BUILT_IN, sigma, kind="residual")


def _sigma_for_density(x: PointPattern, sigma: float | None) -> float:
    """Check a bandwidth, or choose one by likelihood cross-validation.

    The likelihood's integral term is the same for all bandwidths, and is left out.
    """
    check_type("x", x, PointPattern)
    if sigma is not None:
        return checked_bandwidth("sigma", sigma, x.network)
    x = join_edges(x[_predictable(x, [np.ones(len(x), np.bool_)], "points")])
    ones = np.ones(len(x))

    def score(sigma: float) -> float:
        others = smooth(x, ones, sigma, leave_out=True).from_others
        return float(np.log(np.maximum(others, NOISE / sigma)).sum())

    return cross_validated_sigma(x, score)


def _sigma_for_types(x: PointPattern, types: list[Bools]) -> float:
    """The bandwidth that maximises the leave-one-out likelihood of the points' types."""
    x, scored = join_edges(x), _predictable(x, types, "points of one type")

    def score(sigma: float) -> float:
        rates = np.array(
            [smooth(x, t.astype(float), sigma, leave_out=True).from_others for t in types]
        )
        own, total = (rates * types).sum(axis=0)[scored], rates.sum(axis=0)[scored]
        return float(np.log(np.maximum(own / np.where(total > 0, total, 1), NOISE)).sum())

    return cross_validated_sigma(x, score)


def _predictable(x: PointPattern, types: list[Bools], what: str) -> Bools:
    """The points with another of their type on their part, as cross-validation requires."""
    part = x.network.part[x.edge]
    predictable = np.any([t & (np.bincount(part, t)[part] > 1) for t in types], axis=0)
    if not predictable.any():
        raise TooFewPointsError(
            f"Too few points to choose a bandwidth: that takes two {what} on one part of the "
            "network. Pass sigma=."
        )
    return predictable


def _masses(x: PointPattern, weights: str | ArrayLike | None) -> Floats:
    if weights is None:
        return np.ones(len(x))
    mass = finite_array("weights", x.mark(weights) if isinstance(weights, str) else weights)
    if mass.shape != (len(x),):
        raise InputError(f"There are {len(x):,} points, but weights has shape {mass.shape}.")
    return mass


def _with_exact_mass(at: Places, values: Floats, sources: Places, mass: Floats) -> Floats:
    """Rescale each part to its exact mass, from which interpolation departs by about 1e-5."""
    part, pieces = at.network.part, between(at)
    means = ((values[1:] + values[:-1]) / 2)[at.edge[1:] == at.edge[:-1]]
    held = np.bincount(part[pieces.edge], means * pieces.lengths)
    due = np.bincount(part[sources.edge], mass, len(held))
    return values * (due / np.where(held > 0, held, 1))[part[at.edge]]
