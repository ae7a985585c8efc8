"""Standard errors and bias in a fit to several patterns."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from dlnr.arrays import Floats
from dlnr.errors import ExplosionError
from dlnr.geometry.cut import cut_at_points
from dlnr.inference.per_pattern import PerPatternObjective
from dlnr.inference.result import Fit
from dlnr.inference.simulation import simulator

_SIMULATED, _MOST_ROUNDS = 100, 10  # Patterns to simulate for a bias, and data sets at most.


def per_pattern_stderr(objective: PerPatternObjective, covariance: Floats) -> Floats:
    """The per-pattern standard errors, which allow for the shared parameters' `covariance`."""
    best = objective.best
    back = np.linalg.pinv(objective.jacobian(_shared_position(objective)), rtol=0)
    shared = back @ np.nan_to_num(covariance) @ back.T
    inverse, undetermined = objective.inverse(best)
    jacobian = np.array([objective.joint.jacobian(z)[objective.local] for z in best.position])
    by_local = jacobian[:, :, objective.local]
    by_shared = jacobian[:, :, objective.shared] + by_local @ objective.response(best)
    variance = by_local @ inverse @ by_local.mT + by_shared @ shared @ by_shared.mT
    return np.sqrt(np.where(undetermined, np.nan, np.diagonal(variance, axis1=1, axis2=2)))


def jackknife_covariance(
    fit: Fit, objective: PerPatternObjective, subject: Sequence[Hashable]
) -> Floats:
    """The jackknife covariance over subjects, each left out by one step of Newton's method."""
    z, covariance = _shared_position(objective), fit.covariance.copy()
    finite = np.flatnonzero(np.isfinite(np.diag(covariance)))
    if not len(finite):
        return covariance
    among = np.ix_(finite, finite)
    jacobian, codes = objective.jacobian(z)[among], pd.factorize(pd.Series(subject))[0]
    # In these axes, the information of all subjects together is about the identity.
    errors = np.sqrt(np.diag(covariance[among]))
    size, eigenvectors = np.linalg.eigh(covariance[among] / np.outer(errors, errors))
    root = errors[:, None] * eigenvectors * np.sqrt(np.abs(size))
    axes = np.zeros((len(z), len(finite)))
    axes[finite] = np.linalg.solve(jacobian, root)

    def scores(step: Floats) -> Floats:
        by_pattern = objective.scores(objective.at((z + step).clip(*objective.bounds))) @ axes
        return pd.DataFrame(by_pattern).groupby(codes).sum().to_numpy()

    by_subject = np.stack([scores(-0.01 * axis) - scores(0.01 * axis) for axis in axes.T], 2) / 0.02
    rest = by_subject.sum(axis=0) - by_subject
    eigenvalues, rest_axes = np.linalg.eigh((rest + rest.mT) / 2)
    along = np.einsum("gs,gsa->ga", scores(np.zeros(len(z))), rest_axes) / np.abs(eigenvalues)
    moves = np.einsum("gsa,ga->gs", rest_axes, along) @ root.T
    moves -= moves.mean(axis=0)
    covariance[among] = moves.T @ moves * (len(moves) - 1) / len(moves)
    return covariance


def bias(fit: Fit, objective: PerPatternObjective) -> Floats:
    """The first-order bias of the shared estimates from estimating the per-pattern parameters.

    It is the covariance times the mean profile score in simulations from the fit (McCullagh and
    Tibshirani, 1990). The score at the true per-pattern values has mean zero and nearly the same
    noise, so it serves as a control variate, and few simulations are enough. Their seed is fixed.
    """
    best = objective.best
    finite = np.isfinite(np.diag(fit.covariance))
    bias = np.full(len(finite), np.nan)
    if not finite.any():
        return bias
    rng, rows = np.random.default_rng(1), np.arange(len(fit.patterns))
    draws = [
        simulator(model, x.network, max_points=100 * len(x) + 1000)
        for model, x in zip(fit.models, fit.patterns, strict=True)
    ]
    excess = []
    for _ in range(min(-(-_SIMULATED // len(rows)), _MOST_ROUNDS)):
        try:
            other = objective.on([cut_at_points(draw(rng)) for draw in draws])
        except ExplosionError:
            return bias
        at_truth = best._replace(gradient=other.evaluate(rows, best.position)[1])
        difference = other.scores(other.solve(best.position)) - objective.scores(at_truth)
        excess.append(difference.sum(axis=0))
    among = np.ix_(finite, finite)
    jacobian = objective.jacobian(_shared_position(objective))[among]
    slope = np.linalg.solve(jacobian.T, np.mean(excess, axis=0)[finite])
    bias[finite] = fit.covariance[among] @ slope
    return bias


def _shared_position(objective: PerPatternObjective) -> Floats:
    return objective.best.position[0, objective.shared]
