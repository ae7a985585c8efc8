"""The posterior distribution of a Cox process's hidden rate."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from dlnr.arrays import Floats
from dlnr.checks import check_between
from dlnr.errors import InputError
from dlnr.geometry.cut import cut_with
from dlnr.geometry.pattern import PointPattern, checked_places
from dlnr.inference.likelihood import complete_process
from dlnr.inference.result import Fit
from dlnr.models.base import Process, name_of
from dlnr.models.numerics.rates import rate_at

_FINENESS = 2.0  # Quantiles need closer levels than a likelihood does.


def posterior_rate(
    model: Process | Fit, x: PointPattern, edge: ArrayLike, offset: ArrayLike, level: float = 0.95
) -> pd.DataFrame:
    """A Cox process's rate at places, given all the points of `x`, upstream and downstream.

    The band holds the rate at each place with probability `level`, if the model and its parameters
    are right. It is pointwise, and ignores the uncertainty of the parameters. For
    ``Refractory(Cox())``, this is the rate before the inhibition.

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
    1  0.25   0.13   0.44
    """
    check_between("level", level, 0, 1)
    model = complete_process(model, x)
    if (field := model.hidden_rate()) is None:
        raise InputError(f"{name_of(model)} has no hidden rate. Use dlnr.intensity for its own.")
    places = checked_places(x.network, edge, offset)
    cut, nodes = cut_with(x, places)
    weights, z, rate = replace(field, fineness=_FINENESS).posterior(cut)
    weights, mu = weights[nodes], rate_at(field.mu, places)
    columns = {"mean": mu * (weights @ rate)}
    for name, share in ("lower", (1 - level) / 2), ("upper", (1 + level) / 2):
        columns[name] = mu * np.exp(field.sigma * _quantile(weights, z, share) - field.sigma**2 / 2)
    return pd.DataFrame(columns)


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
