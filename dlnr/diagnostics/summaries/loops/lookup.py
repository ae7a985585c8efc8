"""Step functions of distance that compiled loops evaluate in constant time, without sorting."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compilable, compiled_in_place, inlined

_MAX_CELLS = 1 << 16


class Steps(NamedTuple):
    """A whole-valued step function, hashed into equal cells.

    Each cell knows the value at its start and lists its own jumps. Most cells have none.
    """

    frame: Floats  # The number of cells per unit of distance, and the function's end.
    size: Ints  # The numbers of cells and of jumps.
    value: np.ndarray  # By cell.
    latest: np.ndarray  # By cell: its latest jump, counted from 1.
    position: Floats  # By jump, as are the rest.
    height: Ints
    earlier: np.ndarray


@compilable
def new_steps(most_jumps: int) -> Steps:
    """Room for a step function."""
    room, cells = most_jumps + 1, _cells_for(most_jumps) + 4
    return Steps(
        frame=np.empty(3),
        size=np.empty(2, np.int64),
        value=np.empty(cells, np.int32),
        latest=np.empty(cells, np.uint32),
        position=np.empty(room),
        height=np.empty(room, np.int64),
        earlier=np.empty(room, np.uint32),
    )


@compilable
def _cells_for(jumps: int) -> int:
    return min(32 * jumps + 16, 2 * jumps + 2048, _MAX_CELLS)


@compiled_in_place
def clear(steps: Steps, start: int, end: float, jumps: int) -> None:
    """Begin a function with the value `start`, for about `jumps` jumps from 0 to `end`."""
    cells, value, latest = _cells_for(jumps), steps.value, steps.latest
    steps.frame[0], steps.frame[1] = cells / end, end
    steps.size[0], steps.size[1] = cells + 4, 0
    for cell in range(cells + 4):
        value[cell] = 0
    for cell in range(cells + 4):
        latest[cell] = 0
    value[0] = start


@inlined
def cell_of(scale: float, t: float) -> np.int32:
    """The cell of a distance. Cell 0 holds all that are well below zero."""
    scaled = t * scale + 1.0
    return np.int32(scaled if scaled > 0.0 else 0.0)


@inlined
def add_jump(steps: Steps, position: float, height: int) -> None:
    """Let the function change by `height` just after `position`."""
    if position <= steps.frame[1]:
        cell = np.uint32(cell_of(steps.frame[0], position))
        steps.size[1] += 1
        k = np.uint32(steps.size[1])
        steps.position[k], steps.height[k], steps.earlier[k] = position, height, steps.latest[cell]
        steps.latest[cell] = k
        steps.value[cell + np.uint32(1)] += height


@compiled_in_place
def seal(steps: Steps) -> None:
    """Finish a function, after its last jump."""
    value, running = steps.value, 0
    for cell in range(steps.size[0]):
        running += value[cell]
        value[cell] = running


@inlined
def step_value(steps: Steps, t: float) -> int:
    """The function at `t`, which must not be beyond its end."""
    return value_in_cell(steps, np.uint32(cell_of(steps.frame[0], t)), t)


@inlined
def value_in_cell(steps: Steps, cell: np.uint32, t: float) -> int:
    """The same, if the cell of `t` is known."""
    value, k = np.int64(steps.value[cell]), steps.latest[cell]
    while k:
        value += steps.height[k] * (t > steps.position[k])
        k = steps.earlier[k]
    return value  # type: ignore[return-value]
