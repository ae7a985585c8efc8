"""The objective function of a fit: the log-likelihood in working coordinates."""

import math
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from dlnr.arrays import Floats
from dlnr.geometry.cut import Cut, cut_at_points
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.budget import Budget
from dlnr.inference.newton import Bounds, Function, Optimum, best_of, maximise
from dlnr.models.base import Process
from dlnr.models.numerics.field.likelihood import TOLERANCE
from dlnr.models.numerics.field.variance_score import field_scores
from dlnr.models.numerics.peaks import peaks_of
from dlnr.models.numerics.rates import mean_rate
from dlnr.models.numerics.terms import Score, add_scores
from dlnr.models.parts.parameters import Scale
from dlnr.models.parts.validity import InvalidIntensityError

_STEP = 1e-5  # For derivatives that the model has no formula for.
_RESCALINGS = 3
_RUN, _SHRINKING = 50, 6  # The evaluations in a usual run, and how much its kappa may grow.
_LEAST_SCORE = 0.3  # In standard deviations. A field with a lower score adds next to nothing.


class Objective:
    """The log-likelihood as a function of a model's free parameters, in coordinates without units.

    A positive parameter becomes its logarithm. The others are divided by their typical size; a
    nonnegative one is then ``log1p`` of that, which keeps its boundary and straightens ridges. An
    intercept is taken at the centre of its covariates, unless it is shared by several patterns
    and the coefficient is among the per-pattern parameters `each`.
    """

    def __init__(
        self, model: Process, patterns: Sequence[PointPattern], each: Collection[str] = ()
    ) -> None:
        self.model = model
        self.cuts = sorted(map(cut_at_points, patterns), key=lambda cut: -len(cut.pattern))
        self._free = [item for item in model.parameters().values() if item.value is None]
        self.names = [item.name for item in self._free]
        self.budget = Budget(self.cuts, len(self.names), len(each))
        known = model.scales(self.cuts[0]) if self._free else {}
        scales = [
            known.get(p.name, Scale(1.0 if p.domain == "share" else abs(p.start or 1.0)))
            for p in self._free
        ]
        domain = np.array([item.domain for item in self._free], dtype=str)
        self._log = domain == "positive"
        self._log1p = (domain == "nonnegative") & (not model.concave)
        self._without_scale = [
            k
            for k in np.flatnonzero(~self._log).tolist()
            if self.names[k] not in known and domain[k] != "share"
        ]
        self._lost_field = False  # Whether the likelihood failed for a field that the data favour.
        self.noise_level = 0.0 if model.has_intensity else TOLERANCE * sum(map(len, patterns))
        self._basis = np.diag([scale.size for scale in scales])
        for k, scale in enumerate(scales):
            if scale.intercept in self.names and (
                scale.intercept in each or self.names[k] not in each
            ):
                self._basis[self.names.index(scale.intercept), k] = -scale.centre * scale.size
        most = np.where(domain == "share", 1.0, [scale.most / scale.size for scale in scales])
        self.bounds = Bounds(
            lower=np.where(np.isin(domain, ["nonnegative", "share"]), 0.0, -np.inf),
            upper=self._from_plain(most),
        )

    def on(self, cuts: list[Cut]) -> "Objective":
        """The objective for other data. It shares its coordinates and its budget with this one."""
        other = copy(self)
        other.cuts = cuts
        return other

    def values(self, z: Floats) -> dict[str, float]:
        """The parameters at a position."""
        plain = np.where(self._log, np.exp(z), np.where(self._log1p, np.expm1(z), z))
        values = self._basis @ plain if np.isfinite(plain).all() else self._basis.diagonal() * plain
        return dict(zip(self.names, values.tolist(), strict=True))

    def position(self, values: Mapping[str, float]) -> Floats:
        """The position of these values; those left out take their declared start."""
        default = [float(p.domain != "real") if p.start is None else p.start for p in self._free]
        given = np.array(list(map(values.get, self.names, default)), dtype=float)
        sizes = self._basis.diagonal()
        plain = (given - (self._basis - np.diag(sizes)) @ (given / sizes)) / sizes
        return self._from_plain(plain)

    def _from_plain(self, plain: Floats) -> Floats:
        return np.where(self._log, np.log(plain), np.where(self._log1p, np.log1p(plain), plain))

    def jacobian(self, z: Floats) -> Floats:
        """The derivative of each parameter (row) by each coordinate."""
        return self._basis * np.where(self._log | self._log1p, np.exp(z), 1.0)

    def unit(self, z: Floats) -> Floats:
        """The step in each coordinate that changes its parameter by about its own size."""
        return np.where(self._log | self._log1p, 1.0, np.maximum(np.abs(z), 1.0))

    def __call__(self, z: Floats, is_trial: bool = False) -> tuple[float, Floats]:
        """The log-likelihood and its gradient.

        The value is minus infinity where the model breaks down, or the budget refuses the work.
        """
        value, known = self._score(z, 1, is_trial)
        gradient = np.array([known.get(name, 0.0) for name in self.names]) @ self.jacobian(z)
        for k, name in enumerate(self.names):
            if name not in known and math.isfinite(value):
                gradient[k] = self._difference(z, k, value)
        return (value if math.isfinite(value + gradient.sum()) else -np.inf), gradient

    def _score(self, z: Floats, count: int = 0, is_trial: bool = False) -> Score:
        """The model's score at a position, which the budget counts as `count` evaluations."""
        values = self.values(z)
        if (np.abs(z[self._log]) > 300).any() or not math.isfinite(sum(values.values())):
            return -np.inf, {}
        try:
            model = self.model.with_values(values)
            field = model.hidden_rate()
            cost = sum(map(field.cost, self.cuts)) if field else 0.0
            if is_trial and not self.budget.allows_trial(cost):
                return -np.inf, {}
            if not self.budget.spend(count * len(self.cuts), cost):
                return -np.inf, {}
            return add_scores(model.score(cut) for cut in self.cuts)
        except InvalidIntensityError:
            return -np.inf, {}

    def _can_afford_run(self, z: Floats) -> bool:
        """Whether a further start of a Cox fit is cheap enough, even if its range shrinks."""
        if not (field := self.noise_level and self.model.with_values(self.values(z)).hidden_rate()):
            return True
        try:
            shorter = replace(field, kappa=_SHRINKING * field.kappa)
            return self.budget.allows_trial(_RUN * sum(map(shorter.cost, self.cuts)))
        except InvalidIntensityError:
            return False

    def _value_beside(self, z: Floats, k: int, step: float) -> float:
        moved = z.copy()
        moved[k] += step
        return self._score(moved)[0] if self.bounds.contain(moved) else -np.inf

    def _difference(self, z: Floats, k: int, value: float) -> float:
        """The derivative by coordinate k: a central difference, or one-sided near a bound."""
        above, below = self._value_beside(z, k, _STEP), self._value_beside(z, k, -_STEP)
        if math.isfinite(above + below):
            return (above - below) / (2 * _STEP)
        side, near = (1, above) if math.isfinite(above) else (-1, below)
        return (
            side * (4 * near - 3 * value - self._value_beside(z, k, 2 * side * _STEP)) / (2 * _STEP)
        )

    def maximise(self, start: Mapping[str, float] | None = None) -> Optimum:
        """The best optimum from the automatic starting values, and from `start`."""
        with np.errstate(all="ignore"):
            starts = self.starts()
            if start:
                starts = [starts[0] | dict(start), *starts]
            self.rescale(starts[0])
            optimum = self._best_from(starts)
            for _ in range(_RESCALINGS):
                reached = self.values(optimum.position)
                if self.budget.is_exhausted or not self.rescale(reached):
                    break
                optimum = self._best_from([reached])
            fell_back = self._lost_field and not self.values(optimum.position)["sigma"]
        stopped = fell_back or self.budget.is_exhausted
        return optimum._replace(converged=optimum.converged and not stopped)

    def starts(self) -> list[dict[str, float]]:
        """Starting values, with the most promising first."""
        if not self.names:
            return [{}]
        starts = self.model.starts(self.cuts)
        if self.noise_level and "sigma" in self.names:
            return self._starts_for_field(starts)
        return starts

    def _starts_for_field(self, generic: list[dict[str, float]]) -> list[dict[str, float]]:
        """Fit a Cox model with sigma 0, and then add fields at the ranges where the score peaks.

        The gradient vanishes at sigma 0, so a run that lands there cannot leave. A start whose
        likelihood is above that of sigma 0 never lands there.
        """
        rate, kappa = mean_rate(self.cuts), self.model.parameters()["kappa"].value
        held = {"sigma": 0.0, "kappa": kappa or rate}
        simpler = Objective(self.model.with_values(held), [cut.pattern for cut in self.cuts])
        simpler.budget = self.budget
        optimum = simpler.maximise()
        null = simpler.values(optimum.position) | held
        field = self.model.with_values(null).hidden_rate()
        if field is None or optimum.value == -np.inf:
            return generic
        scores = field_scores([(field, cut) for cut in self.cuts], kappa)
        promising, others = list[dict[str, float]](), list[dict[str, float]]()
        for k in peaks_of([score.z for score in scores], _LEAST_SCORE)[:2]:
            start = null | {"sigma": min(scores[k].sigma, 0.7), "kappa": scores[k].kappa}
            # Chance makes peaks at short ranges, where a rate that varies is costly to evaluate.
            if scores[k].z < math.log(scores[k].kappa / rate) * field.varies:
                others.append(start)
                continue
            for _ in range(4):
                value = self._score(self.position(start), 1, bool(promising))[0]
                if not -np.inf < value < optimum.value:
                    break
                start["sigma"] /= 2
            promising.append(start)
            self._lost_field |= math.isnan(value)
            if not field.varies:  # Then a start of about the same range would end at the same peak.
                generic = [one for one in generic if not 1 / 3 < one["kappa"] / start["kappa"] < 3]
        # A trend starts at its fitted values, whatever the field and the recovery.
        trend = {name: null[name] for name in getattr(field.mu, "coefficients", ()) if name in null}
        return [*promising, null, *(start | trend for start in generic if start["sigma"]), *others]

    def _best_from(self, starts: list[dict[str, float]]) -> Optimum:
        positions = dict.fromkeys(tuple(self.position(values)) for values in starts)
        optima: list[Optimum] = []
        for z in positions:
            if optima and not self._can_afford_run(np.array(z)):
                continue
            function = self._as_trial(max((one.value for one in optima), default=-np.inf))
            optima.append(maximise(function, np.array(z), self.bounds, optima, self.noise_level))
        return best_of(optima, self.bounds)

    def _as_trial(self, best: float) -> Function:
        """This objective for one run, which counts as a trial until it reaches the value `best`."""
        highest = -np.inf

        def function(z: Floats) -> tuple[float, Floats]:
            nonlocal highest
            value, gradient = self(z, highest < best)
            highest = max(highest, value)
            return value, gradient

        return function

    def rescale(self, values: Mapping[str, float]) -> bool:
        """Estimate the typical sizes that the model does not state. Returns whether any changed."""
        changed = False
        for k in self._without_scale:
            size = self._measured_size(self.values(self.position(values)), k)
            if not 1 / 100 < size / self._basis[k, k] < 100:
                self._basis[k, k], changed = size, True
        return changed

    def _measured_size(self, values: dict[str, float], k: int) -> float:
        """The change in a parameter that costs a tenth of a unit of log-likelihood per point."""
        name, size, top = self.names[k], self._basis[k, k], self._score(self.position(values))[0]
        target = 0.1 * max(sum(len(cut.pattern) for cut in self.cuts), 1)

        def is_too_far(step: float) -> bool:
            ends = (self.position(values | {name: values[name] + s}) for s in (step, -step))
            beside = (self._score(z)[0] for z in ends if self.bounds.contain(z))
            return not all(abs(value - top) <= target for value in beside)

        factor = 1 / 8 if is_too_far(size) else 8.0
        for count in range(1, 16):
            if is_too_far(size * factor**count) == (factor > 1):
                return size * factor ** (count - 0.5)
        return size
