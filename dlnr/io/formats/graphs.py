"""Graphs, as networkx holds them or as GraphML, with the shapes and lengths that OSMnx adds."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dlnr.errors import InputError
from dlnr.io.context.options import ReadContext
from dlnr.io.drafts.draft import Draft
from dlnr.io.formats.edge_lists import edge_list_draft
from dlnr.io.formats.format import Format, xml_root
from dlnr.io.tables import cells
from dlnr.io.tables.access import is_from
from dlnr.io.tables.table import SourceTable
from dlnr.io.tables.xml_events import XmlReader


def _draft(
    edges: SourceTable, nodes: SourceTable, bends: SourceTable | None, about: Mapping[str, Any]
) -> Draft:
    """A graph from the tables of its edges and nodes, and its own attributes."""
    # OSMnx gives lengths in metres, whatever the unit of the coordinates.
    unit = about.get("unit") or ("m" if "osmid" in edges.frame else None)
    if about.get("crs") and "x" in nodes.frame:
        nodes = replace(nodes, frame=nodes.frame.assign(crs=str(about["crs"])))
    edges = replace(edges, units={"length": unit} if unit else {})
    return edge_list_draft(edges, nodes, bends)


def _networkx_draft(graph: Any, context: ReadContext) -> Draft:
    rows = [{**data, "from": u, "to": v} for u, v, data in graph.edges(data=True)]
    if not rows:
        raise InputError("The graph has no edges, and a network needs at least one.")
    edges = pd.DataFrame(rows)
    if "edge" in edges and set(edges["edge"]) == set(range(len(edges))):
        edges = edges.sort_values("edge", ignore_index=True)  # networkx keeps edges by node.
    bends = (
        SourceTable.of(_bends(edges.pop("bends")), "the bends", context)
        if "bends" in edges
        else None
    )
    for name, column in edges.items():
        # Where OSMnx makes one edge of several ways, it lists their values.
        if column.dtype == object and any(isinstance(cell, list) for cell in column):
            edges[name] = column.map(str, na_action="ignore")
    table = SourceTable.of(edges, "the graph's list of edges", context)
    nodes = SourceTable.of(_nodes(graph), "the graph's list of nodes", context)
    draft = _draft(table, nodes, bends, graph.graph)
    return replace(draft, source="the graph", directed=graph.is_directed())


def _nodes(graph: Any) -> pd.DataFrame:
    rows = []
    for node, data in graph.nodes(data=True):
        row = {**data, "node": node}
        if "pos" in row:
            row |= _axes(row.pop("pos"))
        rows.append(row)
    return pd.DataFrame(rows)


def _axes(position: Any) -> dict[str, float]:
    if np.shape(position) not in ((2,), (3,)):
        raise InputError(f"A position in the graph needs 2 or 3 coordinates, not {position!r}.")
    return dict(zip("xyz", position, strict=False))


def _bends(by_edge: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(
        {"edge": edge, "offset": offset, **_axes(position)}
        for edge, bends in by_edge.dropna().items()
        for offset, *position in bends
    )


def _points(graph: Any, _: str, context: ReadContext) -> SourceTable | None:
    points = graph.graph.get("points")
    return (
        SourceTable.of(points, "the graph", context) if isinstance(points, pd.DataFrame) else None
    )


class _Rows:
    """The nodes or the edges of a GraphML file."""

    def __init__(self, **required: str) -> None:
        self.required = required  # For each column that all rows have, its attribute in the file.
        self.lines: list[int] = []
        self.columns: dict[str, list[str | None]] = defaultdict(list)
        self.defaults: dict[str, str] = {}

    def put(self, name: str, text: str) -> None:
        """Set a cell of the last row."""
        column = self.columns[name]
        column.extend([None] * (len(self.lines) - len(column)))
        column[-1] = text

    def table(self, path: Path, context: ReadContext) -> SourceTable:
        frame = {}
        for name in {**self.columns, **self.defaults}:
            column, default = self.columns[name], self.defaults.get(name, "")
            column.extend([None] * (len(self.lines) - len(column)))
            texts = [default if cell is None else cell for cell in column]
            frame[name] = pd.Series(texts, dtype=object) if name in self.required else _typed(texts)
        return SourceTable(str(path), pd.DataFrame(frame), context, np.array(self.lines), "line")


def _typed(texts: list[str]) -> pd.Series:
    """Numbers where all cells are numbers: OSMnx declares every attribute as a string."""
    numbers = [cells.number(text, ".") for text in texts]
    if None in numbers:
        return cells.text_column(texts)
    return cells.numeric_column(texts, numbers)  # type: ignore[arg-type]


class _GraphML(XmlReader):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.rows = {"node": _Rows(node="id"), "edge": _Rows(**{"from": "source", "to": "target"})}
        self.about: dict[str, str] = {}
        self.names: dict[str | None, str | None] = {}  # Of the attributes, by their keys.
        self.key: dict[str, str] = {}  # The key or the data element that is open.
        self.directed: bool | None = None

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name in ("key", "data"):
            self.key = attributes
            if name == "key":
                self.names[attributes.get("id")] = attributes.get("attr.name")
            elif attributes.get("key") not in self.names:
                self.refuse(f"no key {attributes.get('key')!r} was declared. Export it again.")
        elif name == "hyperedge" or (name == "graph" and self.directed is not None):
            self.refuse("dlnr reads one plain graph, without hyperedges. Export only that.")
        elif name == "graph":
            self.directed = attributes.get("edgedefault") != "undirected"
        elif (rows := self.rows.get(name)) and self.open[-1:] == ["graph"]:
            rows.lines.append(self.line)
            for column, attribute in rows.required.items():
                rows.put(column, attributes.get(attribute, ""))
            if attributes.get("directed") == "false":
                self.directed = False

    def end(self, name: str, text: str) -> None:
        if name == "default" and (column := self.names.get(self.key.get("id"))):
            for kind, rows in self.rows.items():
                if self.key.get("for", "all") in (kind, "all") and column not in rows.required:
                    rows.defaults[column] = text
        elif name == "data" and self.open and (column := self.names.get(self.key.get("key"))):
            if (owner := self.rows.get(self.open[-1])) is None:
                self.about[column] = text
            elif owner.lines and column not in owner.required:
                owner.put(column, text)


def _graphml_draft(path: Path, context: ReadContext) -> Draft:
    (reader := _GraphML(path)).read(context)
    nodes, edges = (rows.table(path, context) for rows in reader.rows.values())
    if not len(edges):
        raise InputError(f"{path} has no edges, and a network needs at least one.")
    return replace(_draft(edges, nodes, None, reader.about), directed=bool(reader.directed))


NETWORKX = Format(
    name="a networkx graph",
    is_object=True,
    claims=lambda source: is_from(source, "networkx"),
    network=_networkx_draft,
    companion=_points,
)
GRAPHML = Format(
    name="a GraphML file",
    suffixes=(".graphml",),
    signature=xml_root("graphml"),
    network=_graphml_draft,
)
