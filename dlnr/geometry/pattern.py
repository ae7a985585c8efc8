"""Places on a network, and point patterns."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from dlnr.arrays import Floats, Ints, frozen
from dlnr.checks import check_type, finite_array, index_array
from dlnr.errors import InputError
from dlnr.geometry.network import Network
from dlnr.geometry.polylines import locate
from dlnr.geometry.validation import checked_table, with_columns
from dlnr.phrases import count


@dataclass(frozen=True, eq=False, repr=False)
class Places:
    """Locations on a network: the argument of an intensity function or a covariate.

    Parameters
    ----------
    network : Network
        The network that they lie on.
    edge : array (n,)
        The edge of each location, counted from 0.
    offset : array (n,)
        Distance from the start of the edge.

    See Also
    --------
    PointPattern : Observed points, which are validated and may have marks.

    Examples
    --------
    >>> net = Network([[0, 0], [3, 0], [3, 4]], [[0, 1], [1, 2]])
    >>> places = Places(net, np.array([1]), np.array([1.0]))
    >>> places.coordinates, places.root_distance
    (array([[3., 1.]]), array([4.]))
    """

    network: Network
    edge: Ints
    offset: Floats

    def __len__(self) -> int:
        return len(self.edge)

    def __repr__(self) -> str:
        return f"<{len(self):,} places on {self.network!r}>"

    @property
    def coordinates(self) -> Floats:
        """Positions in space, shape (n, d)."""
        return locate(self.network, self.edge, self.offset)

    @property
    def vertex(self) -> Ints:
        """The vertex at each place, or -1 inside an edge."""
        topology = self.network.topology
        at_end = self.offset == self.network.lengths[self.edge]
        return np.where(
            at_end,
            topology.head[self.edge],
            np.where(self.offset == 0, topology.tail[self.edge], -1),
        )

    @property
    def root_distance(self) -> Floats:
        """The shortest directed distance from the root, or to it, as in a river.

        Where there are loops, a path against the directions may be much shorter.
        """
        topology, known = self.network.topology, self.network.root_distance
        tail, head = topology.tail[self.edge], topology.head[self.edge]
        left = self.network.lengths[self.edge] - self.offset
        drains = self.network.drains[tail]
        distance = np.where(drains, known[head] + left, known[tail] + self.offset)
        vertex = self.vertex
        return np.where(vertex >= 0, known[vertex], distance)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class PointPattern(Places):
    """Points on a network, in the order given.

    A point on a vertex has one representation, whichever edge it was given on: the end of the
    vertex's first ingoing edge, or, if there is none, the start of its first outgoing edge. It
    follows everything upstream of the vertex, and precedes everything downstream.

    Parameters
    ----------
    network : Network
        The network that the points lie on.
    edge : array (n,)
        The edge of each point, counted from 0.
    offset : array (n,)
        Distance from the start of the edge, in the network's unit.
    marks : DataFrame or dict, optional
        One row per point.

    See Also
    --------
    read_pattern : Read a pattern from files.
    restrict : Keep a part of the network, where ``x[...]`` only selects points.

    Examples
    --------
    >>> net = Network(None, [[0, 1], [1, 2]], lengths=[2, 3])
    >>> x = PointPattern(net, [1, 1], [2.5, 0], marks={"type": ["thin", "stubby"]})
    >>> x.edge, x.offset
    (array([1, 0]), array([2.5, 2. ]))
    >>> len(x[x.marks["type"] == "thin"])
    1
    """

    _table: pd.DataFrame | None
    _rows: Ints | None  # Which rows of the table are the marks; None for all.

    def __init__(
        self, network: Network, edge: ArrayLike, offset: ArrayLike, marks: Any = None
    ) -> None:
        places = checked_places(network, edge, offset)
        vars(self).update(
            network=network,
            edge=frozen(places.edge),
            offset=frozen(places.offset),
            _table=checked_table("marks", marks, len(places), "points"),
            _rows=None,
        )

    @property
    def marks(self) -> pd.DataFrame:
        """A copy of the marks, one row per point; without columns if there are none.

        Changing the copy does not change the pattern. Use `with_mark` or `with_marks` for that.
        """
        if self._table is None:
            return pd.DataFrame(index=range(len(self)))
        if self._rows is None:
            return self._table.copy()
        return self._table.take(self._rows).reset_index(drop=True)

    @cached_property
    def mark_names(self) -> tuple[Any, ...]:
        """The names of the marks' columns."""
        return () if self._table is None else tuple(self._table.columns)

    def mark(self, name: str) -> pd.Series:
        """Get one mark, which must have a value for every point.

        Parameters
        ----------
        name : str
            The mark's name.

        Returns
        -------
        Series
            A copy of its values, one for each point.

        See Also
        --------
        marks : All marks, which may have missing values.

        Examples
        --------
        >>> x = PointPattern(Network(None, [[0, 1]], [5]), 0, [1, 2], {"size": [3, 4]})
        >>> x.mark("size").tolist()
        [3, 4]
        """
        if not isinstance(name, Hashable):
            raise InputError("Give a mark by its name. To add one, use x.with_mark(name, values).")
        if name not in self.mark_names:
            have = ", ".join(map(repr, self.mark_names)) or "none"
            raise InputError(f"The pattern has no mark {name!r}. Its marks: {have}.")
        column = self.marks[name]
        if (missing := column.isna()).any():
            raise InputError(
                f"The mark {name!r} is missing for {missing.sum()} of {len(self)} points, first "
                f"for point {missing.argmax()}. Fill it in, or select the points that have it."
            )
        return column

    def with_marks(self, marks: Any) -> PointPattern:
        """Replace all marks.

        Parameters
        ----------
        marks : DataFrame, dict or None
            One row per point, matched by position. None removes the marks.

        Returns
        -------
        PointPattern
            A new pattern of the same points.

        See Also
        --------
        with_mark : Add or replace one mark.

        Examples
        --------
        >>> x = PointPattern(Network(None, [[0, 1]], [5]), 0, [1, 2], {"size": [3, 4]})
        >>> table = x.marks  # A copy.
        >>> table["size"] *= 10
        >>> x.with_marks(table).mark("size").tolist(), x.mark("size").tolist()
        ([30, 40], [3, 4])
        """
        return self._derive(_table=checked_table("marks", marks, len(self), "points"), _rows=None)

    def with_mark(self, name: str, values: ArrayLike) -> PointPattern:
        """Add one mark, or replace the mark of that name.

        Parameters
        ----------
        name : str
            The mark's name.
        values : array (n,)
            One value for each point, matched by position.

        Returns
        -------
        PointPattern
            A new pattern of the same points, which keeps the other marks.

        See Also
        --------
        with_marks : Replace all marks.

        Examples
        --------
        >>> x = PointPattern(Network(None, [[0, 1]], [5]), 0, [1, 2])
        >>> x.with_mark("size", [3, 4]).mark("size").tolist()
        [3, 4]
        """
        return self.with_marks(with_columns(self.marks, {name: values}, "points"))

    def with_edge_data(self, table: Any = None, /, **columns: ArrayLike) -> PointPattern:
        """Add edge attributes to the pattern's network.

        Parameters
        ----------
        table : DataFrame or dict, optional
            Columns with one row per edge, matched by position.
        **columns : array (E,)
            Further columns, by name.

        Returns
        -------
        PointPattern
            A new pattern of the same points.

        See Also
        --------
        Network.with_edge_data : The same for a network alone.

        Examples
        --------
        >>> x = PointPattern(Network(None, [[0, 1]], [5]), 0, [1, 2])
        >>> x.with_edge_data(width=[0.5]).network.edge_data
           width
        0    0.5
        """
        return self._derive(network=self.network.with_edge_data(table, **columns))

    def with_marks_of(self, other: PointPattern, points: Ints | None = None) -> PointPattern:
        """The same points with the marks of `other`, or of its chosen `points`, one for each."""
        if (len(other) if points is None else len(points)) != len(self):
            raise InputError(f"There are {len(self)} points, which need as many rows of marks.")
        if points is None:
            points = other._rows
        elif other._rows is not None:
            points = other._rows[points]
        return self._derive(_table=other._table, _rows=points)

    def to_frame(self) -> pd.DataFrame:
        """List the points in a table.

        Returns
        -------
        DataFrame
            A row for each point, with its edge, offset, coordinates if there are any, and marks. A
            mark that shares its name with one of the other columns gets the prefix ``mark_``.

        See Also
        --------
        to_geodataframe : The points as a GIS layer.

        Examples
        --------
        >>> PointPattern(Network([[0, 0], [3, 4]], [[0, 1]]), [0], [2.5]).to_frame()
           edge  offset    x    y
        0     0     2.5  1.5  2.0
        """
        frame = pd.DataFrame({"edge": self.edge, "offset": self.offset})
        if self.network.vertices is not None:
            for name, column in zip(axis_names(self.network), self.coordinates.T, strict=True):
                frame[name] = column
        for name, values in self.marks.items():
            while name in frame:
                name = f"mark_{name}"
            frame[name] = values
        return frame

    def __getitem__(self, which: Any) -> PointPattern:
        points = np.atleast_1d(np.arange(len(self))[which])
        chosen = self._derive(edge=frozen(self.edge[points]), offset=frozen(self.offset[points]))
        return chosen.with_marks_of(self, points)

    def _derive(self, **changes: Any) -> PointPattern:
        other = object.__new__(PointPattern)
        kept = {name: vars(self)[name] for name in ("network", "edge", "offset", "_table", "_rows")}
        vars(other).update(kept | changes)
        return other

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PointPattern):
            return NotImplemented
        return (
            self.network == other.network
            and np.array_equal(self.edge, other.edge)
            and np.array_equal(self.offset, other.offset)
            and self.marks.equals(other.marks)
        )

    def __hash__(self) -> int:
        return hash((self.network, len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        return PointPattern, (self.network, self.edge, self.offset, self.marks)

    def __repr__(self) -> str:
        marks = f" marked by {', '.join(map(str, self.mark_names))}" if self.mark_names else ""
        points = count(len(self), "point")
        return f"<PointPattern: {points}{marks} on {self.network!r}>"


def axis_names(network: Network) -> list[str]:
    """The names of the coordinates: x, y, z, or x1, x2, ... beyond three dimensions."""
    size = 0 if network.vertices is None else network.vertices.shape[1]
    return list("xyz"[:size]) if size <= 3 else [f"x{k + 1}" for k in range(size)]


def checked_places(network: Network, edge: ArrayLike, offset: ArrayLike) -> Places:
    """Validate places, and give those on vertices their canonical edge and offset."""
    check_type("network", network, Network)
    edges, offsets = index_array("edge", edge), finite_array("offset", offset)
    if edges.ndim == 0 or offsets.ndim == 0:
        edges, offsets = (np.array(a, ndmin=1) for a in np.broadcast_arrays(edges, offsets))
    if edges.ndim != 1 or edges.shape != offsets.shape:
        raise InputError(
            f"edge and offset must be lists of one length, not {edges.shape} and {offsets.shape}."
        )
    if len(edges) and edges.max() >= network.n_edges:
        raise InputError(
            f"Point {edges.argmax()} is on edge {edges.max()}, but the network has only "
            f"{network.n_edges} edges. Indices count from 0."
        )
    lengths = network.lengths[edges]
    ends = np.flatnonzero((offsets <= 0) | (offsets >= lengths))
    if len(ends):
        inside = np.clip(offsets[ends], 0, lengths[ends])
        if (off := np.abs(offsets[ends] - inside) > 1e-12 * lengths[ends]).any():
            k = ends[off.argmax()]
            raise InputError(
                f"Point {k} lies off its edge: its offset is {offsets[k]:.15g}, but edge "
                f"{edges[k]} has length {lengths[k]:.15g}. An offset is a distance from the "
                "edge's start, from 0 to that length."
            )
        vertex = Places(network, edges[ends], inside).vertex
        edges[ends], offsets[ends] = vertex_places(network, vertex)
    return Places(network, edges, offsets)


def vertex_places(network: Network, vertex: Ints) -> tuple[Ints, Floats]:
    """The edge and offset that represent each of these vertices, all of which touch an edge."""
    edge = network.topology.representative_edge[vertex]
    return edge, np.where(network.topology.in_degree[vertex] > 0, network.lengths[edge], 0.0)
