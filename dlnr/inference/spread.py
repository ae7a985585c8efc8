"""The errors of a fit to several patterns: of own values, across subjects, and from bias."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from dlnr.arrays import Floats
from dlnr.errors import ExplosionError
from dlnr.geometry.cut import cut_at_points
from dlnr.inference.profiled import Profiled
from dlnr.inference.result import Fit
from dlnr.inference.simulation import simulator

_SIMULATED, _MOST_ROUNDS = 100, 10  # Patterns to simulate for a bias, and data sets at most.


def of_own(profile: Profiled, covariance: Floats) -> Floats:
    """The own values' standard errors, which include the shared parameters' `covariance`."""
    best = profile.best
    back = np.linalg.pinv(profile.jacobian(_shared(profile)), rtol=0)
    shared = back @ np.nan_to_num(covariance) @ back.T
    inverse, is_open = profile.inverse(best)
    jacobian = np.array([profile.whole.jacobian(z)[profile.own] for z in best.position])
    by_own = jacobian[:, :, profile.own]
    by_shared = jacobian[:, :, profile.shared] + by_own @ profile.response(best)
    variance = by_own @ inverse @ by_own.mT + by_shared @ shared @ by_shared.mT
    return np.sqrt(np.where(is_open, np.nan, np.diagonal(variance, axis1=1, axis2=2)))


def across(fit: Fit, profile: Profiled, subject: Sequence[Hashable]) -> Floats:
    """The jackknife covariance over subjects, each left out by one step of Newton's method."""
    z, covariance = _shared(profile), fit.covariance.copy()
    sound = np.flatnonzero(np.isfinite(np.diag(covariance)))
    if not len(sound):
        return covariance
    among = np.ix_(sound, sound)
    jacobian, codes = profile.jacobian(z)[among], pd.factorize(pd.Series(subject))[0]
    # In these axes, the information of all subjects together is about the identity.
    errors = np.sqrt(np.diag(covariance[among]))
    size, turn = np.linalg.eigh(covariance[among] / np.outer(errors, errors))
    spread = errors[:, None] * turn * np.sqrt(np.abs(size))
    axes = np.zeros((len(z), len(sound)))
    axes[sound] = np.linalg.solve(jacobian, spread)

    def scores(step: Floats) -> Floats:
        by_pattern = profile.scores(profile.at((z + step).clip(*profile.bounds))) @ axes
        return pd.DataFrame(by_pattern).groupby(codes).sum().to_numpy()

    own = np.stack([scores(-0.01 * axis) - scores(0.01 * axis) for axis in axes.T], 2) / 0.02
    rest = own.sum(axis=0) - own
    sharpness, turned = np.linalg.eigh((rest + rest.mT) / 2)
    along = np.einsum("gs,gsa->ga", scores(np.zeros(len(z))), turned) / np.abs(sharpness)
    moves = np.einsum("gsa,ga->gs", turned, along) @ spread.T
    moves -= moves.mean(axis=0)
    covariance[among] = moves.T @ moves * (len(moves) - 1) / len(moves)
    return covariance


def bias(fit: Fit, profile: Profiled) -> Floats:
    """What estimating the own values adds to the shared estimates, to first order.

    It is the covariance times the mean profile score in simulations from the fit (McCullagh and
    Tibshirani, 1990). The score at the true own values has mean zero and nearly the same noise,
    so it is subtracted, and few simulations are enough. Their seed is fixed.
    """
    best = profile.best
    sound = np.isfinite(np.diag(fit.covariance))
    bias = np.full(len(sound), np.nan)
    if not sound.any():
        return bias
    rng, rows = np.random.default_rng(1), np.arange(len(fit.patterns))
    draws = [
        simulator(model, x.network, max_points=100 * len(x) + 1000)
        for model, x in zip(fit.models, fit.patterns, strict=True)
    ]
    excess = []
    for _ in range(min(-(-_SIMULATED // len(rows)), _MOST_ROUNDS)):
        try:
            other = profile.on([cut_at_points(draw(rng)) for draw in draws])
        except ExplosionError:
            return bias
        at_truth = best._replace(gradient=other.evaluate(rows, best.position)[1])
        difference = other.scores(other.solve(best.position)) - profile.scores(at_truth)
        excess.append(difference.sum(axis=0))
    among = np.ix_(sound, sound)
    jacobian = profile.jacobian(_shared(profile))[among]
    slope = np.linalg.solve(jacobian.T, np.mean(excess, axis=0)[sound])
    bias[sound] = fit.covariance[among] @ slope
    return bias


def _shared(profile: Profiled) -> Floats:
    return profile.best.position[0, profile.shared]
