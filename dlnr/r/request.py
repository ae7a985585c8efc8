"""One call of an R function, with the conversion of its arguments and its result."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from dlnr.diagnostics.summaries.network_function import NetworkFunction
from dlnr.diagnostics.summaries.smoothing import checked_bandwidth
from dlnr.errors import DlnrWarning
from dlnr.geometry.covariates import label_of
from dlnr.geometry.embedding import embed, has_true_drawing
from dlnr.geometry.join import on_original
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.r.arguments import ArgumentConverter, networks_in
from dlnr.r.coordinate_warnings import SMOOTHERS, TAKE_COVARIATE, generic_of, why_to_warn
from dlnr.r.intensities import density, fastest_to_smooth, heat_step
from dlnr.r.numbering import translation
from dlnr.r.results import ResultConverter
from dlnr.r.values import fetch, invoke, named_list

if TYPE_CHECKING:
    from rpy2.rinterface import Sexp

_HEAT_OPTIONS = {
    "sigma",
    "at",
    "leaveoneout",
    "weights",
    "verbose",
    "casecontrol",
    "case",
    "control",
}


@dataclass(frozen=True)
class Request:
    """A checked call. `pattern` is the first pattern among its arguments, if any."""

    package: str
    function: str
    arguments: tuple[Any, ...]
    named: dict[str, Any]
    seed: int
    mark: str | None
    pattern: PointPattern | None

    def run(self) -> Any:
        """Convert the arguments, call the function, and convert its result."""
        networks = networks_in([self.arguments, self.named])
        network = next(iter(networks), None)
        names = [""] * len(self.arguments) + list(self.named)
        values = [*self.arguments, *self.named.values()]
        numbering = translation(network, generic_of(self.function))
        if numbering is not None:
            parameters = fetch("parameters_of", self.function, self.package, names)
            values = numbering.arguments(list(parameters), values)
        items = self._converted(values, ArgumentConverter(network, self.mark))
        if not all(map(has_true_drawing, networks)):
            self._warn_of_drawing(any(embed(one).parts > 1 for one in networks))
        listed = named_list(items, names if self.named else None)
        result = invoke("call_by_name", self.function, self.package, listed, self.seed)
        covariate = self.named.get("covariate", self.arguments[1] if self.arguments[1:] else "")
        converted, label = next(iter(items), None), label_of(covariate)
        value = ResultConverter(networks, self.pattern, converted, label).value(result)
        return value if numbering is None else numbering.result(value)

    def _converted(self, values: list[Any], convert: ArgumentConverter) -> list["Sexp"]:
        special: dict[str, Callable[[Any], Sexp]]
        special = {"data": convert.covariates, "covariates": convert.covariates}
        if generic_of(self.function) in TAKE_COVARIATE:
            special |= {"covariate": convert.covariate, "1": convert.covariate}
        if convert.network is None:
            special = {}
        given = dict(zip([*map(str, range(len(self.arguments))), *self.named], values, strict=True))
        items = [special.get(key, convert.value)(value) for key, value in given.items()]
        is_function = [isinstance(value, NetworkFunction) for value in given.values()]
        if any(is_function[:2]) and fetch("takes_images", self.function)[0]:
            return [
                invoke("as_image", i) if f else i for i, f in zip(items, is_function, strict=True)
            ]
        return items

    def _warn_of_drawing(self, is_bent: bool) -> None:
        if reason := why_to_warn(self.function, self.arguments, self.named, is_bent):
            warnings.warn(
                "spatstat knows only straight edges in a plane, so this network got invented "
                f"coordinates that keep its lengths. The result may depend on them: {reason}. "
                "dlnr's own functions, and dlnr.r.lppm, use the true coordinates.",
                DlnrWarning,
                stacklevel=4,
            )

    def heat_bandwidth(self) -> float | None:
        """The bandwidth, if this smooths a pattern in a way that joining edges does not change."""
        x, *rest = self.arguments or [None]
        sigma = rest[0] if len(rest) == 1 else self.named.get("sigma")
        is_plain = len(rest) <= 1 and self.named.keys() <= _HEAT_OPTIONS and not self.package
        if (
            self.function in SMOOTHERS
            and is_plain
            and isinstance(x, PointPattern)
            and isinstance(sigma, Real)
        ):
            return None if sigma == np.inf else checked_bandwidth("sigma", sigma, x.network)
        return None

    def on_joined_edges(self, sigma: float) -> Any:
        """Smooth on joined edges, since spatstat's time step grows with the shortest segment."""
        x, *rest = self.arguments
        if self.function == "density" and self.named.keys() <= {"sigma"}:
            return density(x, sigma)
        joined = fastest_to_smooth(x)
        mesh = {"dx": heat_step(joined.network, sigma), "finespacing": True}
        result = replace(self, arguments=(joined, *rest), named=self.named | mesh).run()
        return result if joined.network is x.network else _on_original_network(result, x.network)


def _on_original_network(result: Any, network: Network) -> Any:
    if isinstance(result, dict):
        return {label: _on_original_network(item, network) for label, item in result.items()}
    if isinstance(result, NetworkFunction):
        return replace(result, places=on_original(result.places, network))
    return result
