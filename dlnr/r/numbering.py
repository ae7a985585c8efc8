"""Translating the numbers of edges and vertices between a network and its drawing in R.

Both sides count from 1 here. A drawing lacks the vertices that touch no edge. If it has bends, it
has two segments for each edge, and one more vertex for each, after the network's own.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Bools, Ints
from dlnr.errors import InputError
from dlnr.geometry.embedding import embed
from dlnr.geometry.network import Network

# The results that have a row for each vertex, and the value for a vertex that R does not have.
_BY_VERTEX = {"vertexdegree": 0, "nnfromvertex": None, "connected": None, "treebranchlabels": None}


@dataclass(frozen=True)
class Numbering:
    """The translation for one call of `function`, on `network`."""

    network: Network
    function: str
    parts: int  # How many segments R has for each edge.
    drawn: Ints  # The vertices that R has, in its order.

    def arguments(self, names: list[str], values: list[Any]) -> list[Any]:
        """The arguments in R's numbers. `names` are the parameters to which R matches them."""
        given = self._local_to_r(dict(zip(names, values, strict=True)))
        return [
            self._argument(name, given[name] if name in ("seg", "tp") else value)
            for name, value in zip(names, values, strict=True)
        ]

    def result(self, value: Any) -> Any:
        """A converted result in dlnr's numbers."""
        if self.function in ("nsegments", "nvertices"):
            return self.network.n_edges if self.function == "nsegments" else self.network.n_vertices
        if isinstance(value, pd.DataFrame) and "seg" in value:
            edge, half = np.divmod(value["seg"] - 1, self.parts)
            shares = {t: (half + value[t]) / self.parts for t in ("tp", "t0", "t1") if t in value}
            return value.assign(seg=edge + 1, **shares)
        is_rows = isinstance(value, (np.ndarray, pd.Categorical, pd.DataFrame))
        if self.function in _BY_VERTEX and is_rows:
            row = pd.Index(self.drawn).get_indexer(range(self.network.n_vertices))
            if isinstance(value, pd.DataFrame):
                return value.reindex(row).reset_index(drop=True)
            fill = _BY_VERTEX[self.function]
            return pd.api.extensions.take(value, row, allow_fill=True, fill_value=fill)
        return value

    def _argument(self, name: str, value: Any) -> Any:
        network = self.network
        if name == "retainedges":
            return _chosen(name, value, network.n_edges).repeat(self.parts)
        if name == "retainvertices" or (name, self.function) == ("which", "extractbranch"):
            kept = _chosen(name, value, network.n_vertices)
            bends = kept[network.edges].all(axis=1).repeat(self.parts - 1)
            return np.append(kept[self.drawn], bends)
        if name == "root":
            return np.flatnonzero(_chosen(name, value, network.n_vertices)[self.drawn]) + 1
        if name == "labels" and self.function in ("extractbranch", "deletebranch"):
            return np.asarray(value)[self.drawn]
        return self._local_to_r(value) if isinstance(value, (Mapping, pd.DataFrame)) else value

    def _local_to_r(self, columns: Any) -> Any:
        """Translate the local coordinates `seg` and `tp`, if these columns have them."""
        if "seg" not in columns or "tp" not in columns:
            return columns
        position = self.parts * np.asarray(columns["tp"], float)
        half = np.minimum(position.astype(np.int64), self.parts - 1)
        seg = self.parts * (np.asarray(columns["seg"], np.int64) - 1) + half + 1
        local = {"seg": seg, "tp": position - half}
        return (
            columns.assign(**local) if isinstance(columns, pd.DataFrame) else {**columns, **local}
        )


def translation(network: Network | None, function: str) -> Numbering | None:
    """The translation for a call, or None if R numbers the edges and vertices as dlnr does."""
    if network is None:
        return None
    parts, drawn = embed(network).parts, np.unique(network.edges)
    differs = parts > 1 or len(drawn) < network.n_vertices
    return Numbering(network, function, parts, drawn) if differs else None


def _chosen(name: str, index: Any, size: int) -> Bools:
    """One of R's indices as a truth value for each item. Negative numbers leave items out."""
    values, numbers = np.atleast_1d(index), np.arange(1, size + 1)
    if values.dtype == bool and values.shape == (size,):
        return values
    if values.dtype.kind in "iuf":
        if np.isin(values, numbers).all():
            return np.isin(numbers, values)
        if np.isin(-values, numbers).all():
            return ~np.isin(numbers, -values)
    raise InputError(f"{name} takes numbers from 1 to {size:,}, or as many truth values.")
