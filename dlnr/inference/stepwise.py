"""Simulation of any model from its intensity, by inversion or thinning, one point at a time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.errors import InputError
from dlnr.geometry.graph import new_search, search_from_node
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.models.base import Model, checked_intensity
from dlnr.models.numerics.quadrature import distance_to_mass
from dlnr.models.numerics.sampling.poisson import check_bound
from dlnr.models.parts.history import History


def point_by_point(
    model: Model, network: Network, method: str, rng: np.random.Generator, limit: int
) -> PointPattern | None:
    """Simulate from `intensity` alone. Returns None if the process explodes."""
    next_point = _by_inversion if method == "inverse" else _by_thinning
    record = _Record(network, list(model.mark_levels()))
    for edge in network.topology.order.tolist():
        history = record.history_at_start(edge)
        try:
            while (found := next_point(model, history, rng)) is not None:
                if record.size == limit:
                    return None
                history = record.add(found, model.draw_marks(found, rng))
        except OverflowError:
            return None
    return record.pattern(model)


def _by_inversion(model: Model, history: History, rng: np.random.Generator) -> History | None:
    """The next point on the edge: where the integrated intensity reaches an Exp(1) variable."""

    def along(_: Ints, t: Floats) -> Floats:
        return checked_intensity(model, history, t.ravel()).reshape(t.shape)

    mass, left = rng.standard_exponential(), _left(history)
    with np.errstate(over="ignore"):
        first = checked_intensity(model, history, np.array([1e-9 * left]))[0]
    if first > 1e200:
        raise OverflowError
    width = min(2 * mass / first, left) if first else left
    while (t := distance_to_mass(along, width, mass)) is None:
        if width == left:
            return None
        width = min(4 * width, left)
    return _moved(history, t)


def _by_thinning(model: Model, history: History, rng: np.random.Generator) -> History | None:
    """The next point on the edge: propose at the rate of the bound, and accept by the intensity."""
    while True:
        bound, look_ahead = model.bound(history)
        if not (bound >= 0 and look_ahead > 0):
            raise InputError(f"bound() gave {bound, look_ahead}; the look-ahead must be positive.")
        if bound > 1e200 and len(history) > 5:
            raise OverflowError
        if bound == np.inf:
            raise InputError(
                "The intensity has no finite bound, as after a point with a kernel that is "
                'infinite at 0, so thinning cannot simulate it. Use method="inverse".'
            )
        proposal = rng.standard_exponential() / bound if bound else np.inf
        # The bound holds only up to the look-ahead, so that is tested before the edge's end.
        step = min(proposal, look_ahead)
        if step >= _left(history):
            return None
        accepted = False
        if proposal <= look_ahead:
            value = checked_intensity(model, history, np.array([step]))
            check_bound(value, bound)
            accepted = rng.random() * bound < value[0]
        history = _moved(history, step)
        if accepted:
            return history


def _left(history: History) -> float:
    return float(history.network.lengths[history.edge] - history.offset)


def _moved(history: History, step: float) -> History:
    offset = min(history.offset + step, history.network.lengths[history.edge])
    return replace(history, offset=offset, distances=history.distances + step)


class _Record:
    """The points so far, in arrays that grow."""

    def __init__(self, network: Network, marks: list[str]) -> None:
        self.size = 0
        self.places = Places(network, np.zeros(64, np.int64), np.zeros(64))
        self.marks = {name: np.empty(64, object) for name in marks}
        self.search = new_search(network.upstream)

    def column(self, name: str) -> np.ndarray:
        if name not in self.marks:
            raise InputError(
                f"The model reads the mark {name!r}, but does not say how it is distributed. "
                f"Wrap it: dlnr.Marked(model, dlnr.ContinuousMarks({name!r}, ...))."
            )
        return self.marks[name]

    def history_at_start(self, edge: int) -> History:
        network, topology = self.places.network, self.places.network.topology
        search_from_node(network.upstream, self.search, topology.tail[edge], np.inf)
        on, offset = self.places.edge[: self.size], self.places.offset[: self.size]
        distance = self.search.distance[topology.head[on]] + (network.lengths[on] - offset)
        points = np.flatnonzero(distance < np.inf)
        return History(edge, 0.0, distance[points], points, self.places, self.column)

    def add(self, at: History, marks: dict[str, Any]) -> History:
        """Record a point at a history's place, and return the history just after it."""
        point, places = self.size, self.places
        if point == len(places):
            edge, offset = np.tile(places.edge, 2), np.tile(places.offset, 2)
            self.places = places = Places(places.network, edge, offset)
            self.marks = {name: np.tile(values, 2) for name, values in self.marks.items()}
        places.edge[point], places.offset[point] = at.edge, at.offset
        for name, value in marks.items():
            self.marks[name][point] = value
        self.size += 1
        return replace(
            at,
            distances=np.append(at.distances, 0.0),
            points=np.append(at.points, point),
            record=places,
        )

    def pattern(self, model: Model) -> PointPattern:
        marks: dict[str, Any] = {}
        for name, levels in model.mark_levels().items():
            values = self.marks[name][: self.size].tolist()
            marks[name] = values if levels is None else pd.Categorical(values, levels)
        network, edge, offset = self.places.network, self.places.edge, self.places.offset
        return PointPattern(network, edge[: self.size], offset[: self.size], marks)
