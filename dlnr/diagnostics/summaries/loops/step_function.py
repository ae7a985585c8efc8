"""Step functions of distance that compiled loops evaluate in constant time, without sorting."""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats
from dlnr.compiled import compilable, compiled_in_place, inlined

_MAX_CELLS = 1 << 16


class Jumps(NamedTuple):
    """A list of jumps. The function changes by `height` just after `position`."""

    position: Floats
    height: np.ndarray


class Steps(NamedTuple):
    """An integer-valued step function, indexed by cells of equal width.

    Each cell holds the value at its start and a linked list of its jumps. Most cells have none.
    """

    jumps: Jumps
    earlier: np.ndarray  # By jump: the one before it in its cell, counted from 1.
    frame: Floats  # The number of cells per unit of distance, and the last cell.
    value: np.ndarray  # By cell.
    latest: np.ndarray  # By cell: its latest jump, counted from 1.
    pending: np.ndarray  # Work array: the distances whose cells have further jumps.
    links: np.ndarray  # Work array: the next jump for each of those.


@compilable
def new_steps(most_jumps: int, most_distances: int) -> Steps:
    """Allocate a step function that is evaluated at up to `most_distances` at once."""
    cells = min(32 * most_jumps, _MAX_CELLS) + 4
    return Steps(
        jumps=Jumps(np.empty(most_jumps), np.empty(most_jumps, np.int32)),
        earlier=np.empty(most_jumps, np.uint32),
        frame=np.empty(2),
        value=np.empty(cells, np.int32),
        latest=np.empty(cells, np.uint32),
        pending=np.empty(most_distances + 1, np.uint32),
        links=np.empty(most_distances + 1, np.uint32),
    )


@compiled_in_place
def add_jump(jumps: Jumps, count: int, position: float, height: int) -> int:
    """Append a jump to a list of `count` jumps, and return their new number."""
    jumps.position[np.uint64(count)], jumps.height[np.uint64(count)] = position, height
    return count + 1


@inlined
def _cell_of(t: float, scale: float, last: float) -> np.int32:
    """The first cell holds all that is well below zero, and the last all that is far beyond."""
    scaled = t * scale + 1.0
    scaled = scaled if scaled > 0.0 else 0.0
    return np.int32(scaled if scaled < last else last)


@compiled_in_place
def index_jumps(steps: Steps, start: int, n_jumps: int, end: float, uses: int) -> None:
    """Sort the jumps into cells, for about `uses` evaluations from 0 to `end`."""
    (position, height), earlier, frame, value, latest, _, _ = steps
    # A cell costs about a twelfth as much as a distance that shares its cell with a jump.
    cells = int(min(np.sqrt(12.0 * n_jumps * uses) + 1, len(value) - 4))
    frame[0], frame[1] = scale, last = cells / end, cells + 2.0
    for cell in range(cells + 4):
        value[cell] = 0
    for cell in range(cells + 4):
        latest[cell] = 0
    for k in range(n_jumps):
        earlier[k] = _cell_of(position[k], scale, last)
    for k in range(n_jumps):
        own = earlier[k]
        earlier[k], latest[own] = latest[own], k + 1
        value[own] += height[k]
    for cell in range(cells + 4):
        value[cell], start = start, start + value[cell]


@compiled_in_place
def evaluate(steps: Steps, far: Floats, shift: float, into: np.ndarray) -> None:
    """Write the function's value at each ``far[j] + shift`` to `into`.

    Few distances share a cell with a jump. Those are listed, and the list is passed over once for
    each further jump, which avoids branch mispredictions.
    """
    (position, height), earlier, frame, value, latest, pending, links = steps
    scale, last, count = frame[0], frame[1], np.uint64(0)
    for j in range(len(far)):
        into[j] = _cell_of(far[j] + shift, scale, last)
    for j in range(len(far)):
        cell = np.uint32(into[j])
        link = latest[cell]
        into[j], pending[count], links[count] = value[cell], j, link
        count += np.uint64(link != 0)
    while count:
        listed, count = count, np.uint64(0)
        for entry in range(listed):
            j, k = pending[entry], np.uint32(links[entry] - 1)
            is_past = np.float64(position[k] - (far[j] + shift)).view(np.int64) >> 63  # 0 or -1.
            into[j] += height[k] & is_past
            pending[count], links[count] = j, earlier[k]
            count += np.uint64(earlier[k] != 0)


@inlined
def divisor(ends: int) -> float:
    """A perimeter count as a float of at least 1. The conversion from 32 bits is vectorised."""
    count = np.float64(np.int32(ends))
    return count if count > 1.0 else 1.0
