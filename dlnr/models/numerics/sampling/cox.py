"""Simulation of the Cox process, by thinning under a bound that follows the field."""

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled
from dlnr.errors import InputError
from dlnr.geometry.cut import cut_at_points
from dlnr.geometry.forest import spanning_forest
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.models.numerics.rates import Rate, rate_at
from dlnr.models.numerics.sampling.flow import Sampler
from dlnr.models.numerics.sampling.poisson import check_bound, edge_bounds

_STEP = 0.04  # Of the field's range, 1 / kappa, and less where sigma is above 1.
_MOST_STEPS = 1e10


def cox_sampler(mu: Rate, sigma: float, kappa: float, network: Network) -> Sampler:
    """Prepare to simulate a Cox process."""
    cut = cut_at_points(PointPattern(network, [], []))
    _, piece, near, far, forward = spanning_forest(cut)
    edges, lengths = cut.edge[piece], cut.length[piece]
    bounds = edge_bounds(mu, network)[edges]
    steps = np.ceil(lengths * kappa * max(sigma, 1) ** 2 / _STEP)
    if steps.sum() > _MOST_STEPS:
        raise InputError(
            f"With kappa {kappa:g}, the Cox rate changes too fast to be simulated on a length of "
            f"{network.total_length:g}. Check the unit of length."
        )

    def draw(rng: np.random.Generator, limit: int) -> PointPattern | None:
        if not bounds @ lengths < 100 * limit:
            return None
        most = 100 * limit if callable(mu) else limit
        k, along = _draw(near, far, lengths, steps, bounds, sigma, kappa, rng, most)
        at = Places(network, edges[k], np.where(forward[k], along, lengths[k] - along))
        rates = rate_at(mu, at)
        check_bound(rates, bounds[k])
        kept = rng.random(len(k)) * bounds[k] < rates
        return PointPattern(network, at.edge[kept], at.offset[kept])

    return draw


@compiled
def _draw(
    near: Ints,
    far: Ints,
    lengths: Floats,
    steps: Floats,
    rates: Floats,
    sigma: float,
    kappa: float,
    rng: np.random.Generator,
    limit: int,
) -> tuple[Ints, Floats]:
    """Draw points at `rates` times the field's factor: their edges, and offsets from the near end.

    The field is drawn at the ends of short steps, and in between only where a point is proposed.
    The field exceeds the bound in fewer than one step in 10^10.
    """
    field = rng.standard_normal(max(near.max(), far.max()) + 1)
    edges, offsets, mass = [0][:0], [0.0][:0], rng.standard_exponential()
    for e in range(len(near)):
        width, z = lengths[e] / steps[e], field[near[e]]
        kept, margin = np.exp(-kappa * width), np.sqrt(25 * kappa * width)
        noise = np.sqrt(-np.expm1(-2 * kappa * width))
        for step in range(int(steps[e])):
            last, t = kept * z + noise * rng.standard_normal(), 0.0
            top = max(z, last) + margin
            bound = rates[e] * np.exp(sigma * top - sigma**2 / 2)
            while mass < bound * (width - t):
                z = _bridge(z, last, kappa * mass / bound, kappa * (width - t), rng)
                t, mass = t + mass / bound, rng.standard_exponential()
                if rng.random() < np.exp(sigma * (z - top)):
                    edges.append(e)
                    offsets.append(min(step * width + t, lengths[e]))
                    if len(edges) > limit:
                        return np.array(edges), np.array(offsets)
            z, mass = last, mass - bound * (width - t)
        field[far[e]] = z
    return np.array(edges), np.array(offsets)


@compiled
def _bridge(first: float, last: float, t: float, whole: float, rng: np.random.Generator) -> float:
    """Draw the Ornstein-Uhlenbeck bridge at `t`, from 0 to `whole`, in units of the range."""
    before, after = np.sinh(t) / np.sinh(whole), np.sinh(max(whole - t, 0.0)) / np.sinh(whole)
    return after * first + before * last + np.sqrt(2 * np.sinh(t) * after) * rng.standard_normal()
