"""Simulating the curves of a Monte Carlo test. Both engines rank what is made here."""

import inspect
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import joblib
import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Floats
from dlnr.checks import check_type, finite_array
from dlnr.diagnostics.significance.envelope import Curves, as_function
from dlnr.diagnostics.significance.nulls import Relabelled
from dlnr.diagnostics.significance.samples import (
    Null,
    Sample,
    SampleSource,
    joined_label,
    null_sampler,
    residual_sampler,
    stretched_sample,
    with_enough_points,
)
from dlnr.diagnostics.summaries.second_order import k_curves, k_function
from dlnr.diagnostics.summaries.summary import (
    BUILT_IN,
    GRID_SIZE,
    SummaryFunction,
    check_pairs,
    default_range,
)
from dlnr.errors import DlnrWarning, InputError, TooFewPointsError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.replicates import BatchTask, Run, Seeds, Task, batch_size, replicate_batches
from dlnr.inference.result import Fit
from dlnr.models.base import Process
from dlnr.models.parts.trend import LogLinear
from dlnr.models.poisson import Poisson

OneStatistic = Callable[..., SummaryFunction | ArrayLike]
Statistic = OneStatistic | Mapping[Any, OneStatistic] | Sequence[OneStatistic]
_Checksum = Callable[[Sample], str] | None
SHORT_RANGE = 3.0  # On a residual network, in mean spacings.
_BATCH = 32  # Patterns; the histograms of more would outgrow the processor's cache.
_BATCH_OPTIONS = {"r", "tolerance", "correction"}


@dataclass(frozen=True)
class _FixedStatistic:
    """A statistic with its grid fixed, the label of its pattern, and its observed value."""

    pattern: Any
    call: Callable[[PointPattern], Any]
    observed: SummaryFunction
    size: int  # The pattern's points and edges.

    def __call__(self, sample: Sample) -> Floats:
        result, grid = self.call(sample[self.pattern]), self.observed.r
        if isinstance(result, SummaryFunction) and not np.array_equal(result.r, grid):
            raise InputError("The statistic chose another r for a simulation; give it a fixed r.")
        values = result.values if isinstance(result, SummaryFunction) else np.atleast_1d(result)
        if values.shape != grid.shape:
            raise InputError(f"The statistic gave {values.size} values, not {len(grid)} as before.")
        return _rounded(values)

    @cached_property
    def k_options(self) -> dict[str, Any] | None:
        """The arguments for `k_curves`, if that can evaluate this statistic on many patterns."""
        call = self.call
        if not isinstance(call, partial) or call.func is not k_function or call.args:
            return None
        return call.keywords if call.keywords.keys() <= _BATCH_OPTIONS else None


def null_curves(
    x: PointPattern, null: Null, statistic: Statistic, r: ArrayLike | None, run: Run
) -> dict[Any, Curves]:
    """The statistic of `x`, and of patterns from a null hypothesis."""
    check_type("x", x, PointPattern)
    null = _implied_null(statistic) if null is None else null
    is_users_function = callable(null) and not isinstance(null, Process)
    checksum = partial(_checksum, x) if is_users_function else None
    fixed = _fix_statistics({None: x}, statistic, r)
    curves = _simulate(fixed, null_sampler(null, x), run, checksum)
    if null is None and any(one.observed.inhomogeneous for one in curves.values()):
        warnings.warn(
            "The statistic allows for a varying rate, but the null has a constant rate, so the "
            "test rejects too often. Pass the Poisson model of that intensity as null=.",
            DlnrWarning,
            stacklevel=4,
        )
    unchanged = all((one.simulated == one.observed.values).all() for one in curves.values())
    if isinstance(null, Relabelled) and unchanged:
        raise InputError(
            "No relabelling changed the statistic: it does not read the marks, or they are all "
            "alike within each group. Use one such as mark_correlation, or k_function with "
            "between=."
        )
    return curves


def _checksum(x: PointPattern, sample: Sample) -> str:
    """A hash of a simulated pattern's places, or of its marks if the places are those of `x`."""
    drawn = sample[None]
    if np.array_equal(drawn.edge, x.edge) and np.array_equal(drawn.offset, x.offset):
        return joblib.hash([drawn.mark(name).to_numpy() for name in drawn.mark_names])
    return joblib.hash([drawn.edge, drawn.offset])


def _implied_null(statistic: Statistic) -> Poisson | Fit | None:
    """The Poisson model given as ``intensity=`` to a `functools.partial` statistic, if any."""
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
    """The statistic of a fit's residuals, and of simulated ones, except the labels `without`."""
    observed = {label: x for label, x in stretched_sample(fit).items() if label not in without}
    sampler = residual_sampler(fit, observed, refit)
    fixed = _fix_statistics(observed, statistic, r)
    if r is None:
        fixed = {label: _on_residual_grid(one, observed) for label, one in fixed.items()}
    return _simulate(fixed, sampler, run)


def residual_grid(top: float) -> Floats:
    """Distances on a residual network up to `top`, half of which are short.

    A rank envelope weighs each distance alike, so an even grid all but ignores the short range.
    Within that range too, the distances are closest where they are shortest.
    """
    if top <= 2 * SHORT_RANGE:
        return top * np.linspace(0, 1, GRID_SIZE) ** 2
    steps = np.linspace(0, 1, GRID_SIZE // 2 + 1)
    return np.append(SHORT_RANGE * steps[:-1] ** 2, SHORT_RANGE + (top - SHORT_RANGE) * steps)


def _on_residual_grid(fixed: _FixedStatistic, sample: Sample) -> _FixedStatistic:
    """Move the plain K-function from its default grid to `residual_grid`. Others keep theirs."""
    x, grid = sample[fixed.pattern], fixed.observed.r
    is_default = len(grid) == GRID_SIZE and grid[-1] == default_range(x.network)
    is_plain_k = fixed.observed.kind == "K" and not fixed.observed.variant
    if not (is_default and is_plain_k and _r_argument(fixed.call)):
        return fixed
    (moved,) = _fix_statistics({fixed.pattern: x}, fixed.call, residual_grid(grid[-1])).values()
    return moved


def _fix_statistics(
    sample: Sample, statistic: Statistic, r: ArrayLike | None
) -> dict[Any, _FixedStatistic]:
    """Evaluate each statistic on the data, and fix its grid for the simulations."""
    fixed: dict[Any, _FixedStatistic] = {}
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
                whose = "" if label is None else f" These are the residuals of {label!r}."
                raise TooFewPointsError(f"{error}{whose}") from None
            if slot is not None and slot.default is None and observed.engine != "user":
                call = partial(function, r=observed.r)
            key = joined_label(label, observed.name if name == "" else name)
            key = f"{key} {len(fixed) + 1}" if key in fixed else key
            rounded = replace(observed, values=_rounded(observed.values))
            fixed[key] = _FixedStatistic(label, call, rounded, len(x) + x.network.n_edges)
    return fixed


def _named(statistic: Statistic) -> Iterable[tuple[Any, Any]]:
    if isinstance(statistic, (Mapping, list, tuple)) and not statistic:
        raise InputError("The list of statistics is empty.")
    if isinstance(statistic, Mapping):
        return statistic.items()
    if isinstance(statistic, (list, tuple)):
        return [("", one) for one in statistic]
    return [(None, statistic)]


def _r_argument(function: Callable[..., Any]) -> inspect.Parameter | None:
    try:
        return inspect.signature(function).parameters.get("r")
    except ValueError:  # Some built-in functions have no signature.
        return None


def _rounded(values: Floats) -> Floats:
    """Round to 37 bits, so that values that tie in theory tie in any order of summation."""
    split = values * (2.0**16 + 1)
    return split - (split - values)


def _simulate(
    fixed: dict[Any, _FixedStatistic], sampler: SampleSource, run: Run, checksum: _Checksum = None
) -> dict[Any, Curves]:
    """Evaluate the statistics on `run.nsim` samples.

    With a `checksum`, refuse a sampler that returns one sample every time. Equal curves alone do
    not show that, since a statistic may be constant under the null hypothesis.
    """
    # Threads start at once, but only compiled code, which frees the GIL, gains from them.
    in_python = sampler.in_python or any(m.observed.engine != BUILT_IN for m in fixed.values())
    task = partial(_task, sampler.prepare, list(fixed.values()), checksum)
    batch = batch_size(sum(m.size for m in fixed.values()), _BATCH)
    results = replicate_batches(
        task, batch, run, "Simulating", "processes" if in_python else "threads"
    )
    checksums, *columns = zip(*results, strict=True)
    curves = {
        label: Curves(one.observed, finite_array("simulated", column))
        for (label, one), column in zip(fixed.items(), columns, strict=True)
    }
    if checksum and len(set(checksums)) == 1 and any(one.are_alike for one in curves.values()):
        raise InputError(
            f"The null function returned the same pattern in all {run.nsim:,} simulations, so the "
            "test would mean nothing. It must draw from the generator that it is given, as in "
            "lambda rng: dlnr.simulate(model, network, seed=rng). Without seed=, simulate always "
            "uses the seed 1."
        )
    return curves


def _task(
    sampler: Callable[[], Task[Sample]], fixed: list[_FixedStatistic], checksum: _Checksum
) -> BatchTask[list[Any]]:
    """For each generator, a row with the sample's checksum and then its curves."""
    draw = sampler()

    def once(rng: np.random.Generator) -> list[Any]:
        sample = draw(rng)
        row: list[Any] = [checksum and checksum(sample)]
        for one in fixed:
            if one.k_options:  # The pattern holds the place of its curve.
                check_pairs(sample[one.pattern])
            row.append(sample[one.pattern] if one.k_options else one(sample))
        return row

    def batch(seeds: Seeds) -> list[list[Any]]:
        rows = [with_enough_points(once, rng) for rng in seeds.generators()]
        for k, one in enumerate(fixed, 1):
            if one.k_options:
                curves = _rounded(k_curves([row[k] for row in rows], **one.k_options))
                for row, curve in zip(rows, curves, strict=True):
                    row[k] = curve
        return rows

    return batch
