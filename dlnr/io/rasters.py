"""Covariates from rasters: GeoTIFF files, spatstat's images, and arrays."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.checks import check_type, finite_array
from dlnr.errors import DlnrWarning, InputError
from dlnr.geometry.network import Network
from dlnr.geometry.rasters import Grid, RasterCovariate
from dlnr.io.tables.access import import_optional, is_from, parsing
from dlnr.io.tables.r_objects import R_SUFFIXES, RFile
from dlnr.phrases import amount, count, listing, position

_WINDOW = 1024  # The side of the squares of cells that are read at once.
_MOST_BLOCK = 200_000_000  # Cells in a block of a file, which has to be unpacked whole.
_R_MISSING = -(2**31)  # R's NA among integers and truth values.


class _Raster(NamedTuple):
    name: str
    grid: Grid
    read: Callable[[Ints, Ints], np.ndarray]  # The values at rows and columns, masked or NaN.


def raster_covariate(network: Network, source: Any, extent: Any = None) -> RasterCovariate:
    """Take a covariate from a raster, such as a map of traffic or of forest cover.

    The covariate is constant within each cell, and changes exactly where an edge crosses a border.
    Heights play no part. A warning names the places that have no data, and using the covariate at
    one of them is an error. A fit with this covariate cannot be saved.

    Parameters
    ----------
    network : Network
        A network with coordinates. It is projected to a GeoTIFF's coordinate system, where that
        differs. Any other raster must be in the network's own coordinates.
    source : path, R's ``im``, or array (rows, columns)
        A GeoTIFF with one band, of which only the parts under the network are read; an ``im`` from
        rpy2, or as the only one in an ``.rds`` or ``.rda`` file; or an array with row 0 on top, in
        which NaN or a mask means no data. A GeoTIFF needs the extra ``geo``.
    extent : (left, right, bottom, top), optional
        The outer borders of an array, or of a TIFF that does not say where it lies.

    Returns
    -------
    function of Places
        It serves on the network, its joined form and its parts. NumPy's functions, such as
        ``np.log``, give a new one. ``restrict(x, covariate.has_data)`` keeps the part with data.

    See Also
    --------
    LogLinear, intensity_profile, restrict

    Examples
    --------
    >>> import dlnr
    >>> road = dlnr.Network([[0, 5], [30, 5]], [[0, 1]])
    >>> traffic = raster_covariate(road, [[1, 2, 3], [4, 5, 6]], extent=(0, 30, 0, 20))
    >>> traffic(dlnr.PointPattern(road, 0, [9.9, 10.1, 25]))
    array([4., 5., 6.])
    """
    check_type("network", network, Network)
    if network.vertices is None or network.vertices.shape[1] < 2:
        raise InputError("A raster needs a network with x and y coordinates, and this has none.")
    name, grid, read = _opened(source, extent, network)
    cells = np.unique(grid.steps(network).cell)
    if not len(cells := cells[cells >= 0]):
        corners = grid.corner + np.array([[0, 0], grid.shape[::-1]]) @ grid.axes
        raise InputError(
            f"The network lies outside the raster {name!r}, which runs from "
            f"{position(corners[0])} to {position(corners[1])}. The network starts at "
            f"{position(network.vertices[0, :2])}, in {network.crs or 'no known system'}. Check "
            "the coordinate systems, the units and the order of x and y."
        )
    values = np.ma.filled(read(*np.divmod(cells, grid.shape[1])).astype(np.float64), np.nan)
    if not np.isfinite(values).any():
        raise InputError(f"The raster {name!r} has no data in any cell that the network crosses.")
    covariate = RasterCovariate(name, network, grid, cells, values)
    if len((gaps := covariate.gaps).edge):
        edges, missing = np.unique(gaps.edge), gaps.lengths.sum()
        warnings.warn(
            f"The raster {name!r} has no data on {amount(missing, network.unit)} of the network's "
            f"{amount(network.total_length, network.unit)}, as at "
            f"{position(gaps.middles.coordinates[0, :2])}. That concerns "
            f"{count(len(edges), 'edge')}: {listing(edges)}. Fill the gaps, or keep the rest "
            "by restrict(x, covariate.has_data).",
            DlnrWarning,
            stacklevel=2,
        )
    return covariate


def _opened(source: Any, extent: Any, network: Network) -> _Raster:
    is_file = isinstance(source, (str, os.PathLike))
    if not (is_file or is_from(source, "rpy2")):
        return _from_array("raster", source, extent)
    if is_file and not Path(source).is_file():
        raise InputError(f"There is no file {source}. Check the name, and the folder you are in.")
    if is_file and Path(source).suffix.lower() not in R_SUFFIXES:
        return _from_tiff(Path(source), extent, network)
    if extent is not None:
        raise InputError("An im says where it lies, so leave out the extent.")
    if is_file:
        file = RFile(Path(source))
        if len(names := file.names_of(["im"])) != 1:
            raise InputError(f"{source} holds {count(len(names), 'im')}. Save one with saveRDS.")
        return _from_im(names[0] or Path(source).stem, file.convert(names[0]).value)
    if "im" not in getattr(source, "rclass", ()):
        raise InputError("This R object is no im. Make one with spatstat's as.im.")
    return _from_im("im", dict(zip(source.do_slot("names"), source, strict=True)))


def _from_im(name: str, fields: Mapping[str, Any]) -> _Raster:
    if (kind := fields["type"][0]) not in ("real", "integer", "logical"):
        raise InputError(
            f"The im holds values of type {kind}, and a covariate needs numbers. For a factor, "
            'make an im of each level in R, as by Z == "forest".'
        )
    values = np.ma.masked_equal(np.asanyarray(fields["v"]).astype(float), _R_MISSING)
    return _from_array(name, values[::-1], [*fields["xrange"], *fields["yrange"]])


def _from_array(name: str, source: Any, extent: Any) -> _Raster:
    try:
        values = np.ma.array(source)
    except ValueError:
        raise InputError("The raster's rows must all have the same length.") from None
    if values.ndim != 2 or not values.size or values.dtype.kind not in "biuf":
        raise InputError(
            "A raster is a file, R's im, or an array of numbers with at least one row and column. "
            f"This {type(source).__name__} has the shape {values.shape} and type {values.dtype}."
        )
    return _Raster(name, _grid(values.shape, extent), lambda row, column: values[row, column])


def _grid(shape: tuple[int, int], extent: Any) -> Grid:
    if extent is None:
        raise InputError("Say where the raster lies, with extent=(left, right, bottom, top).")
    ends = finite_array("extent", extent)
    if ends.shape != (4,) or not (ends[::2] < ends[1::2]).all():
        raise InputError(
            "extent must be (left, right, bottom, top), with left below right and bottom below "
            f"top, not {extent!r}."
        )
    left, right, bottom, top = ends
    axes = np.diag([(right - left) / shape[1], (bottom - top) / shape[0]])
    return Grid(shape, np.array([left, top]), axes)


def _from_tiff(path: Path, extent: Any, network: Network) -> _Raster:
    rasterio = import_optional("rasterio")
    with parsing(path, "a GeoTIFF"), rasterio.open(path, driver="GTiff") as file:
        shape, transform, crs, blocks = file.shape, file.transform, file.crs, file.block_shapes
    if len(blocks) != 1:
        raise InputError(f"{path} has {len(blocks)} bands. Save the one that you need by itself.")
    if blocks[0][0] * blocks[0][1] > _MOST_BLOCK:
        raise InputError(f"{path} is stored in blocks too large to read. Save it in small tiles.")
    if transform.is_identity or transform.is_degenerate:
        return _Raster(path.stem, _grid(shape, extent), partial(_read_cells, path))
    if extent is not None:
        raise InputError(f"{path} says where it lies, so leave out the extent.")
    a, b, c, d, e, f = transform[:6]
    grid = Grid(
        shape, np.array([c, f]), np.array([[a, d], [b, e]]), _projection(network, crs, path)
    )
    return _Raster(path.stem, grid, partial(_read_cells, path))


def _projection(network: Network, crs: Any, path: Path) -> Callable[..., Any] | None:
    """The function from the network's x and y to the raster's; None if they are the same."""
    if not (crs and network.crs):
        if crs or network.crs:
            warnings.warn(
                f"Only {path if crs else 'the network'} names its coordinate system, so the "
                "network and the raster are taken to be in the same one, and in the same unit.",
                DlnrWarning,
                stacklevel=5,
            )
        return None
    pyproj = import_optional("pyproj")
    try:
        source, target = pyproj.CRS(network.crs), pyproj.CRS(crs.to_wkt())
        if source.equals(target, ignore_axis_order=True):
            return None
        return pyproj.Transformer.from_crs(source, target, always_xy=True).transform
    except pyproj.exceptions.ProjError as error:
        raise InputError(f"Cannot project the network to the system of {path}: {error}.") from None


def _read_cells(path: Path, row: Ints, column: Ints) -> Floats:
    """Read the cells from small windows, so that the size of the file does not matter."""
    values, rasterio = np.empty(len(row)), import_optional("rasterio")
    squares = pd.Series(row).groupby([row // _WINDOW, column // _WINDOW]).indices
    with parsing(path, "a GeoTIFF"), rasterio.open(path, driver="GTiff") as file:
        for k in squares.values():
            top, left = row[k].min(), column[k].min()
            window = (top, row[k].max() + 1), (left, column[k].max() + 1)
            found = file.read(1, window=window, masked=True)[row[k] - top, column[k] - left]
            values[k] = found.astype(np.float64).filled(np.nan)
        return values * file.scales[0] + file.offsets[0]
