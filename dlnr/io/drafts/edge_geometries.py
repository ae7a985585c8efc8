"""The polylines of edges between known vertices, from a column of geometries or of WKT."""

from typing import Any

import numpy as np

from dlnr.arrays import Floats, Ints
from dlnr.geometry.network import Bends
from dlnr.io.drafts.lines import measure
from dlnr.io.drafts.space import CoordinateSpace
from dlnr.io.tables.access import LARGEST, import_optional
from dlnr.io.tables.table import SourceTable

_LINE = 1  # shapely's number for a LineString.


def shape_header(table: SourceTable) -> Any:
    """The column that holds lines, if there is one."""
    if (header := table.find("geometry")) is None:
        return None
    filled = table.frame[header][~table.blank(header)]
    return header if len(filled) and "LINESTRING" in str(filled.iloc[0]).upper() else None


def edge_polylines(
    table: SourceTable, header: Any, space: CoordinateSpace, vertices: Floats, edges: Ints
) -> tuple[Floats, Bends]:
    """The polyline length of each edge, and its bends. An edge without one is straight."""
    shapely, filled = import_optional("shapely"), ~table.blank(header)
    shapes: Any = np.where(filled, table.frame[header].to_numpy(object), None)
    text = np.array([isinstance(shape, str) for shape in shapes])
    with np.errstate(invalid="ignore"):
        shapes[text] = shapely.from_wkt(shapes[text], on_invalid="ignore")
    shapes[~shapely.is_geometry(shapes)] = None
    shapes = np.where(shapely.get_type_id(shapes) == _LINE, shapes, shapely.line_merge(shapes))
    is_line = (shapely.get_type_id(shapes) == _LINE) & ~shapely.is_empty(shapes)
    table.refuse(filled & ~is_line, header, "which is not one line. Correct it, or leave it blank.")
    given, edge = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    given = given[:, : vertices.shape[1]]
    problem = "which lacks a coordinate that the vertices have. Correct it, or remove the column."
    wrong = np.bincount(edge, ~(np.abs(given) < LARGEST).all(axis=1), len(table)) > 0
    table.refuse(wrong, header, problem)
    corners = space.convert(given) if len(given) else given

    # An undirected graph may hold a shape in either direction.
    first, last = (np.flatnonzero(np.diff(edge, **{end: -1})) for end in ("prepend", "append"))
    ends = vertices[edges[filled]]
    drawn = np.stack([corners[first], corners[last]], axis=1)
    misses = [np.linalg.norm(ends - way, axis=2).sum(axis=1) for way in (drawn, drawn[:, ::-1])]
    backward = np.zeros(len(edges), bool)
    backward[filled] = misses[1] < misses[0]
    inside = np.delete(np.arange(len(edge)), np.r_[first, last])
    inside = inside[np.lexsort((np.where(backward[edge[inside]], -inside, inside), edge[inside]))]

    owner = np.r_[np.arange(len(edges)), edge[inside], np.arange(len(edges))]
    order = np.argsort(owner, kind="stable")
    polyline = np.vstack([vertices[edges[:, 0]], corners[inside], vertices[edges[:, 1]]])[order]
    step = np.diff(owner[order]) == 0
    steps = np.linalg.norm(np.diff(polyline, axis=0), axis=1)
    lengths, bends = measure(owner[order][1:][step], steps[step], polyline[1:][step])
    astray = np.zeros(len(edges), bool)
    astray[filled] = np.minimum(*misses) > 0.5 * lengths[filled]
    problem = "which does not run between its vertices. Give both in one coordinate system."
    table.refuse(astray, header, problem)
    return lengths, bends


def stretched(bends: Bends, drawn: Floats, lengths: Floats) -> Bends:
    """Rescale the bends' offsets from the `drawn` lengths of the edges to the stated ones."""
    share = bends.offset / np.where(drawn > 0, drawn, 1)[bends.edge]
    return bends._replace(offset=share * lengths[bends.edge])
