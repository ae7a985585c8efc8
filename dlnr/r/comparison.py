"""Comparing the built-in engine with R on the user's own data."""

import html
from collections.abc import Iterator
from dataclasses import asdict, astuple, dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlnr.diagnostics.significance.curves import Run, null_curves
from dlnr.diagnostics.significance.envelope import Curves, Envelope, single_envelope
from dlnr.diagnostics.significance.monte_carlo import checked_options
from dlnr.diagnostics.summaries import second_order as built_in
from dlnr.geometry.join import join_edges
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.relations import distances
from dlnr.inference.fitting import fit
from dlnr.models.poisson import Poisson
from dlnr.r import second_order as spatstat
from dlnr.r.envelopes import get_ranker
from dlnr.r.installation import INSTALL_GET, doctor
from dlnr.r.intensities import lppm
from dlnr.r.patterns import bare_lpp
from dlnr.r.values import fetch

K_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Check:
    """One quantity from both engines. `built_in` and `r` are its values where they differ most."""

    quantity: str
    built_in: float
    r: float
    difference: float  # As a share of `relative_to`.
    tolerance: float
    relative_to: str
    kind: str  # "distances", "K", "g", "fit" or "envelope".

    @property
    def agrees(self) -> bool:
        """Whether the difference is within the tolerance."""
        return bool(self.difference <= self.tolerance)

    def to_dict(self) -> dict[str, Any]:
        """The check as a row of a table, or as an entry in a JSON file."""
        row = {name: value for name, value in asdict(self).items() if name != "kind"}
        return row | {"agrees": self.agrees}

    def __iter__(self) -> Iterator[Any]:
        """The six fields before `kind`, for programs that unpack a check."""
        return iter(astuple(self)[:6])


def check(
    quantity: str,
    ours: ArrayLike,
    theirs: ArrayLike,
    tolerance: float,
    scale: tuple[float, str] | None = None,
    kind: str = "K",
) -> Check:
    """Compare two arrays, relative to the named `scale`, or by default to the largest value."""
    a, b = np.ravel(ours), np.ravel(theirs)
    size, name = scale or (np.abs(a[np.isfinite(a)]).max(initial=0), "largest value")
    gaps = np.abs(np.subtract(a, b, out=np.zeros(len(a)), where=a != b))
    k = int(np.argmax(gaps)) if gaps.any() else int(np.argmax(np.where(np.isfinite(a), a, -np.inf)))
    difference = float(gaps[k] / (size or 1))
    return Check(quantity, float(a[k]), float(b[k]), difference, tolerance, name, kind)


def check_envelopes(label: str, ours: Envelope, theirs: Envelope) -> list[Check]:
    """Compare two tests' bounds and p-values."""
    p_values = [[test.p_value, *(test.p_interval or ())] for test in (ours, theirs)]
    bounds = [[test.lower, test.upper] for test in (ours, theirs)]
    return [
        check(f"{label}: bounds", bounds[0], bounds[1], K_TOLERANCE, kind="envelope"),
        check(f"{label}: p-values", p_values[0], p_values[1], 1e-12, (1.0, "1"), "envelope"),
    ]


@dataclass(frozen=True, repr=False)
class Crosscheck:
    """The `checks`, `remarks` on them, and the `versions` of R and its packages."""

    checks: tuple[Check, ...]
    remarks: tuple[str, ...]
    versions: dict[str, str | None]

    @property
    def agrees(self) -> bool:
        """Whether every difference is within its tolerance."""
        return all(one.agrees for one in self.checks)

    def to_frame(self) -> pd.DataFrame:
        """One row for each quantity."""
        return pd.DataFrame([one.to_dict() for one in self.checks]).set_index("quantity")

    def _notes(self) -> list[str]:
        versions = ", ".join(f"{name} {v}" for name, v in self.versions.items() if v)
        verdict = "The engines agree." if self.agrees else "The engines DISAGREE."
        return [*self.remarks, versions, verdict]

    def __repr__(self) -> str:
        styles = {"difference": "{:.1e}".format, "tolerance": "{:.0e}".format}
        table = self.to_frame().to_string(
            float_format="{:.10g}".format, formatters=styles, index_names=False
        )
        return "\n".join([table, *self._notes()])

    def _repr_html_(self) -> str:
        return self.to_frame().to_html() + "".join(
            f"<p>{html.escape(n)}</p>" for n in self._notes()
        )


def crosscheck(
    x: PointPattern,
    r: ArrayLike | None = None,
    tolerance: float | None = None,
    *,
    nsim: int = 39,
    seed: int = 1,
    n_jobs: int = -1,
    progress: bool | None = None,
) -> Crosscheck:
    """Compute distances, K, the pair correlation, a Poisson fit and an envelope in both engines.

    Without GET, the envelope's curves still come from spatstat, and the result says that GET was
    skipped.

    Parameters
    ----------
    x : PointPattern
        The pattern, with at least two points.
    r, tolerance
        As for `dlnr.k_function`.
    nsim, seed, n_jobs, progress
        As for `dlnr.envelope_test`.

    Returns
    -------
    Crosscheck
        Its `agrees` says whether all differences are within their tolerances, and `to_frame()`
        lists them.

    See Also
    --------
    doctor, k_function, envelope_test

    Examples
    --------
    >>> import dlnr
    >>> x = dlnr.simulate(dlnr.Poisson(2), dlnr.Network(None, [[0, 1]], [20]))
    >>> crosscheck(x, nsim=19, n_jobs=1).agrees
    True
    """
    options = checked_options("rank", 0.05, "two.sided", nsim)
    run = Run(nsim, seed, n_jobs, progress)
    checks = list(_estimates(x, r, tolerance))
    ours, theirs = (
        single_envelope(
            null_curves(x, None, partial(engine.k_function, tolerance=tolerance), r, run), options
        )
        for engine in (built_in, spatstat)
    )
    remarks: tuple[str, ...] = ()
    installation = doctor()
    if installation.has_get:
        theirs = single_envelope(
            {None: Curves(theirs.function, theirs.simulated)}, options, get_ranker()
        )
    else:
        remarks = (f"GET is missing, so dlnr ranked spatstat's curves. To add it: {INSTALL_GET}",)
    checks += check_envelopes("envelope", ours, theirs)
    if not x.network.topology.is_forest and not all(one.agrees for one in checks):
        remarks += (
            "On loops whose lengths and offsets lie on a lattice, spatstat decides some ties by "
            "rounding. If that is the cause, a tiny jitter of the points removes the difference.",
        )
    return Crosscheck(tuple(checks), remarks, installation.versions)


def _estimates(x: PointPattern, r: ArrayLike | None, tolerance: float | None) -> Iterator[Check]:
    k = spatstat.k_function(x, r, tolerance)  # This comes first: it refuses what is too large.
    joined, length = join_edges(x), x.network.total_length
    in_r = fetch("pairdist", bare_lpp(joined))
    yield check("distances", distances(joined), in_r, 1e-9, (length, "total length"), "distances")
    yield check("K", built_in.k_function(x, k.r, tolerance).values, k.values, K_TOLERANCE)
    # R bins the distances, on a grid as fine as r; it must be well below the bandwidth.
    bandwidth, fine = k.r[-1] / 25, np.linspace(0, k.r[-1], 2048)
    ours, theirs = (
        e.pair_correlation(x, fine, tolerance, bandwidth=bandwidth) for e in (built_in, spatstat)
    )
    yield check("pair correlation", ours.values, theirs.values, 1e-2, kind="g")
    exact, approximate = fit(Poisson(), joined), lppm(Poisson(), joined)
    yield check("Poisson rate", exact.params["rate"], approximate.params["rate"], 1e-6, kind="fit")
    likelihoods = exact.log_likelihood, approximate.log_likelihood
    yield check("Poisson log-likelihood", *likelihoods, 1e-6, (len(x), "number of points"), "fit")
