"""Networks as tables of edges: by the ids of their vertices, or by their ends' coordinates."""

from typing import Any

import numpy as np
import pandas as pd

from dlnr.arrays import Floats, Ints
from dlnr.errors import InputError
from dlnr.geometry.network import Bends
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.cutting import open_loops
from dlnr.io.drafts.draft import Draft, chords
from dlnr.io.drafts.edge_geometries import edge_polylines, shape_header, stretched
from dlnr.io.drafts.lines import line_draft
from dlnr.io.drafts.space import CoordinateSpace, check_not_degrees, choose_space, plain_space
from dlnr.io.formats.format import CompanionReader, TableSchema
from dlnr.io.tables import cells
from dlnr.io.tables.table import Coordinates, SourceTable
from dlnr.phrases import amount, count

_ENDS = [("_start", "_end"), ("0", "1"), ("1", "2")]


def edge_attributes(table: SourceTable, used: list[Any]) -> tuple[pd.Index | None, pd.DataFrame]:
    """The edges' ids, if they have any, and the unused columns as edge attributes."""
    header = table.find("edge") or table.find("id")
    if header is None:
        return None, table.others(used)
    ids = cells.identifiers(table.frame[header])
    return ids, table.others([*used, header] if ids.equals(pd.RangeIndex(len(ids))) else used)


def _segment_ends(table: SourceTable) -> Coordinates | None:
    """The coordinates of each row's two ends, one after the other, if the rows give them."""
    for first, last in _ENDS:
        if (start := table.coordinates(first)) and (end := table.coordinates(last)):
            if start.values.shape != end.values.shape or start.unit != (end.unit or start.unit):
                table.lack("the same coordinates, in the same unit, for both ends")
            values = np.stack([start.values, end.values], axis=1).reshape(2 * len(table), -1)
            return Coordinates(values, start.unit, None, [*start.headers, *end.headers])
    return None


def _has_ends(table: SourceTable) -> bool:
    return any(table.has_position(first) and table.has_position(last) for first, last in _ENDS)


def _segment_draft(table: SourceTable, _: CompanionReader) -> Draft:
    """One straight edge for each row; edges meet where their coordinates do."""
    given, context = _segment_ends(table), table.context
    assert given is not None
    space = choose_space(given, table.source, context)
    check_not_degrees(given.values, space, table.source)
    context.notes.append(f"Read {count(len(table), 'segment')} from {table.source}.")
    ids, data = edge_attributes(table, list(given.headers))
    if (header := table.find("length")) is not None:
        context.notes.append(f"Lengths come from the coordinates; {header!r} is only an attribute.")
    rows = np.arange(len(table))
    return line_draft(table.source, space, given.values, rows.repeat(2), rows, ids, data, context)


def edge_list_draft(
    table: SourceTable, nodes: SourceTable | None, bends: SourceTable | None
) -> Draft:
    """Edges by the ids of their ends, with lengths, a table of the vertices' positions, or both."""
    headers, context = [table.find("from"), table.find("to")], table.context
    ends = [table.ids(header) for header in headers]
    if nodes is None or not len(nodes):
        ids = ends[0].append(ends[1]).unique()
        ids = ids.sort_values() if ids.dtype == np.int64 else ids
        given = _positions_in_rows(table, np.column_stack([ids.get_indexer(end) for end in ends]))
        headers += given.headers if given else []
    else:
        ids, given = _vertex_ids(nodes, ends), _positions(nodes)
        for header, end in zip(headers, ends, strict=True):
            problem = f"but {nodes.source} has no such vertex. Correct one of the two tables."
            table.refuse(ids.get_indexer(end) < 0, header, problem)
    edges = np.column_stack([ids.get_indexer(end) for end in ends])
    context.notes.append(
        f"Read {count(len(edges), 'edge')} from {table.source}"
        + (f" and {count(len(ids), 'vertex', 'vertices')} from {nodes.source}." if nodes else ".")
    )
    length_header = table.find("length")
    unit = None if length_header is None else table.unit(length_header)
    if given is None:
        if length_header is None:
            table.lack("a column of lengths, or the vertices' coordinates in `vertices=`")
        space, vertices = plain_space(unit, context), None
    else:
        space = choose_space(given._replace(unit=given.unit or unit), table.source, context)
        vertices = space.convert(given.values)
    drawn, corners = None if vertices is None else chords(vertices, edges), None
    if vertices is not None and (shape := shape_header(table)) is not None:
        drawn, corners = edge_polylines(table, shape, space, vertices, edges)
        headers.append(shape)
    if length_header is None:
        assert given is not None and drawn is not None
        check_not_degrees(given.values, space, table.source)
        lengths = drawn
    else:
        lengths = space.lengths(table, length_header)
        table.refuse(lengths < 0, length_header, "but no length is negative. Correct it.")
    if drawn is not None and bends:
        corners = _bends(bends, space, unit, len(edges))
    elif drawn is not None:
        _compare_lengths(lengths, drawn, space, context)
        corners = corners and stretched(corners, drawn, lengths)
    edge_ids, data = edge_attributes(table, [*headers, length_header])
    if given is None and edge_ids is None:
        _warn_of_joined_outlets(table, *ends)
    draft = Draft(
        source=table.source,
        space=space,
        vertices=vertices,
        edges=edges,
        lengths=lengths,
        edge_data=data,
        bends=corners,
        vertex_ids=ids,
        edge_ids=edge_ids,
        length_factor=None if length_header is None else space.factor(unit),
    )
    return open_loops(draft)


def _warn_of_joined_outlets(table: SourceTable, start: pd.Index, end: pd.Index) -> None:
    """Warn where 0 or -1 may stand for "no next reach", and would join separate rivers."""
    for none in (0, -1):
        if start.is_unique and none not in start and (rows := (end == none).sum()) > 1:
            table.context.warn(
                "edges to no vertex",
                f"{rows:,} edges in {table.source} lead to {none}, and were joined there. If it "
                f'means that none follows, pass `columns={{"next": "{table.find("to")}"}}`.',
            )


def _vertex_ids(nodes: SourceTable, ends: list[pd.Index]) -> pd.Index:
    """The vertices' own ids, or else their row numbers, from 0 or 1 as the edges prove."""
    if (header := nodes.find("node") or nodes.find("id")) is not None:
        return nodes.unique_ids(header)
    named = ends[0].append(ends[1])
    from_zero, from_one = 0 in named, len(nodes) in named
    if named.dtype != np.int64 or from_zero == from_one:
        nodes.lack("a column of ids, since the edges do not simply number its rows")
    nodes.context.notes.append(
        f"{nodes.source} has no ids; the edges count its rows from {from_one:d}."
    )
    return pd.RangeIndex(int(from_one), len(nodes) + from_one)


def _positions_in_rows(table: SourceTable, edges: Ints) -> Coordinates | None:
    """The vertices' coordinates, if each edge repeats those of its ends."""
    if (given := _segment_ends(table)) is None:
        return None
    values = given.values[np.unique(edges, return_index=True)[1]]
    moved = (values[edges.ravel()] != given.values).any(axis=1).reshape(-1, 2)
    for role, wrong in zip(("from", "to"), moved.T, strict=True):
        table.refuse(wrong, table.find(role), "a vertex that an earlier row puts elsewhere.")
    return given._replace(values=values)


def _positions(nodes: SourceTable) -> Coordinates | None:
    given = nodes.geometry or nodes.coordinates()
    if given is None and nodes.frame.shape[1] > 1:
        nodes.context.warn(
            "vertices without coordinates",
            f"{nodes.source} has no columns x and y, so the network has no coordinates. "
            "If they have other names, give those in `columns=`.",
        )
    if given is not None and (header := nodes.find("crs")) is not None:
        systems = nodes.ids(header)
        nodes.refuse(systems != systems[0], header, "unlike the first row's. Use one system.")
        return given._replace(crs=systems[:1].tolist()[0])
    return given


def _bends(table: SourceTable, space: CoordinateSpace, unit: str | None, n_edges: int) -> Bends:
    if not table.has("edge", "offset") or (given := table.coordinates()) is None:
        table.lack("the columns edge, offset, x and y")
    edge: Ints = table.ids(table.find("edge")).to_numpy()
    if edge.dtype != np.int64:
        raise InputError(f"{table.source} must give edges by their numbers, from 0.")
    problem = f"which is not among the {n_edges:,} edges. Correct it."
    table.refuse((edge < 0) | (edge >= n_edges), table.find("edge"), problem)
    offset = table.numbers(table.find("offset")) * space.factor(unit)
    return Bends(edge, offset, space.convert(given.values))


def _compare_lengths(
    lengths: Floats, drawn: Floats, space: CoordinateSpace, context: ReadContext
) -> None:
    """Report stated lengths that differ from the geometry's: they may be in another unit."""
    stated, straight = lengths.sum(), drawn.sum()
    if not np.isclose(stated, straight, rtol=1e-3, atol=0):
        text = (
            f"The stated lengths, {amount(stated, space.unit)} in all, were used. As drawn, the "
            f"edges would have {amount(straight, space.unit)}."
        )
        if 0.99 * straight < stated < 3 * straight:
            context.notes.append(text)
        else:
            context.warn(
                "lengths unlike coordinates", f"{text} Check that the two are in one unit."
            )


BY_IDS = TableSchema(
    columns="from and to",
    fits=lambda table: table.has("from", "to"),
    draft=lambda table, companion: edge_list_draft(
        table, companion("vertices"), companion("bends")
    ),
)
BY_ENDS = TableSchema(columns="x0, y0, x1 and y1", fits=_has_ends, draft=_segment_draft)
