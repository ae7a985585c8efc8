"""Default ranges of r and numbers of simulations, which keep a large pattern to about a minute."""

import numpy as np

from dlnr.arrays import Floats
from dlnr.diagnostics.summaries.second_order import k_function
from dlnr.diagnostics.summaries.summary import GRID_SIZE, default_range
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.simulation import simulate
from dlnr.models.poisson import Poisson

NEIGHBOURS = 500
_COUNTS = (4999, 2499, 999, 499, 199, 99)
_PAIRS = 3e9  # For all simulations of one test.


def affordable_grid(network: Network, n_points: int) -> Floats:
    """The default r, or less if a Poisson point would have over 500 neighbours within it.

    The observed points play no part, so the choice does not bias a test.
    """
    top, rate = default_range(network), n_points / network.total_length
    if n_points > NEIGHBOURS:
        sample, reach = simulate(Poisson(rate), network), 8 / rate
        while reach < 2 * top:
            r = np.linspace(0, min(reach, top), GRID_SIZE)
            neighbours = rate * k_function(sample, r, correction="none").values
            if neighbours[-1] > NEIGHBOURS:
                top = float(f"{r[np.searchsorted(neighbours, NEIGHBOURS)]:.2g}")
                break
            reach *= 2
    return np.linspace(0, top, GRID_SIZE)


def affordable_count(x: PointPattern) -> int:
    """4999 simulations, or fewer for a pattern on joined edges that would take long."""
    # Searching past a vertex costs about as much as twenty pairs of points.
    pairs = min(len(x), NEIGHBOURS) * (
        len(x) + 20 * x.network.n_edges**2 / max(len(x), x.network.n_edges)
    )
    return next((count for count in _COUNTS if count * pairs <= _PAIRS), _COUNTS[-1])
