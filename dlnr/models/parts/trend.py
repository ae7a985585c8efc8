"""Log-linear functions of covariates."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from dlnr.arrays import Floats
from dlnr.errors import InputError
from dlnr.geometry.covariates import label_of
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern
from dlnr.models.parts.design import Column, evaluate, expand
from dlnr.models.parts.parameters import Parameter, Parametric, Scale, Visit, checked_value
from dlnr.models.parts.spline import Spline


@dataclass(frozen=True, init=False, repr=False)
class LogLinear(Parametric):
    """A log-linear rate: exp(intercept + the sum of coefficient times covariate).

    It serves as a Poisson rate, or as the `mu` of Hawkes or Cox. Fits are fastest where every
    covariate is piecewise linear along the edges.

    Parameters
    ----------
    covariates : str, list or dict
        Each is ``"distance"`` (from the root), a coordinate (``"x"``, ``"y"``, ``"z"``), a column
        of the network's `edge_data`, or a function of `Places`. Unless a column has that name, it
        can also be ``"branch_order"`` or ``"strahler_order"``, which are numbers, or ``"branch"``
        or ``"part"``, which are categories. A dict names them. Categories give one indicator,
        ``"column=level"``, for each level but the first. ``"a:b"`` is an interaction, as in R.
    coefficients : dict, optional
        By name, with ``"intercept"``. Those left out are estimated.

    See Also
    --------
    Poisson, Hawkes, Cox, intensity_profile

    Examples
    --------
    >>> import dlnr
    >>> trend = LogLinear({"distance": "distance", "height": lambda u: u.coordinates[:, 1]})
    >>> list(dlnr.fit(dlnr.Cox(trend), dlnr.datasets.dendrite()).params)
    ['intercept', 'distance', 'height', 'sigma', 'kappa']
    """

    covariates: Mapping[str, Column]
    coefficients: Mapping[str, Any]

    def __init__(
        self,
        covariates: Any = (),
        coefficients: Mapping[str, float | None] | None = None,
    ) -> None:
        covariates = _by_name(covariates)
        if "intercept" in covariates:
            raise InputError("The intercept is always there; it cannot be a covariate too.")
        names, given = ["intercept", *covariates], dict(coefficients or {})
        if unknown := given.keys() - set(names):
            raise InputError(f"There is no coefficient {min(unknown)!r}; there are {names}.")
        values = {name: checked_value(name, given.get(name), "real") for name in names}
        vars(self).update(covariates=dict(covariates), coefficients=values)

    def __call__(self, places: Places) -> Floats:
        """The function's values at places."""
        return self.from_design(self.design(places))

    def from_design(self, design: Floats) -> Floats:
        """The function's values, given the design matrix at some places."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.exp(np.einsum("c,cn->n", list(self.coefficients.values()), design))

    def design(self, places: Places) -> Floats:
        """The covariates' values, one to a row, after a row of ones."""
        rows = [evaluate(name, self.covariates, places) for name in self.covariates]
        return np.array([np.ones(len(places)), *rows])

    def start_at(self, level: float, network: Network) -> dict[str, float]:
        """Coefficients that make the function about `level`, given the fixed ones."""
        start = {name: value or 0.0 for name, value in self.coefficients.items()}
        effects = np.array(list(start.values())[1:]) @ self.design(_even_places(network))[1:]
        return start | {
            "intercept": float(np.log(level) - np.logaddexp.reduce(effects - np.log(len(effects))))
        }

    def scales(self, network: Network) -> dict[str, Scale]:
        """The size of each coefficient at which it starts to matter, and its covariate's centre."""
        rows = zip(self.covariates, self.design(_even_places(network))[1:], strict=True)
        return {"intercept": Scale(1.0)} | {
            name: Scale(1 / row.std() if np.ptp(row) else 1.0, row.mean(), "intercept")
            for name, row in rows
        }

    def map_parameters(self, visit: Visit) -> Self:
        visited = {k: visit(Parameter(k, v, "real")) for k, v in self.coefficients.items()}
        other = copy(self)  # It shares the dict of covariates, by which their values are cached.
        vars(other)["coefficients"] = {k: checked_value(k, v, "real") for k, v in visited.items()}
        return other

    def for_data(self, patterns: Sequence[PointPattern]) -> Self:
        if not patterns:
            return self
        covariates, coefficients = dict[str, Column](), dict(self.coefficients)
        networks = [x.network for x in patterns]
        for name, term in self.covariates.items():
            if isinstance(term, Spline):
                terms: Mapping[str, Any] = term._basis(name, patterns)
            else:
                terms = expand(name, self.covariates, networks)
            if name not in terms and coefficients.pop(name) is not None:
                raise InputError(
                    f"{name!r} holds categories or is a Spline, so it has several coefficients: "
                    f"{', '.join(terms)}. Fix those, with `with_values` on a fit's template."
                )
            covariates |= terms
        return replace(self, covariates=covariates, coefficients=coefficients)

    def __repr__(self) -> str:
        return f"LogLinear({list(self.covariates)}, {self.coefficients})"


def _by_name(covariates: Any) -> Mapping[str, Column]:
    if isinstance(covariates, str) or not isinstance(covariates, Iterable):
        covariates = [covariates]
    terms = list(covariates.values() if isinstance(covariates, Mapping) else covariates)
    for term in terms:
        # A fit's model has tuples for its indicators and interactions; see `Column`.
        from_fit = isinstance(term, tuple) and len(term) in (2, 3) and isinstance(term[-1], tuple)
        if not (isinstance(term, str) or callable(term) or from_fit):
            raise InputError(
                f"A covariate is a name or a function of places, not a {type(term).__name__}. "
                'For a value on each edge, use x.with_edge_data(name=values) and then "name".'
            )
    if isinstance(covariates, Mapping):
        return covariates
    names = [label_of(term) for term in terms]
    if len(set(names)) < len(names):
        raise InputError(f"The covariates {names} need different names: pass a dict.")
    return dict(zip(names, terms, strict=True))


def _even_places(network: Network, size: int = 1000) -> Places:
    """Evenly spaced places."""
    ends = np.cumsum(network.lengths)
    position = (np.arange(size) + 0.5) / size * ends[-1]
    edge = np.searchsorted(ends, position)
    return Places(network, edge, network.lengths[edge] - (ends[edge] - position))
