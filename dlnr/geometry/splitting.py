"""Splitting a pattern into several, and labelling patterns by group or subject."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from dlnr.checks import check_type
from dlnr.errors import InputError
from dlnr.geometry.graph import group
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.restriction import keep_edges
from dlnr.phrases import count, listing

Labels = str | Iterable[Hashable]


def split(x: PointPattern, by: str | Sequence[str] | None = None) -> list[PointPattern]:
    """Split a pattern into connected components, such as the segments of a table of distances.

    Parameters
    ----------
    x : PointPattern
        The pattern.
    by : str or list of str, optional
        Columns of the edge data. If given, edges that agree in all of them make one pattern.

    Returns
    -------
    list of PointPattern
        In the order of their first edges, including parts without points. They keep their marks,
        edge data, distances from the root and branch orders.

    See Also
    --------
    restrict : Keep one part.
    compare_groups : Compare groups of such patterns.

    Examples
    --------
    >>> import dlnr
    >>> cells = {"cell": ["a", "b", "a"]}
    >>> net = dlnr.Network(None, [[0, 1], [2, 3], [4, 5]], [5, 6, 7], edge_data=cells)
    >>> x = PointPattern(net, [0, 2, 2], [1, 2, 3])
    >>> [len(one) for one in split(x)], [len(one) for one in split(x, "cell")]
    ([1, 0, 2], [3, 0])
    """
    check_type("x", x, PointPattern)
    network, data = x.network, x.network.edge_data
    owner = network.part
    if by is not None:
        names = [by] if isinstance(by, str) else list(by)
        for name in names or [""]:
            if _column(data, name).isna().any():
                raise InputError(f"Edge {data[name].isna().argmax()} has no {name!r}. Fill it in.")
        owner = data.groupby(names, sort=False, observed=True).ngroup().to_numpy()
    size = int(owner.max()) + 1
    grouped = group(owner, size), group(owner[x.edge], size)
    edges, points = (np.split(order, first[1:-1]) for first, order in grouped)
    return [keep_edges(x[points[k]], edges[k])[0] for k in range(size)]


def labels_of(patterns: Sequence[PointPattern], labels: Labels, what: str) -> list[Hashable]:
    """A label for each pattern: those given, or each one's value in a column of its edge data."""
    if isinstance(labels, str):
        values = [_column(x.network.edge_data, labels).unique() for x in patterns]
        if mixed := [k for k, found in enumerate(values) if len(found) > 1]:
            raise InputError(
                f"Pattern {mixed[0]} has several values of {labels!r}, so it has no one {what}. "
                "Divide it with dlnr.split."
            )
        labels = [found[0] for found in values]
    if not isinstance(labels, Iterable) or isinstance(labels, (Mapping, set, pd.DataFrame)):
        raise InputError(f"{what} must be a list with a label for each pattern, in their order.")
    listed = [label.item() if isinstance(label, np.generic) else label for label in labels]
    if len(listed) != len(patterns):
        raise InputError(
            f"{what} has {count(len(listed), 'label')} for {count(len(patterns), 'pattern')}; "
            "give one for each."
        )
    for k, label in enumerate(listed):
        if not isinstance(label, Hashable) or pd.isna(label) is True or label == "":
            raise InputError(f"Pattern {k} has no {what}: its label is {label!r}. Fill it in.")
    return listed


def _column(data: pd.DataFrame, name: str) -> pd.Series:
    if name not in data:
        raise InputError(f"The edge data have no column {name!r}. They have: {listing(data)}.")
    return data[name]
