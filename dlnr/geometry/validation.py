"""Validation of the arguments of `Network` and `PointPattern`, and the records that they fill."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlnr.arrays import Bools, Floats, Ints, frozen
from dlnr.checks import finite_array, index_array
from dlnr.errors import CycleError, InputError


class Bends(NamedTuple):
    """The interior vertices of polyline edges: the edge, offset and coordinates of each."""

    edge: Ints
    offset: Floats
    coordinates: Floats

    def plus(self, other: Bends) -> Bends:
        """These bends followed by the others."""
        return Bends(
            np.append(self.edge, other.edge),
            np.append(self.offset, other.offset),
            np.vstack([self.coordinates, other.coordinates]),
        )

    def flipped(self, flip: Bools, lengths: Floats) -> Bends:
        """The bends after reversing the edges for which `flip` is true."""
        back = lengths[self.edge] - self.offset
        return self._replace(offset=np.where(flip[self.edge], back, self.offset))


class Inherited(NamedTuple):
    """The root distances and branch orders that a subnetwork keeps from the whole network."""

    root_distance: Floats  # This and `drains` have one value for each vertex.
    drains: Bools
    branch_order: Ints  # The two orders have one value for each edge.
    strahler_order: Ints


def checked_geometry(
    vertices: ArrayLike | None,
    edges: ArrayLike,
    lengths: ArrayLike | None,
    bends: tuple[ArrayLike, ArrayLike, ArrayLike] | None,
) -> tuple[Floats | None, Ints, Floats, Bends | None]:
    """Validate these arguments of a network, except for directed cycles."""
    if bends is not None and lengths is None:
        raise InputError("A network with bends needs its lengths: pass lengths=.")
    points, pairs, sizes = _checked_edges(vertices, edges, lengths)
    return points, pairs, sizes, _checked_bends(bends, points, sizes)


def _checked_edges(
    vertices: ArrayLike | None, edges: ArrayLike, lengths: ArrayLike | None
) -> tuple[Floats | None, Ints, Floats]:
    """Validate vertices and edges, and compute missing lengths."""
    pairs = index_array("edges", edges)
    if pairs.size == 0:
        raise InputError("A network needs at least one edge.")
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"edges must have shape (E, 2), from -> to, not {pairs.shape}.")
    if (loops := pairs[:, 0] == pairs[:, 1]).any():
        raise CycleError([int(pairs[loops.argmax(), 0])])
    if vertices is None:
        if lengths is None:
            raise InputError("A network without vertex coordinates needs lengths.")
        if pairs.max() > 10_000_000 + pairs.size:
            raise InputError(
                f"edges names vertex {pairs.max():,}, which looks like an id. "
                "Number the vertices from 0, or let read_pattern do it."
            )
        return None, pairs, checked_lengths(lengths, pairs)
    points = finite_array("vertices", vertices)
    if points.ndim != 2 or points.shape[1] == 0:
        raise InputError(f"vertices must have shape (V, d), not {points.shape}.")
    if pairs.max() >= len(points):
        raise InputError(
            f"Edge {pairs.max(axis=1).argmax()} names vertex {pairs.max()}, but there are only "
            f"{len(points)} vertices. Indices count from 0."
        )
    if lengths is None:
        lengths = np.linalg.norm(points[pairs[:, 1]] - points[pairs[:, 0]], axis=1)
    return points, pairs, checked_lengths(lengths, pairs)


def checked_lengths(lengths: ArrayLike, edges: Ints) -> Floats:
    """Validate that there is one positive length for each edge."""
    sizes = finite_array("lengths", lengths)
    if sizes.shape != (len(edges),):
        raise InputError(f"There are {len(edges)} edges, but lengths has shape {sizes.shape}.")
    if (sizes <= 0).any():
        edge = int((sizes <= 0).argmax())
        raise InputError(
            f"Edge {edge} (vertex {edges[edge, 0]} -> {edges[edge, 1]}) has length "
            f"{sizes[edge]:g}. Lengths must be positive: correct it, or merge the two vertices."
        )
    return sizes


def _checked_bends(
    bends: tuple[ArrayLike, ArrayLike, ArrayLike] | None, vertices: Floats | None, lengths: Floats
) -> Bends | None:
    """Validate that the bends lie on their edges, and sort them by edge and offset."""
    if bends is None or np.size(bends[0]) == 0:
        return None
    edge, offset = index_array("bends.edge", bends[0]), finite_array("bends.offset", bends[1])
    coordinates = finite_array("bends.coordinates", bends[2])
    if vertices is None or coordinates.shape != (*offset.shape, vertices.shape[1]):
        raise InputError("Each bend needs an offset, and coordinates like those of the vertices.")
    if edge.shape != offset.shape or edge.max() >= len(lengths):
        raise InputError("Each bend needs an edge of the network.")
    if (off := (offset < 0) | (offset > lengths[edge])).any():
        raise InputError(f"Bend {off.argmax()} lies off its edge, {edge[off.argmax()]}.")
    order = np.lexsort((offset, edge))
    return Bends(frozen(edge[order]), frozen(offset[order]), frozen(coordinates[order]))


def checked_inherited(
    inherited: tuple[ArrayLike, ...] | None, n_vertices: int, n_edges: int
) -> Inherited | None:
    """Validate the shapes and values of the arrays of an `Inherited`."""
    if inherited is None:
        return None
    if [np.shape(field) for field in inherited] != [(n_vertices,)] * 2 + [(n_edges,)] * 2:
        raise InputError("inherited needs two arrays by vertex and two by edge; use dlnr.restrict.")
    distance, drains, branch_order, strahler_order = inherited
    return Inherited(
        root_distance=frozen(finite_array("root_distance", distance)),
        drains=frozen(np.array(drains, np.bool_)),
        branch_order=frozen(index_array("branch_order", branch_order)),
        strahler_order=frozen(index_array("strahler_order", strahler_order)),
    )


def checked_table(name: str, table: Any, n_rows: int, rows: str) -> pd.DataFrame | None:
    """Return a copy of a table with `n_rows` rows, or None if it has no columns."""
    if table is None:
        return None
    try:
        frame = pd.DataFrame(table).reset_index(drop=True).copy()
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a DataFrame or a dict of columns: {error}.") from None
    if frame.shape[1] == 0:
        return None
    if len(frame) != n_rows:
        raise InputError(f"There are {n_rows} {rows}, but {name} has {len(frame)} rows.")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{name} has two columns called {twice!r}; rename one.")
    return frame


def shape_of(values: Any) -> tuple[int, ...]:
    """Like `numpy.shape`, but without an error for rows of unequal lengths."""
    return values.shape if hasattr(values, "shape") else np.array(values, dtype=object).shape


def with_columns(table: pd.DataFrame, columns: dict[Any, Any], rows: str) -> pd.DataFrame:
    """Add columns to a table or replace them, matching the rows by position."""
    for name, values in columns.items():
        if (shape := shape_of(values)) != (len(table),):
            raise InputError(
                f"The column {name!r} needs one value for each of the {len(table):,} {rows}, "
                f"but has shape {shape}."
            )
        table[name] = pd.Series(values).reset_index(drop=True)
    return table
