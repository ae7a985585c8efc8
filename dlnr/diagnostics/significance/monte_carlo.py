"""Monte Carlo tests of a pattern, of a fit, and of one model against another."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dlnr.arrays import Floats, frozen
from dlnr.checks import check_count, check_type
from dlnr.diagnostics.significance.curves import Run, Statistic, null_curves, residual_curves
from dlnr.diagnostics.significance.envelope import (
    BUILT_IN_RANKER,
    CombinedEnvelope,
    Envelope,
    Ranker,
    envelope_of_curves,
)
from dlnr.diagnostics.significance.hypothesis import HypothesisTest
from dlnr.diagnostics.significance.overloads import typed_by_statistic
from dlnr.diagnostics.significance.ranking import EnvelopeOptions
from dlnr.diagnostics.significance.samples import (
    LEAST_POINTS,
    Null,
    bootstrap_sampler,
    estimate_again,
    stretched_sample,
    too_small,
    with_enough_points,
)
from dlnr.diagnostics.summaries.second_order import k_function
from dlnr.diagnostics.summaries.summary import BUILT_IN
from dlnr.errors import DlnrWarning, InputError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.comparison import check_comparable
from dlnr.inference.replicates import Task, replicate
from dlnr.inference.result import Fit
from dlnr.models.base import name_of
from dlnr.phrases import listing, p_phrase

_PRECISION = 1e-5  # Of a maximised log-likelihood.


@typed_by_statistic
def envelope_test(
    x: PointPattern,
    null: Null = None,
    statistic: Statistic = k_function,
    r: ArrayLike | None = None,
    nsim: int = 4999,
    kind: str = "rank",
    seed: int | None = 1,
    n_jobs: int = -1,
    *,
    alpha: float = 0.05,
    alternative: str = "two.sided",
    progress: bool | None = None,
) -> Envelope | CombinedEnvelope:
    """Test a pattern against a null model, by a global envelope of simulated curves.

    Parameters
    ----------
    x : PointPattern
        The observed pattern.
    null : model, Fit, Shuffled, Relabelled or function, optional
        By default, the Poisson process with rate n / |L|, or with the ``intensity=`` that a
        `functools.partial` statistic holds. Marks that a model does not describe are drawn
        independently from those of `x`. A function takes a NumPy generator and returns a pattern
        drawn with it, as ``lambda rng: simulate(model, network, seed=rng)`` does. One that returns
        the same pattern every time is refused.
        The level is exact for a rearrangement, and for a model that is given in advance; for one
        fitted to `x`, use `residual_test` with ``refit=True``.
    statistic : function, or list or dict of functions
        A function of a pattern, and of `r` if it has such an argument. It returns a
        `SummaryFunction`, an array or a number. Several give a combined test.
    r : array, optional
        The distances at which to evaluate the statistic. By default, its own.
    nsim : int
        The number of simulations. A rank envelope needs thousands.
    kind, alpha, alternative
        As for `global_envelope`.
    seed : int or None
        The result depends on this alone, not on the number or kind of workers.
    n_jobs : int
        The number of workers; -1 is all cores. Within ``joblib.parallel_config("dask")``, a
        cluster does the work.
    progress : bool, optional
        Whether to show a progress bar. By default, only on a terminal or in a notebook.

    Returns
    -------
    Envelope or CombinedEnvelope
        The p-value and the envelope. The result is combined if there are several curves to test.

    See Also
    --------
    residual_test, global_envelope, Shuffled, Relabelled, dlnr.r.envelope_test

    References
    ----------
    Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn (2017), for global envelope tests.
    Mrkvička, Myllymäki and Hahn (2017), for combining several functions in one test.

    Examples
    --------
    >>> import dlnr
    >>> envelope_test(dlnr.datasets.dendrite(), nsim=199, kind="erl").rejected
    True
    """
    options, run = (
        checked_options(kind, alpha, alternative, nsim),
        Run(nsim, seed, n_jobs, progress),
    )
    return run_envelope_test(x, null, statistic, r, run, options, BUILT_IN_RANKER)


def residual_test(
    fit: Fit,
    refit: bool = False,
    nsim: int = 4999,
    seed: int | None = 1,
    *,
    statistic: Statistic = k_function,
    r: ArrayLike | None = None,
    kind: str = "rank",
    n_jobs: int = -1,
    alpha: float = 0.05,
    alternative: str = "two.sided",
    progress: bool | None = None,
) -> Envelope | CombinedEnvelope:
    """Test whether a fit's residuals are a unit-rate Poisson process.

    Parameters
    ----------
    fit : Fit
        With several types or patterns, each has its own residuals, and the test is a combined one.
        For a fit with `each`, it leaves out those with under 5 points, and warns.
    refit : bool
        If False, this is the paper's test: simulations are Poisson on the residual network, which
        ignores that the parameters were estimated, and rejects too rarely. If True, each simulation
        is drawn from the fit, fitted again, and turned into its own residuals. A `Cox` fit has no
        conditional intensity: its network is rescaled by the posterior mean rate, and so is that
        of each simulation from the fit.
    nsim, seed, statistic, r, kind, n_jobs, alpha, alternative, progress
        As for `envelope_test`. On the residual network, r counts expected points, and has no unit.
        By default, half of K's distances are below 3, to give the short range equal weight.

    Returns
    -------
    Envelope or CombinedEnvelope
        The p-value and the envelope. The result is combined if there are several curves to test.

    See Also
    --------
    residuals, gap_test, interevent_qq, envelope_test, dlnr.r.residual_test

    References
    ----------
    Rasmussen and Christensen, for the residual process on a directed network.
    Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn (2017), for global envelope tests.

    Examples
    --------
    >>> import dlnr
    >>> poisson = dlnr.fit(dlnr.Poisson(), dlnr.datasets.dendrite())
    >>> residual_test(poisson, nsim=199, kind="erl").rejected
    True
    """
    options, run = (
        checked_options(kind, alpha, alternative, nsim),
        Run(nsim, seed, n_jobs, progress),
    )
    return run_residual_test(fit, refit, statistic, r, run, options, BUILT_IN_RANKER)


def run_envelope_test(
    x: PointPattern,
    null: Null,
    statistic: Statistic,
    r: Any,
    run: Run,
    options: EnvelopeOptions,
    ranker: Ranker,
) -> Envelope | CombinedEnvelope:
    """The body of `envelope_test` in both engines."""
    return _warn_of_ties(
        envelope_of_curves(null_curves(x, null, statistic, r, run), options, ranker)
    )


def run_residual_test(
    fit: Fit,
    refit: bool,
    statistic: Statistic,
    r: Any,
    run: Run,
    options: EnvelopeOptions,
    ranker: Ranker,
) -> Envelope | CombinedEnvelope:
    """The body of `residual_test` in both engines."""
    check_type("fit", fit, Fit)
    # A study may have nearly empty patterns, for which no statistic exists.
    if small := too_small(stretched_sample(fit)) if fit.each else []:
        message = f"The test leaves out residuals with under {LEAST_POINTS} points"
        warnings.warn(f"{message}: {listing(small)}.", DlnrWarning, stacklevel=3)
    curves = residual_curves(fit, refit, statistic, r, run, small)
    return _warn_of_ties(envelope_of_curves(curves, options, ranker))


def _warn_of_ties(test: Envelope | CombinedEnvelope) -> Envelope | CombinedEnvelope:
    """Warn if a rank test has so many ties that its envelope and its p-value can disagree."""
    low, high = test.p_interval or (0.0, 0.0)
    if low < test.alpha < high and high - low > test.alpha / 2 and test.rejected:
        warnings.warn(
            f"With {test.nsim} simulations, the rank envelope only shows "
            f"{p_phrase(test.p_value, test.p_interval)}. That interval is too wide to show the "
            'rejection. Use kind="erl", or more simulations.',
            DlnrWarning,
            stacklevel=4,
        )
    return test


def checked_options(kind: str, alpha: float, alternative: str, nsim: int) -> EnvelopeOptions:
    """Check a test's settings before any time is spent on simulations."""
    options = EnvelopeOptions(kind, alpha, alternative)
    check_count("nsim", nsim, least=0)
    options.check_size(nsim)
    return options


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodRatioTest(HypothesisTest):
    """A `HypothesisTest` with the `simulated` values of its statistic, twice the log ratio."""

    simulated: Floats


def likelihood_ratio_test(
    null: Fit,
    alternative: Fit,
    nsim: int = 999,
    seed: int | None = 1,
    *,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> LikelihoodRatioTest:
    """A parametric bootstrap likelihood-ratio test of a model against a larger one.

    Patterns are simulated from the smaller model, and both are refitted to each. Unlike the
    chi-squared approximation, this holds where the smaller model lies on the boundary of the
    larger, as Poisson does in Hawkes.

    Parameters
    ----------
    null : Fit
        The fit of the smaller model.
    alternative : Fit
        The fit to the same data of a model that contains the smaller one.
    nsim : int
        The number of bootstrap samples.
    seed, n_jobs, progress
        As for `envelope_test`.

    Returns
    -------
    HypothesisTest
        The statistic is twice the log likelihood ratio, and `simulated` has its bootstrap values.

    See Also
    --------
    compare, fit, residual_test

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.datasets.dendrite()
    >>> fits = dlnr.fit(dlnr.Poisson(), x), dlnr.fit(dlnr.Hawkes(), x)
    >>> likelihood_ratio_test(*fits, nsim=19, n_jobs=1).p_value
    0.05
    """
    check_comparable(null, alternative)
    check_count("nsim", nsim)
    observed = 2 * (alternative.log_likelihood - null.log_likelihood)
    if observed < -_PRECISION or alternative.n_parameters <= null.n_parameters:
        raise InputError(
            "The first model must be a special case of the second, with fewer free parameters and "
            "no higher a likelihood. Swap them, or use dlnr.compare for models that are not nested."
        )
    prepare = partial(_ratio_task, null, alternative)
    rows = np.array(replicate(prepare, nsim, seed, n_jobs, progress, "Refitting"))
    if failed := int(rows[:, 1].sum()):
        message = f"{failed} of {nsim} refits did not converge; they count with the value reached."
        warnings.warn(message, DlnrWarning, stacklevel=2)
    p_value = (1 + np.sum(rows[:, 0] >= observed - _PRECISION)) / (nsim + 1)
    names = (name_of(fit.model) for fit in (null, alternative))
    method = "Bootstrap likelihood-ratio test of {} against {}".format(*names)
    simulated = frozen(rows[:, 0].copy())
    return LikelihoodRatioTest(method, max(observed, 0.0), float(p_value), BUILT_IN, simulated)


def _ratio_task(null: Fit, alternative: Fit) -> Task[tuple[float, bool]]:
    draw = bootstrap_sampler(null)

    def once(rng: np.random.Generator) -> tuple[float, bool]:
        patterns = draw(rng)
        small, large = estimate_again(null, patterns), estimate_again(alternative, patterns)
        ratio = max(2 * (large.log_likelihood - small.log_likelihood), 0.0)
        return ratio, "not converged" in (small.status, large.status)

    return partial(with_enough_points, once)
