"""The log-likelihood as a function of working coordinates, in which a fit climbs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from dlnr.arrays import Floats
from dlnr.geometry.cut import cut_at_points
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.newton import Summit, maximise
from dlnr.models.base import InvalidIntensityError, Model
from dlnr.models.terms import add_scores

_STEP = 1e-5  # For derivatives that the model has no formula for.


class Objective:
    """A model's free parameters, made free of units.

    A positive parameter becomes its logarithm. The others are divided by their typical size; a
    nonnegative one is then ``log1p`` of that, which keeps its boundary and straightens ridges.
    """

    def __init__(self, model: Model, patterns: Sequence[PointPattern]) -> None:
        self.model = model
        self.cuts = [cut_at_points(x) for x in patterns]
        self._largest = max(self.cuts, key=lambda cut: len(cut.pattern))
        self._free = [item for item in model.parameters().values() if item.value is None]
        self.names = [item.name for item in self._free]
        scales = model.scales(self._largest) if self._free else {}
        self._scale = np.array([scales.get(p.name) or abs(p.start or 1.0) for p in self._free])
        domain = np.array([item.domain for item in self._free], dtype=str)
        self._log = domain == "positive"
        self._log1p = (domain == "nonnegative") & (not model.concave)
        self.lower = np.where(domain == "nonnegative", 0.0, -np.inf)

    def values(self, z: Floats) -> dict[str, float]:
        """The parameters at a position."""
        plain = np.where(self._log, np.exp(z), np.where(self._log1p, np.expm1(z), z))
        return dict(zip(self.names, (plain * self._scale).tolist(), strict=True))

    def position(self, values: Mapping[str, float]) -> Floats:
        """The position of these values; those left out take their declared start."""
        default = [float(p.domain != "real") if p.start is None else p.start for p in self._free]
        plain = np.array(list(map(values.get, self.names, default)), dtype=float) / self._scale
        return np.where(self._log, np.log(plain), np.where(self._log1p, np.log1p(plain), plain))

    def stretch(self, z: Floats) -> Floats:
        """The derivative of each parameter by its coordinate."""
        return np.where(self._log | self._log1p, np.exp(z), 1.0) * self._scale

    def unit(self, z: Floats) -> Floats:
        """The step in each coordinate that changes its parameter by about its own size."""
        return np.where(self._log | self._log1p, 1.0, np.maximum(np.abs(z), 1.0))

    def __call__(self, z: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient; minus infinity where the model breaks down."""
        value, known = self._score(z)
        gradient = np.array([known.get(name, 0.0) for name in self.names]) * self.stretch(z)
        for k, name in enumerate(self.names):
            if name not in known and math.isfinite(value):
                gradient[k] = self._difference(z, k, value)
        return (value if math.isfinite(value + gradient.sum()) else -np.inf), gradient

    def _score(self, z: Floats) -> tuple[float, dict[str, float]]:
        values = self.values(z)
        if (np.abs(z[self._log]) > 300).any() or not math.isfinite(sum(values.values())):
            return -np.inf, {}
        try:
            model = self.model.with_values(values)
            return add_scores(model.score(cut) for cut in self.cuts)
        except InvalidIntensityError:
            return -np.inf, {}

    def _difference(self, z: Floats, k: int, value: float) -> float:
        step = np.zeros(len(z))
        step[k] = _STEP
        above = self._score(z + step)[0]
        below = self._score(z - step)[0] if z[k] - _STEP >= self.lower[k] else -np.inf
        if math.isfinite(above + below):
            return (above - below) / (2 * _STEP)
        side, near = (1, above) if math.isfinite(above) else (-1, below)
        return side * (4 * near - 3 * value - self._score(z + 2 * side * step)[0]) / (2 * _STEP)

    def climb(self, start: Mapping[str, float] | None = None) -> Summit:
        """The highest summit from the model's own starting values, and from `start`."""
        with np.errstate(all="ignore"):
            starts = self.model.starts(self._largest) if self.names else [{}]
            if start:
                starts = [starts[0] | dict(start), *starts]
            positions = dict.fromkeys(tuple(self.position(values)) for values in starts)
            summits = [maximise(self, np.array(z), self.lower) for z in positions]
        top = max(summit.value for summit in summits)
        return max(summits, key=lambda s: (s.value >= top - 1e-7, s.converged, s.value))
