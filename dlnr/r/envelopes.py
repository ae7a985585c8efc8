"""Global envelope tests, ranked by GET."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from dlnr.arrays import Floats
from dlnr.diagnostics.significance.curves import Null, Run, Statistic
from dlnr.diagnostics.significance.envelope import (
    CombinedEnvelope,
    Envelope,
    Ranker,
    run_global_envelope,
)
from dlnr.diagnostics.significance.monte_carlo import (
    checked_options,
    run_envelope_test,
    run_residual_test,
)
from dlnr.diagnostics.significance.overloads import typed_by_statistic
from dlnr.diagnostics.significance.ranking import Band, EnvelopeOptions, Ranking
from dlnr.errors import MissingDependencyError
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.result import Fit
from dlnr.r.installation import INSTALL_GET
from dlnr.r.second_order import k_function
from dlnr.r.values import fetch


def global_envelope(
    observed: ArrayLike | Mapping[Any, ArrayLike],
    simulated: ArrayLike | Mapping[Any, ArrayLike],
    r: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    kind: str = "rank",
    alpha: float = 0.05,
    alternative: str = "two.sided",
) -> Envelope | CombinedEnvelope:
    """A global envelope test of given curves, by GET's `global_envelope_test`.

    Parameters
    ----------
    observed, simulated, r, kind, alpha, alternative
        As for `dlnr.global_envelope`.

    Returns
    -------
    Envelope or CombinedEnvelope
        The test, with the engine "GET".

    See Also
    --------
    dlnr.global_envelope, envelope_test

    References
    ----------
    Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn (2017), for global envelope tests.
    Myllymäki and Mrkvička (2024), for GET.

    Examples
    --------
    >>> import numpy as np
    >>> simulated = np.random.default_rng(1).normal(size=(999, 3))
    >>> global_envelope([0, 9, 0], simulated, r=[1, 2, 3]).excursions()
    [('above', 2.0, 2.0)]
    """
    options = EnvelopeOptions(kind, alpha, alternative)
    return run_global_envelope(observed, simulated, r, options, get_ranker())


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
    """Test a pattern against a null model, with curves from spatstat and ranks from GET.

    The same seed gives the same patterns as in the built-in engine. Pass
    ``statistic=dlnr.k_function`` to have GET rank the built-in engine's curves.

    Parameters
    ----------
    x, null, r, nsim, kind, seed, alpha, alternative, progress
        As for `dlnr.envelope_test`.
    statistic : function, or list or dict of functions
        As for `dlnr.envelope_test`, but by default spatstat's K-function.
    n_jobs : int
        The number of worker processes, each of which starts its own R; -1 is all cores.

    Returns
    -------
    Envelope or CombinedEnvelope
        The test, with the engine "GET".

    See Also
    --------
    dlnr.envelope_test, residual_test, global_envelope

    References
    ----------
    Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn (2017), for global envelope tests.
    Myllymäki and Mrkvička (2024), for GET.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [100]), 0, range(40, 60))
    >>> test = envelope_test(x, nsim=19, kind="erl", n_jobs=1)
    >>> test.rejected, test.engine, test.function.engine
    (True, 'GET', 'spatstat')
    """
    options, run = (
        checked_options(kind, alpha, alternative, nsim),
        Run(nsim, seed, n_jobs, progress),
    )
    return run_envelope_test(x, null, statistic, r, run, options, get_ranker())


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
    """Test a fit's residuals, with curves from spatstat and ranks from GET.

    Parameters
    ----------
    fit, refit, nsim, seed, r, kind, n_jobs, alpha, alternative, progress
        As for `dlnr.residual_test`.
    statistic : function, or list or dict of functions
        As for `dlnr.residual_test`, but by default spatstat's K-function.

    Returns
    -------
    Envelope or CombinedEnvelope
        The test, with the engine "GET".

    See Also
    --------
    dlnr.residual_test, envelope_test

    References
    ----------
    Rasmussen and Christensen, for the residual process on a directed network.
    Myllymäki and Mrkvička (2024), for GET.

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.PointPattern(dlnr.Network(None, [[0, 1]], [100]), 0, range(40, 60))
    >>> residual_test(dlnr.fit(dlnr.Poisson(), x), nsim=19, kind="erl", n_jobs=1).rejected
    True
    """
    options, run = (
        checked_options(kind, alpha, alternative, nsim),
        Run(nsim, seed, n_jobs, progress),
    )
    return run_residual_test(fit, refit, statistic, r, run, options, get_ranker())


def get_ranker() -> Ranker:
    """GET as an engine, or an error before any time is spent on simulations."""
    if not fetch("has_package", "GET")[0]:
        raise MissingDependencyError(
            f"The R package GET is not installed. Install it with: {INSTALL_GET}\n"
            "Without it, dlnr.envelope_test(x, statistic=dlnr.r.k_function) ranks spatstat's "
            "curves in the built-in engine."
        )
    return Ranker("GET", _rank_curves)


def _rank_curves(sets: list[Floats], options: EnvelopeOptions) -> Ranking:
    result = fetch(
        "rank_curves",
        [curves.T for curves in sets],
        options.kind,
        options.alpha,
        options.alternative,
    )
    interval = None if result["p_interval"] is None else tuple(result["p_interval"].tolist())
    bands = [Band(*band.T.copy()) for band in result["bands"]]
    return Ranking(float(result["p"][0]), interval, bands)
