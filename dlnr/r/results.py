"""Converting R's results to dlnr's types."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from dlnr.diagnostics.significance.envelope import CombinedEnvelope, Curves, Envelope, assemble_test
from dlnr.diagnostics.significance.hypothesis import HypothesisTest
from dlnr.diagnostics.significance.ranking import Band
from dlnr.diagnostics.summaries.intensity_profile import IntensityProfile, band_description
from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.diagnostics.summaries.summary import SimulationBand, SummaryFunction
from dlnr.errors import DlnrWarning
from dlnr.geometry.embedding import has_true_drawing
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.r.patterns import pattern_of, places_on
from dlnr.r.second_order import SPATSTAT
from dlnr.r.values import classes_of, fetch, first, for_user, from_r

if TYPE_CHECKING:
    from rpy2.rinterface import Sexp

# Conversion to these types loses information, so R's original is kept while the result lives.
_LOSSY = (SummaryFunction, SimulationBand, HypothesisTest, Envelope, CombinedEnvelope)
_ORIGINALS: WeakKeyDictionary[Any, "Sexp"] = WeakKeyDictionary()


def original_of(value: object) -> "Sexp | None":
    """The R object from which a result was made."""
    return _ORIGINALS.get(value) if isinstance(value, _LOSSY) else None


@dataclass(frozen=True)
class ResultConverter:
    """The conversion of one call's result, which needs the networks of its arguments."""

    networks: Sequence[Network]
    pattern: PointPattern | None
    first_argument: "Sexp | None"
    covariate: str  # The covariate's label, which R's result does not hold.

    def value(self, obj: "Sexp") -> Any:
        """Convert what has a counterpart in Python; leave anything else as rpy2's object."""
        converters: dict[str, Callable[[Sexp], Any]] = {
            "lpp": self._pattern,
            "linnet": lambda obj: self._pattern(obj).network,
            "linim": self._image,
            "linfun": self._image,
            "global_envelope": self._global_envelope,
            "combined_global_envelope": self._global_envelope,
            "hyperframe": lambda obj: fetch("as_table", obj),
            "fv": lambda obj: _function(obj, self.covariate),
            "htest": _test,
            "deviation_test": _test,
        }
        classes = classes_of(obj)
        result = next((f for name, f in converters.items() if name in classes), self._plain)(obj)
        if isinstance(result, _LOSSY):
            _ORIGINALS[result] = obj
        return result

    def _plain(self, obj: "Sexp") -> Any:
        value = from_r(obj, self.value)
        if not isinstance(value, np.ndarray):
            return value
        if value.shape == (1,):
            return value.tolist()[0]
        labels = fetch("labels_of", obj)
        if all(axis is None for axis in labels) or value.ndim > 2:
            return value
        return pd.Series(value, *labels) if value.ndim == 1 else pd.DataFrame(value, *labels)

    def _pattern(self, obj: "Sexp") -> PointPattern:
        """Convert an ``lpp``, and restore the name of a single mark, which R does not keep."""
        x, given = pattern_of(obj, self.networks), self.pattern
        if (
            given is not None
            and len(given.mark_names) == 1
            and x.mark_names in [("type",), ("marks",)]
        ):
            column = x.marks.iloc[:, 0]
            if column.astype(str).isin(given.marks.iloc[:, 0].astype(str)).all():
                return x.with_marks({given.mark_names[0]: column})
        return x

    def _image(self, obj: "Sexp") -> Any:
        """Convert a function on a network. One whose values are categories stays R's object."""
        if (samples := fetch("describe_samples", obj)) is None:
            return for_user(obj)
        drawn = fetch("describe_linnet", obj)
        places = places_on(drawn, samples["seg"], samples["tp"], sources=self.networks)
        if not all(map(has_true_drawing, self.networks)):
            _warn_of_gaps(places)
        sigma = float(samples["sigma"][0]) if len(samples["sigma"]) == 1 else None
        return NetworkFunction("value", places, samples["values"], SPATSTAT, sigma)

    def _global_envelope(self, obj: "Sexp") -> Any:
        """Convert GET's test. A central region, which has no p-value, becomes tables."""
        parts = fetch("describe_global_envelope", obj, self.first_argument)
        tables, is_combined = parts["tables"], "combined_global_envelope" in classes_of(obj)
        labels = range(len(tables)) if parts["labels"] is None else parts["labels"]
        if parts["p"] is None:
            return dict(zip(labels, tables, strict=True)) if is_combined else tables[0]
        if not all({"r", "obs", "central"} <= set(table) for table in tables):
            return for_user(obj)
        interval = parts["p_interval"]
        shared: dict[str, Any] = {
            "p_value": float(parts["p"][0]),
            "p_interval": None if interval is None else tuple(interval.tolist()),
            "kind": first(parts["kind"]),
            "alpha": float(parts["alpha"][0]),
            "alternative": first(parts["alternative"]),
            "nsim": int(parts["nsim"][0]),
            "engine": "GET",
        }
        sets, bands = {}, []
        for label, t, simulated in zip(labels, tables, parts["simulated"], strict=True):
            r, observed, theory, central = (_column(t, k) for k in ("r", "obs", "theo", "central"))
            rows = np.zeros((0, len(t))) if simulated is None else simulated.T
            function = SummaryFunction("T", r, observed, theory, "R")
            sets[label if is_combined else None] = Curves(function, rows)
            bands.append(Band(_column(t, "lo", -np.inf), _column(t, "hi", np.inf), central))
        return assemble_test(sets, bands, shared)


def _warn_of_gaps(samples: Places) -> None:
    """Warn if an image misses branches, which can share pixels in an invented drawing."""
    network = samples.network
    missed = ~np.isin(network.branch, network.branch[samples.edge])
    if (share := network.lengths[missed].sum() / network.total_length) > 0.01:
        warnings.warn(
            "spatstat's pixels, on the drawing that was invented for this network, miss "
            f"{share:.0%} of it, where the function takes other branches' values. Pass a "
            "finer grid, such as dimyx=1024.",
            DlnrWarning,
            stacklevel=2,
        )


def _column(table: pd.DataFrame, name: str, default: float = np.nan) -> np.ndarray:
    return np.array(table[name], float) if name in table else np.full(len(table), default)


def _function(obj: "Sexp", covariate: str) -> SummaryFunction | SimulationBand:
    parts = fetch("describe_fv", obj)
    table, argument, bandwidth = parts["table"], parts["argument"][0], first(parts["bandwidth"])
    fields: dict[str, Any] = {
        "name": str(parts["name"][0]),
        "r": _column(table, argument),
        "values": _column(table, parts["value"][0]),
        "theoretical": _column(table, "theo" if "theo" in table else "ave"),
        "engine": SPATSTAT,
        "unit": first(parts["unit"]),
        "bandwidth": bandwidth if isinstance(bandwidth, float) else None,
        "argument": covariate if parts["is_profile"][0] else argument,
        "kind": "K" if parts["name"][0] == "K" else None,
    }
    lower, upper = _column(table, "lo"), _column(table, "hi")
    has_band = {"lo", "hi"} <= set(table)
    if has_band and parts["is_profile"][0]:
        assumes = band_description(parts["confidence"][0])
        return IntensityProfile(**fields, lower=lower, upper=upper, assumes=assumes)
    if not has_band or parts["nsim"] is None:
        return SummaryFunction(**fields)
    return SimulationBand(
        function=SummaryFunction(**fields),
        lower=lower,
        upper=upper,
        central=_column(table, "mmean" if "mmean" in table else "theo"),
        nsim=int(parts["nsim"][0]),
        pointwise=bool(parts["pointwise"][0]),
    )


def _test(obj: "Sexp") -> HypothesisTest:
    parts = fetch("describe_htest", obj)
    statistic = np.nan if parts["statistic"] is None else float(parts["statistic"][0])
    return HypothesisTest(parts["method"][0], statistic, float(parts["p"][0]), "R")
