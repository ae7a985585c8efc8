"""R's results as dlnr's."""

from typing import Any

import numpy as np
import pandas as pd

from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.diagnostics.summaries.summary import SimulationBand, SummaryFunction
from dlnr.diagnostics.testing.hypothesis import HypothesisTest
from dlnr.r.patterns import from_lpp, places_on
from dlnr.r.second_order import SPATSTAT
from dlnr.r.values import Convert, classes_of, fetch, for_user, from_r


def from_result(obj: Any) -> Any:
    """Convert what has a counterpart in Python; leave anything else as rpy2's object."""
    classes = classes_of(obj)
    for name, convert in _CONVERTERS.items():
        if name in classes:
            return convert(obj)
    value = from_r(obj, from_result)
    if not isinstance(value, np.ndarray):
        return value
    if value.shape == (1,):
        return value.tolist()[0]
    labels = fetch("labels_of", obj)
    if all(axis is None for axis in labels) or value.ndim > 2:
        return value
    return pd.Series(value, *labels) if value.ndim == 1 else pd.DataFrame(value, *labels)


def _function(obj: Any) -> SummaryFunction | SimulationBand:
    parts = fetch("describe_fv", obj)
    table, name = parts["table"], str(parts["name"][0])
    missing = np.full(len(table), np.nan)
    unit, bandwidth = (None if parts[k] is None else parts[k][0] for k in ("unit", "bandwidth"))
    function = SummaryFunction(
        name=name,
        r=table[parts["argument"][0]].to_numpy(float),
        values=table[parts["value"][0]].to_numpy(float),
        theoretical=np.asarray(table.get("theo", missing), float),
        engine=SPATSTAT,
        unit=unit,
        bandwidth=bandwidth if isinstance(bandwidth, float) else None,
    )
    if parts["nsim"] is None or not {"lo", "hi"} <= set(table):
        return function
    central = table.get("mmean", function.theoretical)
    lower, upper, central = (np.asarray(c, float) for c in (table["lo"], table["hi"], central))
    pointwise = bool(parts["pointwise"][0])
    return SimulationBand(function, lower, upper, central, int(parts["nsim"][0]), pointwise)


def _test(obj: Any) -> HypothesisTest:
    parts = fetch("describe_htest", obj)
    statistic = np.nan if parts["statistic"] is None else float(parts["statistic"][0])
    return HypothesisTest(parts["method"][0], statistic, float(parts["p"][0]), "R")


def _image(obj: Any) -> NetworkFunction:
    samples = fetch("describe_samples", obj)
    places = places_on(fetch("describe_linnet", obj), samples["seg"], samples["tp"])
    return NetworkFunction("value", places, samples["values"], SPATSTAT)


_CONVERTERS: dict[str, Convert] = {
    "lpp": from_lpp,
    "linnet": lambda obj: from_lpp(obj).network,
    "linim": _image,
    "linfun": _image,
    "global_envelope": for_user,
    "hyperframe": lambda obj: fetch("as_table", obj),
    "fv": _function,
    "htest": _test,
}
