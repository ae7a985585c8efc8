"""Networks and patterns as tables, GIS layers and networkx graphs."""

import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dlnr.arrays import Floats
from dlnr.errors import InputError
from dlnr.files import PathLike, replacing
from dlnr.geometry.network import Network, common_direction
from dlnr.geometry.pattern import PointPattern
from dlnr.geometry.polylines import segments
from dlnr.geometry.root_columns import ROOT_COLUMNS, root_columns
from dlnr.io.context.headers import without_unit
from dlnr.io.tables.access import import_optional
from dlnr.io.tables.table_files import sibling
from dlnr.io.tables.writing import SEPARATORS, write_text, write_workbook

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from networkx import MultiDiGraph


def to_geodataframe(obj: Network | PointPattern) -> "GeoDataFrame":
    """Convert a network to GIS lines, or a pattern to GIS points.

    Parameters
    ----------
    obj : Network or PointPattern
        It needs coordinates in 2-D or 3-D.

    Returns
    -------
    GeoDataFrame
        Lines have the columns edge, from, to and length, and the edge data. Where the lines alone
        would not give the same root, distances and orders, columns named ``dlnr_*`` hold those.
        Points have the columns edge and offset, and the marks.

    See Also
    --------
    write_pattern : Write both layers to a GeoPackage.
    read_pattern : Read the layers back.

    Examples
    --------
    >>> to_geodataframe(Network([[0, 0], [3, 4]], [[0, 1]], unit="m"))
       edge  from  to  length (m)               geometry
    0     0     0   1         5.0  LINESTRING (0 0, 3 4)
    """
    geopandas, shapely = import_optional("geopandas"), import_optional("shapely")
    network = _network_of(obj)
    if network.vertices is None:
        raise InputError("This network has no coordinates, so it can only go out as tables.")
    if isinstance(obj, PointPattern):
        table, shapes = _point_table(obj, {}), shapely.points(obj.coordinates)
    else:
        parts = segments(network)
        firsts = np.searchsorted(parts.edge, np.arange(network.n_edges))
        corners = np.insert(parts.end, firsts, parts.start[firsts], axis=0)
        line = np.insert(parts.edge, firsts, parts.edge[firsts])
        table, shapes = _edge_table(network), shapely.linestrings(corners, indices=line)
    return geopandas.GeoDataFrame(table, geometry=shapes, crs=network.crs)


def to_networkx(obj: Network | PointPattern) -> "MultiDiGraph":
    """Convert a network or a pattern to a networkx graph.

    Parameters
    ----------
    obj : Network or PointPattern
        It may have coordinates in 2-D or 3-D, or none.

    Returns
    -------
    networkx.MultiDiGraph
        Nodes have `pos`. Edges have `edge` (their number), `length`, their attributes, `bends` if
        they are curved, and ``dlnr_*`` as in `to_geodataframe`. The graph has `unit`, `crs` and,
        for a pattern, the DataFrame `points`.

    See Also
    --------
    read_pattern : Read the graph back.

    Examples
    --------
    >>> graph = to_networkx(Network([[0, 0], [3, 4]], [[0, 1]]))
    >>> graph.nodes[1], graph.edges[0, 1, 0]
    ({'pos': (3.0, 4.0)}, {'edge': 0, 'length': 5.0})
    """
    network = _network_of(obj)
    graph = import_optional("networkx").MultiDiGraph(unit=network.unit, crs=network.crs)
    graph.add_nodes_from(range(network.n_vertices))
    if network.vertices is not None:
        for vertex, position in enumerate(network.vertices.tolist()):
            graph.nodes[vertex]["pos"] = tuple(position)
    table = _edge_table(network).rename(columns={_with_unit("length", network): "length"})
    rows = table.to_dict("records")
    if (bends := network.bends) is not None:
        for edge, offset, position in zip(*(column.tolist() for column in bends), strict=True):
            rows[edge].setdefault("bends", []).append((offset, *position))
    graph.add_edges_from((row.pop("from"), row.pop("to"), row) for row in rows)
    if isinstance(obj, PointPattern):
        graph.graph["points"] = _point_table(obj, {})
    return graph


def write_pattern(x: Network | PointPattern, path: PathLike) -> list[Path]:
    """Write a pattern or a network for other programs, so that `read_pattern(path)` reads it back.

    Parameters
    ----------
    x : PointPattern or Network
        It may have coordinates in 2-D or 3-D, or none.
    path : path
        ``net.csv`` or ``net.tsv`` gets the edges, and ``net.vertices.csv``, ``net.bends.csv`` and
        ``net.points.csv`` are written beside it as needed. An ``.xlsx`` workbook has these four
        as sheets, and a ``.gpkg`` GeoPackage has the layers edges and points.

    Returns
    -------
    list of Path
        The files written, `path` first. None is replaced until all are complete.

    See Also
    --------
    read_pattern : Read the files back, with the same root, distances and branch orders.
    save : Keep the types of columns too.
    dlnr.r.write_rds : Write a file for spatstat.

    Examples
    --------
    >>> import tempfile
    >>> x = PointPattern(Network([[0, 0], [3, 4]], [[0, 1]]), [0], [2.5])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [file.name for file in write_pattern(x, Path(folder, "net.csv"))]
    ['net.csv', 'net.vertices.csv', 'net.points.csv']
    """
    target = Path(path)
    if target.suffix.lower() in SEPARATORS:
        return _write_siblings(_tables(x), target)
    if target.suffix.lower() == ".xlsx":
        write_workbook(_tables(x), target)
    elif target.suffix.lower() == ".gpkg":
        _write_geopackage(x, target)
    else:
        raise InputError(
            f"Cannot write {target}. End the name in .csv, .tsv, .xlsx or .gpkg. "
            "In Python, dlnr.save writes .dlnr, and dlnr.r.write_rds writes .rds."
        )
    return [target]


def _write_siblings(tables: dict[str, pd.DataFrame], target: Path) -> list[Path]:
    files = {target: tables["edges"]}
    for part in ("vertices", "bends", "points"):
        if part in tables:
            files[sibling(target, part)] = tables[part]
        elif sibling(target, part).exists():  # An earlier export's, which would be read with this.
            files[sibling(target, part)] = pd.DataFrame(columns=["edge", "offset"])
    with ExitStack() as stack:
        for file, table in files.items():
            write_text(table, stack.enter_context(replacing(file)))
    return list(files)


def _write_geopackage(x: Network | PointPattern, target: Path) -> None:
    layers = {"edges": to_geodataframe(_network_of(x))}
    if isinstance(x, PointPattern):
        layers["points"] = to_geodataframe(x)
    with replacing(target) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")  # A neuron has none.
        for name, layer in layers.items():
            kind = "Point" if layer.empty else None
            try:
                layer.rename(columns=str).to_file(temporary, "GPKG", layer=name, geometry_type=kind)
            except RuntimeError as error:  # What GDAL's errors derive from.
                raise InputError(f"Cannot write {target}: {error}") from error


def _network_of(obj: Network | PointPattern) -> Network:
    if not isinstance(obj, Network | PointPattern):
        raise InputError(f"Only a Network or a PointPattern goes out, not a {type(obj).__name__}.")
    network = obj if isinstance(obj, Network) else obj.network
    if network.vertices is not None and network.vertices.shape[1] not in (2, 3):
        raise InputError("Only networks in 2-D and 3-D are exported. dlnr.save takes any.")
    return network


def _tables(x: Network | PointPattern) -> dict[str, pd.DataFrame]:
    network = _network_of(x)
    tables = {"edges": _edge_table(network)}
    if network.vertices is not None:
        system = {"crs": network.crs} if network.crs else {}
        ids = {"vertex": np.arange(network.n_vertices)}
        tables["vertices"] = pd.DataFrame(ids | _axes(network.vertices) | system)
    if (bends := network.bends) is not None:
        place = {"edge": bends.edge, "offset": bends.offset}
        tables["bends"] = pd.DataFrame(place | _axes(bends.coordinates))
    if isinstance(x, PointPattern):
        axes = {} if network.vertices is None else _axes(x.coordinates)
        tables["points"] = _point_table(x, axes)
    return tables


def _axes(coordinates: Floats) -> dict[str, Any]:
    return dict(zip("xyz", coordinates.T, strict=False))


def _with_unit(name: str, network: Network) -> str:
    return f"{name} ({network.unit})" if network.unit else name


def _edge_table(network: Network) -> pd.DataFrame:
    tail, head = network.edges.T
    own = {"edge": np.arange(network.n_edges), "from": tail, "to": head}
    own[_with_unit("length", network)] = network.lengths
    table = _with_user_columns(own, network.edge_data, "data_")
    by_shape = common_direction(network.topology.drains[tail])
    is_evident = network.inherited is None and by_shape and by_shape == network.direction
    return table if is_evident else table.assign(**root_columns(network))


def _point_table(x: PointPattern, axes: dict[str, Any]) -> pd.DataFrame:
    return _with_user_columns({"edge": x.edge, "offset": x.offset} | axes, x.marks, "mark_")


def _with_user_columns(own: dict[str, Any], theirs: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """Append the user's columns to dlnr's, with a prefix on any whose name is reserved."""
    reserved = {*map(without_unit, own), *ROOT_COLUMNS, "geometry", "geom", "fid", "bends"}
    columns = dict(own)
    for name, column in theirs.items():
        while name in columns or without_unit(name).lower() in reserved:
            name = f"{prefix}{name}"
        columns[name] = column
    return pd.DataFrame(columns)
