"""Step functions of distance that compiled loops evaluate in constant time, without sorting."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled, inlined

_MAX_CELLS = 1 << 16


class Steps(NamedTuple):
    """A whole-valued step function, hashed into equal cells.

    Each cell knows the value at its start and lists its own jumps. Most cells have none.
    """

    frame: Floats  # Where the cells start, how many there are per unit, and where they end.
    size: Ints  # The numbers of cells and of jumps.
    value: np.ndarray  # By cell.
    latest: np.ndarray  # By cell: its latest jump, counted from 1.
    position: Floats  # By jump, as are the rest.
    height: Ints
    earlier: np.ndarray


def new_steps(most_jumps: int) -> Steps:
    """Room for a step function."""
    room, cells = most_jumps + 1, _cells_for.py_func(most_jumps) + 4  # type: ignore[attr-defined]
    return Steps(
        np.empty(3), np.empty(2, np.int64), np.empty(cells, np.int32), np.empty(cells, np.uint32),
        np.empty(room), np.empty(room, np.int64), np.empty(room, np.uint32),
    )  # fmt: skip


@inlined
def _cells_for(jumps: int) -> int:
    return min(32 * jumps + 16, 2 * jumps + 2048, _MAX_CELLS)


@compiled
def clear(steps: Steps, start: int, end: float, jumps: int) -> None:
    """Begin a function with the value `start`, for about `jumps` jumps from 0 to `end`."""
    cells, value, latest = _cells_for(jumps), steps.value, steps.latest
    steps.frame[0], steps.frame[1], steps.frame[2] = -end / cells, cells / end, end
    steps.size[0], steps.size[1] = cells + 4, 0
    for cell in range(cells + 4):
        value[cell] = 0
    for cell in range(cells + 4):
        latest[cell] = 0
    value[0] = start


@inlined
def _cell(frame: Floats, t: float) -> np.uint32:
    return np.uint32(max((t - frame[0]) * frame[1], 0.0))


@inlined
def add_jump(steps: Steps, position: float, height: int) -> None:
    """Let the function change by `height` just after `position`."""
    if height != 0 and position <= steps.frame[2]:
        cell = _cell(steps.frame, position)
        steps.size[1] += 1
        k = np.uint32(steps.size[1])
        steps.position[k], steps.height[k], steps.earlier[k] = position, height, steps.latest[cell]
        steps.latest[cell] = k
        steps.value[cell + np.uint32(1)] += height


@compiled
def seal(steps: Steps) -> None:
    """Finish a function, after its last jump."""
    value, running = steps.value, 0
    for cell in range(steps.size[0]):
        running += value[cell]
        value[cell] = running


@inlined
def step_value(steps: Steps, t: float) -> int:
    """The function at `t`, which must not be beyond its end."""
    cell = _cell(steps.frame, t)
    value, k = np.int64(steps.value[cell]), steps.latest[cell]
    while k:
        value += steps.height[k] * (t > steps.position[k])
        k = steps.earlier[k]
    return value  # type: ignore[return-value]


class Bins(NamedTuple):
    """Bin `k` holds the distances from ``breaks[k - 1]`` up to, but not including, ``breaks[k]``."""

    breaks: Floats
    reach: float  # The last break. In `breaks` it is infinite.
    shift: float
    scale: float
    guess: np.ndarray  # By cell of distance plus shift: the bin at its start.


@compiled
def new_bins(r: Floats, shift: float, beyond: float) -> Bins:
    """Bins that end at ``r - shift``, but for the last, which ends at ``r[-1] + beyond``."""
    breaks = np.empty(len(r))
    for k in range(len(r)):
        breaks[k] = r[k] - shift if k + 1 < len(r) else np.inf
    # With this many cells, an even grid's breaks are the cells' own, and no guess needs mending.
    cells = max(len(r) - 1, 1) * (1 + 511 // max(len(r) - 1, 1))
    scale = cells / max(r[-1], beyond)
    guess, k = np.empty(int((r[-1] + beyond + shift) * scale) + 3, np.uint32), 0
    for cell in range(len(guess)):
        while k + 1 < len(r) and r[k] * scale <= cell * (1 + 1e-15):
            k += 1
        guess[cell] = k
    return Bins(breaks, r[-1] + beyond, shift, scale, guess)


@inlined
def bin_of(bins: Bins, t: float) -> np.uint32:
    """The bin of a distance from 0 to the reach."""
    k = bins.guess[np.uint32(max((t + bins.shift) * bins.scale, 0.0))]
    while t >= bins.breaks[k]:
        k += np.uint32(1)
    return k
