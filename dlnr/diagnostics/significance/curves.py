"""Simulating the curves of a Monte Carlo test. Both engines rank what is made here."""

import inspect
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Floats
from dlnr.checks import check_count, check_type, finite_array
from dlnr.diagnostics.significance.envelope import Curves, as_function
from dlnr.diagnostics.significance.nulls import Relabelled
from dlnr.diagnostics.significance.samples import (
    Null,
    Sample,
    Sampler,
    label_of,
    null_sampler,
    residual_sampler,
    stretched_sample,
    with_enough_points,
)
from dlnr.diagnostics.summaries.summary import BUILT_IN, GRID_SIZE, SummaryFunction, default_range
from dlnr.errors import DlnrWarning, InputError, TooFewPointsError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import Run, Task, replicate
from dlnr.inference.result import Fit
from dlnr.models.parts.trend import LogLinear
from dlnr.models.poisson import Poisson

OneStatistic = Callable[..., SummaryFunction | ArrayLike]
Statistic = OneStatistic | Mapping[Any, OneStatistic] | Sequence[OneStatistic]
SHORT_RANGE = 3.0  # On a residual network, in mean spacings.


@dataclass(frozen=True)
class _Measure:
    """A statistic of one of the sample's patterns, on a fixed grid."""

    pattern: Any
    call: Callable[[PointPattern], Any]
    observed: SummaryFunction

    def __call__(self, sample: Sample) -> Floats:
        result, grid = self.call(sample[self.pattern]), self.observed.r
        if isinstance(result, SummaryFunction) and not np.array_equal(result.r, grid):
            raise InputError("The statistic chose another r for a simulation; give it a fixed r.")
        values = result.values if isinstance(result, SummaryFunction) else np.atleast_1d(result)
        if values.shape != grid.shape:
            raise InputError(f"The statistic gave {values.size} values, not {len(grid)} as before.")
        return _rounded(values)


def null_curves(
    x: PointPattern, null: Null, statistic: Statistic, r: ArrayLike | None, run: Run
) -> dict[Any, Curves]:
    """The statistic of `x`, and of patterns from a null hypothesis."""
    check_type("x", x, PointPattern)
    null = _stated_intensity(statistic) if null is None else null
    curves = _simulate(_measures({None: x}, statistic, r), null_sampler(null, x), run)
    if null is None and any("inhomogeneous" in one.observed.name for one in curves.values()):
        warnings.warn(
            "The statistic allows for a varying rate, but the null has a constant rate, so the "
            "test rejects too often. Pass the Poisson model of that intensity as null=.",
            DlnrWarning,
            stacklevel=3,
        )
    unchanged = all((one.simulated == one.observed.values).all() for one in curves.values())
    if isinstance(null, Relabelled) and unchanged:
        raise InputError(
            "No relabelling changed the statistic: it does not read the marks, or they are all "
            "alike. Use one such as mark_correlation, or k_function with between=."
        )
    return curves


def _stated_intensity(statistic: Statistic) -> Poisson | Fit | None:
    """The Poisson model that an inhomogeneous statistic was given, if that can be seen."""
    for _, function in _named(statistic):
        given = function.keywords if isinstance(function, partial) else {}
        if isinstance(intensity := given.get("intensity"), (Poisson, Fit)):
            return intensity
        # With between=, a function is the rate of each point's own type, not of all points.
        if isinstance(intensity, LogLinear) or (callable(intensity) and not given.get("between")):
            return Poisson(intensity)
    return None


def residual_curves(
    fit: Fit,
    refit: bool,
    statistic: Statistic,
    r: ArrayLike | None,
    run: Run,
    without: Collection[Any] = (),
) -> dict[Any, Curves]:
    """The statistic of a fit's residuals, but for some labels, and of what they should be."""
    check_type("fit", fit, Fit)
    observed = {label: x for label, x in stretched_sample(fit).items() if label not in without}
    sampler = residual_sampler(fit, observed, refit)
    measures = _measures(observed, statistic, r)
    if r is None:
        measures = {label: _at_both_ranges(one, observed) for label, one in measures.items()}
    return _simulate(measures, sampler, run)


def both_ranges(top: float) -> Floats:
    """Distances on a residual network up to `top`, half of which are short.

    A rank envelope weighs each distance alike, so an even grid all but ignores the short range.
    Within that range too, the distances are closest where they are shortest.
    """
    if top <= 2 * SHORT_RANGE:
        return top * np.linspace(0, 1, GRID_SIZE) ** 2
    steps = np.linspace(0, 1, GRID_SIZE // 2 + 1)
    return np.append(SHORT_RANGE * steps[:-1] ** 2, SHORT_RANGE + (top - SHORT_RANGE) * steps)


def _at_both_ranges(measure: _Measure, sample: Sample) -> _Measure:
    """Move K from its own default grid to `both_ranges`. Other statistics keep theirs."""
    x, grid = sample[measure.pattern], measure.observed.r
    is_default = len(grid) == GRID_SIZE and grid[-1] == default_range(x.network)
    if not (is_default and measure.observed.name == "K" and _r_argument(measure.call)):
        return measure
    (moved,) = _measures({measure.pattern: x}, measure.call, both_ranges(grid[-1])).values()
    return moved


def _measures(sample: Sample, statistic: Statistic, r: ArrayLike | None) -> dict[Any, _Measure]:
    """Evaluate each statistic on the data, and fix its grid for the simulations."""
    measures: dict[Any, _Measure] = {}
    for label, x in sample.items():
        for name, function in _named(statistic):
            if not callable(function):
                raise InputError(f"statistic must be a function of a pattern, not {function!r}.")
            slot = _r_argument(function)
            grid = r
            if r is None and slot is not None and slot.default is slot.empty:
                grid = np.linspace(0, default_range(x.network), GRID_SIZE)
            call = function if slot is None or grid is None else partial(function, r=grid)
            try:
                observed = as_function(call(x), grid)
            except TooFewPointsError as error:
                raise TooFewPointsError(
                    str(error)
                    if label is None
                    else f"{error} These are the residuals of {label!r}."
                ) from None
            if slot is not None and slot.default is None and observed.engine != "user":
                call = partial(function, r=observed.r)
            key = label_of(label, observed.name if name == "" else name)
            key = f"{key} {len(measures) + 1}" if key in measures else key
            measures[key] = _Measure(
                label, call, replace(observed, values=_rounded(observed.values))
            )
    return measures


def _named(statistic: Statistic) -> Iterable[tuple[Any, Any]]:
    if isinstance(statistic, (Mapping, list, tuple)) and not statistic:
        raise InputError("The list of statistics is empty.")
    if isinstance(statistic, Mapping):
        return statistic.items()
    return (
        [("", one) for one in statistic]
        if isinstance(statistic, (list, tuple))
        else [(None, statistic)]
    )


def _r_argument(function: Callable[..., Any]) -> inspect.Parameter | None:
    try:
        return inspect.signature(function).parameters.get("r")
    except ValueError:  # Some built-in functions have no signature.
        return None


def _rounded(values: Floats) -> Floats:
    """Keep 37 bits, so that values that tie in theory tie in any order of summation."""
    split = values * (2.0**16 + 1)
    return split - (split - values)


def _simulate(measures: dict[Any, _Measure], sampler: Sampler, run: Run) -> dict[Any, Curves]:
    check_count("nsim", run.nsim)
    # Threads start at once, but only compiled code, which frees the GIL, gains from them.
    in_python = sampler.in_python or any(m.observed.engine != BUILT_IN for m in measures.values())
    rows = replicate(
        partial(_task, sampler.prepare, list(measures.values())),
        *run,
        label="Simulating",
        prefer="processes" if in_python else "threads",
    )
    return {
        label: Curves(measure.observed, finite_array("simulated", column))
        for (label, measure), column in zip(measures.items(), zip(*rows, strict=True), strict=True)
    }


def _task(sampler: Callable[[], Task[Sample]], measures: list[_Measure]) -> Task[list[Floats]]:
    draw = sampler()

    def once(rng: np.random.Generator) -> list[Floats]:
        sample = draw(rng)
        return [measure(sample) for measure in measures]

    return partial(with_enough_points, once)
