"""The columns of a trend's design matrix: covariates, indicators of levels, and interactions."""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, remembered
from dlnr.errors import InputError
from dlnr.geometry.covariates import (
    GROUPS,
    by_edge,
    complete_by_edge,
    covariate_names,
    holds_categories,
    values_at,
)
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places

# A fit turns names into tuples, which can be saved. An indicator is (column, level, all the levels
# that the fit saw), and an interaction is (":", its factors).
Column = str | Callable[[Places], Any] | tuple[Any, ...]


def evaluate(name: str, terms: Mapping[str, Column], places: Places) -> Floats:
    """The values of the term with this name."""
    values = np.ones(len(places))
    for factor in _factors(terms[name], terms, places.network).values():
        if isinstance(factor, tuple) or _is_indicator(factor, places.network):
            values *= _indicator(places.network, factor)[places.edge]
        else:
            values *= values_at(factor, places, name)
    return values


def expand(
    name: str, terms: Mapping[str, Column], networks: Sequence[Network]
) -> dict[str, Column]:
    """Replace each column of categories in a term by its indicators.

    As in R, the first level is left out if the model has the term without that column too.
    """
    if isinstance(terms[name], tuple):
        return {name: terms[name]}
    factors = _factors(terms[name], terms, networks[0])
    levels = {label: _levels(factor, networks) for label, factor in factors.items()}
    if not any(levels.values()):
        return {name: terms[name]}
    present = [[], *(list(_factors(term, terms, networks[0]).values()) for term in terms.values())]
    choices, is_full = [], all(levels.values())
    for label, factor in factors.items():
        rest = [other for other in factors.values() if other is not factor]
        has_rest = any(_same(rest, other) for other in present)
        is_full &= not has_rest
        seen, shown = levels[label], name if len(factors) == 1 else label
        indicators = [(f"{shown}={one}", (factor, one, seen)) for one in seen[has_rest:]]
        choices.append(indicators if seen else [(label, factor)])
    expanded: dict[str, Column] = {}
    for choice in product(*choices):
        labels, parts = zip(*choice, strict=True)
        if len(parts) == 1 or _occurs(parts, networks):
            expanded[":".join(labels)] = parts[0] if len(parts) == 1 else (":", parts)
    return dict(list(expanded.items())[is_full:])  # All combinations sum to the intercept.


def _same(first: Collection[Column], second: Collection[Column]) -> bool:
    return len(first) == len(second) and all(factor in second for factor in first)


def _occurs(parts: Sequence[Column], networks: Sequence[Network]) -> bool:
    indicators = [part for part in parts if isinstance(part, tuple)]
    return any(np.prod([_indicator(n, one) for one in indicators], axis=0).any() for n in networks)


def _factors(term: Column, terms: Mapping[str, Column], network: Network) -> dict[Any, Column]:
    """The covariates whose product a term is, by their labels."""
    if isinstance(term, tuple) and len(term) == 2:
        return dict(enumerate(term[1]))
    if not isinstance(term, str) or ":" not in term or _is_one_covariate(network, term):
        return {"": term}
    labels = [label.strip() for label in term.split(":")]
    if len(set(labels)) < len(labels):
        raise InputError(f"{term!r} repeats a covariate. For a power, pass a function.")
    return {label: terms.get(label, label) for label in labels}


@remembered
def _is_one_covariate(network: Network, term: str) -> bool:
    """Whether a term's colon is part of a column's name or of a level, and no interaction."""
    column, _, level = term.partition("=")
    if column in covariate_names(network) and (values := by_edge(network, column)) is not None:
        return not level or level in set(values.astype(str))
    return term in covariate_names(network)


def _is_indicator(factor: Column, network: Network) -> bool:
    return isinstance(factor, str) and "=" in factor and factor not in covariate_names(network)


def _levels(factor: Column, networks: Sequence[Network]) -> tuple[str, ...]:
    """The levels of a column of categories, over all networks; none for any other covariate."""
    if not isinstance(factor, str):
        return ()
    found = [by_edge(n, factor) for n in networks if factor in covariate_names(n)]
    columns = [column for column in found if column is not None]
    if not columns or not holds_categories(columns[0]):
        return ()
    is_numbered = factor in GROUPS and factor not in networks[0].edge_data
    if is_numbered and any(not column.equals(columns[0]) for column in columns):
        raise InputError(
            f"Each network numbers its own {factor!r}, so the patterns cannot share that "
            "covariate. Fit them one by one, or label the edges in a column of edge data."
        )
    return tuple(map(str, pd.Categorical(pd.concat(columns)).remove_unused_categories().categories))


@remembered
def _indicator(network: Network, factor: Any) -> Floats:
    if isinstance(factor, tuple):
        column, level, known = factor
    else:
        (column, _, level), known = factor.partition("="), None
    if (labels := complete_by_edge(network, column)) is None:
        raise InputError(f"{column!r} varies along the edges and has no levels; pass a function.")
    values = labels.astype(str)
    if known is None and level not in set(values):
        raise InputError(f"No edge has {factor}; the levels are {sorted(set(values))}.")
    if known is not None and (new := set(values) - set(known)):
        raise InputError(f"An edge has {column}={min(new)}, but the model knows only {known}.")
    return (values == level).to_numpy(np.float64)
