"""Lines and points from GIS files and GeoDataFrames."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.errors import InputError
from dlnr.io.context.headers import without_unit
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.drafts.edge_geometries import stretched
from dlnr.io.drafts.lines import line_draft, measure
from dlnr.io.drafts.space import check_not_degrees, choose_space, fits_globe
from dlnr.io.formats.edge_lists import edge_attributes
from dlnr.io.formats.format import Format
from dlnr.io.tables.access import import_optional, is_from
from dlnr.io.tables.layers import DATASETS, Layer, open_layers, read_layer
from dlnr.io.tables.table import Coordinates, SourceTable
from dlnr.phrases import amount, count, listing


def _layer(
    path: Path, layers: dict[str, Layer], kind: str, name: str | None, context: ReadContext
) -> tuple[Any, str]:
    """Read the named layer, or else the only one of this kind. Also returns its description."""
    fitting = [n for n in layers if n == name or (not name and kind in layers[n].geometry)]
    if not fitting and not name:
        fitting = list(layers)
    if len(fitting) != 1:
        option = "`point_layer=`" if kind == "Point" else "`layer=`"
        raise InputError(f"{path} has the layers {listing(layers)}. Choose one with {option}.")
    frame = read_layer(path, layer := layers[fitting[0]], context)
    # GeoJSON that names no system is said to be in WGS 84, whatever it holds.
    assumed = layer.dataset.lower().endswith("json") and frame.crs and frame.crs.is_geographic
    if assumed and not fits_globe(frame.get_coordinates().to_numpy()):
        frame = frame.set_crs(None, allow_override=True)
    return frame, f"{path}, layer {fitting[0]!r}" if len(layers) > 1 else str(path)


def _attributes(frame: Any, source: str, context: ReadContext) -> tuple[SourceTable, Any]:
    """A GeoDataFrame's or a GeoSeries's other columns, and its shapes."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("geometry")
    if frame.active_geometry_name is None:
        raise InputError(f"{source} has no active geometry. Choose one with set_geometry.")
    table = SourceTable.of(frame.drop(columns=frame.active_geometry_name), source, context)
    return replace(table, row_word="feature"), frame.geometry.reset_index(drop=True)


def _corners(shapes: Any, table: SourceTable) -> tuple[Floats, Ints]:
    """The coordinates of the shapes, with heights if all have them, and the shape of each."""
    values, owner = import_optional("shapely").get_coordinates(
        shapes, include_z=True, return_index=True
    )
    if (wrong := ~np.isfinite(values[:, :2]).all(axis=1)).any():
        row = shapes.index[owner[wrong.argmax()]]
        raise InputError(f"{table.where(row)} has a coordinate that is not finite. Correct it.")
    flat = ~np.isfinite(values[:, 2])
    if flat.any() and not flat.all():
        table.context.warn(
            "some heights", f"Only some of {table.source} has heights, so none were used."
        )
    return values[:, :2] if flat.any() else values, owner


def point_table(frame: Any, source: str, context: ReadContext) -> SourceTable:
    """Points with their attributes."""
    table, shapes = _attributes(frame, source, context)
    single = shapes.geom_type.isin(["Point", "MultiPoint"]) & (shapes.count_coordinates() == 1)
    if not single.all():
        row = single.argmin()
        kind = "empty" if not shapes.count_coordinates()[row] else f"a {shapes.geom_type[row]}"
        raise InputError(f"{table.where(row)} is {kind}, not one point. Correct or remove it.")
    return replace(table, geometry=Coordinates(_corners(shapes, table)[0], crs=shapes.crs))


def gis_draft(frame: Any, source: str, context: ReadContext) -> Draft:
    """Build a draft from a GeoDataFrame of lines."""
    table, shapes = _attributes(frame, source, context)
    if not (present := shapes.count_coordinates() > 0).any():
        raise InputError(f"{source} has no lines. Check the file, or choose a `layer=`.")
    if not present.all():
        context.warn(
            "no geometry",
            f"Left out {count((~present).sum(), 'feature')} without geometry, first "
            f"{table.where(present.argmin())}.",
        )
    parts = shapes[present].explode(index_parts=False)
    if (wrong := ~parts.geom_type.isin(["LineString", "LinearRing"])).any():
        raise InputError(
            f"{table.where(wrong.idxmax())} is a {parts.geom_type.iloc[wrong.argmax()]}, but a "
            "network is made of lines. Give the lines first and the points second."
        )
    corners, line = _corners(parts, table)
    given = Coordinates(corners, crs=shapes.crs)
    context.notes.append(f"Read {count(len(parts), 'line')} from {source}.")
    if len(parts) == len(table) and (draft := _as_exported(table, given, line)):
        return draft
    if corners.shape[1] == 3 and np.ptp(corners[:, 2]) == 0:
        given = given._replace(values=corners[:, :2])
    elif corners.shape[1] == 3 and context.option("heights") != "ignore":
        context.notes.append("The lines have heights, so lengths are measured in 3-D.")
    space = choose_space(given, source, context)
    check_not_degrees(corners, space, source)
    if space.projection is None and space.unit is None:
        context.warn(
            "no reference system",
            f"{source} has no coordinate reference system, so its coordinates were taken as "
            "lengths in a plane. Name the system with `crs=`, or the unit with `unit=`.",
        )
    ids, data = edge_attributes(table, [])
    return line_draft(source, space, given.values, line, parts.index.to_numpy(), ids, data, context)


def _as_exported(table: SourceTable, given: Coordinates, line: Ints) -> Draft | None:
    """Take junctions and lengths from the columns that dlnr exports, if they still fit the lines.

    The drawing alone would join edges that merely cross, and lose lengths that are not its own.
    """
    headers, frame = list(table.frame)[:4], table.frame
    if list(map(without_unit, headers)) != ["edge", "from", "to", "length"]:
        return None
    if any(frame[h].dtype.kind not in "iuf" or not (frame[h] >= 0).all() for h in headers):
        return None
    ids, edges = np.unique(frame[["from", "to"]].to_numpy(np.int64), return_inverse=True)
    edges, first = edges.reshape(-1, 2), np.flatnonzero(np.diff(line, prepend=-1))
    ends = np.column_stack([first, np.r_[first[1:], len(line)] - 1])
    corner_of = np.empty(len(ids), np.int64)
    corner_of[edges] = ends
    if not np.array_equal(given.values[corner_of[edges]], given.values[ends]):
        return None
    unit = table.unit(headers[3])
    space = choose_space(given._replace(unit=unit), table.source, table.context)
    corners, inside = space.convert(given.values), np.diff(line) == 0
    steps = np.linalg.norm(np.diff(corners, axis=0), axis=1)
    drawn, bends = measure(line[1:][inside], steps[inside], corners[1:][inside])
    lengths = space.lengths(table, headers[3])
    if not np.allclose(lengths, drawn, rtol=1e-3, atol=0):
        table.context.warn(
            "lengths unlike lines",
            f"The lengths in {headers[3]!r}, {amount(lengths.sum(), space.unit)} in all, were "
            f"used, though the lines have {amount(drawn.sum(), space.unit)}. To measure the "
            "lines, remove that column.",
        )
    edge_ids, data = edge_attributes(table, headers[1:])
    return Draft(
        source=table.source,
        space=space,
        vertices=corners[corner_of],
        edges=edges,
        lengths=lengths,
        edge_data=data,
        bends=stretched(bends, drawn, lengths),
        vertex_ids=pd.Index(ids),
        edge_ids=edge_ids,
        length_factor=space.factor(unit),
    )


def _network(path: Path, context: ReadContext) -> Draft:
    with open_layers(path) as layers:
        return gis_draft(*_layer(path, layers, "Line", context.option("layer"), context), context)


def _point_layer(path: Path, part: str, context: ReadContext) -> SourceTable:
    name = context.point_choice("layer") if part == "points" else None
    with open_layers(path) as layers:
        return point_table(*_layer(path, layers, "Point", name, context), context)


def _companion_points(path: Path, _: str, context: ReadContext) -> SourceTable | None:
    usual = "sites" if path.suffix.lower() == ".ssn" else "points"
    name = context.option("point_layer") or usual
    with open_layers(path) as layers:
        if name == usual and not (name in layers and "Point" in layers[name].geometry):
            return None
        return point_table(*_layer(path, layers, "Point", name, context), context)


FRAME = Format(
    name="a GeoDataFrame",
    is_object=True,
    claims=lambda source: is_from(source, "geopandas"),
    network=lambda frame, context: gis_draft(frame, "the GeoDataFrame of lines", context),
    rows=lambda frame, part, context: point_table(frame, f"the GeoDataFrame of {part}", context),
)
FILE = Format(
    name="a GIS file",
    suffixes=(*DATASETS, ".zip", ".ssn"),
    folders=(".gdb", ".ssn"),
    network=_network,
    rows=_point_layer,
    companion=_companion_points,
)
