"""Compiled loops over positions along branches that are laid end to end."""

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled


@compiled
def exchanged(
    position: Floats, low: Floats, high: Floats, sign: Floats, moves: int, rng: np.random.Generator
) -> Floats:
    """Move random pairs of points, each within its bounds, keeping ``sum(sign * position)``.

    Each move is uniform over all that the pair can do. So the chain is reversible, and leaves the
    uniform distribution given that sum as it is.
    """
    position, n = position.copy(), len(position)
    for _ in range(moves):
        i, j = int(rng.random() * n), int(rng.random() * n)
        if i == j:
            continue
        back, forth = position[j] - low[j], high[j] - position[j]
        turn = -sign[i] * sign[j]
        least = max(low[i] - position[i], -back if turn > 0 else -forth)
        most = min(high[i] - position[i], forth if turn > 0 else back)
        step = least + (most - least) * rng.random()
        position[i] += step
        position[j] += turn * step
    return position


@compiled
def pair_sums(position: Floats, branch: Ints, scale: float) -> tuple[float, float]:
    """Over the pairs on one branch: the sum of exp(-d / scale), and how many have d <= scale.

    Here and below, the points are sorted by branch and then by position.
    """
    total, behind, first, close = 0.0, 0.0, 0, 0.0
    for k in range(1, len(position)):
        if branch[k] != branch[k - 1]:
            behind, first = 0.0, k
            continue
        behind = (behind + 1) * np.exp((position[k - 1] - position[k]) / scale)
        while position[k] - position[first] > scale:
            first += 1
        total, close = total + behind, close + (k - first)
    return total, close


@compiled
def gap_sums(position: Floats, branch: Ints, scale: float) -> tuple[float, float]:
    """The same over neighbours only."""
    total, close = 0.0, 0.0
    for k in range(1, len(position)):
        if branch[k] == branch[k - 1]:
            gap = position[k] - position[k - 1]
            total, close = total + np.exp(-gap / scale), close + (gap <= scale)
    return total, close
