"""The profile log-likelihood of shared parameters, maximised over the per-pattern ones.

Given the shared parameters, the patterns are separate small problems. They are solved side by side,
so the cost is linear in their number, and no matrix grows with it. The coordinates of the
per-pattern parameters are called local.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.errors import InputError
from dlnr.geometry.cut import Cut, cut_at_points
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.newton import FLAT, Bounds, Optimum, best_of, maximise
from dlnr.inference.objective import Objective
from dlnr.models.base import Process, name_of
from dlnr.models.numerics.rates import mean_rate
from dlnr.models.parts.parameters import free_names
from dlnr.phrases import listing

_STEP = 1e-5  # For differences of the gradient.
_MAX_STEPS = 100
_LEAST_EIGENVALUE = 1e-8  # Stops an empty pattern's log rate on its way to minus infinity.
_RANGES = 3.0 ** np.arange(-4, 3)  # In mean spacings.
_RUNS, _MANY = 3, 200  # With many patterns, the best start stands out, and one run is enough.


class Solution(NamedTuple):
    """Each pattern at the maximum over its local coordinates. Every array has a row for each."""

    position: Floats  # In all coordinates.
    value: Floats
    gradient: Floats
    hessian: Floats  # Minus the derivative of the gradient by each local coordinate.
    settled: Bools


class PerPatternObjective:
    """An objective like `Objective`, of the parameters that are not among `each`."""

    def __init__(
        self, model: Process, patterns: Sequence[PointPattern], each: Sequence[str]
    ) -> None:
        self.model, self.each, self.patterns = model, tuple(each), patterns
        self.joint = Objective(model, patterns, each)
        self.budget, self.noise_level = self.joint.budget, self.joint.noise_level
        self.parts = [self.joint.on([cut_at_points(x)]) for x in patterns]
        self.names = [name for name in self.joint.names if name not in each]
        self.local = np.array([self.joint.names.index(name) for name in each], np.int64)
        self.shared = np.array([self.joint.names.index(name) for name in self.names], np.int64)
        self.bounds = Bounds(*(end[self.shared] for end in self.joint.bounds))
        self._local_bounds = Bounds(*(end[self.local] for end in self.joint.bounds))
        self._enough = 1e-12 + 1e-6 * self.noise_level / len(patterns)
        self.best: Solution  # The best of the current run. Inner maximisations start from it.

    def on(self, cuts: Sequence[Cut]) -> "PerPatternObjective":
        """The objective for other data, with a cut for each pattern, in the same coordinates."""
        other = copy(self)
        other.parts = [self.joint.on([cut]) for cut in cuts]
        return other

    def _in_all_coordinates(self, z: Floats) -> Floats:
        full = np.zeros(len(self.joint.names))
        full[self.shared] = z
        return full

    def values(self, z: Floats) -> dict[str, float]:
        """The shared parameters at a position."""
        values = self.joint.values(self._in_all_coordinates(z))
        return {name: values[name] for name in self.names}

    def per_pattern_values(self) -> Floats:
        """The per-pattern parameters in the best solution, with a row for each pattern."""
        rows = map(self.joint.values, self.best.position)
        return np.array([[values[name] for name in self.each] for values in rows])

    def solve_at(self, values: Mapping[str, float]) -> None:
        """Set `best` to the solution at these shared values, without maximising over them."""
        with np.errstate(all="ignore"):
            self.best = self._from_start(values)

    def jacobian(self, z: Floats) -> Floats:
        """The derivative of each shared parameter (row) by each coordinate."""
        return self.joint.jacobian(self._in_all_coordinates(z))[np.ix_(self.shared, self.shared)]

    def unit(self, z: Floats) -> Floats:
        """The step in each coordinate that changes its parameter by about its own size."""
        return self.joint.unit(self._in_all_coordinates(z))[self.shared]

    def __call__(self, z: Floats) -> tuple[float, Floats]:
        """The profile log-likelihood and its gradient."""
        found = self.at(z)
        if found.value.sum() > self.best.value.sum():
            self.best = found
        return float(found.value.sum()), self.scores(found).sum(axis=0)

    def at(self, z: Floats) -> Solution:
        """Maximise over the local coordinates, from a linear prediction by the best solution."""
        position = self.best.position.copy()
        shift = self.response(self.best) @ (z - position[0, self.shared])
        position[:, self.shared] = z
        predicted = self._moved(position, shift.clip(-5, 5))
        found = self.solve(predicted, self.best.hessian)
        return found if np.isfinite(found.value).all() else self.solve(position)

    def _moved(self, position: Floats, step: Floats) -> Floats:
        moved = position.copy()
        moved[:, self.local] = (position[:, self.local] + step).clip(*self._local_bounds)
        return moved

    def scores(self, found: Solution) -> Floats:
        """Each pattern's profile score, corrected for its remaining local gradient."""
        correction = np.einsum("mos,mo->ms", self.response(found), found.gradient[:, self.local])
        return found.gradient[:, self.shared] + correction

    def response(self, found: Solution) -> Floats:
        """The derivative of each pattern's local optimum (rows) by the shared coordinates."""
        return -self.inverse(found)[0] @ found.hessian[:, :, self.shared]

    def inverse(self, found: Solution) -> tuple[Floats, Bools]:
        """The inverse Hessian of the local coordinates, and which of them are undetermined."""
        z = found.position[:, self.local]
        free = ~self._local_bounds.reached(z)
        eigenvalues, axes = self._eigensystem(found.hessian, free)
        flat = eigenvalues <= FLAT / np.abs(z).max(axis=1, keepdims=True, initial=1.0) ** 2
        inverse = (axes * (~flat / eigenvalues)[:, None]) @ axes.mT
        undetermined = (axes**2 * flat[:, None]).sum(axis=2) > 1e-4
        return inverse * free[:, None] * free[:, :, None], undetermined | ~free

    def _eigensystem(self, hessian: Floats, free: Bools) -> tuple[Floats, Floats]:
        hessian = hessian[:, :, self.local] * free[:, None] * free[:, :, None]
        hessian = (hessian + hessian.mT) / 2 + ~free[:, None] * np.eye(len(self.local))
        eigenvalues, axes = np.linalg.eigh(hessian)
        return np.maximum(np.abs(eigenvalues), _LEAST_EIGENVALUE), axes

    def evaluate(self, rows: Ints, position: Floats) -> tuple[Floats, Floats]:
        """The log-likelihood and the whole gradient of some patterns, each at its own position."""
        value, gradient = np.empty(len(rows)), np.empty(position.shape)
        for k, row in enumerate(rows.tolist()):
            value[k], gradient[k] = self.parts[row](position[k])
        return value, np.where(np.isfinite(value)[:, None], gradient, 0.0)

    def solve(self, position: Floats, hessian: Floats | None = None) -> Solution:
        """Newton's method for all patterns. A given `hessian` is kept while convergence is fast."""
        rows, position = np.arange(len(position)), position.copy()
        value, gradient = self.evaluate(rows, position)
        shape = (len(rows), len(self.local), position.shape[1])
        found = Solution(
            position=position,
            value=value,
            gradient=gradient,
            hessian=np.zeros(shape) if hessian is None else hessian.copy(),
            settled=np.zeros(len(rows), np.bool_),
        )
        if not np.isfinite(value).all():
            return found
        if hessian is None:
            self._update_hessian(found, rows)
        last = np.full(len(rows), np.inf)
        for _ in range(_MAX_STEPS):
            gain = self._steps(found, rows)[1]
            self._update_hessian(found, rows[(gain > 1e-3 * last) & (gain >= self._enough)])
            step, gain = self._steps(found, rows)
            going = gain >= self._enough
            going[going] = self._line_search(found, rows[going], step[going], gain[going])
            found.settled[rows] = gain < max(1e-5, self._enough)
            rows, last = rows[going], gain[going]
            if not len(rows):
                break
        return found

    def _update_hessian(self, found: Solution, rows: Ints) -> None:
        for k, column in enumerate(self.local):
            moved = found.position[rows]
            step = np.where(moved[:, column] + _STEP > self._local_bounds.upper[k], -_STEP, _STEP)
            moved[:, column] += step
            change = found.gradient[rows] - self.evaluate(rows, moved)[1]
            found.hessian[rows, k] = change / step[:, None]

    def _steps(self, found: Solution, rows: Ints) -> tuple[Floats, Floats]:
        """Newton's step for each of these patterns, and its product with the gradient."""
        z, slope = found.position[rows][:, self.local], found.gradient[rows][:, self.local]
        free = ~self._local_bounds.block(z, slope)
        for _ in range(len(self.local) + 1):
            eigenvalues, axes = self._eigensystem(found.hessian[rows], free)
            along = np.einsum("mo,moa->ma", slope * free, axes)
            along /= np.maximum(eigenvalues, np.abs(along) / 2)
            step = np.einsum("moa,ma->mo", axes, along) * free
            if not (outward := self._local_bounds.block(z, step) & (step != 0)).any():
                break
            free &= ~outward
        return step, (step * slope).sum(axis=1)

    def _line_search(self, found: Solution, rows: Ints, step: Floats, gain: Floats) -> Bools:
        """A backtracking line search for each pattern. Returns which patterns moved."""
        waiting, share = np.arange(len(rows)), 1.0
        noise = 1e-13 * (np.abs(found.value[rows]) + 100) + self.noise_level / len(self.parts)
        while len(waiting) and share > 1e-8:
            these = rows[waiting]
            trial = self._moved(found.position[these], share * step[waiting])
            value, gradient = self.evaluate(these, trial)
            good = value >= found.value[these] + (1e-4 * share * gain - noise)[waiting]
            taken = these[good]
            found.position[taken], found.gradient[taken] = trial[good], gradient[good]
            found.value[taken] = value[good]
            waiting, share = waiting[~good], share / 3
        return ~np.isin(np.arange(len(rows)), waiting)

    def maximise(self, start: Mapping[str, float] | None = None) -> Optimum:
        """The best optimum of the shared parameters. Its solution is left in `best`."""
        with np.errstate(all="ignore"):
            starts = self._starts(start)
            self.joint.rescale(starts[0])
            tried = sorted(map(self._from_start, starts), key=lambda found: -found.value.sum())
            chosen = tried[: _RUNS if len(self.parts) <= _MANY else 1]
            optimum, solution = self._maximise_from([*chosen, *self._without_excitation(tried[0])])
            if not self._only_rates and np.isfinite(optimum.value):
                # A pattern may have a higher maximum elsewhere, so each is fitted afresh.
                again = self._from_start(self.values(optimum.position))
                better = (again.value > solution.value + 1e-6)[:, None]
                if better.any():
                    mixed = np.where(better, again.position, solution.position)
                    optimum, solution = self._maximise_from([self.solve(mixed)])
            self.best = self.solve(solution.position)
        is_settled = bool(self.best.settled.all()) and not self.budget.is_exhausted
        return optimum._replace(converged=optimum.converged and is_settled)

    @property
    def _only_rates(self) -> bool:
        return set(self.each) <= set(self.model.rate_parameters())

    def _starts(self, start: Mapping[str, float] | None) -> list[dict[str, float]]:
        # Rates that differ mislead the scan of all patterns together, so some are scanned alone.
        cuts = self.joint.cuts
        starts = self.joint.starts()
        for cut in cuts[:_RUNS]:
            starts += self.joint.on([cut]).starts() if len(cut.pattern) > 1 else []
        starts = [starts[0] | dict(start), *starts] if start else starts
        shared = [tuple(values.get(name) for name in self.names) for values in starts]
        return [values for k, values in enumerate(starts) if shared.index(shared[k]) == k]

    def _without_excitation(self, found: Solution) -> list[Solution]:
        """A start at alpha = 0, with the kernel's range at which the standardised score is highest.

        Weak clustering shows in no single pattern, and differing rates hide it from a joint scan.
        """
        kernels = {k: kernel for k, kernel in self.model.kernels().items() if k in self.names}
        if not kernels or not np.isfinite(found.value).all():
            return []
        values = self.joint.values(found.position[0]) | dict.fromkeys(kernels, 0.0)
        columns, rows = list(map(self.joint.names.index, kernels)), np.arange(len(self.parts))
        position = found.position.copy()
        position[:, self.shared] = self.joint.position(values)[self.shared]
        position, rises = self.solve(position).position, []
        for distance in _RANGES / mean_rate(self.joint.cuts):
            for kernel in kernels.values():
                values |= kernel.start_at(distance)
            position[:, self.shared] = self.joint.position(values)[self.shared]
            slope = self.evaluate(rows, position)[1][:, columns].sum()
            # The slope's variance is about inversely proportional to the range.
            rises.append((slope * np.sqrt(distance), position.copy()))
        rise, position = max(rises, key=lambda pair: pair[0])
        return [self.solve(position)] if rise > 0 else []

    def _from_start(self, values: Mapping[str, float]) -> Solution:
        position = np.tile(self.joint.position(values), (len(self.parts), 1))
        if not self._only_rates:  # Others can have several maxima, so each pattern gets a fit.
            shared = self.values(position[0, self.shared])
            held = self.model.with_values(shared)
            for row, x in zip(position, self.patterns, strict=True):
                if not len(x):
                    continue
                alone = Objective(held, [x])
                alone.budget = self.budget
                found = self.joint.position(shared | alone.values(alone.maximise().position))
                row[self.local] = found[self.local].clip(*self._local_bounds)
        return self.solve(position)

    def _maximise_from(self, starts: list[Solution]) -> tuple[Optimum, Solution]:
        ends: list[tuple[Optimum, Solution]] = []
        for start in starts:
            self.best = start
            z, known = self.best.position[0, self.shared], [optimum for optimum, _ in ends]
            optimum = maximise(self, z, self.bounds, known, self.noise_level)
            if not any(optimum is other for other in known):
                ends.append((optimum, self.at(optimum.position)))
        top = best_of([optimum for optimum, _ in ends], self.bounds)
        return next(end for end in ends if end[0] is top)


def checked_names(model: Process, each: str | Sequence[str] | None) -> tuple[str, ...]:
    """The parameters that `each` names. "mu" and "rate" stand for any model's rate."""
    given = () if each is None else each if isinstance(each, (list, tuple)) else [each]
    every, names = model.parameters(), list[str]()
    for name in given:
        if not isinstance(name, str):
            raise InputError(f'each takes names of parameters, such as "mu", not {name!r:.60}.')
        if name in every and every[name].value is not None:
            raise InputError(
                f"{name} is fixed at {every[name].value:g}, so it cannot differ between patterns. "
                "Leave its value out of the model."
            )
        found = model.free_parameters(name)
        if not found and name in ("mu", "rate"):
            found = model.rate_parameters()
        if not found:
            raise InputError(
                f"{name_of(model)} has no free parameter {name!r} for each= to name; it has "
                f"{listing(free_names(model))}."
            )
        names += found
    return tuple(name for name in every if name in names)


AnyObjective = Objective | PerPatternObjective


def objective_of(
    model: Process, patterns: Sequence[PointPattern], each: Sequence[str]
) -> AnyObjective:
    """The objective function of a fit."""
    return PerPatternObjective(model, patterns, each) if each else Objective(model, patterns)
