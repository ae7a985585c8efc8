"""Simulating the curves of a Monte Carlo test. Both engines rank what is made here."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Floats
from dlnr.checks import check_count, check_type, finite_array
from dlnr.diagnostics.summaries.summary import BUILT_IN, GRID_SIZE, SummaryFunction, default_range
from dlnr.diagnostics.testing.envelope import Curves, as_function
from dlnr.errors import InputError, TooFewPointsError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.fitting import estimate
from dlnr.inference.likelihood import complete, residuals
from dlnr.inference.replicates import Task, replicate
from dlnr.inference.result import Fit
from dlnr.inference.simulation import simulator
from dlnr.models.base import Model
from dlnr.models.poisson import Poisson

OneStatistic = Callable[..., SummaryFunction | ArrayLike]
Statistic = OneStatistic | Mapping[Any, OneStatistic] | Sequence[OneStatistic]
Null = Model | Fit | None
Sample = dict[Any, PointPattern]  # By label; a single pattern has the label None.
_Drawn = TypeVar("_Drawn")
_ATTEMPTS = 1000


class Run(NamedTuple):
    """How many simulations to run, and how."""

    nsim: int
    seed: int | None
    n_jobs: int
    progress: bool | None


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
    """The statistic of `x`, and of patterns from a null model on its network."""
    check_type("x", x, PointPattern)
    if null is None:
        null = Poisson(len(x) / x.network.total_length)
    model = complete(null.model if isinstance(null, Fit) else null, x)
    in_python = model.sampler(x.network, "inverse") is None
    return _simulate({None: x}, partial(_from_null, model, {None: x}), statistic, r, run, in_python)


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
    observed = {label: x for label, x in residual_sample(fit).items() if label not in without}
    draw = partial(_refitted, fit) if refit else partial(_from_null, Poisson(1.0), observed)
    return _simulate(observed, draw, statistic, r, run, in_python=refit)


def residual_sample(fit: Fit) -> Sample:
    """A fit's residual patterns, labelled by pattern and by type where there are several."""
    sample = {}
    for k, x in enumerate(fit.patterns):
        stretched = residuals(fit.model, x)
        for label, one in (stretched if isinstance(stretched, dict) else {None: stretched}).items():
            sample[_label(f"pattern {k}" if len(fit.patterns) > 1 else None, label)] = one
    return sample


def bootstrap_sampler(fit: Fit) -> Task[list[PointPattern]]:
    """Prepare to draw a data set like the fit's, from the fitted model."""
    draws = [(simulator(fit.model, x.network), x) for x in fit.patterns]
    return lambda rng: [_with_spare_marks(draw(rng), x, rng) for draw, x in draws]


def estimate_again(fit: Fit, patterns: Sequence[PointPattern]) -> Fit:
    """Fit the same model to other data; from the old estimates too, if that fails."""
    again = estimate(fit.template, patterns)
    return (
        estimate(fit.template, patterns, fit.params) if again.status == "not converged" else again
    )


def with_enough_points(task: Task[_Drawn], rng: np.random.Generator) -> _Drawn:
    """Draw again where there are too few points.

    The data had enough, so this conditions the simulations on what is known of the data.
    """
    for _ in range(_ATTEMPTS):
        try:
            return task(rng)
        except TooFewPointsError as error:
            last = error
    raise InputError(f"The model's patterns were too small {_ATTEMPTS} times in a row. {last}")


def _label(*words: Any) -> Any:
    given = [word for word in words if word is not None]
    return ", ".join(map(str, given)) if len(given) > 1 else next(iter(given), None)


def _with_spare_marks(
    drawn: PointPattern, x: PointPattern, rng: np.random.Generator
) -> PointPattern:
    """Marks that the model does not describe are drawn independently from the data's."""
    spare = [name for name in x.mark_names if name not in drawn.mark_names]
    if not spare or not len(x):
        return drawn
    resampled = drawn.with_marks_of(x, rng.integers(len(x), size=len(drawn)))
    if not drawn.mark_names:
        return resampled
    return drawn.with_marks(drawn.marks.join(resampled.marks[spare]))


def _from_null(model: Model, observed: Sample) -> Task[Sample]:
    draws = {label: simulator(model, x.network) for label, x in observed.items()}
    return lambda rng: {k: _with_spare_marks(draws[k](rng), x, rng) for k, x in observed.items()}


def _refitted(fit: Fit) -> Task[Sample]:
    draw = bootstrap_sampler(fit)
    return lambda rng: residual_sample(estimate_again(fit, draw(rng)))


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
            key = _label(label, observed.name if name == "" else name)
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


def _simulate(
    sample: Sample,
    sampler: Callable[[], Task[Sample]],
    statistic: Statistic,
    r: ArrayLike | None,
    run: Run,
    in_python: bool,
) -> dict[Any, Curves]:
    check_count("nsim", run.nsim)
    measures = _measures(sample, statistic, r)
    # Threads start at once, but only compiled code, which frees the GIL, gains from them.
    in_python |= any(measure.observed.engine != BUILT_IN for measure in measures.values())
    rows = replicate(
        partial(_task, sampler, list(measures.values())),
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
