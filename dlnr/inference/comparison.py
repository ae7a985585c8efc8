"""Comparing fits by information criteria."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from dlnr.arrays import Floats
from dlnr.checks import check_type
from dlnr.errors import InputError
from dlnr.geometry.cut import cut_at_points
from dlnr.geometry.graph import nearest_source
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.pieces import keys_of
from dlnr.inference.result import Fit
from dlnr.models.base import name_of


def compare(fits: Mapping[str, Fit] | Iterable[Fit]) -> pd.DataFrame:
    """Compare fits to the same data by AIC and BIC.

    The fits must be to the same points in the same unit, though the network's edges may be joined,
    split or reversed. If one model describes a mark, all must.

    Parameters
    ----------
    fits : list of Fit, or dict
        The fits. A dict names the rows; otherwise they are named after the models.

    Returns
    -------
    DataFrame
        A row for each fit, with the lowest AIC first: the number of estimated ``parameters``, the
        ``log_likelihood``, ``aic``, ``bic``, their excess over the lowest as ``delta_aic`` and
        ``delta_bic``, and the ``status``.

    See Also
    --------
    fit, likelihood_ratio_test, residual_test

    References
    ----------
    Sakamoto, Ishiguro and Kitagawa (1986), for AIC.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.datasets.dendrite()
    >>> table = compare([dlnr.fit(dlnr.Poisson(), x), dlnr.fit(dlnr.Hawkes(), x)])
    >>> table["delta_aic"].round(1).to_dict()
    {'Hawkes': 0.0, 'Poisson': 55.7}
    """
    listed = list(fits.values() if isinstance(fits, Mapping) else fits)
    if not listed:
        raise InputError("There are no fits to compare.")
    for one in listed:
        check_comparable(listed[0], one)
    names = [name_of(one.model) for one in listed]
    names = [
        f"{n} {names[: k + 1].count(n)}" if names.count(n) > 1 else n for k, n in enumerate(names)
    ]
    table = pd.DataFrame(
        [(f.n_parameters, f.log_likelihood, f.aic, f.bic, f.status) for f in listed],
        index=list(fits) if isinstance(fits, Mapping) else names,
        columns=["parameters", "log_likelihood", "aic", "bic", "status"],
    )
    table.insert(3, "delta_aic", table["aic"] - table["aic"].min())
    table.insert(5, "delta_bic", table["bic"] - table["bic"].min())
    return table.sort_values("aic", kind="stable")


def check_comparable(a: Fit, b: Fit) -> None:
    """Refuse two likelihoods that are not densities of the same data."""
    check_type("fit", a, Fit)
    check_type("fit", b, Fit)
    if len(a.patterns) != len(b.patterns) or not all(map(_is_same, a.patterns, b.patterns)):
        raise InputError(
            "The fits are to different data or units; their likelihoods don't compare."
        )
    if differing := a.model.mark_levels().keys() ^ b.model.mark_levels().keys():
        mark = min(differing)
        raise InputError(
            f"Only one of the models describes the mark {mark!r}, so their likelihoods don't "
            "compare. Give the other that mark too, with dlnr.Marked."
        )
    for mark in a.model.mark_levels():
        for x, y in zip(a.patterns, b.patterns, strict=True):
            if len(x) and Counter(x.mark(mark)) != Counter(y.mark(mark)):
                raise InputError(
                    f"The mark {mark!r} has other values in one fit's data than in the other's, "
                    "so their likelihoods don't compare."
                )


def _is_same(x: PointPattern, y: PointPattern) -> bool:
    """Whether two patterns hold the same points, though edges may be joined, split or reversed."""
    length = x.network.total_length
    if len(x) != len(y) or not np.isclose(length, y.network.total_length, rtol=1e-9, atol=0):
        return False
    if x.network == y.network:
        return np.array_equal(np.sort(keys_of(x)), np.sort(keys_of(y)))
    return np.allclose(_from_branch_ends(x), _from_branch_ends(y), rtol=0, atol=1e-9 * length)


def _from_branch_ends(x: PointPattern) -> Floats:
    """The points' distances from the nearest tip or junction, in order of size."""
    cut, ends = cut_at_points(x), np.flatnonzero(x.network.topology.degree != 2)
    return np.sort(nearest_source(cut.both_ways, ends)[0][cut.node])
