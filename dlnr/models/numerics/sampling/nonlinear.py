"""The non-linear Hawkes process with an exponential kernel and a built-in link.

Between points the intensity is ``link(mu + effect * exp(-kappa t))``.
"""

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled
from dlnr.models.numerics.sampling.flow import Flow, add_point, enter, leave

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@compiled
def draw_nonlinear(
    flow: Flow,
    mu: float,
    alpha: float,
    softplus: bool,
    thin: bool,
    rng: np.random.Generator,
    limit: int,
) -> tuple[Ints, Floats, bool]:
    """The number of points on each edge, their offsets, and whether the process exploded."""
    kappa, counts, offsets = flow.kappa[0], np.zeros(len(flow.order), np.int64), [0.0][:0]
    for edge in flow.order:
        state, position = enter(flow, edge), 0.0
        while True:
            effect, left = alpha * kappa * state[0], flow.length[edge] - position
            if len(offsets) > limit or not _link(mu + effect, softplus) < 1e300:
                return counts, np.array(offsets), True
            if thin:
                step = _by_thinning(mu, effect, kappa, softplus, left, rng)
            else:
                step = _by_inversion(mu, effect, kappa, softplus, left, rng.standard_exponential())
            state[0] *= np.exp(-kappa * min(step, left))
            if step >= left:
                break
            position += step
            add_point(offsets, counts, state, edge, position)
        leave(flow, edge, state)
    return counts, np.array(offsets), False


@compiled
def _link(z: float, softplus: bool) -> float:
    return max(z, 0.0) + np.log1p(np.exp(-abs(z))) if softplus else np.exp(z)


@compiled
def _stride(mu: float, effect: float, kappa: float) -> float:
    """A distance over which the link's argument changes by 1 at most, or stays far below zero."""
    if abs(effect) < 1e-15:
        return np.inf
    if effect < 2 * (min(-mu, 0.0) - 60):
        return 0.5 / kappa
    return 1 / (kappa * max(abs(effect), 1.0))


@compiled
def _integral(mu: float, effect: float, kappa: float, softplus: bool, width: float) -> float:
    total = 0.0
    for k in range(len(_NODES)):
        z = mu + effect * np.exp(-kappa * width * (_NODES[k] + 1) / 2)
        total += _WEIGHTS[k] * _link(z, softplus)
    return total * width / 2


@compiled
def _by_inversion(
    mu: float, effect: float, kappa: float, softplus: bool, left: float, mass: float
) -> float:
    travelled = 0.0
    while travelled < left:
        width = min(_stride(mu, effect, kappa), left - travelled)
        total = _integral(mu, effect, kappa, softplus, width)
        if total > mass:  # The intensity is monotone and varies little, so Newton converges.
            t = width * mass / total
            for _ in range(50):
                excess = _integral(mu, effect, kappa, softplus, t) - mass
                t = min(
                    max(t - excess / _link(mu + effect * np.exp(-kappa * t), softplus), 0), width
                )
                if abs(excess) <= 1e-9 * mass:
                    break
            return travelled + t
        if width == left - travelled:
            break
        travelled, mass, effect = travelled + width, mass - total, effect * np.exp(-kappa * width)
    return np.inf


@compiled
def _by_thinning(
    mu: float, effect: float, kappa: float, softplus: bool, left: float, rng: np.random.Generator
) -> float:
    travelled = 0.0
    while travelled < left:
        look_ahead = _stride(mu, effect, kappa)
        bound = _link(mu + max(effect, effect * np.exp(-kappa * look_ahead)), softplus)
        proposal = rng.standard_exponential() / bound
        step = min(proposal, look_ahead)  # The bound holds no farther, so this test comes first.
        travelled, effect = travelled + step, effect * np.exp(-kappa * step)
        if proposal < look_ahead and rng.random() * bound < _link(mu + effect, softplus):
            return travelled
    return np.inf
