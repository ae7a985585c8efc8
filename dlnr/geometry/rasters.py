"""A raster's values along a network, as a step function that jumps at the cells' borders."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from dlnr.arrays import Floats, Ints, ranges
from dlnr.checks import check_type
from dlnr.errors import InputError
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import Places
from dlnr.geometry.pieces import Pieces, subdivide
from dlnr.geometry.polylines import segments
from dlnr.geometry.sort_keys import sort_key
from dlnr.phrases import position

_MOST_CROSSINGS = 5_000_000
_SLIVER = 1e-6  # Of a cell. A shorter visit to one is rounding, as where an edge meets a corner.


class Steps(NamedTuple):
    """The pieces of a network that each lie in one cell, and that cell's number; -1 outside."""

    edge: Ints
    start: Floats
    end: Floats
    cell: Ints


@dataclass(frozen=True, eq=False)
class Grid:
    """Where a raster's cells lie. They are numbered row after row."""

    shape: tuple[int, int]
    corner: Floats  # The outer corner of cell 0.
    axes: Floats  # Its rows are the steps to the next column and to the next row.
    project: Callable[..., Any] | None = None  # From the network's x and y to the raster's.

    def position(self, coordinates: Floats) -> Floats:
        """The column and row at coordinates of the network, with their fractions."""
        plane = coordinates[:, :2]
        if self.project is not None:
            plane = np.column_stack(self.project(*plane.T))
        with np.errstate(invalid="ignore"):
            found = (plane - self.corner) @ np.linalg.inv(self.axes)
        return np.where(np.isfinite(found), found, -1.0)

    def steps(self, network: Network) -> Steps:
        """Split a network's edges wherever they cross a border."""
        edge, low, high, start, end = segments(network)
        size, span = np.array(self.shape[::-1]), end - start
        first, last = self.position(start), self.position(end)
        crossings = np.abs(last.clip(0, size) - first.clip(0, size)).sum(axis=1)
        if crossings.sum() > _MOST_CROSSINGS:
            raise InputError(
                f"The network crosses about {crossings.sum():,.0f} of the raster's cells, and the "
                f"limit is {_MOST_CROSSINGS:,}. Make the cells larger, or restrict the network."
            )
        # In another coordinate system a segment is curved, but hardly so within one cell.
        parts = np.ones(len(edge)) if self.project is None else crossings + 1
        owner, k, _, width = subdivide(np.ones(len(edge)), parts)

        def at(segment: Ints, share: Floats) -> Floats:
            return self.position(start[segment] + share[:, None] * span[segment])

        near, far = at(owner, k * width), at(owner, (k + 1) * width)
        cuts = [sort_key(np.arange(len(edge)), np.zeros(len(edge)))]
        for axis, (a, b) in enumerate(zip(near.T, far.T, strict=True)):
            least = np.ceil(np.minimum(a, b)).clip(0, size[axis] + 1).astype(np.int64)
            beyond = np.floor(np.maximum(a, b) + 1).clip(0, size[axis] + 1).astype(np.int64)
            is_across = np.abs(last - first)[owner, axis] > _SLIVER
            part, border = ranges(least, (beyond - least) * (is_across & (a != b)))
            left, slope = (k * width)[part], ((b - a) / width)[part]
            share = left
            for _ in range(1 if self.project is None else 4):
                share = share + (border - at(owner[part], share)[:, axis]) / slope
                share = share.clip(left, left + width[part])
            cuts.append(sort_key(owner[part], share))
        keys = np.unique(np.concatenate(cuts))
        segment, share = keys.real.astype(np.int64), keys.imag
        is_first = np.diff(segment, prepend=-1) > 0
        least_share = _SLIVER / np.maximum(np.abs(last - first).max(axis=1), _SLIVER)[segment]
        kept = is_first | (np.minimum(np.diff(share, prepend=0), 1 - share) > least_share)
        segment, share, is_first = segment[kept], share[kept], is_first[kept]
        until = np.where(np.roll(is_first, -1), 1.0, np.roll(share, -1))
        cell = self._cell(at(segment, (share + until) / 2))
        begins, ends = (low[segment] * (1 - t) + high[segment] * t for t in (share, until))
        kept = ends > begins
        return Steps(edge[segment][kept], begins[kept], ends[kept], cell[kept])

    def _cell(self, position: Floats) -> Ints:
        """An edge along a border lies in the later row or column, if the raster has one."""
        size, slack = np.array(self.shape[::-1]), _SLIVER / 4
        is_inside = ((position > -slack) & (position < size + slack)).all(axis=1)
        column, row = np.floor(position + slack).clip(0, size - 1).astype(np.int64).T
        return np.where(is_inside, row * size[0] + column, -1)


@dataclass(frozen=True, eq=False, repr=False)
class RasterCovariate:
    """The function of places that `raster_covariate` returns.

    It holds only the `cells` that its network crosses, in order, and their `values`. It goes by
    coordinates, so it also serves on any part of that network, with edges joined or not.
    """

    name: str
    network: Network
    grid: Grid
    cells: Ints
    values: np.ndarray  # Numbers, or the truth values of `has_data`.
    _tables: WeakKeyDictionary = field(default_factory=WeakKeyDictionary, init=False)

    def __call__(self, places: Places) -> Floats:
        """The values at places. One on a border belongs to the cell before it on its edge."""
        check_type("places", places, Places)
        _, ends, values = self._table(places.network)
        offset = np.minimum(places.offset, places.network.lengths[places.edge])
        found = values[np.searchsorted(ends, sort_key(places.edge, offset))]
        if (missing := ~np.isfinite(found)).any():
            k = missing.argmax()
            raise InputError(
                f"The raster {self.name!r} has no finite value at "
                f"{position(places.coordinates[k, :2])}, on edge {places.edge[k]}. Fill its gaps, "
                "or keep the part with data by restrict(x, covariate.has_data). For another "
                "network than its own, call raster_covariate again."
            )
        return found

    def knots_on(self, network: Network) -> Places:
        """The ordered places between which the function is constant on a network."""
        steps = self._table(network)[0]
        return Places(network, steps.edge, steps.start)

    @property
    def gaps(self) -> Pieces:
        """The pieces of the network that have no value."""
        steps, _, values = self._table(self.network)
        bare = ~np.isfinite(values)
        return Pieces(self.network, steps.edge[bare], steps.start[bare], steps.end[bare])

    @property
    def has_data(self) -> RasterCovariate:
        """A function of places that says whether the raster has a value there."""
        return replace(self, values=np.isfinite(self.values))

    def _table(self, network: Network) -> tuple[Steps, np.ndarray, Floats]:
        """The steps on a network, the sort keys of their ends, and their values."""
        if (table := self._tables.get(network)) is None:
            if network.crs != self.network.crs:
                raise InputError(
                    f"The raster {self.name!r} was read for a network in {self.network.crs}, but "
                    f"this one is in {network.crs}. Call raster_covariate for this one."
                )
            steps = self.grid.steps(network)
            k = np.searchsorted(self.cells, steps.cell).clip(max=len(self.cells) - 1)
            unknown = False if self.values.dtype == np.bool_ else np.nan
            values = np.where(self.cells[k] == steps.cell, self.values[k], unknown)
            table = self._tables[network] = steps, sort_key(steps.edge, steps.end), values
        return table

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any
    ) -> RasterCovariate:
        is_plain = method == "__call__" and not options and ufunc.nout == 1
        if not (is_plain and all(one is self or isinstance(one, Real) for one in inputs)):
            raise InputError(
                f"np.{ufunc.__name__} takes one raster covariate, and otherwise numbers. For "
                "anything else, write a function of places."
            )
        with np.errstate(all="ignore"):
            values = ufunc(*(self.values if one is self else one for one in inputs))
        name = f"{ufunc.__name__}({', '.join(self.name if x is self else str(x) for x in inputs)})"
        return replace(self, name=name, values=np.where(np.isnan(self.values), np.nan, values))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.network, self.grid, self.cells, self.values)

    def __repr__(self) -> str:
        return f"<RasterCovariate: {self.name}, in {len(self.cells):,} cells>"
