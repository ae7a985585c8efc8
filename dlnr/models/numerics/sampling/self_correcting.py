"""The self-correcting process with the exponential link.

Between points the intensity is ``exp(level + mu t)``.
"""

import numpy as np

from dlnr.arrays import Bools, Floats, Ints
from dlnr.compiled import compiled
from dlnr.models.numerics.sampling.flow import Flow, add_point, enter, leave


@compiled
def draw_self_correcting(
    flow: Flow,
    start_level: Floats,
    shortest: Bools,
    mu: float,
    alpha: float,
    thin: bool,
    rng: np.random.Generator,
    limit: int,
) -> tuple[Ints, Floats]:
    """The number of points on each edge, and their offsets.

    `start_level` is the log intensity at each edge's start if there were no points. `shortest`
    says which edges end a shortest path; if it is empty, all ancestors count.
    """
    counts, offsets = np.zeros(len(flow.order), np.int64), [0.0][:0]
    for edge in flow.order:
        state, position = enter(flow, edge), 0.0
        while len(offsets) <= limit:
            level = start_level[edge] + mu * position - alpha * state[0]
            left = flow.length[edge] - position
            if thin:
                step = _by_thinning(level, mu, left, rng)
            else:
                step = _by_inversion(level, mu, rng.standard_exponential())
            if step >= left:
                break
            position += step
            add_point(offsets, counts, state, edge, position)
        if not len(shortest):
            leave(flow, edge, state)
        elif shortest[edge]:
            flow.level[flow.head[edge], 0] = max(flow.level[flow.head[edge], 0], state[0])
    return counts, np.array(offsets)


@compiled
def _by_inversion(level: float, mu: float, mass: float) -> float:
    if mu == 0:
        return mass * np.exp(-level)
    z = np.log(mu * mass) - level
    return (max(z, 0.0) + np.log1p(np.exp(-abs(z)))) / mu


@compiled
def _by_thinning(level: float, mu: float, left: float, rng: np.random.Generator) -> float:
    travelled, look_ahead = 0.0, min(1 / mu, left)
    while travelled < left:
        proposal = rng.standard_exponential() * np.exp(-level - mu * (travelled + look_ahead))
        travelled += min(proposal, look_ahead)  # The bound holds no farther.
        if proposal < look_ahead and rng.random() < np.exp(mu * (proposal - look_ahead)):
            return travelled
    return np.inf
