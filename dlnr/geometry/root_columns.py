"""Edge attributes that record where the root is, for formats that hold nothing but tables.

The names have at most ten letters, so that a shapefile keeps them.
"""

from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Bools, Ints
from dlnr.geometry.embedding import from_local
from dlnr.geometry.network import Network
from dlnr.geometry.validation import Inherited

ROOT_END = "dlnr_root"  # "from" or "to": the end of the edge that is nearer the root.
DISTANCES = ["dlnr_dist0", "dlnr_dist1"]  # The root distances of the edge's start and end.
ORDERS = ["dlnr_order", "dlnr_strah"]  # The branch order and the Strahler order.
ROOT_COLUMNS = [ROOT_END, *DISTANCES, *ORDERS]


def root_columns(network: Network, parts: int = 1) -> dict[str, Any]:
    """The columns for a network, with one row for each of the `parts` equal parts of an edge.

    Distances and orders are included only if they were inherited from a larger network.
    """
    rows = np.arange(parts * network.n_edges)
    edge = rows // parts
    columns = {ROOT_END: np.where(network.drains[network.topology.tail[edge]], "to", "from")}
    if network.inherited is None:
        return columns
    ends = (from_local(network, parts, rows, np.full(len(rows), t)) for t in (0.0, 1.0))
    values: list[Any] = [end.root_distance for end in ends]
    values += [network.branch_order[edge], network.strahler_order[edge]]
    return columns | dict(zip([*DISTANCES, *ORDERS], values, strict=True))


def edges_toward_root(columns: pd.DataFrame) -> Bools | None:
    """For each edge, whether it leads toward the root. None unless every row states it."""
    if ROOT_END not in columns or not columns[ROOT_END].isin(["from", "to"]).all():
        return None
    return (columns[ROOT_END] == "to").to_numpy(bool)


def inherited_from(columns: pd.DataFrame, edges: Ints, factor: float) -> Inherited | None:
    """The stated orders, and the stated distances times `factor`.

    Returns None if a value is missing, or if two edges disagree about a vertex that they share.
    """
    stated = columns.reindex(columns=[*DISTANCES, *ORDERS]).apply(pd.to_numeric, errors="coerce")
    if (toward := edges_toward_root(columns)) is None or stated.isna().any(axis=None):
        return None
    distance, drains = np.zeros(edges.max() + 1), np.zeros(edges.max() + 1, np.bool_)
    at_ends = stated[DISTANCES].to_numpy(np.float64) * factor
    distance[edges], drains[edges] = at_ends, toward[:, None]
    if not np.allclose(distance[edges], at_ends, rtol=1e-9, atol=0):
        return None
    return Inherited(distance, drains, *stated[ORDERS].to_numpy().T)
