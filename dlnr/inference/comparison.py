"""Comparing fits by information criteria."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from dlnr.checks import check_type
from dlnr.errors import InputError
from dlnr.inference.result import Fit
from dlnr.models.base import name_of


def compare(fits: Mapping[str, Fit] | Iterable[Fit]) -> pd.DataFrame:
    """A table of fits to the same data, with the lowest AIC first.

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
    same = len(a.patterns) == len(b.patterns) and all(
        len(x) == len(y)
        and np.isclose(x.network.total_length, y.network.total_length, rtol=1e-9, atol=0)
        and (x.network != y.network or np.array_equal(np.sort(x.offset), np.sort(y.offset)))
        for x, y in zip(a.patterns, b.patterns, strict=True)
    )
    if not same:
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
