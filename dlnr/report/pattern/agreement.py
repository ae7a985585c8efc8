"""Repeating an analysis's observed curves in spatstat, and its envelopes in GET."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from dlnr.arrays import Floats
from dlnr.diagnostics.significance.envelope import (
    BUILT_IN_RANKER,
    CombinedEnvelope,
    Curves,
    Envelope,
    envelope_of_curves,
)
from dlnr.diagnostics.significance.ranking import EnvelopeOptions
from dlnr.diagnostics.summaries.second_order import k_function
from dlnr.errors import DlnrError
from dlnr.geometry.embedding import embed
from dlnr.geometry.join import join_edges
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.snap import jitter
from dlnr.r import second_order as spatstat
from dlnr.r.comparison import K_TOLERANCE, Check, check, check_envelopes
from dlnr.r.envelopes import get_ranker
from dlnr.r.installation import Installation
from dlnr.r.session import give_back_memory

# spatstat visits each vertex for each pair of points; this many visits take it a few seconds.
_VISITS, _MAX_VERTICES = 4e8, 1500
_MAX_POINTS = 1000  # spatstat holds many matrices of all pairs.
_NUDGE = 1e-4  # Of the mean spacing.


@dataclass(frozen=True)
class Agreement:
    """The `checks` that were made, and `notes` on those that were not."""

    checks: list[Check]
    notes: list[str]
    installation: Installation


def compare_engines(
    x: PointPattern,
    poisson_test: Envelope,
    residuals: dict[Any, PointPattern],
    residual_test: Envelope | CombinedEnvelope,
    installation: Installation,
    seed: int | None,
    poisson_ranks: Callable[[], list[Check]],
) -> Agreement:
    """Check whatever the installed parts of R allow. `poisson_ranks` can be begun before this."""
    agreement = Agreement([], [], installation)
    if not installation.has_spatstat:
        return agreement
    # GET goes first, so that its many copies of the curves are gone before spatstat is loaded.
    try:
        ranked = poisson_ranks() + compare_ranks("Residual test", residual_test, installation)
    except DlnrError as error:
        ranked = []
        agreement.notes.append(f"The curves could not be ranked in GET. {error}")
    observed = {"K of the points": (x, poisson_test)}
    for label, test in parts_of(residual_test).items():
        observed[labelled("K of the residuals", label)] = (residuals[label], test)
    for quantity, (pattern, test) in observed.items():
        give_back_memory()
        try:
            _compare_k(quantity, pattern, test, seed, agreement)
        except DlnrError as error:
            agreement.notes.append(f"{quantity} could not be computed in spatstat. {error}")
    agreement.checks.extend(ranked)
    give_back_memory()
    return agreement


def compare_ranks(
    name: str, test: Envelope | CombinedEnvelope, installation: Installation
) -> list[Check]:
    """Rank a test's curves in the other engine too, if GET is installed."""
    if not installation.has_get:
        return []
    sets = {k: Curves(part.function, part.simulated) for k, part in parts_of(test).items()}
    options = EnvelopeOptions(test.kind, test.alpha, test.alternative)
    other = envelope_of_curves(
        sets, options, BUILT_IN_RANKER if test.engine == "GET" else get_ranker()
    )
    ours, theirs = map(parts_of, (other, test) if test.engine == "GET" else (test, other))
    return [c for k in sets for c in check_envelopes(labelled(name, k), ours[k], theirs[k])]


def labelled(name: str, label: object) -> str:
    """A name, with the type or pattern that it is about if there are several."""
    return name if label is None else f"{name} ({label})"


def parts_of(test: Envelope | CombinedEnvelope) -> dict[Any, Envelope]:
    """A test's envelopes by label; a single one has the label None."""
    return dict(test.parts) if isinstance(test, CombinedEnvelope) else {None: test}


def _compare_k(
    quantity: str, x: PointPattern, test: Envelope, seed: int | None, into: Agreement
) -> None:
    if test.function.engine == spatstat.SPATSTAT:
        _record(
            check(quantity, k_function(x, test.r).values, test.observed, K_TOLERANCE),
            x,
            test.r,
            seed,
            into,
        )
        return
    x = join_edges(x)
    if (vertices := len(embed(x.network).vertices)) > _MAX_VERTICES:
        into.notes.append(
            f"{quantity} was not repeated in spatstat, which is slow on {vertices:,} vertices. "
            "`dlnr crosscheck` does it."
        )
        return
    if (size := min(int(np.sqrt(_VISITS / vertices)), _MAX_POINTS)) < len(x):
        x = x[np.random.default_rng(seed).choice(len(x), size, replace=False)]
        quantity += f", a sample of {size}"
    _record(_both_engines(quantity, x, test.r), x, test.r, seed, into)


def _both_engines(quantity: str, x: PointPattern, r: Floats) -> Check:
    ours, theirs = (function(x, r).values for function in (k_function, spatstat.k_function))
    return check(quantity, ours, theirs, K_TOLERANCE)


def _record(found: Check, x: PointPattern, r: Floats, seed: int | None, into: Agreement) -> None:
    """Keep a check, unless it fails only by ties on loops, which spatstat decides by rounding."""
    if not found.agrees and not x.network.topology.is_forest:
        moved = jitter(x, _NUDGE * x.network.total_length / len(x), seed)
        again = _both_engines(f"{found.quantity}, without ties", moved, r)
        if again.agrees:
            into.notes.append(
                f"{found.quantity} differs from spatstat's by {found.difference:.0e} of its "
                "largest value, only through tied distances on loops, which spatstat decides by "
                "rounding."
            )
            found = again
    into.checks.append(found)
