"""Which reader takes which source."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from dlnr.errors import InputError
from dlnr.geometry.network import Network
from dlnr.geometry.pattern import PointPattern
from dlnr.io.drafts.draft import Draft, object_draft
from dlnr.io.formats.edge_lists import edge_list_draft, segment_draft
from dlnr.io.formats.gis import GIS_SUFFIXES, gis_draft, layer_names, point_table, read_layer
from dlnr.io.formats.graphs import graph_draft
from dlnr.io.formats.lpp import R_SUFFIXES, lpp_draft
from dlnr.io.formats.swc import swc_table, tree_draft
from dlnr.io.job.options import Job
from dlnr.io.storage.archive import load
from dlnr.io.tables.access import check_file, is_from
from dlnr.io.tables.finding import BOOK_SUFFIXES, TEXT_SUFFIXES, companion, read_table
from dlnr.io.tables.grids import sheet_names
from dlnr.io.tables.table import Table

_TABLE_SUFFIXES = TEXT_SUFFIXES + BOOK_SUFFIXES
_SWC_SUFFIXES = (".swc", ".eswc")


def read_draft(source: Any, job: Job) -> Draft:
    """Read a network from a file or an object."""
    if isinstance(source, Network | PointPattern):
        return object_draft(source, f"the {type(source).__name__}", job)
    if is_from(source, "networkx"):
        return graph_draft(source, job)
    if is_from(source, "geopandas"):
        return gis_draft(source, "the GeoDataFrame of lines", job)
    if isinstance(source, pd.DataFrame):
        return _table_draft(Table.of(source, "the DataFrame of edges", job), None, job)
    path = _file(source, "network", "a DataFrame, a GeoDataFrame, a networkx graph or a Network")
    suffix = path.suffix.lower()
    if suffix == ".dlnr":
        if not isinstance(saved := load(path), Network | PointPattern):
            raise InputError(f"{path} holds a {type(saved).__name__}, not a network or a pattern.")
        return object_draft(saved, str(path), job)
    if suffix in _SWC_SUFFIXES or path.name.lower().endswith(".swc.txt"):
        return tree_draft(swc_table(path, job), job)
    if suffix in _TABLE_SUFFIXES:
        sheet = job.option("sheet") if suffix in BOOK_SUFFIXES else None
        return _table_draft(read_table(path, "edges", job, sheet), path, job)
    if suffix in GIS_SUFFIXES:
        return gis_draft(*read_layer(path, "Line", job.option("layer"), job), job)
    if suffix in R_SUFFIXES:
        return lpp_draft(path, job)
    known = (*_SWC_SUFFIXES, *_TABLE_SUFFIXES, *GIS_SUFFIXES, *R_SUFFIXES, ".dlnr")
    raise _unknown_format(path, "network", known)


def is_network_file(path: Path) -> bool:
    """Whether a file holds a network, as far as its suffix or its sheets' names tell."""
    if path.name.lower().endswith((*_SWC_SUFFIXES, ".swc.txt", *R_SUFFIXES, ".dlnr")):
        return True
    if path.suffix.lower() in BOOK_SUFFIXES:
        # A file that cannot be opened gets its error when it is read.
        with suppress(InputError, OSError):
            return "edges" in map(str.lower, sheet_names(path))
    return False


def read_rows(source: Any, part: str, job: Job) -> Table:
    """Read the points or the vertices from a file or a data frame."""
    if is_from(source, "geopandas"):
        return point_table(source, f"the GeoDataFrame of {part}", job)
    if isinstance(source, pd.DataFrame):
        return Table.of(source, f"the DataFrame of {part}", job)
    path = _file(source, part, "a DataFrame or a GeoDataFrame")
    suffix = path.suffix.lower()

    def choice(kind: str) -> str | None:
        return (job.option(f"point_{kind}") or job.spare(kind)) if part == "points" else None

    if suffix in _TABLE_SUFFIXES:
        return read_table(path, part, job, choice("sheet") if suffix in BOOK_SUFFIXES else None)
    if suffix in GIS_SUFFIXES:
        return point_table(*read_layer(path, "Point", choice("layer"), job), job)
    raise _unknown_format(path, part, (*_TABLE_SUFFIXES, *GIS_SUFFIXES))


def accompanying_points(source: Any, job: Job) -> Table | None:
    """The table of points in or beside a network's source, if there is one."""
    if is_from(source, "networkx") and isinstance(source.graph.get("points"), pd.DataFrame):
        return Table.of(source.graph["points"], "the graph", job)
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source).expanduser()
    if path.suffix.lower() in _TABLE_SUFFIXES:
        return companion(path, "points", job)
    if path.suffix.lower() in GIS_SUFFIXES:
        layer = job.option("point_layer") or "points"
        if layer != "points" or "Point" in layer_names(path).get(layer, ""):
            return point_table(*read_layer(path, "Point", layer, job), job)
    return None


def _table_draft(table: Table, path: Path | None, job: Job) -> Draft:
    if not len(table):
        raise InputError(f"{table.source} has no rows, and a network needs at least one edge.")
    if not table.has("from", "to"):
        return tree_draft(table, job) if table.has("parent") else segment_draft(table, job)
    if (vertices := job.option("vertices")) is not None:
        nodes: Table | None = read_rows(vertices, "vertices", job)
    else:
        nodes = companion(path, "vertices", job) if path else None
    return edge_list_draft(table, nodes, companion(path, "bends", job) if path else None, job)


def _file(source: Any, part: str, objects: str) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The {part} must be a path, {objects}, not a {type(source).__name__}.")
    path = Path(source).expanduser()
    check_file(path)
    return path


def _unknown_format(path: Path, part: str, suffixes: tuple[str, ...]) -> InputError:
    return InputError(
        f"Cannot tell the format of the {part} in {path} from its name. "
        f"Save or rename it as one of {', '.join(suffixes)}."
    )
