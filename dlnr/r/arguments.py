"""Converting Python values to the arguments of any R function."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dlnr.diagnostics.significance.envelope import CombinedEnvelope, Envelope
from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.diagnostics.summaries.summary import SummaryFunction
from dlnr.errors import InputError
from dlnr.geometry.covariates import Covariate, covariate_names
from dlnr.geometry.embedding import embed, has_true_drawing
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.inference.result import Fit
from dlnr.models.poisson import Poisson
from dlnr.r.covariates import as_linfun
from dlnr.r.patterns import as_r, sent_network
from dlnr.r.results import original_of
from dlnr.r.session import interface
from dlnr.r.values import classes_of, fetch, invoke, named_list, to_r

if TYPE_CHECKING:
    from rpy2.rinterface import Sexp


def nested_values(value: Any) -> Iterator[Any]:
    """The value itself, or all values inside its nested dicts, lists and tuples."""
    if isinstance(value, (Mapping, list, tuple)):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from nested_values(item)
    else:
        yield value


def networks_in(values: Any) -> list[Network]:
    """The networks of a call's arguments. Those of a `NetworkFunction` come last."""
    found = []
    for value in sorted(nested_values(values), key=lambda v: isinstance(v, NetworkFunction)):
        if isinstance(value, (Network, PointPattern, NetworkFunction)):
            found.append(value if isinstance(value, Network) else value.network)
        elif isinstance(value, interface().Sexp):
            described = fetch("networks_in", value) or []
            found += [sent_network(one["origin"]) for one in described if one["unchanged"][0]]
    return list(dict.fromkeys(found))


@dataclass(frozen=True)
class ArgumentConverter:
    """The conversion of one call's arguments, whose covariates lie on `network`."""

    network: Network | None
    mark: str | None

    def value(self, value: Any) -> "Sexp":
        """Convert any argument."""
        if isinstance(value, interface().Sexp):
            return self._formula(value) if "formula" in classes_of(value) else value
        if (original := original_of(value)) is not None:
            return original
        match value:
            case PointPattern():
                return as_r(self._with_chosen_marks(value))
            case Network():
                return as_r(value)
            case Fit(model=Poisson() as model) | (Poisson() as model) if model.rate is not None:
                return self.value(model.rate)
            case SummaryFunction(r=r, theoretical=theoretical, values=values):
                table = pd.DataFrame({"r": r, "theo": theoretical, "est": values})
                return invoke("make_fv", table, value.symbol, value.unit)
            case Envelope():
                return invoke("make_curve_set", value.r, value.observed, value.simulated.T)
            case CombinedEnvelope():
                return self.value(dict(value.parts))
            case pd.Series() if pd.api.types.infer_dtype(value.index) == "string":
                return invoke("names<-", value, value.index)
            case Mapping() if value and all(isinstance(x, PointPattern) for x in value.values()):
                return invoke("as_split", to_r(value, self.value))
        return self.covariate(value) if callable(value) else to_r(value, self.value)

    def covariate(self, covariate: Covariate) -> "Sexp":
        """Convert a covariate, which may be a name, an array for the edges, or a function."""
        network = self.network
        if isinstance(covariate, interface().Sexp):
            return covariate
        if isinstance(covariate, str) and covariate in ("x", "y") and not self._is_invented:
            return to_r(covariate)
        if network is None:
            raise InputError(
                "A covariate from Python needs a pattern or a network of dlnr among the arguments. "
                "Convert an R object with from_lpp first."
            )
        return as_linfun(covariate, network)

    def covariates(self, data: Any) -> "Sexp":
        """Convert a dict of covariates, as `lppm` takes. It may hold patterns and constants too."""
        if not isinstance(data, Mapping):
            return self.value(data)
        is_covariate = (str, np.ndarray, pd.Series, pd.Categorical)
        return to_r(
            data, lambda v: self.covariate(v) if isinstance(v, is_covariate) else self.value(v)
        )

    @property
    def _is_invented(self) -> bool:
        return self.network is not None and not has_true_drawing(self.network)

    def _formula(self, formula: "Sexp") -> "Sexp":
        """Bind the formula's free variables to the network's covariates of those names."""
        if self.network is None:
            return formula
        variables = set(fetch("open_variables", formula))
        if self._is_invented and variables & {"x", "y"}:
            raise InputError(
                "In R, x and y are the coordinates of a drawing that was invented to keep this "
                "network's lengths, so the fit would be wrong. Give the true ones other names, as "
                'in Formula("~ east"), data={"east": "x"}, or use dlnr.r.lppm.'
            )
        if embed(self.network).parts > 1 and variables & {"seg", "tp"}:
            raise InputError(
                "R has two segments for each edge of this network, so seg and tp in a formula do "
                "not mean its edges. Give a covariate for the edges in data=, or use branch."
            )
        names = sorted(
            variables & set(map(str, covariate_names(self.network))) - {"x", "y", "marks"}
        )
        if not names:
            return formula
        return invoke(
            "with_variables", formula, named_list(list(map(self.covariate, names)), names)
        )

    def _with_chosen_marks(self, x: PointPattern) -> PointPattern:
        """Keep the chosen mark, and drop unused levels of a single one, on which spatstat fails."""
        if self.mark is not None and x.mark_names:
            x = x.with_marks(x.mark(self.mark).to_frame())
        if len(x.mark_names) == 1 and x.marks.dtypes.iloc[0] == "category":
            name = x.mark_names[0]
            return x.with_mark(name, x.marks[name].cat.remove_unused_categories())
        return x
