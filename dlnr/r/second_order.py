"""K and the pair correlation, computed by spatstat."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Floats
from dlnr.diagnostics.summaries.query import PairQuery, pair_query
from dlnr.diagnostics.summaries.summary import SummaryFunction
from dlnr.geometry.embedding import embed
from dlnr.geometry.join import join_edges
from dlnr.geometry.pattern import PointPattern
from dlnr.r.memory import check_fits_in_memory
from dlnr.r.patterns import bare_lpp
from dlnr.r.values import fetch

SPATSTAT = "spatstat"


def k_function(
    x: PointPattern,
    r: ArrayLike | None = None,
    tolerance: float | None = None,
    *,
    correction: str = "ang",
    intensity: Any = None,
    between: Sequence[Hashable] | None = None,
    mark: str = "type",
) -> SummaryFunction:
    """The K-function, by spatstat's `linearK`, `linearKinhom` or their cross-type forms.

    The edges of a tree are joined first, which changes no value and is several times faster.

    Parameters
    ----------
    x, r, tolerance, correction, intensity, between, mark
        As for `dlnr.k_function`.

    Returns
    -------
    SummaryFunction
        K at each r, with the engine "spatstat".

    See Also
    --------
    dlnr.k_function, pair_correlation, crosscheck

    References
    ----------
    Ang, Baddeley and Nair (2012), for the estimator.
    Baddeley, Rubak and Turner (2015), for spatstat.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [10]), 0, [4, 5, 7])
    >>> k_function(x, r=[1.5, 2.5]).values.round(2)
    array([1.67, 3.33])
    """
    query = pair_query(x, r, tolerance, correction, intensity, between, mark)
    # The breaks are shifted as in the built-in engine, so that rounding does not decide the bin of
    # a distance that equals an r. The extra break keeps spatstat from making them even again.
    breaks = np.append(query.r[:-1] - query.rounding, query.r[-1] + query.rounding)
    positive, values = breaks > 0, np.zeros(len(breaks))
    grid = np.concatenate([[0], breaks[positive], [np.e * breaks[-1]]])
    values[positive] = _compute("K", query, grid)["values"][1:-1]
    return query.result("K", values, SPATSTAT)


def pair_correlation(
    x: PointPattern,
    r: ArrayLike | None = None,
    tolerance: float | None = None,
    *,
    correction: str = "ang",
    intensity: Any = None,
    between: Sequence[Hashable] | None = None,
    mark: str = "type",
    bandwidth: float | None = None,
) -> SummaryFunction:
    """The pair correlation function, by spatstat's `linearpcf` or its other forms.

    spatstat needs an even grid from 0. For any other r, it gets a fine one, which is interpolated.

    Parameters
    ----------
    x, r, tolerance, correction, intensity, between, mark, bandwidth
        As for `dlnr.pair_correlation`.

    Returns
    -------
    SummaryFunction
        g at each r, with the engine "spatstat".

    See Also
    --------
    dlnr.pair_correlation, k_function, crosscheck

    References
    ----------
    Ang, Baddeley and Nair (2012), for the estimator.
    Baddeley, Rubak and Turner (2015), for spatstat.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [10]), 0, [4, 5, 7])
    >>> g = pair_correlation(x, [1, 4], bandwidth=0.5).values
    >>> np.allclose(g, dlnr.pair_correlation(x, [1, 4], bandwidth=0.5).values, atol=0.01)
    True
    """
    query = pair_query(x, r, tolerance, correction, intensity, between, mark, bandwidth)
    top, size = query.r[-1] + query.rounding, len(query.r)
    is_even = size > 1 and np.allclose(query.r, np.linspace(0, top, size), 0, 1e-9 * top)
    result = _compute("pcf", query, np.linspace(0, top, size if is_even else 4096))
    values = np.interp(query.r, result["r"], result["values"])
    return query.result("g", values, SPATSTAT, float(result["bandwidth"][0]))


def _compute(family: str, query: PairQuery, r: Floats) -> dict[str, Floats]:
    x = join_edges(query.x) if query.may_join else query.x
    check_fits_in_memory(x, len(embed(x.network).vertices))
    return fetch(
        "second_order",
        family,
        bare_lpp(x, query.tolerance),
        r,
        "Ang" if query.corrected else "none",
        query.intensity,
        query.first,
        query.second,
        query.bandwidth,
    )
