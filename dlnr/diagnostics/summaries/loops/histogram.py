"""Weighted histograms of distances, one for each pattern of a batch.

Finding the bins and adding to them are separate passes, so that the first can be vectorised.
Successive distances often share a bin, so each bin has several copies that are summed at the end.
That way no addition waits for the one before it.
"""

from typing import NamedTuple

import numpy as np

from dlnr.arrays import Floats
from dlnr.compiled import compiled, compiled_in_place

_COPIES = 4


class Histogram(NamedTuple):
    """Bin `k` holds the distances from ``r[k - 1] - shift`` up to, but without, ``r[k] - shift``.

    The last bin ends at ``r[-1] + shift``. Larger distances go to a spare bin. Where the
    grid ends in even steps, the bin follows from a formula. Before that, it is looked up.
    """

    sums: Floats  # A row for each pattern.
    breaks: Floats
    reach: float
    even_from: float  # From this distance on, the bin is ``origin + scale * distance``.
    origin: float
    scale: float
    guess: np.ndarray  # By cell of the distances below `even_from`: the bin at its start.
    bins: np.ndarray  # A work array for the bins of one point's distances.


@compiled
def new_histogram(r: Floats, shift: float, n_patterns: int, most_points: int) -> Histogram:
    """Empty histograms."""
    last, start = len(r) - 1, _start_of_even_steps(r)
    breaks = np.empty(len(r))
    for k in range(last):
        breaks[k] = r[k] - shift
    breaks[last] = r[last] + shift
    scale = (last - start) / (r[last] - r[start]) if last else 0.0
    guess, k = np.empty(8 * start + 2, np.uint32), 0
    for cell in range(len(guess)):
        while k < start and breaks[k] * (len(guess) - 1) < (cell - 0.01) * breaks[start]:
            k += 1
        guess[cell] = k
    return Histogram(
        sums=np.zeros((n_patterns, _COPIES * (len(r) + 1))),
        breaks=breaks,
        reach=breaks[last],
        even_from=breaks[start],
        origin=start + 1 - breaks[start] * scale,
        scale=scale,
        guess=guess,
        bins=np.empty(most_points, np.uint32),
    )


@compiled
def totals(hist: Histogram) -> Floats:
    """The sum in each bin, over its copies."""
    sums = np.zeros((len(hist.sums), len(hist.breaks)))
    for row in range(len(sums)):
        for k in range(_COPIES * len(hist.breaks)):
            sums[row, k // _COPIES] += hist.sums[row, k]
    return sums


@compiled_in_place
def _start_of_even_steps(r: Floats) -> int:
    last, start = len(r) - 1, max(len(r) - 2, 0)
    while start and abs(r[start + 1] - 2 * r[start] + r[start - 1]) <= 4e-15 * r[last]:
        start -= 1
    for k in range(start + 1, last):  # Steps that are nearly equal may yet drift.
        even = r[start] + (k - start) * (r[last] - r[start]) / (last - start)
        if abs(r[k] - even) > 1e-15 * r[last]:
            return last - 1
    return start


@compiled_in_place
def add_distances(
    hist: Histogram, row: int, far: Floats, gap: float, weight: Floats, factor: float
) -> None:
    """Add each ``factor * weight[j]`` at the distance ``far[j] + gap``, which is not negative."""
    _, breaks, reach, even_from, origin, scale, guess, bins = hist
    sums = hist.sums[row]
    last, uneven = float(len(breaks) - 1), 0
    for j in range(len(far)):
        t = far[j] + gap
        place = origin + scale * t
        place = place if place < last else last
        bins[j] = np.int32(place if t <= reach else last + 1.0)
        uneven += t < even_from
    cells = (len(guess) - 1) / even_from
    for j in range(len(far)):
        if not uneven:
            break
        t = far[j] + gap
        if t < even_from:
            k = guess[np.uint32(max(t * cells, 0.0))]
            while t >= breaks[k]:
                k += np.uint32(1)
            bins[j], uneven = k, uneven - 1
    for j in range(len(far)):
        sums[np.uint32(_COPIES * bins[j] + j % _COPIES)] += factor * weight[j]
