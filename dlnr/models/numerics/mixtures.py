"""Maximum likelihood for the weights of a background and given excitations, a concave problem."""

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.compiled import compiled
from dlnr.models.numerics.excitation import sweep
from dlnr.models.numerics.terms import sum_of_logs

_SWEEPS = 30


@compiled
def mixture_grid(
    tail: Ints,
    head: Ints,
    length: Floats,
    share: Floats,
    count: Floats,
    background: Floats,
    total: float,
    kappas: Floats,
    mu: float,
    alpha: float,
) -> Floats:
    """`best_mixture` for each exponential kernel, one to a row."""
    result, none = np.empty((len(kappas), 3)), np.zeros(0, np.bool_)
    for k, kappa in enumerate(kappas):
        level, slope = np.zeros(len(count)), np.zeros(len(count))
        mass = sweep(tail, head, length, share, none, count, kappa, level, slope)[0]
        for node in range(len(level)):
            level[node] *= kappa / background[node]
        result[k, 0], result[k, 1], result[k, 2] = best_mixture(
            count, level, mass, total, mu, alpha
        )
    return result


@compiled
def best_mixture(
    count: Floats, excited: Floats, mass: float, length: float, mu: float, alpha: float
) -> tuple[float, float, float]:
    """The maximal log-likelihood of the intensity ``mu + alpha * excited``, and its mu and alpha.

    `mass` and `length` are the integrals of `excited` and of 1. Pass NaN for a free mu or alpha.
    """
    n = 1e-300
    for value in count:
        n += value
    # The free parameters move along one line, (m + z dm, a + z da) for z in [0, 1). With both free,
    # that is the line on which the intensity's integral is n. Along it the likelihood is concave.
    m, dm = (n / length, -n / length) if np.isnan(mu) else (mu, 0.0)
    a, da = (0.0, n / (mass + 1e-100)) if np.isnan(alpha) else (alpha, 0.0)
    low, high, z = 0.0, 1 - 1e-6, 0.0
    for _ in range(30):
        slope, curvature = -dm * length - da * mass, 1e-300
        for node in range(len(count)):
            ratio = (dm + da * excited[node]) / (m + z * dm + (a + z * da) * excited[node])
            slope += count[node] * ratio
            curvature += count[node] * ratio * ratio
        if (z == 0 and slope <= 0) or slope * slope < 1e-5 * curvature:
            break
        low, high = (z, high) if slope > 0 else (low, z)
        z += slope / curvature
        if not low < z < high:
            z = (low + high) / 2
    m, a, intensity = m + z * dm, a + z * da, np.empty(len(count))
    for node in range(len(count)):
        intensity[node] = m + a * excited[node]
    return sum_of_logs(count, intensity) - m * length - a * mass, m, a


@compiled
def multitype_mixture_grid(
    tail: Ints, head: Ints, length: Floats, share: Floats, counts: Floats, kappas: Floats
) -> tuple[Floats, Floats]:
    """For each kappa, the highest log-likelihood of several types, and where it is.

    Row 0 of a kappa's values is mu, and row s + 1 is alpha from type s. Columns are the targets.
    """
    types, none = len(counts), np.zeros(0, np.bool_)
    maxima, values = np.zeros(len(kappas)), np.zeros((len(kappas), types + 1, types))
    terms, masses = np.ones((types + 1, counts.shape[1])), np.full(types + 1, length.sum())
    for k, kappa in enumerate(kappas):
        for source in range(types):
            level, slope = np.zeros(counts.shape[1]), np.zeros(counts.shape[1])
            masses[source + 1] = sweep(
                tail, head, length, share, none, counts[source], kappa, level, slope
            )[0]
            for node in range(len(level)):
                terms[source + 1, node] = kappa * level[node]
        for target in range(types):
            maxima[k] += _best_weights(counts[target], terms, masses, values[k, :, target])
    return maxima, values


@compiled
def _best_weights(count: Floats, terms: Floats, masses: Floats, weights: Floats) -> float:
    """Find nonnegative weights of the terms by coordinate ascent; return the log-likelihood."""
    nodes = np.flatnonzero(count)
    weights[0] = max(count.sum(), 1e-3) / masses[0]
    intensity = np.full(len(count), weights[0])
    for _ in range(_SWEEPS):
        gain = 0.0
        for t in range(len(masses) - 1, -1, -1):
            slope, curvature = -masses[t], 1e-300
            for node in nodes:
                ratio = terms[t, node] / intensity[node]
                slope, curvature = slope + count[node] * ratio, curvature + count[node] * ratio**2
            step = max(slope / curvature, -0.7 * weights[t])
            weights[t], gain = weights[t] + step, gain + step * slope
            for node in nodes:
                intensity[node] += step * terms[t, node]
        if gain < 1e-3:
            break
    return sum_of_logs(count, intensity) - (weights * masses).sum()
