"""Log-linear functions of covariates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, remembered
from dlnr.checks import finite_array
from dlnr.errors import InputError
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, PointPattern, axis_names
from dlnr.models.parts.parameters import Parameter, Parametric, Scale, Visit, checked_value

# A tuple is an indicator that a fit made: the column, its level, and all the levels that it saw.
Covariate = str | Callable[[Places], Any] | tuple[str, str, tuple[str, ...]]


@dataclass(frozen=True, init=False, repr=False)
class LogLinear(Parametric):
    """exp(intercept + the sum of coefficient times covariate): a rate or a Hawkes background.

    Parameters
    ----------
    covariates : str, list or dict
        Each is ``"distance"`` (from the root), a coordinate (``"x"``, ``"y"``, ``"z"``), a column
        of the network's `edge_data`, or a function of `Places`. A dict names them. A column of
        categories gives one indicator, ``"column=level"``, for each level but the first.
    coefficients : dict, optional
        By name, with ``"intercept"``. Those left out are estimated.

    Examples
    --------
    >>> import dlnr
    >>> trend = LogLinear({"distance": "distance", "height": lambda u: u.coordinates[:, 1]})
    >>> list(dlnr.fit(dlnr.Poisson(trend), dlnr.datasets.dendrite()).params)
    ['intercept', 'distance', 'height']
    """

    covariates: Mapping[str, Covariate]
    coefficients: Mapping[str, Any]

    def __init__(
        self,
        covariates: Any = (),
        coefficients: Mapping[str, float | None] | None = None,
    ) -> None:
        if isinstance(covariates, str) or callable(covariates):
            covariates = [covariates]
        if not isinstance(covariates, Mapping):
            names = [getattr(c, "__name__", str(c)).strip("<>") for c in covariates]
            if len(set(names)) < len(names):
                raise InputError(f"The covariates {names} need different names: pass a dict.")
            covariates = dict(zip(names, covariates, strict=True))
        if "intercept" in covariates:
            raise InputError("The intercept is always there; it cannot be a covariate too.")
        names, given = ["intercept", *covariates], dict(coefficients or {})
        if unknown := given.keys() - set(names):
            raise InputError(f"There is no coefficient {min(unknown)!r}; there are {names}.")
        values = {name: checked_value(name, given.get(name), "real") for name in names}
        vars(self).update(covariates=dict(covariates), coefficients=values)

    def __call__(self, places: Places) -> Floats:
        """The function's values at places."""
        return self.with_derivatives(places)[0]

    def with_derivatives(self, places: Places) -> Floats:
        """The derivative by each coefficient, one to a row. The first row is the value itself."""
        design = self.design(places)
        with np.errstate(over="ignore", invalid="ignore"):
            return design * np.exp(np.einsum("c,cn->n", list(self.coefficients.values()), design))

    def design(self, places: Places) -> Floats:
        """The covariates' values, one to a row, after a row of ones."""
        rows = [_evaluate(name, covariate, places) for name, covariate in self.covariates.items()]
        return np.array([np.ones(len(places)), *rows])

    def start_at(self, level: float, network: Network) -> dict[str, float]:
        """Coefficients that make the function about `level`, given the fixed ones."""
        start = {name: value or 0.0 for name, value in self.coefficients.items()}
        tilt = np.array(list(start.values())[1:]) @ self.design(_spread(network))[1:]
        return start | {
            "intercept": float(np.log(level) - np.logaddexp.reduce(tilt - np.log(len(tilt))))
        }

    def scales(self, network: Network) -> dict[str, Scale]:
        """The size of each coefficient at which it starts to matter, and its covariate's centre."""
        rows = zip(self.covariates, self.design(_spread(network))[1:], strict=True)
        return {"intercept": Scale(1.0)} | {
            name: Scale(1 / row.std() if np.ptp(row) else 1.0, row.mean(), "intercept")
            for name, row in rows
        }

    def map_parameters(self, visit: Visit) -> Self:
        visited = {k: visit(Parameter(k, v, "real")) for k, v in self.coefficients.items()}
        return replace(self, coefficients=visited)

    def for_data(self, patterns: Sequence[PointPattern]) -> Self:
        covariates, coefficients = dict[str, Covariate](), dict(self.coefficients)
        tables = [x.network.edge_data for x in patterns]
        for name, covariate in self.covariates.items():
            columns = [table[covariate] for table in tables if covariate in list(table)]
            if columns and not pd.api.types.is_numeric_dtype(columns[0]):
                if coefficients.pop(name) is not None:
                    raise InputError(f'{name!r} holds categories; use covariates "{name}=level".')
                levels = pd.Categorical(pd.concat(columns)).remove_unused_categories().categories
                seen = tuple(map(str, levels))
                covariates |= {f"{name}={one}": (str(covariate), one, seen) for one in seen[1:]}
            else:
                covariates[name] = covariate
        return replace(self, covariates=covariates, coefficients=coefficients)

    def __repr__(self) -> str:
        return f"LogLinear({list(self.covariates)}, {self.coefficients})"


def _evaluate(name: str, covariate: Covariate, places: Places) -> Floats:
    network = places.network
    if callable(covariate):
        values = finite_array(f"The covariate {name}", covariate(places))
        if values.shape != (len(places),):
            raise InputError(f"The covariate {name} must return one number for each place.")
        return values
    if (by_edge := _edge_values(network, covariate)) is not None:
        return by_edge[places.edge]
    if covariate == "distance":
        return places.root_distance
    return places.coordinates[:, axis_names(network).index(str(covariate))]


@remembered
def _edge_values(network: Network, covariate: Any) -> Floats | None:
    """An edge attribute as numbers; None for a covariate that dlnr computes."""
    table, computed = network.edge_data, ["distance", *axis_names(network)]
    if covariate in computed:
        if covariate in table:
            raise InputError(
                f"{covariate!r} is both an edge attribute and a built-in covariate. Rename the "
                "attribute, or pass a function."
            )
        return None
    if isinstance(covariate, tuple):
        column, level, known = covariate
    else:
        column, _, level = (covariate, "", "") if covariate in table else covariate.partition("=")
        known = None
    if column not in table:
        raise InputError(f"There is no covariate {covariate!r}; there are {[*computed, *table]}.")
    if (missing := table[column].isna()).any():
        raise InputError(f"The covariate {column!r} is missing on edge {missing.argmax()}.")
    if not level:
        return finite_array(f"The covariate {column}", table[column])
    values = table[column].astype(str)
    if known is None and level not in set(values):
        raise InputError(f"No edge has {covariate}; the levels are {sorted(set(values))}.")
    if known is not None and (new := set(values) - set(known)):
        raise InputError(f"An edge has {column}={min(new)}, but the model knows only {known}.")
    return (values == level).to_numpy(np.float64)


def _spread(network: Network, size: int = 1000) -> Places:
    """Evenly spaced places."""
    ends = np.cumsum(network.lengths)
    position = (np.arange(size) + 0.5) / size * ends[-1]
    edge = np.searchsorted(ends, position)
    return Places(network, edge, network.lengths[edge] - (ends[edge] - position))
