"""How the marks of two points are related, by the distance between them."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlnr.arrays import Floats
from dlnr.checks import check_choice, finite_array
from dlnr.diagnostics.summaries.query import pair_query
from dlnr.diagnostics.summaries.second_order import silverman_bandwidth, smoothed_pairs
from dlnr.diagnostics.summaries.summary import BUILT_IN, SummaryFunction
from dlnr.errors import InputError, TooFewPointsError
from dlnr.geometry.pattern import PointPattern

_REACH = 8  # In bandwidths: how far the kernel extends.
_NAMES = {"product": "mark correlation", "moran": "Moran's I", "equal": "mark equality"}


def mark_correlation(
    x: PointPattern,
    mark: str = "type",
    r: ArrayLike | None = None,
    *,
    kind: str | None = None,
    bandwidth: float | None = None,
    correction: str = "ang",
) -> SummaryFunction:
    """The mean of a function of two marks over the pairs at distance r, relative to all pairs.

    Pairs are weighed as in `pair_correlation`, so coincident points are left out. Where no pair
    is within about six bandwidths of r, the value is the theoretical one. To test it, use
    `envelope_test` with ``null=Relabelled()``. Marks that change with the distance from the root
    are alike in neighbours for that reason alone; ``Relabelled(within=width)`` allows for it.

    The function is normalised: for categories it is 1 under random labelling. spatstat's
    `linearmarkequal` is not, and is about this function times the sum of the types' squared shares.

    Parameters
    ----------
    x : PointPattern
        A marked pattern, with at least two points.
    mark : str
        The name of the mark.
    r, bandwidth, correction
        As for `pair_correlation`, but pairs beyond the largest r count too. So with a given
        bandwidth, the value at one r does not depend on the others.
    kind : {"product", "moran", "equal"}, optional
        "product" is Stoyan's mark correlation, the default for numbers of which none is negative.
        "moran", the default for other numbers, is their covariance over their variance. "equal",
        the default for categories, is the chance that two marks are the same. If marks are assigned
        at random, the means are 1, −1 / (n − 1) and 1.

    Returns
    -------
    SummaryFunction
        The function at each r. Its `theoretical` value is the mean under random labelling.

    See Also
    --------
    Relabelled, pair_correlation, relative_risk

    References
    ----------
    Stoyan and Stoyan (1994), for the mark correlation function.
    Ang, Baddeley and Nair (2012), for the weights of the pairs.

    Examples
    --------
    >>> import dlnr
    >>> mark_correlation(dlnr.datasets.dendrite(), "type").name
    'mark equality (type)'
    """
    query = pair_query(x, r, None, correction, None, None, mark, bandwidth)
    column = x.mark(mark)
    kind = _default_kind(column) if kind is None else kind
    check_choice("kind", kind, list(_NAMES))
    factors, n = _factors(column, kind), len(x)
    overall = sum(m.sum() ** 2 - m @ m for m in factors) / (n * (n - 1))
    scale = factors[0].var() if kind == "moran" else overall
    if not scale > 0:
        raise TooFewPointsError(
            f"The mark {mark!r} has no {_NAMES[kind]}: it needs two points whose marks are "
            f"{ {'product': 'above 0', 'moran': 'different', 'equal': 'the same'}[kind] }."
        )
    bandwidth = query.bandwidth or silverman_bandwidth(query)
    wider = replace(query, r=np.append(query.r, query.r[-1] + _REACH * bandwidth))
    pairs = smoothed_pairs(wider, bandwidth)[:-1]
    sums = np.sum([smoothed_pairs(wider, bandwidth, m)[:-1] for m in factors], axis=0)
    expected = np.full(len(pairs), overall / scale)
    least = 1e-8 * x.network.total_length / (n * (n - 1) * bandwidth)  # Of one pair's weight.
    values = np.divide(sums, pairs * scale, out=expected.copy(), where=pairs > least)
    result = query.result("g", values, BUILT_IN, bandwidth)
    name = f"{_NAMES[kind]} ({mark})"
    return replace(result, name=name, theoretical=expected, kind="marks", variant=str(mark))


def _default_kind(column: pd.Series) -> str:
    if not pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
        return "equal"
    return "moran" if column.min() < 0 else "product"


def _factors(column: pd.Series, kind: str) -> list[Floats]:
    """Arrays m such that the function of the marks of points i and j is the sum of m[i] m[j]."""
    if kind == "equal":
        codes = pd.factorize(column)[0]
        shared = np.flatnonzero(np.bincount(codes) > 1)
        return [(codes == code).astype(np.float64) for code in shared]
    numbers = finite_array(f"The mark {column.name!r}", column)
    if kind == "moran":
        return [numbers - numbers.mean() if np.ptp(numbers) else np.zeros(len(numbers))]
    if numbers.min() < 0:
        raise InputError(f'The mark {column.name!r} has negative values; use kind="moran".')
    return [numbers]
