"""Networks from networkx graphs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dlnr.errors import InputError
from dlnr.io.drafts.draft import Draft
from dlnr.io.formats.edge_lists import edge_list_draft
from dlnr.io.formats.format import Format
from dlnr.io.job.options import Job
from dlnr.io.tables.access import is_from
from dlnr.io.tables.table import Table


def graph_draft(graph: Any, job: Job) -> Draft:
    """A graph's nodes and edges, read as the tables of their attributes."""
    rows = [{**data, "from": u, "to": v} for u, v, data in graph.edges(data=True)]
    if not rows:
        raise InputError("The graph has no edges, and a network needs at least one.")
    edges = pd.DataFrame(rows)
    if "edge" in edges and set(edges["edge"]) == set(range(len(edges))):
        edges = edges.sort_values("edge", ignore_index=True)  # networkx keeps edges by node.
    if "geometry" in edges:
        job.warnings.append(
            "The graph's edges were drawn straight. To snap points to their shapes, pass the "
            "edges as a GeoDataFrame."
        )
    bends = Table.of(_bends(edges.pop("bends")), "the bends", job) if "bends" in edges else None
    units = {"length": graph.graph["unit"]} if graph.graph.get("unit") else {}
    table = replace(Table.of(edges, "the graph's list of edges", job), units=units)
    nodes = Table.of(_nodes(graph), "the graph's list of nodes", job)
    draft = edge_list_draft(table, nodes, bends, job)
    return replace(draft, source="the graph", directed=graph.is_directed())


def _nodes(graph: Any) -> pd.DataFrame:
    rows = []
    for node, data in graph.nodes(data=True):
        row = {**data, "node": node}
        if "pos" in row:
            row |= _axes(row.pop("pos"))
        rows.append(row)
    nodes = pd.DataFrame(rows)
    if graph.graph.get("crs") and "x" in nodes:
        nodes["crs"] = str(graph.graph["crs"])
    return nodes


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


def _points(graph: Any, _: str, job: Job) -> Table | None:
    points = graph.graph.get("points")
    return Table.of(points, "the graph", job) if isinstance(points, pd.DataFrame) else None


NETWORKX = Format(
    name="a networkx graph",
    claims=lambda source: is_from(source, "networkx"),
    network=graph_draft,
    beside=_points,
)
