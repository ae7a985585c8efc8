"""The posterior distribution of a Cox process's hidden rate."""

import warnings
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from dlnr.arrays import Floats
from dlnr.checks import check_between
from dlnr.errors import DlnrWarning, InputError
from dlnr.geometry.cut import cut_with
from dlnr.geometry.pattern import PointPattern, checked_places
from dlnr.inference.likelihood import complete_process
from dlnr.inference.result import Fit
from dlnr.models.base import Process, name_of
from dlnr.models.numerics.field.likelihood import Field
from dlnr.models.numerics.rates import rate_at
from dlnr.models.parts.trend import LogLinear

_FINENESS = 2.0  # Quantiles need closer levels than a likelihood does.


def posterior_rate(
    model: Process | Fit, x: PointPattern, edge: ArrayLike, offset: ArrayLike, level: float = 0.95
) -> pd.DataFrame:
    """A Cox process's rate at places, given all the points of `x`, upstream and downstream.

    The band holds the rate at each place with probability `level`, if the model is right. It is
    pointwise. For a fit, it includes the uncertainty of the mean rate mu, but not that of sigma
    and kappa. A model's parameters count as known, so at sigma 0 its band has no width, which
    gives a warning. For ``Refractory(Cox())``, this is the rate before the inhibition.

    Parameters
    ----------
    model : Cox, Refractory around one, or their Fit
        A model with a hidden rate, and a value for every parameter.
    x : PointPattern
        The observed points.
    edge : int or array (n,)
        The edge of each place. A single value serves for all.
    offset : float or array (n,)
        Each place's distance from the start of its edge. A single value serves for all.
    level : float
        The posterior probability of the band.

    Returns
    -------
    DataFrame
        The ``mean``, ``lower`` and ``upper`` at each place, in points per unit of length.

    See Also
    --------
    Cox, intensity, density

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.datasets.dendrite()
    >>> posterior_rate(dlnr.fit(dlnr.Cox(), x), x, edge=[0, 300], offset=0).round(2)
       mean  lower  upper
    0  0.25   0.11   0.49
    1  0.25   0.12   0.45
    """
    check_between("level", level, 0, 1)
    process = complete_process(model, x)
    if (field := process.hidden_rate()) is None:
        raise InputError(f"{name_of(process)} has no hidden rate. Use dlnr.intensity for its own.")
    places = checked_places(x.network, edge, offset)
    cut, nodes = cut_with(x, places)

    def posterior(field: Field) -> tuple[Floats, Floats, Floats]:
        weights, z, rate = replace(field, fineness=_FINENESS).posterior(cut)
        return rate_at(field.mu, places) * (weights[nodes] @ rate), weights[nodes], z

    mean, weights, z = posterior(field)
    # The delta method gives the variance that the estimate of mu adds to the log rate.
    others = _one_error_away(model, process, x) if isinstance(model, Fit) else []
    variance = sum(np.log(posterior(other)[0] / mean) ** 2 for other in others)
    if not field.sigma and not others:
        warnings.warn(
            "With sigma 0 the rate is mu, which is taken as known here, so the band has no width. "
            "To include the uncertainty of mu, pass a converged fit that estimates it from this "
            "pattern alone.",
            DlnrWarning,
            stacklevel=2,
        )
    shares = (1 - level) / 2, 0.5, (1 + level) / 2
    low, middle, high = (field.sigma * _quantile(weights, z, share) for share in shares)
    median = rate_at(field.mu, places) * np.exp(middle - field.sigma**2 / 2)
    added = special.ndtri(shares[2]) * np.sqrt(variance)
    lower = median * np.exp(-np.hypot(middle - low, added))
    upper = median * np.exp(np.hypot(high - middle, added))
    return pd.DataFrame({"mean": mean, "lower": lower, "upper": upper})


def _one_error_away(fit: Fit, model: Process, x: PointPattern) -> list[Field]:
    """The hidden rate with mu moved by one standard error, along each independent direction."""
    mu = cast(Field, model.hidden_rate()).mu
    of_rate = mu.coefficients if isinstance(mu, LogLinear) else ["mu"]
    names = [name for name in (*fit.estimated, *fit.each) if name in of_rate]
    if set(names) <= set(fit.estimated):
        index = [fit.estimated.index(name) for name in names]
        covariance = fit.covariance[np.ix_(index, index)]
    elif len(names) == 1 and fit.own_stderr is not None:
        covariance = np.diag(fit.own_stderr[fit.patterns.index(x)][[fit.each.index(names[0])]] ** 2)
    else:  # A fit does not keep the covariance of a per-pattern parameter with any other.
        return []
    if not names or not np.isfinite(covariance).all():
        return []
    errors = np.sqrt(np.diag(covariance))
    sizes, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    values = np.array([model.parameters()[name].value for name in names])
    moved = values + (errors[:, None] * axes * np.sqrt(np.abs(sizes))).T
    models = (model.with_values(dict(zip(names, row, strict=True))) for row in moved.tolist())
    return [cast(Field, other.hidden_rate()) for other in models]


def _quantile(weights: Floats, z: Floats, share: float) -> Floats:
    """The quantile of each row's smooth density, which is given at even levels."""
    if len(z) == 1:
        return np.zeros(len(weights))
    # The probability up to halfway to the next level, with Euler and Maclaurin's correction.
    below = weights.cumsum(axis=1)[:, :-1] + np.diff(weights, axis=1) / 24
    # On the scale of normal quantiles, that is almost a straight line.
    scores, target = special.ndtri(below.clip(1e-15, 1 - 1e-15)), special.ndtri(share)
    k = (scores < target).sum(axis=1).clip(1, len(z) - 2)
    low, high = np.take_along_axis(scores, np.column_stack([k - 1, k]), axis=1).T
    return z[k] + (z[1] - z[0]) * ((target - low) / np.maximum(high - low, 1e-9) - 0.5).clip(-1, 1)
