"""Adding weighted distances to a histogram.

Finding the bins and adding to them are separate passes. The first then runs in vector
instructions, and in the second no load has to wait for the address of an earlier store.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats
from dlnr.compiled import compiled, compiled_in_place


class Tally(NamedTuple):
    """Bin `k` holds the distances from ``r[k - 1] - shift`` up to, but without, ``r[k] - shift``.

    The last bin ends at ``r[-1] + shift``. What is beyond goes to a spare one.
    """

    sums: Floats
    breaks: Floats
    reach: float
    shift: float
    scale: float  # Cells per unit of distance. On an even grid from 0, cells are bins.
    guess: np.ndarray  # By cell: the bin at its start. Empty if cells are bins.
    bins: np.ndarray  # Room for the bins of one batch.


@compiled
def new_tally(r: Floats, shift: float, batch: int) -> Tally:
    """An empty histogram."""
    last, is_even = len(r) - 1, len(r) > 1
    breaks = np.empty(len(r) + 1)
    for k in range(len(r)):
        breaks[k] = r[k] - shift
        is_even &= abs(r[k] - k * r[last] / last) <= 1e-15 * r[last]
    breaks[last] = breaks[last + 1] = np.inf
    cells = last if is_even else 8 * len(r)
    guess, k = np.empty(0 if is_even else cells + 2, np.uint32), 0
    for cell in range(len(guess)):
        while k < last and r[k] * cells < (cell - 1) * r[last]:
            k += 1
        guess[cell] = k
    sums, bins = np.zeros(len(r) + 1), np.empty(batch, np.uint32)
    return Tally(sums, breaks, r[last] + shift, shift, cells / r[last], guess, bins)


@compiled_in_place
def add_batch(tally: Tally, far: Floats, gap: float, weight: Floats, factor: float) -> None:
    """Add each ``factor * weight[j]`` at the distance ``far[j] + gap``."""
    sums, breaks, reach, shift, scale, guess, bins = tally
    spare = len(sums) - 1
    top = float(len(guess) - 1 if len(guess) else spare - 1)
    for j in range(len(far)):
        t = far[j] + gap
        cell = (t + shift) * scale + 1.0
        cell = cell if cell < top else top
        bins[j] = np.int32(cell if t <= reach else top + 1.0)
    if len(guess):
        for j in range(len(far)):
            k = guess[bins[j]] if bins[j] < len(guess) else np.uint32(spare)
            while far[j] + gap >= breaks[k]:
                k += np.uint32(1)
            bins[j] = k
    quarter = len(far) // 4  # Neighbours in the list often share a bin, so take them from afar.
    second, third, fourth = bins[quarter:], bins[2 * quarter :], bins[3 * quarter :]
    w_second, w_third, w_fourth = weight[quarter:], weight[2 * quarter :], weight[3 * quarter :]
    for j in range(quarter):
        a, b, c, d = bins[j], second[j], third[j], fourth[j]
        sums[a] += factor * weight[j]
        sums[b] += factor * w_second[j]
        sums[c] += factor * w_third[j]
        sums[d] += factor * w_fourth[j]
    for j in range(len(far) - 4 * quarter):
        sums[fourth[quarter + j]] += factor * w_fourth[quarter + j]
