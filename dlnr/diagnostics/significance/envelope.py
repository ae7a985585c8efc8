"""Global envelopes of given curves, and their results."""

import html
import warnings
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlnr.arrays import Bools, Floats, frozen
from dlnr.checks import finite_array
from dlnr.diagnostics.significance.ranking import Band, EnvelopeOptions, Ranking, rank_curves
from dlnr.diagnostics.summaries.summary import BUILT_IN, SummaryFunction
from dlnr.errors import DlnrWarning, InputError
from dlnr.phrases import p_phrase


class Ranker(NamedTuple):
    """The name of an engine for global envelopes, and its function that ranks curves."""

    engine: str
    rank: Callable[[list[Floats], EnvelopeOptions], Ranking]


BUILT_IN_RANKER = Ranker(BUILT_IN, rank_curves)


class Curves(NamedTuple):
    """An observed function and its simulations, one to a row."""

    observed: SummaryFunction
    simulated: Floats

    @property
    def are_alike(self) -> bool:
        """Whether there are several simulated curves, and all are equal."""
        return len(self.simulated) > 1 and bool((self.simulated == self.simulated[0]).all())


@dataclass(frozen=True, eq=False, repr=False)
class _Test:
    p_value: float
    p_interval: tuple[float, float] | None
    kind: str
    alpha: float
    alternative: str
    nsim: int
    engine: str

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most the level."""
        return self.p_value <= self.alpha * (1 + 1e-12)

    def to_frame(self) -> pd.DataFrame:
        raise NotImplementedError

    def _describe(self, what: str) -> str:
        interval = f" ({p_phrase(self.p_value, self.p_interval)})" if self.p_interval else ""
        return (
            f"<{type(self).__name__}: {self.kind} test of {what}, {p_phrase(self.p_value)}"
            f"{interval}, {self.nsim:,} simulations, {self.engine}>"
        )

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(max_rows=10, index=False)
        return f"<p>{html.escape(repr(self)[1:-1])}</p>{table}"


@dataclass(frozen=True, eq=False, repr=False)
class Envelope(_Test):
    """The result of a global envelope test of one function.

    Parameters
    ----------
    p_value : float
        The Monte Carlo p-value. For ``kind="rank"``, ties are broken by extreme rank length.
    p_interval : (float, float) or None
        For a single test with ``kind="rank"``: the most liberal and most conservative p-value.
    kind, alpha, alternative
        The settings, as for `global_envelope`.
    nsim : int
        The number of simulations.
    engine : str
        What ranked the curves: "built-in" or "GET".
    function : SummaryFunction
        The observed function, which names the engine that computed the curves.
    simulated : array (nsim, m)
        The simulated curves.
    lower, upper : array (m,)
        The envelope's bounds. In a one-sided test, one of them is infinite.
    central : array (m,)
        The mean of all curves. In a one-sided "unscaled" test it is 0.

    See Also
    --------
    envelope_test, global_envelope, CombinedEnvelope, plot

    Examples
    --------
    >>> test = global_envelope([0, 50], np.arange(78).reshape(39, 2) % 7, kind="erl")
    >>> test.outside
    array([False,  True])
    """

    function: SummaryFunction
    simulated: Floats
    lower: Floats
    upper: Floats
    central: Floats

    @property
    def r(self) -> Floats:
        """The curves' argument."""
        return self.function.r

    @property
    def observed(self) -> Floats:
        """The observed curve."""
        return self.function.values

    @property
    def outside(self) -> Bools:
        """Where the observed curve leaves the envelope."""
        return (self.observed < self.lower) | (self.observed > self.upper)

    def excursions(self) -> list[tuple[str, float, float]]:
        """Each stretch outside: "above" or "below", and its first and last r."""
        found = []
        for side, out in (
            ("above", self.observed > self.upper),
            ("below", self.observed < self.lower),
        ):
            turns = np.flatnonzero(np.diff(out, prepend=False, append=False)).reshape(-1, 2)
            found += [(side, float(self.r[a]), float(self.r[b - 1])) for a, b in turns]
        return sorted(found, key=lambda stretch: stretch[1])

    def to_frame(self) -> pd.DataFrame:
        """A table of r, observed, central, lower, upper and outside."""
        names = ["r", "observed", "central", "lower", "upper", "outside"]
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def __repr__(self) -> str:
        return self._describe(self.function.name)


@dataclass(frozen=True, eq=False, repr=False)
class CombinedEnvelope(_Test):
    """The result of one global envelope test of several functions.

    Its `parts` are an `Envelope` for each function, and all carry the joint p-value.

    Parameters
    ----------
    p_value : float
        The joint p-value.
    p_interval : None
        A combined test has no interval of p-values.
    kind, alpha, alternative, nsim, engine
        As for `Envelope`.

    See Also
    --------
    envelope_test, global_envelope, Envelope

    References
    ----------
    Mrkvička, Myllymäki and Hahn (2017), for combining several functions in one test.

    Examples
    --------
    >>> a, b = np.random.default_rng(1).normal(size=(2, 99, 2))
    >>> test = global_envelope({"a": [0, 0], "b": [0, 9]}, {"a": a, "b": b}, kind="area")
    >>> test.p_value <= 0.05, test.parts["b"].outside
    (True, array([False,  True]))
    """

    _parts: dict[Any, Envelope]

    @property
    def parts(self) -> Mapping[Any, Envelope]:
        """The envelopes by label."""
        return MappingProxyType(self._parts)

    def to_frame(self) -> pd.DataFrame:
        """The parts' tables, one after the other, with a column ``function``."""
        frames = {str(label): part.to_frame() for label, part in self.parts.items()}
        return pd.concat(frames, names=["function"]).reset_index(0).reset_index(drop=True)

    def __repr__(self) -> str:
        return self._describe(", ".join(map(str, self.parts)))


def global_envelope(
    observed: ArrayLike | Mapping[Any, ArrayLike],
    simulated: ArrayLike | Mapping[Any, ArrayLike],
    r: ArrayLike | Mapping[Any, ArrayLike] | None = None,
    kind: str = "rank",
    alpha: float = 0.05,
    alternative: str = "two.sided",
) -> Envelope | CombinedEnvelope:
    """A global envelope test of given curves, as GET's `global_envelope_test`.

    Parameters
    ----------
    observed : array (m,), or dict of them
        The observed curve. A dict gives a combined test.
    simulated : array (nsim, m), or dict of them
        One row per curve. A dict has the keys of `observed`, and row k of each array must come from
        the same simulation.
    r : array (m,), or dict of them, optional
        The curves' argument. By default 0, 1, 2 and so on.
    kind : {"rank", "erl", "cont", "area", "st", "qdir", "unscaled"}
        How curves are ordered: by extreme rank, extreme rank length, continuous rank or area; or by
        the largest deviation, which is studentised, scaled by directional quantiles, or unscaled.
    alpha : float
        The significance level.
    alternative : {"two.sided", "less", "greater"}
        The side on which a curve counts as extreme.

    Returns
    -------
    Envelope or CombinedEnvelope
        The p-value and the envelope. The result is combined if `observed` is a dict.

    See Also
    --------
    envelope_test, residual_test, dlnr.r.global_envelope

    References
    ----------
    Myllymäki, Mrkvička, Grabarnik, Seijo and Hahn (2017), for global envelope tests.
    Myllymäki and Mrkvička (2024), for GET, whose kinds and treatment of ties are followed.

    Examples
    --------
    >>> simulated = np.random.default_rng(1).normal(size=(999, 3))
    >>> test = global_envelope([0, 9, 0], simulated, r=[1, 2, 3])
    >>> test.p_interval, test.excursions()
    ((0.0, 0.006), [('above', 2.0, 2.0)])
    """
    return run_global_envelope(observed, simulated, r, EnvelopeOptions(kind, alpha, alternative))


def run_global_envelope(
    observed: Any,
    simulated: Any,
    r: Any,
    options: EnvelopeOptions,
    ranker: Ranker = BUILT_IN_RANKER,
) -> Envelope | CombinedEnvelope:
    """The body of `global_envelope` in both engines."""
    sets = _given_curves(observed, simulated, r)
    test = envelope_of_curves(sets, options, ranker)
    if test.rejected and all(curves.are_alike for curves in sets.values()):
        warnings.warn(
            f"All {test.nsim:,} simulated curves are equal, so any other is rejected. If they "
            "come from dlnr.simulate, give each call its own seed=; the default is always 1.",
            DlnrWarning,
            stacklevel=3,
        )
    return test


def _given_curves(observed: Any, simulated: Any, r: Any) -> dict[Any, Curves]:
    """Check a user's curves. A single set has the label None."""
    if not isinstance(observed, Mapping):
        observed, simulated, r = {None: observed}, {None: simulated}, {None: r}
    if not observed or not isinstance(simulated, Mapping) or observed.keys() != simulated.keys():
        raise InputError(
            "For a combined test, observed and simulated are dicts with the same keys."
        )
    sets = {}
    for label, values in observed.items():
        function = as_function(values, r.get(label) if isinstance(r, Mapping) else r)
        rows = finite_array("simulated", simulated[label])
        if rows.ndim != 2 or rows.shape[1] != len(function.r):
            raise InputError(
                f"simulated must have one row per curve and {len(function.r)} columns, not shape "
                f"{rows.shape}. (GET has one column per curve; transpose such an array.)"
            )
        sets[label] = Curves(function, rows)
    return sets


def as_function(values: Any, r: ArrayLike | None) -> SummaryFunction:
    """Check a statistic's observed values, and return them as a summary function."""
    if isinstance(values, SummaryFunction):
        finite_array("observed", values.values)
        return values
    curve = np.atleast_1d(finite_array("observed", values))
    grid = np.arange(float(curve.size)) if r is None else np.atleast_1d(finite_array("r", r))
    if curve.ndim != 1 or not curve.size or grid.shape != curve.shape:
        raise InputError(f"The observed curve has shape {curve.shape}, but r has {grid.shape}.")
    return SummaryFunction("T", grid, curve, np.full(len(curve), np.nan), "user")


def envelope_of_curves(
    sets: Mapping[Any, Curves], options: EnvelopeOptions, ranker: Ranker = BUILT_IN_RANKER
) -> Envelope | CombinedEnvelope:
    """Run a global envelope test on sets of curves. Several sets give a combined test."""
    if len(sizes := {len(curves.simulated) for curves in sets.values()}) > 1:
        raise InputError(
            f"Each function needs the same number of simulations, not {sorted(sizes)}."
        )
    nsim = sizes.pop()
    options.check_size(nsim)
    stacked = [np.vstack([curves.observed.values, curves.simulated]) for curves in sets.values()]
    p_value, p_interval, bands = ranker.rank(stacked, options)
    shared: dict[str, Any] = asdict(options) | {
        "p_value": p_value,
        "p_interval": p_interval,
        "nsim": nsim,
        "engine": ranker.engine,
    }
    return assemble_test(sets, bands, shared)


def assemble_test(
    sets: Mapping[Any, Curves], bands: list[Band], shared: dict[str, Any]
) -> Envelope | CombinedEnvelope:
    """Build a test's result from its curves, their bands, and the fields that all parts share."""
    parts = {
        label: Envelope(
            function=curves.observed,
            simulated=frozen(curves.simulated),
            lower=frozen(band.lower),
            upper=frozen(band.upper),
            central=frozen(band.central),
            **shared,
        )
        for (label, curves), band in zip(sets.items(), bands, strict=True)
    }
    return parts[None] if None in parts else CombinedEnvelope(_parts=parts, **shared)


def single_envelope(
    sets: Mapping[Any, Curves], options: EnvelopeOptions, ranker: Ranker = BUILT_IN_RANKER
) -> Envelope:
    """Run a global envelope test on one set of curves, whose label is None."""
    test = envelope_of_curves(sets, options, ranker)
    assert isinstance(test, Envelope)
    return test
