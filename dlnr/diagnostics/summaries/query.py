"""The arguments of K and the pair correlation, checked once for both engines."""

from collections.abc import Hashable, Sequence, Sized
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Bools, Floats
from dlnr.checks import check_choice, finite_array
from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.diagnostics.summaries.smoothing import checked_bandwidth
from dlnr.diagnostics.summaries.summary import (
    SummaryFunction,
    check_pairs,
    checked_tolerance,
    default_range,
    distance_grid,
    smallest_component_radius,
)
from dlnr.errors import InputError, TooFewPointsError
from dlnr.geometry.network import ROUNDING
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.likelihood import complete
from dlnr.inference.result import Fit
from dlnr.models.numerics.rates import rate_at
from dlnr.models.parts.trend import LogLinear
from dlnr.models.poisson import Poisson


@dataclass(frozen=True, eq=False)
class PairQuery:
    """The checked arguments of a second-order summary: the pairs to count, and their weights."""

    x: PointPattern
    r: Floats
    tolerance: float
    corrected: bool
    intensity: Floats | None
    first: Bools | None  # For a cross-type function: the points of each of the two types.
    second: Bools | None
    variant: str
    bandwidth: float | None  # For smoothing the distances; None leaves the choice to the engine.

    @property
    def rounding(self) -> float:
        """Distances that are closer than this count as equal."""
        return ROUNDING * self.x.network.total_length

    @property
    def may_join(self) -> bool:
        """Whether vertices of degree two are irrelevant, as on a tree at a narrow tolerance."""
        network = self.x.network
        return network.topology.is_forest and (
            self.tolerance <= self.rounding or 2 * self.tolerance < float(network.lengths.min())
        )

    def result(
        self, symbol: str, values: Floats, engine: str, bandwidth: float | None = None
    ) -> SummaryFunction:
        """An engine's values as the function "K" or "g".

        The theoretical value for a Poisson process holds only with the geometric correction.
        """
        known = self.r <= smallest_component_radius(self.x.network) if self.corrected else False
        return SummaryFunction(
            name=f"{symbol} ({self.variant})" if self.variant else symbol,
            r=self.r,
            values=values,
            theoretical=np.where(known, self.r if symbol == "K" else np.ones(len(self.r)), np.nan),
            engine=engine,
            unit=self.x.network.unit,
            bandwidth=bandwidth,
            kind=symbol,
            variant=self.variant,
            inhomogeneous=self.intensity is not None,
        )


def pair_query(
    x: PointPattern,
    r: ArrayLike | None,
    tolerance: float | None,
    correction: str,
    intensity: Any,
    between: Sequence[Hashable] | None,
    mark: str,
    bandwidth: float | None = None,
) -> PairQuery:
    """Check the arguments of `k_function` or `pair_correlation`."""
    check_pairs(x)
    check_choice("correction", correction, ["ang", "none"])
    grid = distance_grid(r, default_range(x.network) if r is None else np.nan)
    if bandwidth is not None:
        bandwidth = checked_bandwidth("bandwidth", bandwidth, x.network)
    rates = None if intensity is None else _rates(intensity, x)
    words = [] if rates is None else ["inhomogeneous"]
    if correction == "none":
        words.append("uncorrected")
    is_shared = isinstance(intensity, (Fit, Poisson, LogLinear, NetworkFunction, Real))
    first = second = None
    if between is not None:
        first, second = two_types(x, mark, between)
        words.insert(0, f"{between[0]} to {between[1]}")
        if rates is not None and is_shared:  # One rate for all points: each type has its share.
            rates = rates * np.where(first, first.mean(), second.mean())
        if between[0] == between[1]:
            x, rates, first, second = x[first], None if rates is None else rates[first], None, None
    return PairQuery(
        x=x,
        r=grid,
        tolerance=checked_tolerance(tolerance, x.network),
        corrected=correction == "ang",
        intensity=rates,
        first=first,
        second=second,
        variant=", ".join(words),
        bandwidth=bandwidth,
    )


def two_types(x: PointPattern, mark: str, between: Sequence[Hashable]) -> tuple[Bools, Bools]:
    """Boolean masks of the points of two types, which may be the same type."""
    if not isinstance(between, Sized) or isinstance(between, str) or len(between) != 2:
        raise InputError('between must be two types, such as ("thin", "stubby").')
    least = 2 if between[0] == between[1] else 1
    return _of_type(x, mark, between[0], least), _of_type(x, mark, between[1], least)


def _of_type(x: PointPattern, mark: str, label: Hashable, least: int) -> Bools:
    column = x.mark(mark)
    chosen = (column == label).to_numpy(bool)
    if chosen.sum() < least:
        raise TooFewPointsError(
            f"Too few points: {chosen.sum()} have {mark} {label!r}, and this needs {least}. "
            f"The values are {column.unique().tolist()[:10]}."
        )
    return chosen


def _rates(intensity: Any, x: PointPattern) -> Floats:
    intensity = intensity.model if isinstance(intensity, Fit) else intensity
    if isinstance(intensity, Poisson):
        intensity = complete(intensity, x).rate  # type: ignore[attr-defined]
    elif hasattr(intensity, "intensity"):
        raise InputError(
            "intensity must be the mean intensity, as a Poisson model has, not a conditional one. "
            "To check a history-dependent model, use residual_test."
        )
    is_rate = callable(intensity) or np.ndim(intensity) == 0
    rates = finite_array("intensity", rate_at(intensity, x) if is_rate else intensity)
    if rates.shape != (len(x),) or rates.min() <= 0:
        raise InputError(f"intensity must be positive at each of the {len(x)} points.")
    return rates
