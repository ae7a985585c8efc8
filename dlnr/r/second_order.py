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
    """`dlnr.k_function`, by spatstat's `linearK`, `linearKinhom` or their cross-type forms.

    The edges of a tree are joined first, which changes no value and is several times faster.
    """
    query = pair_query(x, r, tolerance, correction, intensity, between, mark)
    # A distance that equals an r must not fall on either side by rounding, so the breaks move as
    # the built-in engine's do. The extra one keeps spatstat from evening them out again.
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
    """`dlnr.pair_correlation`, by spatstat's `linearpcf` or its other forms.

    spatstat needs an even grid from 0. For any other r, it gets a fine one, which is interpolated.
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
