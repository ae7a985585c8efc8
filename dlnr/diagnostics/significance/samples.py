"""Drawing the patterns that a Monte Carlo test compares the data with."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dlnr.checks import check_type
from dlnr.diagnostics.significance.nulls import Relabelled, Shuffled
from dlnr.errors import InputError, TooFewPointsError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.fitting import estimate
from dlnr.inference.likelihood import complete_process, residual_patterns
from dlnr.inference.replicates import Task
from dlnr.inference.result import Fit
from dlnr.inference.simulation import simulator
from dlnr.models.base import Process, conditional
from dlnr.models.parts.trend import LogLinear
from dlnr.models.poisson import Poisson

Null = Process | Fit | Shuffled | Relabelled | Task[PointPattern] | None
Sample = dict[Any, PointPattern]  # By label; a single pattern has the label None.
_Drawn = TypeVar("_Drawn")
_ATTEMPTS = 1000
LEAST_POINTS = 5  # Fewer make no K-function worth testing.


class SampleSource(NamedTuple):
    """A function that sets up the simulation on a worker, and whether that runs in Python."""

    prepare: Callable[[], Task[Sample]]
    in_python: bool


def null_sampler(null: Null, x: PointPattern) -> SampleSource:
    """Patterns like `x` under a null hypothesis; by default, complete randomness."""
    null = Poisson(len(x) / x.network.total_length) if null is None else null
    if isinstance(null, (Process, Fit)):
        model = complete_process(null, x)
        in_python = model.sampler(x.network, "inverse") is None
        return SampleSource(partial(_from_null, model, {None: x}), in_python)
    if isinstance(null, (Shuffled, Relabelled)):
        return SampleSource(partial(_rearranged, null, x), in_python=False)
    if isinstance(null, type):
        raise InputError(f"null is a class; call it, as in {null.__name__}().")
    if not callable(null) or isinstance(null, LogLinear):
        raise InputError(
            "null must be a model, a fit, Shuffled(), Relabelled(), or a function from a "
            f"generator to a pattern, not {null!r:.60}."
        )
    return SampleSource(partial(_from_function, null), in_python=True)


def residual_sampler(fit: Fit, observed: Sample, refit: bool) -> SampleSource:
    """Simulated residuals to compare the `observed` ones with, under the fitted model."""
    if refit or not fit.model.has_intensity:
        return SampleSource(partial(_from_fit, fit, refit), in_python=refit)
    return SampleSource(partial(_from_null, Poisson(1.0), observed), in_python=False)


def residual_sample(fit: Fit) -> Sample:
    """A fit's residual patterns, labelled by pattern and by type where there are several."""
    conditional(fit.models[0])
    return stretched_sample(fit)


def stretched_sample(fit: Fit) -> Sample:
    """`residual_sample` for any fit. A hidden rate stretches the network by its posterior mean.

    That mean depends on all the points, so the result is more even than Poisson. It can only be
    compared with simulations that are treated alike.
    """
    sample = {}
    for k, (model, x) in enumerate(zip(fit.models, fit.patterns, strict=True)):
        found = residual_patterns(complete_process(model, x), x)
        for label, one in (found if isinstance(found, dict) else {None: found}).items():
            sample[joined_label(f"pattern {k}" if len(fit.patterns) > 1 else None, label)] = one
    return sample


def too_small(sample: Sample) -> list[Any]:
    """The labels of the residuals with too few points to test. The largest never have."""
    least = min(LEAST_POINTS, max(map(len, sample.values())))
    return [label for label, x in sample.items() if len(x) < least]


def bootstrap_sampler(fit: Fit) -> Task[list[PointPattern]]:
    """Prepare to draw a data set like the fit's, from the fitted model."""
    draws = [(simulator(m, x.network), x) for m, x in zip(fit.models, fit.patterns, strict=True)]
    return lambda rng: [_with_spare_marks(draw(rng), x, rng) for draw, x in draws]


def estimate_again(fit: Fit, patterns: Sequence[PointPattern]) -> Fit:
    """Fit the same model to other data; from the old estimates too, if that fails."""
    again = estimate(fit.template, patterns, each=fit.each)
    if again.status == "not converged":
        return estimate(fit.template, patterns, fit.params, each=fit.each)
    return again


def with_enough_points(task: Task[_Drawn], rng: np.random.Generator) -> _Drawn:
    """Run a task again until its pattern has enough points.

    The data had enough, so this conditions the simulations on what is known of the data.
    """
    for _ in range(_ATTEMPTS):
        try:
            return task(rng)
        except TooFewPointsError as error:
            last = error
    raise InputError(f"The model's patterns were too small {_ATTEMPTS} times in a row. {last}")


def joined_label(*words: object) -> object:
    """One label from those words that are not None."""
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


def _from_null(model: Process, observed: Sample) -> Task[Sample]:
    draws = {label: simulator(model, x.network) for label, x in observed.items()}
    return lambda rng: {k: _with_spare_marks(draws[k](rng), x, rng) for k, x in observed.items()}


def _from_fit(fit: Fit, refit: bool) -> Task[Sample]:
    draw = bootstrap_sampler(fit)
    if refit:
        return lambda rng: stretched_sample(estimate_again(fit, draw(rng)))
    return lambda rng: stretched_sample(replace(fit, patterns=tuple(draw(rng))))


def _rearranged(null: Shuffled | Relabelled, x: PointPattern) -> Task[Sample]:
    return _from_function(null.sampler(x))


def _from_function(draw: Task[PointPattern]) -> Task[Sample]:
    def once(rng: np.random.Generator) -> Sample:
        check_type("What the null returns", x := draw(rng), PointPattern)
        return {None: x}

    return once
