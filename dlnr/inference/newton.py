"""Maximising a smooth function within bounds, by Newton's method.

scipy's optimisers take either bounds or a Hessian, and their line searches give up where a
likelihood is minus infinity. Newton's steps do not depend on units, and give the Hessian that
standard errors need. Here `hessian` is always that of minus the function.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats

Function = Callable[[Floats], tuple[float, Floats]]

FLAT = 1e-2  # Below this eigenvalue, a standard error is ten times the size of its parameter.
_MAX_STEPS = 200
_LARGEST_JUMP = 0.5  # The largest discontinuity of a noisy function that a run steps across.
_ENOUGH = 1e-9  # The gain in log-likelihood that is not worth another step.


class Bounds(NamedTuple):
    """The least and the greatest value of each coordinate."""

    lower: Floats
    upper: Floats

    def contain(self, z: Floats) -> bool:
        """Whether z is within the bounds."""
        return bool(((self.lower <= z) & (z <= self.upper)).all())

    def reached(self, z: Floats) -> Bools:
        """Which coordinates are at a bound."""
        return (z <= self.lower) | (z >= self.upper)

    def block(self, z: Floats, direction: Floats) -> Bools:
        """Which coordinates are at a bound that the direction does not lead away from."""
        return ((z <= self.lower) & (direction <= 0)) | ((z >= self.upper) & (direction >= 0))


class Optimum(NamedTuple):
    """The result of one run of the optimiser."""

    position: Floats
    value: float
    converged: bool
    free: Bools  # The coordinates that are not held by their bound.
    hessian: Floats  # Of the free coordinates.

    def basin_contains(self, z: Floats, value: float) -> bool:
        """Whether z lies in this optimum's quadratic basin, so that a run from z would end here."""
        if not self.converged or not self.free.all():
            return False
        drop = (z - self.position) @ self.hessian @ (z - self.position) / 2
        return bool(drop < 0.3 and abs(self.value - value - drop) < 0.3 * drop)


def maximise(
    function: Function,
    start: Floats,
    bounds: Bounds,
    known: Sequence[Optimum] = (),
    noise_level: float = 0.0,
) -> Optimum:
    """Maximise a function that returns its value and gradient, from `start`.

    A run that enters the basin of a `known` optimum returns that. `noise_level` is the size of the
    jumps that a numerical method may put into the function, which must not trap the run.
    """
    z = start.clip(*bounds)
    value, gradient = function(z)
    free, hessian = np.zeros(len(z), np.bool_), np.zeros((0, 0))
    if value == -np.inf:
        return Optimum(z, value, False, free, hessian)
    # The Hessian is `fresh` if it was measured at z, and `stale` if it must be measured again.
    # Its `age` counts the BFGS updates since the last measurement.
    fresh, stale, age, is_noisy = False, True, 0, noise_level > 0
    for _ in range(_MAX_STEPS):
        now_free = ~bounds.block(z, gradient)
        if not now_free.any():
            return Optimum(z, value, True, now_free, np.zeros((0, 0)))
        same = np.array_equal(now_free, free)
        if stale or not same:
            free, previous, here = now_free, hessian if same else None, (z, value, gradient)
            hessian = _hessian_by_differences(function, here, bounds, free, previous, is_noisy)
            fresh, age = same, 0  # A first estimate is too rough to end with.
        step = _newton_step(z, value, gradient, bounds, free, hessian)
        gain, enough = float(step @ gradient), _ENOUGH + 1e-14 * abs(value) + 1e-3 * noise_level
        if gain < enough and not fresh:
            stale = True
            continue
        moved = _line_search(function, z, value, step, gain, bounds, noise_level)
        if moved is None and 0 < noise_level < _LARGEST_JUMP:
            noise_level = _LARGEST_JUMP  # The gradient is smooth on both sides of such a jump.
            continue
        before = z, gradient
        if moved is not None:
            z, value, gradient = moved
        if fresh and (moved is None or gain < enough):
            inside = ~bounds.reached(z)
            kept = hessian[np.ix_(inside[free], inside[free])]
            is_maximum = not kept.size or np.linalg.eigvalsh(kept)[0] > -FLAT
            converged = bool(gain < max(1e-5, enough) and is_maximum)
            return Optimum(z, value, converged, free & inside, kept)
        if near := [optimum for optimum in known if optimum.basin_contains(z, value)]:
            return near[0]
        # The Hessian is updated from the steps, until they have cost as much as a new one.
        updated = _bfgs_update(hessian, (z - before[0])[free], (before[1] - gradient)[free])
        fresh, age = False, age + 1
        stale = updated is None or age > 2 * int(free.sum())
        hessian = hessian if updated is None else updated
    return Optimum(z, value, False, free, hessian)


def best_of(optima: Sequence[Optimum], bounds: Bounds) -> Optimum:
    """The optimum with the highest value."""
    top = max(optimum.value for optimum in optima)
    # Among equal values, prefer one on a bound: it is the simpler model, and the others' limit.
    equal = [optimum for optimum in optima if optimum.value >= top - 1e-7]
    return max(equal, key=lambda s: (s.converged, bounds.reached(s.position).sum(), s.value))


def _bfgs_update(hessian: Floats, step: Floats, gradient_change: Floats) -> Floats | None:
    """The BFGS update of the Hessian, or None if the step fails the curvature condition."""
    eigenvalues, axes = np.linalg.eigh(hessian)
    hessian = axes * np.abs(eigenvalues) @ axes.T
    expected = hessian @ step
    if not (step @ gradient_change > 0 and step @ expected > 0):
        return None
    return (
        hessian
        + np.outer(gradient_change, gradient_change / (step @ gradient_change))
        - np.outer(expected, expected / (step @ expected))
    )


def _hessian_by_differences(
    function: Function,
    here: tuple[Floats, float, Floats],
    bounds: Bounds,
    free: Bools,
    previous: Floats | None,
    is_noisy: bool,
) -> Floats:
    """The Hessian of the free coordinates, by finite differences of the gradient.

    They are taken along the previous estimate's eigenvectors, a hundredth of a standard error each
    way, which keeps them accurate when parameters are almost collinear. For a noisy function, a
    difference across one of its jumps is left out, and the first estimate takes one side only.
    """
    (z, value, gradient), size = here, int(free.sum())
    axes, widths = np.eye(size), np.full(size, 1e-6)
    if previous is not None:
        eigenvalues, eigenvectors = np.linalg.eigh(previous)
        widths = 1e-2 / np.sqrt(np.maximum(np.abs(eigenvalues), 1))
        room = np.minimum(z - bounds.lower, bounds.upper - z)[free, None]
        if (np.abs(eigenvectors) * widths <= room).all():
            axes = eigenvectors
        else:
            widths = 1e-4 / np.sqrt(np.maximum(np.abs(np.diag(previous)), 1))
    is_one_sided = is_noisy and previous is None
    change, step = np.zeros((size, size)), np.zeros(len(z))
    for k in range(size):
        step[free] = axes[:, k] * widths[k]
        smooth, across_jump = list[Floats](), list[Floats]()
        for side in (1, -1):
            if not bounds.contain(point := z + side * step) or (smooth and is_one_sided):
                continue
            trial_value, slope = function(point)
            if trial_value == -np.inf:
                continue
            # Without a jump, the trapezoid rule for the gradient gives the change in value.
            misfit = abs(trial_value - value - side * step @ (gradient + slope) / 2)
            allowed = 0.02 * abs(step @ (slope - gradient)) + 1e-12 * (abs(value) + 100)
            found = across_jump if is_noisy and misfit > allowed else smooth
            found.append(side * (gradient - slope))
        if differences := smooth or across_jump:
            change[k] = np.mean(differences, axis=0)[free] @ axes / widths[k]
    return axes @ (change + change.T) @ axes.T / 2


def _newton_step(
    z: Floats, value: float, gradient: Floats, bounds: Bounds, free: Bools, hessian: Floats
) -> Floats:
    """Newton's step for the free coordinates, with absolute eigenvalues and a limited length."""
    moving, longest = free.copy(), max(2.0, float(np.abs(z).max()) / 2)
    while True:
        step = np.zeros(len(z))
        eigenvalues, axes = np.linalg.eigh(hessian[moving[free]][:, moving[free]])
        eigenvalues, slope = np.abs(eigenvalues), gradient[moving] @ axes  # Ascends at saddles too.
        slope[(eigenvalues < FLAT) & (np.abs(slope) < 1e-6 + 1e-10 * abs(value))] = 0
        step[moving] = axes @ (slope / np.maximum(eigenvalues, np.abs(slope) / longest + 1e-300))
        if not (outward := bounds.block(z, step) & (step != 0)).any():
            return step
        moving &= ~outward


def _line_search(
    function: Function,
    z: Floats,
    value: float,
    step: Floats,
    gain: float,
    bounds: Bounds,
    noise_level: float,
) -> tuple[Floats, float, Floats] | None:
    """Backtrack until Armijo's condition holds: the point, value and gradient, or None."""
    end = (z + step).clip(*bounds)
    crossing = end != z + step
    to_bound = np.min((end - z)[crossing] / step[crossing], initial=1.0) * (1 + 1e-12)
    share, noise = 1.0, 1e-13 * (abs(value) + 100) + noise_level
    for _ in range(40):
        point = (z + share * step).clip(*bounds)
        trial_value, slope = function(point)
        if trial_value >= value + 1e-4 * share * gain - noise:
            return point, trial_value, slope
        share = to_bound if share / 3 < to_bound < share else share / 3
        if share < 0.1 and share * gain < 0.1 * noise_level:
            break  # A shorter step could only approach a jump that is larger than the noise.
    return None
