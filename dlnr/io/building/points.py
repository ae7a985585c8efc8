"""Placing the rows of a table on a network: by coordinates, by node, or by edge and offset."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.errors import InputError
from dlnr.geometry.pattern import PointPattern, vertex_places
from dlnr.geometry.snap import snap
from dlnr.geometry.sort_keys import last_before
from dlnr.io.building.assemble import BuiltNetwork
from dlnr.io.building.maps import report_junction_points
from dlnr.io.context.headers import split_header
from dlnr.io.drafts.draft import Draft, offsets_within
from dlnr.io.tables.table import Coordinates, ReachPositions, SourceTable
from dlnr.phrases import count, listing

_NEEDS = {
    "offset": "an edge with an offset or a fraction",
    "coordinates": "coordinates x and y",
    "node": "a node id",
}


class LocatedPoints(NamedTuple):
    """A point for each row of a table, and how far each was moved, if they were snapped."""

    pattern: PointPattern
    distance: Floats | None = None


def locate_points(table: SourceTable, built: BuiltNetwork) -> LocatedPoints:
    """Place the rows by the method in `locate=`, or the most exact one that they allow."""
    has_position = table.has_position()
    possible = {
        "offset": table.along
        or ((table.has("offset") or table.has("fraction")) and table.has("edge")),
        "coordinates": has_position and built.network.vertices is not None,
        "node": built.draft.vertex_ids is not None and table.has("node"),
    }
    ways = [way for way in possible if possible[way]]
    if "node" in ways and not table.has_axes() and not table.position_is_named():
        # Positions in a connectome's own columns are often voxels, while a node is certain.
        ways.sort(key=lambda way: way == "coordinates")
    way = table.context.option("locate") or next(iter(ways), None)
    if way not in ways:
        if has_position and way in (None, "coordinates"):
            raise InputError(
                f"{table.source} gives coordinates, but the network has none. Give those of its "
                "vertices in `vertices=`, or place the points by node or by edge and offset."
            )
        if way == "node" and built.draft.vertex_ids is None:
            raise InputError('Lines have no node ids, so `locate="node"` cannot be used.')
        table.lack(_NEEDS[way] if way else "; or ".join(_NEEDS.values()))
    table.context.notes.append(
        f"Placed {count(len(table), 'point')} from {table.source} by {way}."
        + "".join(f' `locate="{other}"` is possible too.' for other in ways if other != way)
    )
    place = {"offset": _by_offset, "coordinates": _by_coordinates, "node": _by_node}[way]
    located = place(table, built)
    report_junction_points(located.pattern, built.draft, table.context)
    return located


def _position(table: SourceTable, built: BuiltNetwork) -> Coordinates | None:
    """The points' coordinates in the network's system, without z if the network has none."""
    if built.network.vertices is None or not (given := table.geometry or table.coordinates()):
        return None
    size = built.network.vertices.shape[1]
    values = built.draft.space.convert_points(given, table.source, table.context)
    unused = given.headers[size:] if len(given.headers) == values.shape[1] else ()
    return Coordinates(values[:, :size], headers=[h for h in given.headers if h not in unused])


def _by_coordinates(table: SourceTable, built: BuiltNetwork) -> LocatedPoints:
    network, given = built.network, _position(table, built)
    assert given is not None and network.vertices is not None
    if np.ptp(network.vertices[:, given.values.shape[1] :], axis=0).any():
        # Rivers rarely pass over each other, but a neuron's branches often do.
        text = (
            f"{table.source} has no z, so its points went to the edge that is nearest in x and y."
        )
        if built.draft.space.projection:
            table.context.notes.append(text)
        else:
            table.context.warn("no z", text)
    if given.headers:
        table.context.notes.append(
            f"The points' coordinates are the columns {listing(given.headers)}."
        )
    x, distance = snap(network, given.values)
    return LocatedPoints(x.with_marks(table.others(given.headers)), distance)


def _by_node(table: SourceTable, built: BuiltNetwork) -> LocatedPoints:
    header, draft = table.find("node"), built.draft
    row = draft.ids.get_indexer(table.ids(header))
    problem = f"but {draft.source} has no such node. Check that the two belong together."
    table.refuse(row < 0, header, problem)
    vertex = built.vertex[row]
    problem = 'a node without an edge. Remove the row, or use `locate="coordinates"`.'
    table.refuse(vertex < 0, header, problem)
    edge, offset = vertex_places(built.network, vertex)
    return LocatedPoints(PointPattern(built.network, edge, offset, table.others([header])))


def _by_offset(table: SourceTable, built: BuiltNetwork) -> LocatedPoints:
    draft = built.draft
    # An edge of the source may have been cut into pieces, so find where each piece starts on it.
    whole = draft.features
    start = pd.Series(draft.lengths).groupby(whole).cumsum().to_numpy() - draft.lengths
    row, share, used = table.along or ReachPositions(None, None, [])
    if row is None:
        row, used = _edge_rows(table, built, whole), [*used, table.find("edge")]
    length = np.bincount(whole, draft.lengths)[row].astype(np.float64)
    if share is None:
        offset, header = _offsets(table, length, draft)
        used = [*used, header]
    else:
        # A line's end is its downstream end, unless it was turned round to lead to the mouth.
        turned = built.reversed(np.searchsorted(whole, row)) & (built.direction == "toward")
        offset = np.where(turned, share, 1 - share) * length
    piece = last_before((whole, start), row, offset)
    inside = (offset - start[piece]).clip(0, draft.lengths[piece])
    x = PointPattern(built.network, *built.places(piece, inside))
    if table.context.option("locate") is None and (given := _position(table, built)):
        _check_agreement(x, given.values, table)
        used = [*used, *given.headers]
    return LocatedPoints(x.with_marks(table.others(used)))


def _offsets(table: SourceTable, length: Floats, draft: Draft) -> tuple[Floats, Any]:
    """How far the points are from the starts of their edges, and the column that says so."""
    if (header := table.find("offset")) is not None:
        offset = draft.space.lengths(table, header)
        problem = "which is off its edge. An offset runs from 0 to the edge's length."
    else:
        header = table.find("fraction")
        offset = table.numbers(header) * length
        problem = "but a fraction runs from 0 to 1. Correct it."
    return offsets_within(offset, length, table, header, problem), header


def _edge_rows(table: SourceTable, built: BuiltNetwork, whole: Ints) -> Ints:
    """The row in the network's source of each point's edge."""
    header, draft = table.find("edge"), built.draft
    named, ids = table.ids(header), draft.edge_ids
    if ids is None:
        # The columns seg and tp come from spatstat, which counts from 1.
        first = int({"seg", "tp"} <= {split_header(name)[0] for name in table.frame})
        ids = pd.RangeIndex(first, first + whole[-1] + 1 - draft.bridges)
        text = (
            f"The edges in {draft.source} have no ids, so {header!r} was taken to count them from "
            f"{first}."
        )
        if first or 0 in named or table.geometry or table.has("x", "y") or not len(table):
            table.context.notes.append(text)
        else:
            table.context.warn(
                "edges counted from 0",
                f"{text} If it counts from 1, give the edges a column of ids.",
            )
    elif ids.has_duplicates:
        raise InputError(
            f"Several edges in {draft.source} have the id {listing(ids[ids.duplicated()][:1])}, "
            "so points cannot be placed by edge. Give each its own."
        )
    row = ids.get_indexer(named)
    problem = f"but the edges in {draft.source} are {listing(ids[:3])} ... {listing(ids[-1:])}."
    table.refuse(~np.isin(row, whole), header, f"{problem} Check that the two belong together.")
    return row


def _check_agreement(x: PointPattern, coordinates: Floats, table: SourceTable) -> None:
    """Compare the places with the table's coordinates, to detect edges counted from 1."""
    off = np.linalg.norm(x.coordinates[:, : coordinates.shape[1]] - coordinates, axis=1)
    wrong = off > 2 * snap(x.network, coordinates)[1] + 0.05 * x.network.lengths[x.edge]
    if wrong.any():
        message = (
            f"For {wrong.sum():,} of {len(x):,} points, first {table.where(wrong.argmax())}, edge "
            "and offset give another place than the coordinates do. Choose with "
            '`locate="coordinates"` or `locate="offset"`.'
        )
        if wrong.mean() > 0.5:
            raise InputError(message)
        table.context.warn("offsets unlike coordinates", message)
