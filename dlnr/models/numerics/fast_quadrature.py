"""Faster quadrature of a user's intensity, for the many evaluations of a fit.

The full rule takes about 100 values on each piece, since it must find a narrow peak at any distance
from the piece's start. The short rule takes 13, and passes each piece with a large error estimate
to the full rule. It could still miss a peak between its nodes. So it is compared with the full rule
whenever the parameters have moved, and is dropped for a model and a pattern once they disagree.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints, remembered
from dlnr.geometry.cut import Cut
from dlnr.models.numerics import quadrature
from dlnr.models.parts.history import History, histories
from dlnr.models.parts.parameters import Parametric, known
from dlnr.models.parts.validity import InvalidIntensityError, checked_rates

_NEAR = 0.25  # The relative change in a parameter that calls for a new comparison.
_AHEAD = np.append(quadrature.SHORT_NODES, 1.0)  # The last gives the intensity at the next point.
_MOST_ANCESTORS = 5_000_000


class Parts(NamedTuple):
    """The intensity at the nodes that hold points, and its integral over each piece or run."""

    at_points: Floats
    masses: Floats


class _Runs(NamedTuple):
    """Runs of consecutive pieces that have the same ancestors."""

    of_piece: Ints
    length: Floats
    starts: Sequence[Any]  # The history at the start of each.
    leading: Ints  # By node with points: the only run that ends there, or else -1.


class _HistoryWithoutPlace:
    """A history with only distances and marks. A model that needs no more ignores vertices."""

    def __init__(self, history: History) -> None:
        self.distances, self.mark = history.distances, history.mark

    def __len__(self) -> int:
        return len(self.distances)


@dataclass
class _Validation:
    """The state of the comparison of the two rules, for one class of model on one pattern."""

    checked: Parametric | None = None  # The latest for which the two rules agreed.
    needs_places: bool = False
    has_failed: bool = False


def likelihood_parts(cut: Cut, model: Any, in_full: Callable[[], Parts]) -> Parts:
    """What `in_full` returns for a `Model`, up to the quadrature's tolerance, but faster."""
    state = _validation(cut, type(model))
    if state.has_failed or (runs := _runs(cut, not state.needs_places)) is None:
        return in_full()
    try:
        quick = _by_short_rule(cut, model, runs)
    except InvalidIntensityError:
        raise
    except Exception:  # Try again with places. If the model is at fault, the full rule raises.
        state.has_failed, state.needs_places, state.checked = state.needs_places, True, None
        return likelihood_parts(cut, model, in_full)
    if not np.isfinite(quick.masses.sum()) or (state.checked and _is_near(model, state.checked)):
        return quick
    full, agree = in_full(), partial(np.allclose, rtol=1e-9, atol=0)
    by_run = np.bincount(runs.of_piece, full.masses)
    state.checked = model
    state.has_failed = not (agree(quick.at_points, full.at_points) and agree(quick.masses, by_run))
    return full if state.has_failed else quick


def _by_short_rule(cut: Cut, model: Any, runs: _Runs) -> Parts:
    with np.errstate(over="ignore", invalid="ignore"):
        values = _rows(model, runs.starts, runs.length[:, None] * _AHEAD)
        masses, rough = quadrature.short_rule(values[:, :-1], runs.length)

    def on_rough(k: Ints, t: Floats) -> Floats:
        return _rows(model, [runs.starts[run] for run in rough[k]], t)

    lengths = runs.length[rough]
    masses[rough] = quadrature.integrate(on_rough, lengths, quadrature.FINEST_SHARE * lengths)[0]
    at_points, others = values[runs.leading, -1], runs.leading < 0
    at_points[others] = model.at_nodes(cut, cut.occupied[others])
    return Parts(at_points, masses)


def _rows(model: Any, starts: Sequence[History], t: Floats) -> Floats:
    """The intensity ahead of each history, at its own row of distances."""
    values, source = np.empty(t.shape), f"{type(model).__name__}.intensity"
    for k, history in enumerate(starts):
        values[k] = model.intensity(history, t[k])  # The full rule checks the shapes.
    return checked_rates(values.ravel(), values.size, source).reshape(t.shape)


@remembered
def _validation(cut: Cut, kind: type) -> _Validation:
    return _Validation()


@remembered
def _runs(cut: Cut, through_vertices: bool) -> _Runs | None:
    """Single pieces, or runs from one point or junction to the next. None if they are too large."""
    entering, leaving = (np.bincount(ends, minlength=cut.n_nodes) for ends in (cut.head, cut.tail))
    passing = (entering == 1) & (leaving == 1) & (cut.count == 0) & through_vertices
    opens, closes = ~passing[cut.tail], ~passing[cut.head]
    of_piece = np.cumsum(opens) - 1  # The topological order keeps chains together.
    leading = np.full(cut.n_nodes, -1)
    leading[cut.head[closes]] = of_piece[closes]
    leading[entering > 1] = -1
    starts, room = [], _MOST_ANCESTORS
    for history in map(histories(cut).of_piece, np.flatnonzero(opens).tolist()):
        starts.append(_HistoryWithoutPlace(history) if through_vertices else history)
        if (room := room - len(history)) < 0:
            return None
    length = np.bincount(of_piece, cut.length).astype(float)
    return _Runs(of_piece, length, starts, leading[cut.occupied])


def _is_near(model: Parametric, other: Parametric) -> bool:
    """Whether two models differ only in their parameters, and only a little."""
    ours, theirs = ({k: known(p.value) for k, p in m.parameters().items()} for m in (model, other))
    return (
        ours.keys() == theirs.keys()
        and all(abs(ours[k] - theirs[k]) <= _NEAR * abs(theirs[k]) for k in ours)
        and repr(model.with_values(theirs)) == repr(other)  # Arrays in them would break ==.
    )
