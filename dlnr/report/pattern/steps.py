"""The analysis of one pattern: its findings, the paper's steps, and rival models."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from dlnr.arrays import Floats
from dlnr.diagnostics.significance.curves import null_curves, residual_curves, residual_grid
from dlnr.diagnostics.significance.envelope import (
    BUILT_IN_RANKER,
    CombinedEnvelope,
    Envelope,
    envelope_of_curves,
    single_envelope,
)
from dlnr.diagnostics.significance.interevent import GapTest, QQPlot, gap_test, interevent_qq
from dlnr.diagnostics.significance.monte_carlo import checked_options
from dlnr.diagnostics.significance.samples import stretched_sample, too_small
from dlnr.diagnostics.summaries.second_order import k_function
from dlnr.diagnostics.summaries.summary import GRID_SIZE, check_pairs
from dlnr.errors import MissingDependencyError, TooFewPointsError
from dlnr.geometry.join import join_edges
from dlnr.geometry.pattern import PointPattern
from dlnr.io.read import Reading
from dlnr.r import second_order as spatstat
from dlnr.r.envelopes import get_ranker
from dlnr.r.installation import Installation
from dlnr.r.session import in_background
from dlnr.report.cautions import cautions_of
from dlnr.report.fits import Fits, fit_models
from dlnr.report.pattern.agreement import Agreement, compare_engines, compare_ranks
from dlnr.report.pattern.baseline import baseline_of
from dlnr.report.pattern.effort import affordable_count, affordable_grid
from dlnr.report.pattern.findings import Findings, findings_of
from dlnr.report.pattern.rivals import Rivals, compare_rivals, residual_check
from dlnr.report.progress import Announce
from dlnr.report.settings import Settings

_QQ_SIMULATIONS = 999
_SHARP_RANKS = 2499  # With fewer simulations, a rank envelope's p-interval is too wide to use.


@dataclass(frozen=True)
class Steps:
    """The outcome of each step."""

    reading: Reading
    settings: Settings
    findings: Findings
    cautions: tuple[str, ...]
    fits: Fits
    poisson_test: Envelope
    residual_test: Envelope | CombinedEnvelope
    untested_types: list[Any]
    gap_test: GapTest | None  # A Cox fit has no gaps to test, and no Q-Q plot.
    qq: dict[Any, QQPlot]
    rivals: Rivals | None
    agreement: Callable[[], Agreement]  # This waits for R.


@contextmanager
def run_steps(
    reading: Reading,
    settings: Settings,
    installation: Callable[[], Installation],
    announce: Announce,
) -> Iterator[Steps]:
    """Run the analysis. R goes on checking it within the block, which can draw the figures.

    `installation` may still be finding out about R while the analysis starts.
    """
    x = join_edges(reading.pattern)
    check_pairs(x)
    statistic, ranker = k_function, BUILT_IN_RANKER
    if settings.engine == "r":
        check_engine(installation())
        statistic, ranker = spatstat.k_function, get_ranker() if installation().has_get else ranker
    announce("Fitting the models")
    fits = fit_models([x], settings)
    nsim = affordable_count(x) if settings.nsim is None else settings.nsim
    kind = settings.kind or ("rank" if nsim >= _SHARP_RANKS else "erl")
    options = checked_options(kind, settings.alpha, "two.sided", nsim)
    run = settings.run(nsim)
    r = affordable_grid(x.network, len(x))
    r = r if settings.rmax is None else np.linspace(0, settings.rmax, GRID_SIZE)
    announce("Testing for complete randomness")
    poisson_test = single_envelope(null_curves(x, None, statistic, r, run), options, ranker)
    is_hidden, rivals = not fits.best.model.has_intensity, None
    # R uses one core, so the remaining steps run beside it. Otherwise it runs when it is asked.
    is_beside = installation().has_spatstat and settings.n_jobs != 1
    with in_background() if is_beside else nullcontext(cache) as later:
        ranks = later(partial(compare_ranks, "Poisson test", poisson_test, installation()))
        announce(f"Testing the residuals of the {fits.chosen} model")
        every = stretched_sample(fits.best)
        rare = too_small(every)
        residuals = {label: one for label, one in every.items() if label not in rare}
        grid = _residual_distances(x, residuals, settings.rmax)
        curves = residual_curves(fits.best, settings.refit, statistic, grid, run, rare)
        residual_test = envelope_of_curves(curves, options, ranker)
        tests = x, poisson_test, residuals, residual_test
        agreement = later(partial(compare_engines, *tests, installation(), settings.seed, ranks))
        announce("Testing for a trend, uneven branches, clusters and repulsion")
        found = findings_of(reading.pattern, replace(settings, nsim=nsim))
        if settings.rivals:
            reach = residual_grid(r[-1] * len(x) / x.network.total_length)
            least = 39 if settings.nsim is None else min(nsim, 99)
            fewer = run._replace(nsim=max(least, (nsim + 1) // 10 - 1, options.least_nsim))
            checked = {fits.chosen: residual_test}
            baseline = baseline_of(reading.pattern, settings.alpha)
            check = residual_check(reach, settings.alpha, fewer)
            may_repel = not found.table.loc["repels", "p_value"] > 0.5
            rivals = compare_rivals(baseline, reading.jitter, may_repel, check, checked, announce)
        announce("Checking the interevent distances")
        some = max(min(nsim, _QQ_SIMULATIONS), options.least_nsim)
        yield Steps(
            reading=reading,
            settings=settings,
            findings=found,
            cautions=cautions_of(reading, fits.best),
            fits=fits,
            poisson_test=poisson_test,
            residual_test=residual_test,
            untested_types=rare,
            gap_test=None if is_hidden else gap_test(every),
            qq={} if is_hidden else _qq_plots(residuals, settings, some),
            rivals=rivals,
            agreement=agreement,
        )


def check_engine(installation: Installation) -> None:
    """Refuse to compute the curves in an R that lacks spatstat."""
    if not installation.has_spatstat:
        raise MissingDependencyError(f'`engine="r"` needs R and spatstat:\n{installation}')


def _residual_distances(
    x: PointPattern, residuals: dict[Any, PointPattern], rmax: float | None
) -> Floats:
    """The distances of the residual test, which count expected points."""
    if rmax is not None:
        return residual_grid(rmax * min(map(len, residuals.values())) / x.network.total_length)
    return residual_grid(
        min(affordable_grid(one.network, len(one))[-1] for one in residuals.values())
    )


def _qq_plots(
    residuals: dict[Any, PointPattern], settings: Settings, nsim: int
) -> dict[Any, QQPlot]:
    draw = partial(
        interevent_qq,
        nsim=nsim,
        seed=settings.seed,
        n_jobs=settings.n_jobs,
        alpha=settings.alpha,
        progress=settings.progress,
    )
    plots = {}
    for label, x in residuals.items():
        with suppress(TooFewPointsError):  # Where no point has a parent, the page says so.
            plots[label] = draw(x)
    return plots
