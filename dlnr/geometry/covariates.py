"""Evaluating covariates on a network, for models, profiles, plots and R alike."""

import warnings
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlnr.arrays import Floats, remembered
from dlnr.checks import finite_array
from dlnr.errors import DlnrWarning, InputError
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places, axis_names
from dlnr.geometry.rasters import RasterCovariate
from dlnr.geometry.validation import shape_of

# A name, a function of places, or a value for each edge.
Covariate = str | Callable[[Places], Any] | ArrayLike

ORDERS = ("branch_order", "strahler_order")
GROUPS = ("branch", "part")


@remembered
def covariate_names(network: Network) -> tuple[Hashable, ...]:
    """The names of the covariates that are available on a network."""
    names = ["distance", *axis_names(network), *ORDERS, *GROUPS, *network.edge_data]
    return tuple(dict.fromkeys(names))


def by_edge(network: Network, covariate: Covariate) -> pd.Series | None:
    """A covariate's value on each edge; None for one that varies along the edges."""
    if callable(covariate):
        return None
    if isinstance(covariate, str) or np.isscalar(covariate):
        return _named(network, covariate)
    if (shape := shape_of(covariate)) != (network.n_edges,):
        raise InputError(
            "A covariate is a name, a function of places, or one value for each of the "
            f"{network.n_edges:,} edges. This {type(covariate).__name__} has shape {shape}."
        )
    return pd.Series(covariate).reset_index(drop=True)


def complete_by_edge(network: Network, covariate: Covariate) -> pd.Series | None:
    """Like `by_edge`, but raise an error if a value is missing."""
    column = by_edge(network, covariate)
    if column is not None and (missing := column.isna()).any():
        name = label_of(covariate)
        raise InputError(f"The covariate {name!r} is missing on edge {missing.argmax()}.")
    return column


def values_at(covariate: Covariate, places: Places, name: str | None = None) -> Floats:
    """A numeric covariate's values at places."""
    source = f"The covariate {name or label_of(covariate)}"
    if callable(covariate):
        values = finite_array(source, returned := covariate(places))
        if getattr(getattr(returned, "dtype", None), "name", "") == "category":
            message = f"{source} gives categories, whose labels were taken as numbers."
            advice = "For a rate in each, give an indicator of each category but one."
            warnings.warn(f"{message} {advice}", DlnrWarning, stacklevel=2)
        if values.shape != (len(places),):
            raise InputError(
                f"{source} must return one number for each place, but gave shape {values.shape} "
                f"for {len(places):,} places."
            )
        return values
    if (column := complete_by_edge(places.network, covariate)) is not None:
        return finite_array(source, column)[places.edge]
    if covariate == "distance":
        return places.root_distance
    return places.coordinates[:, axis_names(places.network).index(str(covariate))]


def known_steps(covariate: object, network: Network) -> list[Places]:
    """The ordered places at which a raster's value changes; none for any other covariate."""
    return [covariate.knots_on(network)] if isinstance(covariate, RasterCovariate) else []


def label_of(covariate: Covariate) -> str:
    """The covariate's name, for a coefficient or an axis label."""
    if isinstance(covariate, str) or np.isscalar(covariate):
        return str(covariate)
    name = getattr(covariate, "__name__", None) or getattr(covariate, "name", None)
    return name.strip("<>") if isinstance(name, str) else "covariate"


def unit_of(network: Network, covariate: Covariate) -> str | None:
    """The network's unit if the covariate is a distance or a coordinate."""
    is_length = isinstance(covariate, str) and covariate in ("distance", *axis_names(network))
    return network.unit if is_length else None


def holds_categories(column: pd.Series) -> bool:
    """Whether a column is categorical rather than numeric."""
    return not pd.api.types.is_numeric_dtype(column)


@remembered
def _named(network: Network, name: Hashable) -> pd.Series | None:
    table = network.edge_data
    if name in ("distance", *axis_names(network)):
        if name in table:
            raise InputError(
                f"{name!r} is both an edge attribute and a built-in covariate. Rename the "
                "attribute, or pass a function."
            )
        return None
    if name in table:
        return table[name]
    if name in (*ORDERS, *GROUPS):
        dtype = "category" if name in GROUPS else None
        return pd.Series(getattr(network, str(name)), dtype=dtype, name=name)
    raise InputError(f"There is no covariate {name!r}; there are {list(covariate_names(network))}.")
